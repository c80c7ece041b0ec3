"""A mean in every row, resampled by the bootstrap t (Yekutieli & Benjamini, section 7)."""

import numpy as np

from fdrkit._core import checks
from fdrkit._core.types import Array, Data
from fdrkit._resampling.matrix_design import (
    NO_VARIANCE,
    MatrixDesign,
    centred,
    row_means,
    studentised,
)


class OneSample(MatrixDesign):
    """Test each row's mean with Student's t, and resample the centred columns with replacement.

    Parameters
    ----------
    data : array_like or DataFrame
        Rows are hypotheses and columns are samples. Missing values are dropped row by row.
    mu : float
        The mean under the null.
    alternative : {"two-sided", "greater", "less"}
    """

    def __init__(self, data: Data, *, mu: float = 0.0, alternative: str = "two-sided") -> None:
        super().__init__(data, alternative)
        self._mu = checks.number("mu", mu, -np.inf, np.inf, "()")
        if self._data.shape[1] < 3:
            raise ValueError(
                f"the bootstrap needs at least three samples; got {self._data.shape[1]}"
            )
        self._name = f"bootstrap t, mu = {self._mu:g}"

    def p_value(self, statistic: Array) -> Array | None:
        """Student's p-values."""
        return self._t_pvalues(statistic, lost_df=1)

    def _observed(self) -> Array:
        n = np.count_nonzero(~np.isnan(self._data), axis=1)
        variance = (centred(self._data) ** 2).sum(axis=1) / (n * (n - 1.0))
        return studentised(row_means(self._data - self._mu), variance, 0)

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        """How many times each sample is drawn."""
        n = self._data.shape[1]
        drawn = rng.integers(n, size=(size, n)) + n * np.arange(size)[:, None]
        return np.bincount(drawn.ravel(), minlength=size * n).reshape(size, n).astype(float)

    def _statistics(self, plans: Array) -> Array:
        n = self._sum_over_present(plans)
        sums: Array = plans @ self._unit
        variance = plans @ self._squares
        variance -= sums * sums / n
        variance *= n / np.maximum(n - 1, 1)
        return studentised(sums, variance, NO_VARIANCE * n)
