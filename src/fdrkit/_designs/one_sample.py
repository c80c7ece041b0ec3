"""A mean in every row, by the bootstrap t (Yekutieli & Benjamini, section 7) or by signs."""

from dataclasses import dataclass
from functools import cached_property
from typing import overload

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.compiled import compiled
from fdrkit._core.origin import remembering
from fdrkit._core.types import Array, Plain, Series, Values
from fdrkit._designs.arrangements import Arrangements, BootstrapWeights, Signs
from fdrkit._designs.matrix import (
    NO_VARIANCE,
    DataMatrix,
    centred,
    row_means,
    studentised,
    unit_columns,
)
from fdrkit._designs.scheme import MatrixDesign, Scheme

RESAMPLINGS = ("bootstrap", "signs")
FEWEST_FOR_BOOTSTRAP = 10


class OneSample(MatrixDesign[Values]):
    """Test each row's mean with Student's t.

    Parameters
    ----------
    data : array_like or DataFrame
        Rows are hypotheses and columns are samples. Missing values are dropped row by row.
    mu : float
        The mean under the null.
    alternative : {"two-sided", "greater", "less"}
    resampling : {"bootstrap", "signs"}
        "bootstrap" draws the centred columns with replacement. It is approximate, and
        `resample_fdr` warns below 10 samples. "signs" flips the sign of each column of
        ``data - mu``, which is exact at any size if the data are symmetric about their mean.

    See Also
    --------
    resample_fdr : Runs the design.
    TwoSample : Takes pairs as blocks.
    """

    @overload
    def __init__(
        self: "OneSample[Array]",
        data: Plain,
        *,
        mu: float = ...,
        alternative: str = ...,
        resampling: str = ...,
    ) -> None: ...
    @overload
    def __init__(
        self: "OneSample[Series]",
        data: pd.DataFrame,
        *,
        mu: float = ...,
        alternative: str = ...,
        resampling: str = ...,
    ) -> None: ...
    @remembering
    def __init__(
        self,
        data: Plain | pd.DataFrame,
        *,
        mu: float = 0.0,
        alternative: str = "two-sided",
        resampling: str = "bootstrap",
    ) -> None:
        alternative, matrix = checks.alternative_name(alternative), DataMatrix.checked(data)
        mu = checks.number("mu", mu, -np.inf, np.inf, "()")
        signs = checks.choice("resampling", resampling, RESAMPLINGS) == "signs"
        if matrix.n_samples < (2 if signs else 3):
            needs = "a t test needs at least two" if signs else "the bootstrap needs at least three"
            raise ValueError(f"{needs} samples; got {matrix.n_samples}")
        name = f"Student's t, mu = {mu:g}"
        super().__init__((FlippedMean if signs else BootstrapMean)(matrix, alternative, name, mu))


@dataclass(frozen=True, eq=False)
class Mean(Scheme):
    mu: float

    def p_values(self, statistic: Array) -> Array | None:
        return self._student_p(statistic, self._degrees_of_freedom(lost=1))

    def _observed(self) -> Array:
        values, n = self.matrix.values, self.matrix.sizes
        variance = (centred(values) ** 2).sum(axis=1) / (n * (n - 1.0))
        return studentised(row_means(values - self.mu), variance, 0)


class FlippedMean(Mean):
    resampled_by = "flipping signs"
    weaker_test = 'to test only the mean, use resampling="bootstrap"'
    assumption = "independent samples, each symmetric about its mean"

    @property
    def null_hypothesis(self) -> str:
        return f"the values are symmetric about {self.mu:g}"

    @property
    def arrangements(self) -> Arrangements:
        return Signs(self.matrix.n_samples)

    @cached_property
    def _unit(self) -> Array:
        return unit_columns(np.nan_to_num(self.matrix.values - self.mu))

    def _statistics(self, arrangements: Array) -> Array:
        t: Array = arrangements @ self._unit
        _flipped_t(t, self.matrix.sizes * 1.0, NO_VARIANCE)
        # With a huge t that difference has few digits left, and the data's own signs must tie.
        for arrangement in np.flatnonzero(
            np.abs(arrangements.sum(axis=1)) == arrangements.shape[1]
        ):
            t[arrangement] = arrangements[arrangement, 0] * self.observed
        return t


@compiled
def _flipped_t(sums: Array, sizes: Array, no_variance: float) -> None:
    """In place. Signs leave a row's squares summing to 1, so t follows from its sum alone."""
    per_df = 1 / (sizes - 1)
    for b in range(len(sums)):
        for row in range(sizes.size):
            variance = (sizes[row] - sums[b, row] ** 2) * per_df[row]
            sums[b, row] /= np.sqrt(variance if variance > no_variance else np.nan)


class BootstrapMean(Mean):
    resampled_by = "the bootstrap"
    assumption = "independent samples, many and not far from normal"

    @property
    def null_hypothesis(self) -> str:
        return f"the mean is {self.mu:g}"

    @property
    def arrangements(self) -> Arrangements:
        return BootstrapWeights(self.matrix.n_samples)

    def doubts(self) -> list[str]:
        fewest = self._tested_sizes.min(initial=FEWEST_FOR_BOOTSTRAP)
        if fewest >= FEWEST_FOR_BOOTSTRAP:
            return []
        return [
            f"{fewest} samples are too few for the bootstrap, which needs {FEWEST_FOR_BOOTSTRAP}. "
            "Its p-values can be far too small, and it can miss even huge effects. If the data are "
            'symmetric about their mean, resampling="signs" is exact.'
        ]

    def _statistics(self, arrangements: Array) -> Array:
        t: Array = arrangements @ self._unit
        sizes = None if self.matrix.present is None else arrangements @ self.matrix.present
        _bootstrap_t(
            t, arrangements @ self._squares, float(arrangements.shape[1]), sizes, NO_VARIANCE
        )
        # One sample drawn every time has a mean but no spread: the most extreme t, not none.
        arrangement, sample = np.nonzero(arrangements == arrangements.shape[1])
        deviation = self._unit[sample]
        t[arrangement] = np.where(np.square(deviation) > NO_VARIANCE, deviation * np.inf, np.nan)
        return t


@compiled
def _bootstrap_t(
    sums: Array, squares: Array, n_samples: float, sizes: Array | None, no_variance: float
) -> None:
    """In place. `sizes` has how many drawn values are present, if any can be missing."""
    for b in range(len(sums)):
        for row in range(sums.shape[1]):
            n = n_samples if sizes is None else sizes[b, row]
            variance = (squares[b, row] - sums[b, row] ** 2 / n) * (n / max(n - 1, 1.0))
            sums[b, row] /= np.sqrt(variance if variance > no_variance * n else np.nan)
