"""The paper's two simulation algorithms (section 4), for any known joint distribution."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._mbh.bound import both_above
from fdrkit._mbh.drawn_null import DrawnNull
from fdrkit._mbh.equations import solve_r_prime
from fdrkit._mbh.null import Null
from fdrkit._mbh.subsets import (
    MOST_LISTED,
    exchangeable_classes,
    weakest_links,
    worst_bounded,
    worst_listed,
)

FEWEST_REJECTIONS = 100
VALUES_AT_ONCE = 1 << 18
# In multiples of alpha.
R_PRIME_TOLERANCE = 1e-4


def _draws(
    null: Null | DrawnNull, count: int, streams: Streams, first_batch: int
) -> Iterator[Array]:
    """Null statistics, of which large ones are extreme, a row per draw."""
    draw = null.statistics if isinstance(null, DrawnNull) else _sampler_of_t(null)
    rows = VALUES_AT_ONCE // null.m
    for batch, start in enumerate(range(0, count, rows), first_batch):
        yield draw(streams.batch(batch), min(rows, count - start))


def _sampler_of_t(null: Null) -> Callable[[np.random.Generator, int], Array]:
    eigenvalues, vectors = np.linalg.eigh(null.matrix())
    # The symmetric root is unique, so a seed gives the same draws on any linear algebra library.
    root = ((vectors * np.sqrt(np.maximum(eigenvalues, 0))) @ vectors.T).astype(np.float32)

    def draw(rng: np.random.Generator, size: int) -> Array:
        statistics = rng.standard_normal((size, null.m), dtype=np.float32) @ root
        if null.df < np.inf:
            statistics /= np.sqrt(rng.chisquare(null.df, (size, 1)) / null.df)
        return np.asarray(np.abs(statistics) if null.two_sided else statistics)

    return draw


def simulated_s(null: Null | DrawnNull, alpha: float, streams: Streams) -> tuple[float, float]:
    """s and its standard error. The paper averages 20 runs; one pooled run cannot come up short."""
    count = int(np.clip(60_000_000 // null.m, 100_000, 4_000_000))
    if alpha * count < FEWEST_REJECTIONS:
        raise ValueError(
            f"alpha = {alpha:g} is too small to simulate with {count:,} draws; "
            f"it must be at least {FEWEST_REJECTIONS / count:.2g}"
        )
    cutoffs = null.cutoff(np.arange(null.m - 1, 0, -1) * alpha / null.m)
    survivors = []
    for statistics in _draws(null, count, streams, first_batch=0):
        statistics.sort(axis=1)
        survivors.append(statistics[(statistics[:, 1:] < cutoffs).all(axis=1), 0])
    least_extreme = np.sort(np.concatenate(survivors))[::-1]

    unspent = alpha * count - (count - least_extreme.size)
    ranks = np.round(unspent + np.sqrt(count * alpha * (1 - alpha)) * np.array([-1, 0, 1]))
    at_rank = least_extreme[np.clip(ranks.astype(int) - 1, 0, least_extreme.size - 1)]
    if isinstance(null, DrawnNull):
        # Discrete p-values tie, and rejecting all the draws at this value would overspend.
        at_rank = at_rank * (1 - 1e-9)
    low, s, high = np.where(
        ranks >= 1, np.maximum(null.pvalue(at_rank.astype(float)) / alpha, 1), 1
    )
    return float(s), float(max(high - s, s - low))


def listed_classes(null: Null | DrawnNull) -> list[Array] | None:
    """Classes of tests that are alike, if they are few enough for every subset to be examined."""
    if isinstance(null, Null):
        return exchangeable_classes(null.matrix())
    return list(np.arange(null.m)[:, None]) if null.m <= MOST_LISTED else None


def simulated_r_prime(
    null: Null | DrawnNull, alpha: float, streams: Streams
) -> tuple[float, float]:
    """r' and its standard error. One set of draws serves every subset.

    Where the subsets are too many to examine, their chances are bounded, and r' is too small.
    """
    m = null.m
    if m <= 2:
        return np.inf, 0.0
    count = int(np.clip(40_000_000 // m, 40_000, 1_000_000))
    statistics = np.empty((m, count), dtype=np.float32)
    filled = 0
    for batch in _draws(null, count, streams, first_batch=1 << 20):
        statistics[:, filled : filled + len(batch)] = batch.T
        filled += len(batch)
    classes = listed_classes(null)
    links = weakest_links(null.matrix()) if isinstance(null, Null) else np.empty(0)

    @cache
    def worst_subsets(t: float) -> Array:
        if t >= 1:
            return np.ones(m - 2)
        below = statistics >= np.float32(null.cutoff(t))
        if classes is not None:
            return worst_listed(below, classes)
        weakest_pair_below = 2 * t - 1 + both_above(null, links, t) if isinstance(null, Null) else t
        # A larger subset is never more likely than the likeliest smaller one.
        return np.minimum.accumulate(np.clip(weakest_pair_below, 0, worst_bounded(below)))

    def solve(shift: float) -> float:
        def shifted(t: float) -> Array:
            chance = worst_subsets(t)
            return np.asarray(
                np.maximum(chance + shift * np.sqrt(chance * (1 - chance) / count), 0)
            )

        found = solve_r_prime(shifted, m, alpha, R_PRIME_TOLERANCE)
        # With discrete p-values the root is a jump, and only its lower side is safe.
        return max(found - R_PRIME_TOLERANCE, 1.0) if isinstance(null, DrawnNull) else found

    r_prime = solve(0)
    return r_prime, (solve(-1) - solve(1)) / 2 if r_prime < np.inf else 0.0
