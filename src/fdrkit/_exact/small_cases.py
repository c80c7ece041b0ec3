"""P-values of small tests in whole-number arithmetic.

A p-value such as 1/20 must not come out just above 0.05. Floating point cannot promise that, least
of all where the platform has no type wider than a double; one division of two integers does.
"""

from bisect import bisect_right
from itertools import accumulate

import numpy as np

from fdrkit._core.arrays import distinct_rows
from fdrkit._core.types import Array
from fdrkit._exact.distributions import LIKELIHOOD_SLACK, Conditional, Distribution
from fdrkit._exact.supports import SupportTable, distinct_values

SLACK_DIVISOR = round(1 / LIKELIHOOD_SLACK)


def small_intervals(
    dist: Distribution, x: Array, sides: Array, conditional: Conditional | None
) -> Array:
    """The rows (p, p_prev), each correctly rounded."""
    examples, null_of_test = distinct_rows(*dist.parameters(), sides)
    nulls = [
        _Tails(weights, side, conditional)
        for weights, side in zip(dist[examples].weights(), sides[examples].tolist(), strict=True)
    ]
    pairs = zip(null_of_test.tolist(), x.astype(int).tolist(), strict=True)
    return np.array([nulls[null].interval(outcome) for null, outcome in pairs]).reshape(-1, 2).T


def small_supports(
    dist: Distribution, sides: Array, conditional: Conditional | None
) -> SupportTable:
    supports = [
        distinct_values(np.array(_Tails(weights, side, conditional).attainable()))
        for weights, side in zip(dist.weights(), sides.tolist(), strict=True)
    ]
    return SupportTable.from_arrays(supports, np.arange(len(supports)))


class _Tails:
    """One null distribution, whose outcomes 0, 1, ... have chances in proportion to `weights`."""

    def __init__(self, weights: list[int], side: int, conditional: Conditional | None) -> None:
        self.weights, self.side = weights, side
        # The weights from the most extreme outcome to the least.
        self.ordered = sorted(weights) if side == 0 else weights[::-side]
        if conditional:
            self.ordered = self.ordered[: self.ordered.index(max(weights)) + 1]
        # sums[k] is the weight of the k most extreme outcomes.
        self.sums = [0, *accumulate(self.ordered)]
        if conditional is Conditional.SPLIT_MODE and weights.count(max(weights)) == 1:
            # This side is stretched over (0, 1 - P(mode)], and the mode has the rest.
            total, own_side = sum(weights), self.sums[-2]
            off_mode = total - max(weights)
            stretched = [part * off_mode for part in self.sums[:-1]]
            self.sums = [*stretched, total * own_side] if own_side else [off_mode, total]

    def interval(self, outcome: int) -> tuple[float, float]:
        if self.side == 0:
            size = smaller = self._no_more_likely(self.weights[outcome])
            while smaller and self._no_more_likely(self.ordered[smaller - 1]) >= size:
                smaller -= 1
            smaller = self._no_more_likely(self.ordered[smaller - 1]) if smaller else 0
        else:
            size = outcome + 1 if self.side < 0 else len(self.weights) - outcome
            smaller = size - 1
        return self._chance(size), self._chance(smaller)

    def attainable(self) -> list[float]:
        if self.side == 0:
            return [self._chance(self._no_more_likely(weight)) for weight in self.ordered]
        return [total / self.sums[-1] for total in self.sums[1:]]

    def _no_more_likely(self, weight: int) -> int:
        return bisect_right(self.ordered, weight + weight // SLACK_DIVISOR)

    def _chance(self, size: int) -> float:
        return self.sums[min(size, len(self.ordered))] / self.sums[-1]
