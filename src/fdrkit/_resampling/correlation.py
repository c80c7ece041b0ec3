"""The correlation of every row with one covariate (Yekutieli & Benjamini, section 6)."""

import numpy as np

from fdrkit._core import checks
from fdrkit._core.labels import as_floats
from fdrkit._core.types import Array, Data
from fdrkit._resampling.matrix_design import NO_VARIANCE, MatrixDesign, studentised


class Correlation(MatrixDesign):
    """Correlate each row with `y`, and resample `y` while the rows stay fixed.

    The statistic is Pearson's r.

    Parameters
    ----------
    data : array_like or DataFrame
        Rows are hypotheses and columns are samples. Missing values are dropped row by row.
    y : array_like or Series
        A number for each column. A labelled Series is matched to a DataFrame's columns by name.
    alternative : {"two-sided", "greater", "less"}
    replace : bool
        Draw `y` with replacement, as the paper does, or permute it.
    """

    def __init__(
        self, data: Data, y: Data, *, alternative: str = "two-sided", replace: bool = True
    ) -> None:
        super().__init__(data, alternative)
        covariate, layout = as_floats("y", self._per_sample("y", y))
        checks.require("y", covariate, layout, np.isinf(covariate), "be finite")
        if covariate.size < 3:
            raise ValueError(
                f"a correlation test needs at least three samples; got {covariate.size}"
            )
        if covariate.min() == covariate.max():
            raise ValueError("y is constant, so it has no correlation with anything")
        self._y = (covariate - covariate.mean()) / covariate.std()
        self.permutation = not replace
        self._name = f"Pearson's r, y {'drawn with replacement' if replace else 'permuted'}"

    def p_value(self, statistic: Array) -> Array | None:
        """The p-values of the usual t test."""
        df = (self._common_size or 2) - 2
        with np.errstate(divide="ignore", invalid="ignore"):
            t = statistic * np.sqrt(df / ((1 - statistic) * (1 + statistic)))
        return self._t_pvalues(t, lost_df=2)

    def _observed(self) -> Array:
        return np.asarray(self._statistics(self._y[None])[0])

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        if self.permutation:
            return rng.permuted(np.tile(self._y, (size, 1)), axis=1)
        return np.asarray(rng.choice(self._y, (size, self._y.size)))

    def _statistics(self, plans: Array) -> Array:
        n = self._sum_over_present(np.ones((1, plans.shape[1])))
        squares = self._sum_over_present(plans**2)
        spread = squares - self._sum_over_present(plans) ** 2 / n
        r = studentised(plans @ self._unit, spread, NO_VARIANCE * squares)
        r[:, ~self._unit.any(axis=0) | (n[0] < 3)] = np.nan
        return np.asarray(np.clip(r, -1.0, 1.0, out=r))
