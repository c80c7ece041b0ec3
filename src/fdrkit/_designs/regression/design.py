"""The public design, and the checks that need a fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import overload

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.origin import remembering
from fdrkit._core.types import Array, PerSample, Plain, Series, Values
from fdrkit._core.wording import listed
from fdrkit._designs.arrangements import (
    Arrangements,
    BootstrapWeights,
    Permutations,
    Signs,
    WithinBlocks,
)
from fdrkit._designs.matrix import DataMatrix, input_rounding
from fdrkit._designs.regression import resampled
from fdrkit._designs.regression.fit import COLLINEAR, Fit, fits_by_pattern
from fdrkit._designs.regression.model import Model, checked_model
from fdrkit._designs.scheme import MatrixDesign, Scheme

RESAMPLED = {
    "permute": resampled.permuted,
    "signs": resampled.flipped,
    "bootstrap": resampled.bootstrapped,
}
FEWEST_UNITS = 20
FEWEST_UNITS_PER_GROUP = 10
# The arrangements of one batch of resamples, and what is made of them, then stay in the cache.
VALUES_AT_ONCE = 1 << 18


class Regression(MatrixDesign[Values]):
    """Test the coefficient of `x` in each row's linear regression, with a robust t.

    Each row is fitted by least squares on `x`, the covariates, and an intercept for each block.
    The standard error is that of R's ``sandwich::vcovHC(type="HC2")``; with clusters it is that of
    ``vcovCL(type="HC1")``, as in Stata. A row is fitted on the samples for which it has a value.

    Parameters
    ----------
    data : array_like or DataFrame
        Rows are outcomes and columns are samples. Transpose a table that has a row per subject.
    x : array_like or Series
        A number for each sample, or one of two labels: the coefficient is then the second, in
        sorted order or a Categorical's own, minus the first. Here and below, a labelled argument
        is matched to a DataFrame's columns by name, and no value may be missing.
    covariates : array_like, Series or DataFrame, optional
        A row per sample. A column of text, flags or a Categorical is taken as categories.
    clusters : array_like or Series, optional
        Each sample's cluster, such as its village. Samples in a cluster may be correlated, and are
        resampled together.
    blocks : array_like or Series, optional
        Each sample's block or stratum.
    alternative : {"two-sided", "greater", "less"}
    resampling : {"permute", "signs", "bootstrap"}, optional
        "permute", the default without clusters, shuffles `x` within blocks. It is exact if `x` was
        assigned at random and has no effect at all. "signs", the default with clusters, flips the
        residuals of the fit without `x` (the restricted wild bootstrap). It allows for unequal
        variances if the errors are symmetric. "bootstrap" draws samples or clusters with
        replacement. It copes best with skewed errors, and has less power in a small study.

    See Also
    --------
    resample_fdr : Runs the design.
    TwoSample, Correlation : Simpler designs, without covariates or clusters.

    References
    ----------
    Westfall & Young (1993), Resampling-Based Multiple Testing. Romano & Wolf (2005), Econometrica
    73, 1237-1282.

    Examples
    --------
    >>> outcomes = [[4.1, 5.9, 5.2, 7.3, 5.8, 8.4], [3.0, 2.1, 2.9, 3.2, 2.2, 2.6]]
    >>> age = [30, 31, 42, 45, 50, 58]
    >>> Regression(outcomes, ["control", "new"] * 3, covariates=age).coefficients().round(2)
       estimate    se
    0      1.81  0.07
    1     -0.06  0.56
    """

    _record: "RobustT"

    @overload
    def __init__(
        self: "Regression[Array]",
        data: Plain,
        x: PerSample,
        *,
        covariates: PerSample | pd.DataFrame | None = ...,
        clusters: PerSample | None = ...,
        blocks: PerSample | None = ...,
        alternative: str = ...,
        resampling: str | None = ...,
    ) -> None: ...
    @overload
    def __init__(
        self: "Regression[Series]",
        data: pd.DataFrame,
        x: PerSample,
        *,
        covariates: PerSample | pd.DataFrame | None = ...,
        clusters: PerSample | None = ...,
        blocks: PerSample | None = ...,
        alternative: str = ...,
        resampling: str | None = ...,
    ) -> None: ...
    @remembering
    def __init__(
        self,
        data: Plain | pd.DataFrame,
        x: PerSample,
        *,
        covariates: PerSample | pd.DataFrame | None = None,
        clusters: PerSample | None = None,
        blocks: PerSample | None = None,
        alternative: str = "two-sided",
        resampling: str | None = None,
    ) -> None:
        alternative, matrix = checks.alternative_name(alternative), DataMatrix.checked(data)
        default = "permute" if clusters is None else "signs"
        how = checks.choice(
            "resampling", default if resampling is None else resampling, [*RESAMPLED]
        )
        model = checked_model(matrix, x, covariates, clusters, blocks)
        _require_estimable(model, matrix)
        if how == "permute":
            _require_permutable(model)
        super().__init__(RobustT(matrix, alternative, _name(model), model, how))

    def coefficients(self) -> pd.DataFrame:
        """Each row's ``estimate`` of the coefficient of `x`, and its robust standard error ``se``.

        Both are missing for a row that has no statistic.
        """
        estimate, se = self._record.estimates
        return self._record.matrix.layout.frame(estimate=estimate, se=se)


def _name(model: Model) -> str:
    adjusted = model.covariate_names + [f"{model.n_blocks:,} blocks"] * (model.n_blocks > 1)
    errors = "HC2" if model.cluster is None else f"{model.cluster.max() + 1:,} clusters"
    given = f", adjusted for {listed(adjusted)}" if adjusted else ""
    return f"the robust t ({errors}) of {model.x_name}{given}"


def _complete_fit(model: Model) -> Fit:
    return Fit.of(model, np.empty((0, model.x.size)), np.ones(model.x.size, bool))


def _require_estimable(model: Model, matrix: DataMatrix) -> None:
    fit, n = _complete_fit(model), model.x.size
    k = model.n_blocks + model.covariates.shape[1] + 1
    if n <= k:
        raise ValueError(
            f"{n} samples are too few for {k} coefficients (x, the covariates, and the intercept "
            "or the blocks): nothing is left to estimate the variance from"
        )
    if fit.units.size < 2:
        raise ValueError("clusters must have at least two values; got 1")
    within = fit.within_blocks(model.covariates[fit.samples].T)
    if len(fit.basis) < len(within):
        j = int(np.argmin(np.abs(np.diag(np.linalg.qr(within.T, "r")))))
        if not model.covariates[:, j].any():
            raise ValueError(f"{model.column_names[j]} is constant; leave it out")
        others = ["the blocks"] * (model.n_blocks > 1) + ["the covariates before it"] * (j > 0)
        raise ValueError(
            f"{model.column_names[j]} is collinear with {' and '.join(others)}; leave it out"
        )
    if np.isnan(fit.u).any():
        by_blocks = np.linalg.norm(fit.within_blocks(model.x[None, fit.samples])) <= COLLINEAR
        raise ValueError(
            "x does not vary within any block, so its effect cannot be told from theirs; if x was "
            "assigned to whole blocks, give them as clusters instead"
            if by_blocks
            else "the covariates explain x completely, so its effect cannot be told from theirs"
        )
    if (alone := np.isnan(fit.a)).any():
        raise ValueError(
            f"column {matrix.sample_name(int(fit.samples[alone.argmax()]))!r} has a leverage of 1: "
            "x's coefficient rests on that sample alone, so it has no robust standard error"
        )


def _require_permutable(model: Model) -> None:
    for values, what in ((model.x, "x"), (model.block, "the block")):
        if model.by_unit(values) is None:
            raise ValueError(
                f"permuting moves whole clusters, but {what} varies within a cluster; resample by "
                "signs or bootstrap instead"
            )


@dataclass(frozen=True, eq=False)
class RobustT(Scheme):
    model: Model
    resampling: str

    @cached_property
    def arrangements(self) -> Arrangements:
        model, n_units = self.model, int(self.model.unit.max()) + 1
        if self.resampling != "permute":
            return Signs(n_units) if self.resampling == "signs" else BootstrapWeights(n_units)
        x, block = model.by_unit(model.x), model.by_unit(model.block)
        assert x is not None and block is not None
        return Permutations(x) if model.n_blocks == 1 else WithinBlocks(x, block)

    @property
    def resampled_by(self) -> str:
        within = " within blocks" * (self.model.n_blocks > 1)
        return {
            "permute": f"permuting {self.model.x_name} among the {self._units}{within}",
            "signs": f"flipping the residuals of the {self._units} (the wild bootstrap)",
            "bootstrap": f"the bootstrap of the {self._units} (Romano & Wolf 2005)",
        }[self.resampling]

    @property
    def null_hypothesis(self) -> str:
        if self.resampling == "permute":
            return f"the outcome has the same distribution whatever {self.model.x_name} is"
        return f"the coefficient of {self.model.x_name} is 0"

    @property
    def weaker_test(self) -> str:
        advice = 'to test only that its coefficient is 0, use resampling="bootstrap"'
        return advice if self.resampling == "permute" else ""

    @property
    def assumption(self) -> str:
        return {
            "permute": f"x assigned at random to the {self._units}"
            + " of each block" * (self.model.n_blocks > 1)
            + ", and no effect of x on the variance",
            "signs": f"many independent {self._units} at each value of x, with symmetric errors",
            "bootstrap": f"many independent {self._units}, and more still for skewed data",
        }[self.resampling]

    @property
    def most_at_once(self) -> int:
        return int(np.clip(VALUES_AT_ONCE // self.matrix.n_samples, 8, super().most_at_once))

    def rounding(self) -> Array:
        own = input_rounding(self.matrix.values, self.matrix.layout.epsilon, self._lengths[:, None])
        return np.maximum(own, self.model.x_rounding)

    def doubts(self) -> list[str]:
        tested = [fit for rows, fit in self._fits if not np.isnan(self.observed[rows]).all()]
        if self.resampling == "permute" or not tested:
            return []
        advice = (
            "The p-values can be far too small or too large. If x was assigned at random, "
            'resampling="permute" is exact.'
        )
        if (fewest := min(fit.units.size for fit in tested)) < FEWEST_UNITS:
            return [f"{fewest} {self._units} are too few, for {FEWEST_UNITS} are needed. {advice}"]
        if (fewest := min(map(_units_of_smaller_group, tested))) < FEWEST_UNITS_PER_GROUP:
            return [
                f"Only {fewest} of the {self._units} have one of the two values of x, and "
                f"{FEWEST_UNITS_PER_GROUP} are needed. {advice}"
            ]
        return []

    def cautions(self) -> list[str]:
        alone = np.count_nonzero(_complete_fit(self.model).is_fitted_by_z)
        return [
            f"The covariates and blocks fit {alone:,} of the samples exactly (a leverage of 1), as "
            "when one is alone in its block or category. Such a sample says nothing about x."
        ] * bool(alone)

    @cached_property
    def estimates(self) -> tuple[Array, Array]:
        """x's coefficient and its standard error."""
        with np.errstate(divide="ignore", invalid="ignore"):
            found = [fit.estimate_and_se() for _, fit in self._fits]
        estimate, se = (self._by_row([each[k] for each in found]) for k in range(2))
        return np.where(np.isnan(se), np.nan, estimate), se

    @property
    def _units(self) -> str:
        return "samples" if self.model.cluster is None else "clusters"

    @cached_property
    def _fits(self) -> list[tuple[Array, Fit]]:
        return fits_by_pattern(self.model, self.matrix.values)

    def _by_row(self, answers: list[Array], *shape: int) -> Array:
        """From an answer for each fit, along the last axis. NaN for a row that has no fit."""
        if len(answers) == 1 and answers[0].shape[-1] == len(self.matrix.values):
            return answers[0]
        joined = np.full((*shape, len(self.matrix.values)), np.nan)
        for (rows, _), answer in zip(self._fits, answers, strict=True):
            joined[..., rows] = answer
        return joined

    @cached_property
    def without_variation(self) -> Array:
        return ~(self._lengths > 0)

    @cached_property
    def _lengths(self) -> Array:
        """Of what the covariates and blocks leave of each row."""
        return self._by_row([fit.e_lengths for _, fit in self._fits])

    def _observed(self) -> Array:
        return np.asarray(np.divide(*self.estimates))

    def _statistics(self, arrangements: Array) -> Array:
        answers = [RESAMPLED[self.resampling](fit, arrangements) for _, fit in self._fits]
        return self._by_row(answers, len(arrangements))


def _units_of_smaller_group(fit: Fit) -> int:
    """If x has two values, the units that have the rarer one; else all of them."""
    x, unit = fit.model.x[fit.samples], fit.model.unit[fit.samples]
    values = np.unique(x)
    return (
        min(np.unique(unit[x == value]).size for value in values)
        if values.size == 2
        else fit.units.size
    )
