"""The null distributions of Wilcoxon's statistics, given each row's ties.

A row's `scores` are its doubled midranks, which are whole numbers, with 0 for a dropped value. The
statistic sums some of them: a group of known size for the rank sum, any subset for signed ranks.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrkit._core import limits
from fdrkit._core.arrays import distinct_rows
from fdrkit._core.types import Array
from fdrkit._exact.supports import ROUNDING, SupportTable, distinct_values

MOST_SIGNED_RANKS = 1000
# The smaller group's size times both groups' sizes together: 250 against 250, or 20 against 6,230.
MOST_RANK_SUM_SIZE = 125_000


@dataclass(frozen=True)
class RankSums:
    # (rows, samples), ascending along each row.
    scores: Array
    observed: Array
    # The size of each row's first group; None for signed ranks.
    first_sizes: Array | None

    def __getitem__(self, rows: Array) -> "RankSums":
        sizes = None if self.first_sizes is None else self.first_sizes[rows]
        return RankSums(self.scores[rows], self.observed[rows], sizes)

    @property
    def sizes(self) -> Array:
        return np.asarray(np.count_nonzero(self.scores, axis=1))

    def too_large(self) -> tuple[Array, str]:
        """The rows past the limit of the exact test, and that limit in words."""
        if self.first_sizes is None:
            return self.sizes > MOST_SIGNED_RANKS, f"at most {MOST_SIGNED_RANKS:,} values a row"
        smaller = np.minimum(self.first_sizes, self.sizes - self.first_sizes)
        return (
            smaller * self.sizes > MOST_RANK_SUM_SIZE,
            f"groups whose smaller size times their total is at most {MOST_RANK_SUM_SIZE:,}",
        )

    def exact(self, alternative: str) -> tuple[Array, Array, SupportTable]:
        """p, p_prev and the supports. Rows with the same ties share one distribution."""
        first_sizes = np.zeros_like(self.observed) if self.first_sizes is None else self.first_sizes
        examples, group = distinct_rows(first_sizes, *self.scores.T)
        self[examples].require_feasible()
        p, p_prev = np.empty((2, self.observed.size))
        supports = []
        members_by_group = np.split(np.argsort(group), np.cumsum(np.bincount(group))[:-1])
        for example, members in zip(examples, members_by_group, strict=False):
            row = self.scores[example][self.scores[example] > 0]
            unit = max(1, int(np.gcd.reduce(row, initial=0)))
            if self.first_sizes is None:
                first_sum, ways = 0, _signed_rank_ways(row // unit)
            else:
                first_sum, ways = _rank_sum_ways(row // unit, int(first_sizes[example]))
            lower, upper = np.cumsum(ways), np.cumsum(ways[::-1])[::-1]
            p_of_sum = _sided(lower / lower[-1], upper / upper[0], alternative)
            support = distinct_values(p_of_sum[ways > 0])
            p[members] = p_of_sum[self.observed[members] // unit - first_sum]
            smaller = support.searchsorted(p[members] * (1 - ROUNDING))
            p_prev[members] = np.append(0.0, support)[smaller]
            supports.append(support)
        return p, p_prev, SupportTable.from_arrays(supports, group)

    def require_feasible(self) -> None:
        n = self.sizes.astype(float)
        chosen = (
            1 if self.first_sizes is None else np.minimum(self.first_sizes, n - self.first_sizes)
        )
        # Each value updates a table of (how many are chosen) by (their sum).
        operations = n**3 / 3 if self.first_sizes is None else (n * chosen) ** 2 / 6
        limits.require_feasible(
            operations.sum(),
            f"{n.size:,} rows with different ties need an exact distribution each",
            "pass exact=False for the normal approximation",
        )

    def approximate(self, alternative: str) -> Array:
        """The normal approximation, with corrections for ties and continuity."""
        ranks, n = self.scores / 2, np.maximum(self.sizes, 1)
        total, squares = ranks.sum(axis=1), (ranks**2).sum(axis=1)
        if self.first_sizes is None:
            mean, variance = total / 2, squares / 4
        else:
            deviations = np.where(ranks > 0, ranks - (total / n)[:, None], 0)
            share = self.first_sizes / n
            mean = share * total
            variance = share * (1 - share) * n / np.maximum(n - 1, 1) * (deviations**2).sum(axis=1)
        # Without variance the sum is its mean, and both tails are then 1.
        gap, spread = self.observed / 2 - mean, np.sqrt(np.maximum(variance, 1e-300))
        lower, upper = (scipy.special.ndtr((sign * gap + 0.5) / spread) for sign in (1, -1))
        return _sided(lower, upper, alternative)


def _sided(lower: Array, upper: Array, alternative: str) -> Array:
    if alternative == "two-sided":
        return np.asarray(np.minimum(2 * np.minimum(lower, upper), 1.0))
    return np.asarray(upper if alternative == "greater" else lower)


def _signed_rank_ways(scores: Array) -> Array:
    """How many sign patterns give each sum of positive scores."""
    ways = np.zeros(scores.sum() + 1)
    ways[0], reach = 1.0, 1
    for score in scores.tolist():
        ways[score : score + reach] += ways[:reach].copy()
        reach += score
    return ways


def _rank_sum_ways(scores: Array, size: int) -> tuple[int, Array]:
    """How many subsets of `size` of the sorted scores give each sum, from the first sum listed."""
    n, smaller = scores.size, min(size, scores.size - size)
    running = [0, *np.cumsum(scores).tolist()]
    # ways[k, s] counts the subsets of k of the scores seen so far whose sum is s.
    ways = np.zeros((smaller + 1, running[n] - running[n - smaller] + 1))
    ways[0, 0] = 1.0
    for seen, score in enumerate(scores.tolist()):
        # Only subsets that can still be completed, and only the sums that they can have.
        for k in range(min(seen, smaller - 1), max(0, smaller - (n - seen)) - 1, -1):
            least, most = running[k], running[seen] - running[seen - k]
            ways[k + 1, least + score : most + score + 1] += ways[k, least : most + 1]
    if smaller == size:
        return 0, ways[smaller]
    # The larger group has whatever the smaller leaves of the total.
    return running[n] - ways.shape[1] + 1, ways[smaller, ::-1]
