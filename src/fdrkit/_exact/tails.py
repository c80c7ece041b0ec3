"""Tail probabilities and searches on unimodal distributions."""

import numpy as np

from fdrkit._core import limits
from fdrkit._core.saddle_point import EXTENDED
from fdrkit._core.types import Array
from fdrkit._exact.distributions import Distribution

VALUES_AT_ONCE = 1 << 16
EXTENDED_TERMS = 120
NEGLIGIBLE_TERM = 1e-21
# A two-sided test sums four tails, and a term takes a few operations.
OPERATIONS_PER_TERM = 10


def relative_masses(
    dist: Distribution, x: Array, direction: int, count: int, *, extended: bool = True
) -> Array:
    """P(X = x + j direction) / P(X = x) for j = 1..count, a row per test; 0 beyond the support."""
    if extended and not dist.has_exact_odds():
        dist, x = dist.extended(), x.astype(EXTENDED)
    steps = np.arange(count, dtype=x.dtype)
    column = dist[:, None]
    if direction > 0:
        numerator, denominator = column.odds_of_next(x[:, None] + steps)
    else:
        denominator, numerator = column.odds_of_next(x[:, None] - 1 - steps)
    # The first step out of the support has numerator 0, and what follows must stay finite.
    ratios = np.zeros((x.size, count), dtype=EXTENDED if extended else np.float64)
    np.divide(numerator, denominator, out=ratios, where=denominator > 0, dtype=ratios.dtype)
    return np.cumprod(ratios, axis=1, out=ratios)


def tail(dist: Distribution, x: Array, direction: int) -> Array:
    """P(X >= x) for direction 1, or P(X <= x) for -1, in extended precision."""
    outward = (x - dist.mode()) * direction > 0
    probability = np.empty(x.size, dtype=EXTENDED)
    probability[outward] = _outward_sum(dist[outward], x[outward], direction)
    # A tail that holds the mode is large, so taking the complement loses nothing.
    probability[~outward] = 1 - _outward_sum(dist[~outward], x[~outward] - direction, -direction)
    return probability


def _outward_sum(dist: Distribution, x: Array, direction: int) -> Array:
    """Sum the probabilities from x away from the mode until they no longer matter."""
    low, high = dist.bounds()
    possible = np.flatnonzero((x >= low) & (x <= high))
    dist, start = dist[possible], x[possible]
    _require_feasible(dist, start, direction)
    total, term = np.ones((2, possible.size), dtype=EXTENDED)
    active, summed, width = np.arange(possible.size), 0, 8
    while active.size:
        for rows in np.array_split(active, -(-active.size * width // VALUES_AT_ONCE)):
            at = start[rows] + direction * summed
            extended = summed < EXTENDED_TERMS
            masses = relative_masses(dist[rows], at, direction, width, extended=extended)
            total[rows] += term[rows] * masses.sum(axis=1)
            term[rows] *= masses[:, -1]
        active = active[term[active] > NEGLIGIBLE_TERM]
        summed, width = summed + width, min(2 * width, 4096)
    probability = np.zeros(x.size, dtype=EXTENDED)
    probability[possible] = np.exp(dist.extended().log_pmf(start.astype(EXTENDED)) + np.log(total))
    return probability


def _require_feasible(dist: Distribution, start: Array, direction: int) -> None:
    """The terms fall at least geometrically, and are negligible ten standard deviations out."""
    ratio = relative_masses(dist, start, direction, 1, extended=False)[:, 0]
    terms = np.minimum(-np.log(NEGLIGIBLE_TERM) / np.maximum(1 - ratio, 1e-9), 10 * np.sqrt(start))
    limits.require_feasible(
        OPERATIONS_PER_TERM * terms.sum(),
        f"there are too many different tests with counts as large as {start.max(initial=0):.3g}",
        "such counts are nearly continuous, so use a normal approximation",
    )


def first_unlikely(
    dist: Distribution, start: Array, direction: int, log_limit: Array, guess: Array
) -> Array:
    """The first outcome from `start` outwards with log P(X = x) <= log_limit.

    One step beyond the support counts as unlikely. The search gallops from `guess`, then bisects.
    """
    edge = dist.bounds()[direction > 0]
    # Distances from `start`: `likely` is known to fail and `unlikely` to pass.
    likely = np.full(start.size, -1.0)
    unlikely = np.maximum((edge - start) * direction + 1, 0)
    probe = (guess - start) * direction
    active, stride = np.flatnonzero(unlikely > 0), 1.0
    while active.size:
        at = np.clip(probe[active], likely[active] + 1, unlikely[active] - 1)
        passes = dist[active].log_pmf(start[active] + direction * at) <= log_limit[active]
        unlikely[active[passes]], likely[active[~passes]] = at[passes], at[~passes]
        gap = unlikely[active] - likely[active]
        probe[active] = at + np.where(passes, -1, 1) * np.minimum(stride, np.floor(gap / 2))
        active, stride = active[gap > 1], 2 * stride
    return np.asarray(start + direction * unlikely)
