"""The correlation of every row with one covariate (Yekutieli & Benjamini, section 6)."""

from dataclasses import dataclass
from functools import cached_property
from typing import overload

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.labels import as_floats
from fdrkit._core.origin import remembering
from fdrkit._core.types import Array, PerSample, Plain, Series, Values
from fdrkit._designs.arrangements import Arrangements, BootstrapValues, Permutations
from fdrkit._designs.matrix import (
    NO_VARIANCE,
    DataMatrix,
    input_rounding,
    studentised,
)
from fdrkit._designs.one_sample import FEWEST_FOR_BOOTSTRAP
from fdrkit._designs.scheme import MatrixDesign, Scheme


class Correlation(MatrixDesign[Values]):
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
        Draw `y` with replacement, as the paper does; `resample_fdr` then warns below 10
        samples. False permutes it, which is exact at any size.
    resampling : {"bootstrap", "permute"}, optional
        The same choice as `replace`, in the words of the other designs.

    See Also
    --------
    resample_fdr : Runs the design.
    Regression : Takes covariates and clusters, and allows for a variance that changes with `y`.
    """

    @overload
    def __init__(
        self: "Correlation[Array]",
        data: Plain,
        y: PerSample,
        *,
        alternative: str = ...,
        replace: bool = ...,
        resampling: str | None = ...,
    ) -> None: ...
    @overload
    def __init__(
        self: "Correlation[Series]",
        data: pd.DataFrame,
        y: PerSample,
        *,
        alternative: str = ...,
        replace: bool = ...,
        resampling: str | None = ...,
    ) -> None: ...
    @remembering
    def __init__(
        self,
        data: Plain | pd.DataFrame,
        y: PerSample,
        *,
        alternative: str = "two-sided",
        replace: bool = True,
        resampling: str | None = None,
    ) -> None:
        alternative, matrix = checks.alternative_name(alternative), DataMatrix.checked(data)
        checks.flags(replace=replace)
        if resampling is not None:
            drawn = checks.choice("resampling", resampling, ("bootstrap", "permute")) == "bootstrap"
            if drawn and not replace:
                raise checks.OptionError('resampling="bootstrap" contradicts replace=False')
            replace = drawn
        covariate, layout = as_floats("y", matrix.per_sample("y", y))
        checks.require("y", covariate, layout, np.isinf(covariate), "be finite")
        if covariate.size < 3:
            raise ValueError(
                f"a correlation test needs at least three samples; got {covariate.size}"
            )
        if covariate.min() == covariate.max():
            raise ValueError("y is constant, so it has no correlation with anything")
        super().__init__(
            PearsonR(
                matrix,
                alternative,
                name="Pearson's r",
                y=(covariate - covariate.mean()) / covariate.std(),
                y_rounding=float(input_rounding(covariate[None], layout.epsilon)[0]),
                replace=bool(replace),
            )
        )


@dataclass(frozen=True, eq=False)
class PearsonR(Scheme):
    y: Array
    y_rounding: float
    replace: bool

    null_hypothesis = "the values have the same distribution whatever y is"
    weaker_test = "to test only for no correlation, use the bootstrap of Regression"

    @property
    def resampled_by(self) -> str:
        return "drawing y with replacement" if self.replace else "permuting y"

    @property
    def assumption(self) -> str:
        samples = (
            "many independent samples, y not far from normal"
            if self.replace
            else "independent samples"
        )
        return f"{samples}, and null rows independent of y, not just uncorrelated"

    @property
    def arrangements(self) -> Arrangements:
        return BootstrapValues(self.y) if self.replace else Permutations(self.y)

    def p_values(self, statistic: Array) -> Array | None:
        df = self._degrees_of_freedom(lost=2)
        with np.errstate(divide="ignore", invalid="ignore"):
            t = statistic * np.sqrt((df or 0) / ((1 - statistic) * (1 + statistic)))
        return self._student_p(t, df)

    def rounding(self) -> Array:
        return np.maximum(super().rounding(), self.y_rounding)

    def doubts(self) -> list[str]:
        if not self.replace or self.y.size >= FEWEST_FOR_BOOTSTRAP:
            return []
        return [
            f"{self.y.size} samples are too few for the bootstrap, which needs "
            f'{FEWEST_FOR_BOOTSTRAP}. Permuting y, with resampling="permute", is exact.'
        ]

    @cached_property
    def _untestable(self) -> Array:
        return np.flatnonzero(~self._unit.any(axis=0) | (self.matrix.sizes < 3))

    def _observed(self) -> Array:
        return np.asarray(self._statistics(self.y[None])[0])

    def _statistics(self, arrangements: Array) -> Array:
        over_present = self.matrix.sum_over_present
        n, squares = (
            over_present(np.ones((1, arrangements.shape[1]))),
            over_present(arrangements**2),
        )
        spread = squares - over_present(arrangements) ** 2 / n
        r = studentised(arrangements @ self._unit, spread, NO_VARIANCE * squares)
        r[:, self._untestable] = np.nan
        return np.asarray(np.clip(r, -1.0, 1.0, out=r))
