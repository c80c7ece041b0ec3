"""Two groups of samples, resampled by permuting their labels."""

import math

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.arrays import midranks
from fdrkit._core.types import Array, Data
from fdrkit._resampling.matrix_design import (
    NO_VARIANCE,
    MatrixDesign,
    centred,
    row_means,
    studentised,
)

STATISTICS = ("welch", "t", "wilcoxon")
LEAST_EXTREME = {"two-sided": 0.0, "greater": -np.inf, "less": np.inf}


class TwoSample(MatrixDesign):
    """Compare two groups in every row, and resample by permuting the group labels.

    The statistic is the second group minus the first, as in multtest. The groups are in sorted
    order, or in a Categorical's own order. Missing values are dropped row by row.

    Parameters
    ----------
    data : array_like or DataFrame
        Rows are hypotheses and columns are samples.
    groups : array_like or Series
        Each column's group. A labelled Series is matched to a DataFrame's columns by name.
    statistic : {"welch", "t", "wilcoxon"}
        Welch's t, the pooled t, or the rank sum standardised without a correction for ties.
    alternative : {"two-sided", "greater", "less"}
    """

    permutation = True

    def __init__(
        self, data: Data, groups: Data, *, statistic: str = "welch", alternative: str = "two-sided"
    ) -> None:
        super().__init__(data, alternative)
        self._kind = checks.choice("statistic", statistic, STATISTICS)
        labels = pd.Categorical(self._per_sample("groups", groups)).remove_unused_categories()
        names = labels.categories.tolist()
        if len(names) != 2:
            raise ValueError(f"groups must have two values; got {len(names)}: {names[:6]}")
        for name, size in zip(names, np.bincount(labels.codes), strict=True):
            if size < 2:
                raise ValueError(f"each group needs at least two samples; {name!r} has {size}")
        self._second = np.asarray(labels.codes == 1)
        self._name = f"{self._kind}, {names[1]} minus {names[0]}"

    def p_value(self, statistic: Array) -> Array | None:
        """Student's p-values for the pooled t; the other statistics have no shared null."""
        return self._t_pvalues(statistic, lost_df=2) if self._kind == "t" else None

    def _standardised(self) -> Array:
        if self._kind == "wilcoxon":
            # Centred midranks are halves, so equal rank sums are exactly equal.
            return centred(midranks(self._data))
        return super()._standardised()

    def _observed(self) -> Array:
        unit = np.where(np.isnan(self._data), np.nan, self._unit.T)
        first, second = unit[:, ~self._second], unit[:, self._second]
        n1, n2 = (np.count_nonzero(~np.isnan(part), axis=1) * 1.0 for part in (first, second))
        if self._kind == "wilcoxon":
            return self._contrasts(self._second.astype(float), n1, n2)
        # Two passes, since the sums that serve the resamples lose digits when t is huge.
        w1, w2 = self._variance_weights(n1, n2)
        variance = w1 * (centred(first) ** 2).sum(axis=1) + w2 * (centred(second) ** 2).sum(axis=1)
        return studentised(row_means(second) - row_means(first), variance, NO_VARIANCE * (w1 + w2))

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        return rng.permuted(np.tile(self._second.astype(float), (size, 1)), axis=1)

    def _statistics(self, plans: Array) -> Array:
        n2 = self._sum_over_present(plans)
        n1 = self._sum_over_present(np.ones((1, plans.shape[1]))) - n2
        statistics = self._contrasts(plans, n1, n2)
        if self._present is not None:
            # As in multtest, a labelling that leaves a group too few values is never extreme.
            too_few = np.minimum(n1, n2) < (2 if self._kind == "welch" else 1)
            statistics[too_few] = LEAST_EXTREME[self.alternative]
        return statistics

    def _contrasts(self, plans: Array, n1: Array, n2: Array) -> Array:
        sums: Array = plans @ self._unit
        if self._kind == "wilcoxon":
            return studentised(sums, n1 * n2 * (n1 + n2 + 1) / 12, 0)
        # A row sums to 0 and its squares to 1, so the first group's sums follow from the second's.
        w1, w2 = self._variance_weights(n1, n2)
        variance = np.square(sums)
        variance *= -(w1 / n1 + w2 / n2)
        variance += w1
        if self._kind == "welch":
            squares = plans @ self._squares
            squares *= w2 - w1
            variance += squares
        sums *= 1 / n1 + 1 / n2
        return studentised(sums, variance, NO_VARIANCE * (w1 + w2))

    def _variance_weights(self, n1: Array, n2: Array) -> tuple[Array, Array]:
        """The squared standard error per unit of each group's sum of squares."""
        if self._kind == "welch":
            return 1 / (n1 * (n1 - 1)), 1 / (n2 * (n2 - 1))
        pooled = (1 / n1 + 1 / n2) / (n1 + n2 - 2)
        return pooled, pooled

    def _count_labellings(self) -> int:
        return math.comb(self._second.size, int(self._second.sum()))

    def _labellings(self, start: int, size: int) -> Array:
        """The labellings numbered from `start` in lexicographic order."""
        n, smaller = self._second.size, int(min(self._second.sum(), (~self._second).sum()))
        number, left = np.arange(start, start + size), np.full(size, smaller)
        chosen = np.empty((size, n), dtype=bool)
        for column in range(n):
            ways = [0, *(math.comb(n - column - 1, k) for k in range(smaller))]
            with_column = np.array(ways)[left]
            chosen[:, column] = number < with_column
            number -= with_column * ~chosen[:, column]
            left -= chosen[:, column]
        return (chosen if smaller == self._second.sum() else ~chosen).astype(float)
