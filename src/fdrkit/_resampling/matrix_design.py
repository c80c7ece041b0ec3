"""What the built-in designs share: a data matrix, and resamples as rows of a matrix product."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy

from fdrkit._core import checks
from fdrkit._core.labels import as_floats
from fdrkit._core.types import Array, Data

# A sum of squares this small, against the row's own, is rounding error: there is no variance.
NO_VARIANCE = 1e-14


class MatrixDesign(ABC):
    permutation = False
    _name: str

    def __init__(self, data: Data, alternative: str) -> None:
        self.alternative = checks.alternative_name(alternative)
        values, layout = as_floats("data", data)
        if values.ndim != 2:
            raise ValueError(
                f"data must be a matrix with a row per hypothesis; got shape {values.shape}"
            )
        checks.require("data", values, layout, np.isinf(values), "be finite")
        self._data, self._layout, self._samples = values.copy(), layout.rows(), layout.columns

    def statistic(self) -> Data:
        """The observed statistic of each row; NaN for a row that has too little variation."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._layout.restore(self._observed())

    def resample(self, rng: np.random.Generator, size: int) -> Array:
        """Null statistics, a row per resample."""
        return self._evaluate(self._draw(rng, size))

    def __repr__(self) -> str:
        rows, samples = self._data.shape
        return f"{type(self).__name__}({self._name}, {rows:,} rows x {samples:,} samples)"

    def __getstate__(self) -> dict[str, Any]:
        # Workers rebuild the derived matrices faster than they can be sent.
        return {k: v for k, v in vars(self).items() if k not in ("_unit", "_squares", "_present")}

    @abstractmethod
    def _observed(self) -> Array: ...

    @abstractmethod
    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        """A row per resample and a column per sample: labels, weights or covariate values."""

    @abstractmethod
    def _statistics(self, plans: Array) -> Array: ...

    def _evaluate(self, plans: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._statistics(plans)

    def _standardised(self) -> Array:
        """Rows centred and of length 1, so that sums of squares keep their digits."""
        deviations = centred(self._data)
        length = np.linalg.norm(deviations, axis=1, keepdims=True)
        return np.asarray(np.divide(deviations, length, out=deviations, where=length > 0))

    @cached_property
    def _unit(self) -> Array:
        """The standardised data with a row per sample. Missing values and constant rows are 0."""
        return np.ascontiguousarray(self._standardised().T)

    @cached_property
    def _squares(self) -> Array:
        return np.asarray(self._unit**2)

    @cached_property
    def _present(self) -> Array | None:
        missing = np.isnan(self._data)
        return np.ascontiguousarray(~missing.T, dtype=np.float64) if missing.any() else None

    def _sum_over_present(self, weights: Array) -> Array:
        """For each resample and row, the weights summed over the row's present samples."""
        if self._present is None:
            return np.asarray(weights.sum(axis=1, keepdims=True))
        return np.asarray(weights @ self._present)

    @cached_property
    def _common_size(self) -> int | None:
        """How many values the rows with a statistic have, if that is the same for all."""
        tested = ~np.isnan(np.asarray(self.statistic()))
        sizes = np.unique((~np.isnan(self._data)).sum(axis=1)[tested])
        return int(sizes[0]) if sizes.size == 1 else None

    def _input_rounding(self) -> Array:
        """How far rounding in the data themselves can move a small statistic, for each row."""
        length = np.linalg.norm(centred(self._data), axis=1)
        largest = np.fmax.reduce(np.abs(self._data), axis=1, initial=0)
        share = np.divide(largest, length, out=np.zeros(length.size), where=length > 0)
        return np.asarray(self._data.shape[1] * np.finfo(np.float64).eps * share)

    def _t_pvalues(self, t: Array, lost_df: int) -> Array | None:
        """Student's p-values, unless missing values give the rows different degrees of freedom."""
        if self._common_size is None:
            return None
        tail = {"two-sided": -np.abs(t), "greater": -t, "less": t}[self.alternative]
        p: Array = scipy.special.stdtr(self._common_size - lost_df, tail)
        return 2 * p if self.alternative == "two-sided" else p

    def _per_sample(self, name: str, values: Data) -> pd.Series:
        """One value for each column. A labelled Series is matched to a DataFrame's column names."""
        n = self._data.shape[1]
        named = isinstance(values, pd.Series) and not isinstance(values.index, pd.RangeIndex)
        values = values if isinstance(values, pd.Series) else pd.Series(values)
        has_names = self._samples is not None and not isinstance(self._samples, pd.RangeIndex)
        if (named and has_names) and not values.index.equals(self._samples):
            absent = self._samples.difference(values.index, sort=False).tolist()
            extra = values.index.difference(self._samples, sort=False).tolist()
            if absent or extra or not (values.index.is_unique and self._samples.is_unique):
                cause = "a label is repeated"
                if absent or extra:
                    cause = (
                        f"{absent[0]!r} has no value" if absent else f"{extra[0]!r} is no column"
                    )
                raise ValueError(f"the labels of {name} do not match the columns of data: {cause}")
            values = values.loc[self._samples]
        if len(values) != n:
            raise ValueError(f"{name} has {len(values)} values, but data has {n} columns")
        if (missing := values.isna().to_numpy()).any():
            position = int(missing.argmax())
            column = position if self._samples is None else self._samples.tolist()[position]
            raise ValueError(f"{name} is missing for column {column!r}")
        return values


def row_means(values: Array) -> Array:
    present = ~np.isnan(values)
    return np.asarray(values.sum(axis=1, where=present) / np.maximum(present.sum(axis=1), 1))


def centred(values: Array) -> Array:
    """Deviations from the row means; exactly 0 for missing values and constant rows."""
    deviations = values - np.fmin.reduce(values, axis=1, keepdims=True)
    deviations -= row_means(deviations)[:, None]
    return np.asarray(np.nan_to_num(deviations, copy=False))


def studentised(numerator: Array, variance: Array, least: Array | float) -> Array:
    """numerator / sqrt(variance), in place; NaN where the variance is not above `least`."""
    if (undefined := ~(variance > least)).any():
        variance[undefined] = np.nan
    numerator /= np.sqrt(variance, out=variance)
    return numerator
