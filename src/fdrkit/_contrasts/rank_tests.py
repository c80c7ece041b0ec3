"""Wilcoxon's tests of pairs of groups, with Hodges and Lehmann's estimate of each shift."""

import numpy as np

from fdrkit._contrasts.samples import Samples
from fdrkit._core.types import Array
from fdrkit._exact.wilcoxon import rank_sums, tested

# By default R's test is exact for samples smaller than this.
EXACT_BELOW = 50
MOST_SUMS_LISTED = 1_000_000


def wilcoxon(
    samples: Samples, group: Array, against: Array, alternative: str, exact: bool | None
) -> Array:
    """The rows estimate, R's statistic and p; missing for a pair that shares no block."""
    # Ties are judged at the precision that the values came in.
    kind = next(k for k in (np.float16, np.float32, float) if np.finfo(k).eps <= samples.epsilon)
    rows = np.full((group.size, 3), np.nan)
    for row, i, j in zip(rows, group, against, strict=True):
        x, y = samples.values[i], samples.values[j]
        sums, _ = rank_sums(x.astype(kind), y.astype(kind), samples.paired, "wilcox")
        if sums.observed.size:
            size = int(sums.sizes[0]) if samples.paired else max(x.size, y.size)
            is_exact = size < EXACT_BELOW if exact is None else exact
            least = 0 if samples.paired else x.size * (x.size + 1)
            shift = _paired_shift(x - y) if samples.paired else _median_sum(x, -y, False)
            row[:] = (
                shift,
                (sums.observed[0] - least) / 2,
                tested(sums, alternative, is_exact)[0][0],
            )
    return rows.T


def _paired_shift(gaps: Array) -> float:
    """The median of the averages of two differences, each also with itself."""
    halves = gaps[~np.isnan(gaps)] / 2
    return _median_sum(halves, halves, True)


def _median_sum(x: Array, y: Array, triangle: bool) -> float:
    """The median of x_i + y_j; with `triangle`, where x is y, only of those with i <= j."""
    if x.size * y.size <= MOST_SUMS_LISTED:
        sums = np.add.outer(x, y)
        return float(np.median(sums[np.triu_indices(x.size)] if triangle else sums))
    x, y = np.sort(x)[::-1], np.sort(y)
    total = x.size * (x.size + 1) // 2 if triangle else x.size * y.size

    def smallest(rank: int) -> float:
        """Bisect on the value, and then take the sum that it has closed in on."""
        reach = 2 * (np.abs(x).max() + np.abs(y).max())
        low, high = -reach, reach
        for _ in range(110):
            middle = (low + high) / 2
            count = y.searchsorted(middle - x, "right").sum()
            count = (count + np.count_nonzero(x <= middle - x)) // 2 if triangle else count
            low, high = (low, middle) if count >= rank else (middle, high)
        counts = y.searchsorted(high - x, "right")
        return float((x + y[counts - 1])[counts > 0].max())

    middle_ranks = {(total + 1) // 2, total // 2 + 1}
    return float(np.mean([smallest(rank) for rank in middle_ranks]))
