"""Wilcoxon's rank sum and signed rank tests, exact given the ties."""

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.arrays import distinct_rows, midranks
from fdrkit._core.labels import Layout, as_floats, shared_layout
from fdrkit._core.types import Array, Data
from fdrkit._discrete.pvalues import DiscretePValues
from fdrkit._discrete.supports import ROUNDING, SupportTable, distinct_values

MOST_SIGNED_RANKS = 1000
# The smaller group's size times both groups' sizes together: 250 against 250, or 20 against 6,230.
MOST_RANK_SUM_SIZE = 125_000


def wilcox_test(
    x: Data, y: Data = None, *, paired: bool = False, alternative: str = "two-sided"
) -> DiscretePValues:
    """Exact Wilcoxon tests, one per row, conditional on each row's ties.

    Parameters
    ----------
    x, y : array_like or DataFrame
        Rows are tests and columns are samples; a vector is one test. With `y` it is the rank
        sum test. Without `y`, or with `paired`, it is the signed rank test, which drops zero
        differences. Missing values are dropped row by row.
    paired : bool
        Test the differences ``x - y``.
    alternative : {"two-sided", "greater", "less"}
        "greater" means that `x` tends to exceed `y`. Two-sided doubles the smaller tail.

    Examples
    --------
    >>> wilcox_test([1, 1, 3, 5], [3, 6, 7, 8, 9]).p.round(6)
    array([0.047619])
    """
    alternative = checks.alternative_name(alternative)
    first, second, layout = sample_rows(x, y, paired)
    if second is None:
        usable: Array = np.asarray(~np.isnan(first).all(axis=1))
        ranks = midranks(np.where(first == 0, np.nan, np.abs(first))[usable])
        counted = first[usable] > 0
    else:
        usable = np.asarray(~(np.isnan(first).all(axis=1) | np.isnan(second).all(axis=1)))
        ranks = midranks(np.hstack([first, second])[usable])
        counted = (np.arange(ranks.shape[1]) < first.shape[1]) & ~np.isnan(ranks)

    # Doubled midranks are whole numbers; 0 stands for a dropped value.
    scores = np.nan_to_num(2 * ranks).astype(np.int64)
    observed = (scores * counted).sum(axis=1)
    group_sizes = counted.sum(axis=1) * (second is not None)
    scores.sort(axis=1)
    examples, group = distinct_rows(group_sizes, *scores.T)

    p, p_prev = np.empty((2, observed.size))
    supports = []
    members_by_group = np.split(np.argsort(group), np.cumsum(np.bincount(group))[:-1])
    for example, members in zip(examples, members_by_group, strict=False):
        row = scores[example][scores[example] > 0]
        unit = max(1, int(np.gcd.reduce(row, initial=0)))
        if second is None:
            ways = _signed_rank_ways(row // unit)
        else:
            ways = _rank_sum_ways(row // unit, int(group_sizes[example]))
        p_of_sum = _pvalues(ways, alternative)
        support = distinct_values(p_of_sum[ways > 0])
        p[members] = p_of_sum[observed[members] // unit]
        smaller = support.searchsorted(p[members] * (1 - ROUNDING))
        p_prev[members] = np.append(0.0, support)[smaller]
        supports.append(support)
    table = SupportTable.from_arrays(supports, group)
    return DiscretePValues._from_clean(p, p_prev, layout.keeping(usable), table)


def sample_rows(x: Data, y: Data, paired: bool) -> tuple[Array, Array | None, Layout]:
    """Two samples as matrices, or the differences and None for a signed rank test."""
    first, layout = _matrix("x", x)
    if y is None:
        if paired:
            raise ValueError("paired=True needs y")
        return first, None, layout
    second, y_layout = _matrix("y", y)
    if first.shape[0] != second.shape[0] or (paired and first.shape != second.shape):
        raise ValueError(f"the shapes do not fit: x has {first.shape} and y has {second.shape}")
    layout = shared_layout({"x": layout, "y": y_layout})
    if paired:
        _check_pairing(x, y)
        with np.errstate(invalid="ignore"):
            return first - second, None, layout
    return first, second, layout


def _check_pairing(x: Data, y: Data) -> None:
    """Samples are paired by position, which cannot be meant if their labels are just reordered."""
    if isinstance(x, pd.Series | pd.DataFrame) and isinstance(y, pd.Series | pd.DataFrame):
        first, second = x.axes[-1], y.axes[-1]
        if not first.equals(second) and set(first) == set(second):
            raise ValueError(
                "x and y have their samples in different orders; put them in one order"
            )


def _matrix(name: str, data: Data) -> tuple[Array, Layout]:
    values, layout = as_floats(name, data)
    if values.ndim not in (1, 2):
        raise ValueError(f"{name} must be a vector or a matrix; got shape {values.shape}")
    return (values[None], Layout((1,))) if values.ndim == 1 else (values, layout.rows())


def _signed_rank_ways(scores: Array) -> Array:
    """How many sign patterns give each sum of positive scores."""
    if scores.size > MOST_SIGNED_RANKS:
        raise ValueError(
            f"the exact signed rank test takes at most {MOST_SIGNED_RANKS:,} values a row; "
            f"got {scores.size:,}"
        )
    ways = np.zeros(scores.sum() + 1)
    ways[0], reach = 1.0, 1
    for score in scores.tolist():
        ways[score : score + reach] += ways[:reach].copy()
        reach += score
    return ways


def _rank_sum_ways(scores: Array, size: int) -> Array:
    """How many subsets of `size` of the sorted scores give each sum."""
    n, smaller = scores.size, min(size, scores.size - size)
    if smaller * n > MOST_RANK_SUM_SIZE:
        raise ValueError(
            f"the exact rank sum test is too large for groups of {size:,} and {n - size:,}: the "
            f"smaller size times the total may be at most {MOST_RANK_SUM_SIZE:,}"
        )
    running = [0, *np.cumsum(scores).tolist()]
    ways = np.zeros((smaller + 1, running[n] - running[n - smaller] + 1))
    ways[0, 0] = 1.0
    for seen, score in enumerate(scores.tolist()):
        # Only subsets that can still be completed, and only the sums that they can have.
        for k in range(min(seen, smaller - 1), max(0, smaller - (n - seen)) - 1, -1):
            least, most = running[k], running[seen] - running[seen - k]
            ways[k + 1, least + score : most + score + 1] += ways[k, least : most + 1]
    by_sum = np.zeros(running[n] + 1)
    by_sum[: ways.shape[1]] = ways[smaller]
    return by_sum if smaller == size else by_sum[::-1]


def _pvalues(ways: Array, alternative: str) -> Array:
    lower, upper = np.cumsum(ways), np.cumsum(ways[::-1])[::-1]
    lower, upper = lower / lower[-1], upper / upper[0]
    if alternative == "two-sided":
        return np.asarray(np.minimum(2 * np.minimum(lower, upper), 1.0))
    return np.asarray(upper if alternative == "greater" else lower)
