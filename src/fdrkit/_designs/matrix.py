"""A data matrix with a row per hypothesis, and the forms of it that resamples are built from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.alignment import matching_order
from fdrkit._core.labels import Layout, as_floats
from fdrkit._core.rounding import DOUBLE_EPSILON, exact_rows
from fdrkit._core.types import Array, Data

# A sum of squares this small, against the row's own, is rounding error: there is no variance.
NO_VARIANCE = 1e-14


@dataclass(frozen=True, eq=False)
class DataMatrix:
    # (rows, samples), NaN where missing.
    values: Array
    layout: Layout
    samples: Any

    @classmethod
    def checked(cls, data: Data) -> "DataMatrix":
        values, layout = as_floats("data", data)
        if values.ndim != 2:
            raise ValueError(
                f"data must be a matrix with a row per hypothesis; got shape {values.shape}"
            )
        checks.require("data", values, layout, np.isinf(values), "be finite")
        return cls(values.copy(), layout.rows(), layout.columns)

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker rebuilds the cached forms faster than they can be sent.
        return DataMatrix, (self.values, self.layout, self.samples)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def __len__(self) -> int:
        return len(self.values)

    @property
    def n_samples(self) -> int:
        return int(self.values.shape[1])

    @cached_property
    def sizes(self) -> Array:
        """How many values each row has."""
        return np.asarray(np.count_nonzero(~np.isnan(self.values), axis=1))

    @cached_property
    def present(self) -> Array | None:
        """(samples, rows): 1 for a value and 0 for a gap. None if there is no gap."""
        missing = np.isnan(self.values)
        return np.ascontiguousarray(~missing.T, dtype=np.float64) if missing.any() else None

    def sum_over_present(self, weights: Array) -> Array:
        """For each resample and row, the weights summed over the row's present samples."""
        if self.present is None:
            return np.asarray(weights.sum(axis=1, keepdims=True))
        return np.asarray(weights @ self.present)

    def rounding(self) -> Array:
        """How far rounding in the data themselves can move a small statistic, for each row."""
        return input_rounding(self.values, self.layout.epsilon)

    def per_sample(self, name: str, values: Data) -> pd.Series:
        """One value for each column. A labelled Series is matched to a DataFrame's column names."""
        values = pd.Series(values) if isinstance(values, Mapping) else values
        labels = values.index if isinstance(values, pd.Series) else None
        order = matching_order(name, labels, "the columns of data", self.samples)
        series: pd.Series = pd.Series(values).iloc[order]
        if len(series) != self.n_samples:
            raise ValueError(
                f"{name} has {len(series)} values, but data has {self.n_samples} columns"
            )
        if (missing := series.isna().to_numpy()).any():
            column = self.sample_name(int(missing.argmax()))
            raise ValueError(
                f"{name} is missing for column {column!r}; give that sample a value, or remove it"
            )
        return series

    def sample_name(self, position: int) -> Any:
        return position if self.samples is None else self.samples.tolist()[position]

    def groups(self, groups: Data, wanted: str) -> tuple[Array, list[Any]]:
        """Each column's group as a number, and their names: sorted, or in a Categorical's order."""
        labels = pd.Categorical(self.per_sample("groups", groups)).remove_unused_categories()
        names = labels.categories.tolist()
        if len(names) < 2 or (len(names) > 2 and wanted == "two"):
            raise ValueError(f"groups must have {wanted} values; got {len(names)}: {names[:6]}")
        for name, size in zip(names, np.bincount(labels.codes), strict=True):
            if size < 2:
                raise ValueError(f"each group needs at least two samples; {name!r} has {size}")
        return labels.codes.astype(np.intp), names


def input_rounding(rows: Array, epsilon: float, deviations: Array | None = None) -> Array:
    """A bound on what each row's rounding adds to a sum of its standardised values.

    A number such as 1000.07 is itself off by much more than a small spread is.
    """
    length = np.linalg.norm(centred(rows) if deviations is None else deviations, axis=1)
    largest = np.fmax.reduce(np.abs(rows), axis=1, initial=0)
    share = np.divide(largest, length, out=np.zeros(length.size), where=length > 0)
    spacing = np.where(exact_rows(rows, epsilon), DOUBLE_EPSILON, epsilon)
    # A wider allowance for rounding would make more false ties than it would keep real ones.
    return np.asarray(np.minimum(rows.shape[1] * spacing * share, 64 * np.sqrt(spacing)))


def row_means(values: Array) -> Array:
    if (present := ~np.isnan(values)).all():
        return np.asarray(np.einsum("rs->r", values) / values.shape[1])
    return np.asarray(values.sum(axis=1, where=present) / np.maximum(present.sum(axis=1), 1))


def centred(values: Array) -> Array:
    """Deviations from the row means; exactly 0 for missing values and constant rows."""
    deviations = values - np.fmin.reduce(values, axis=1, keepdims=True)
    deviations -= row_means(deviations)[:, None]
    np.copyto(deviations, 0, where=np.isnan(deviations))
    return np.asarray(deviations)


def unit_columns(rows: Array) -> Array:
    """(samples, rows): each row scaled to length 1, so that sums of squares keep their digits."""
    length = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.ascontiguousarray(
        np.divide(rows, length, out=np.zeros(rows.shape), where=length > 0).T
    )


def studentised(numerator: Array, variance: Array, least: Array | float) -> Array:
    """numerator / sqrt(variance), in place; NaN where the variance is not above `least`."""
    if (undefined := ~(variance > least)).any():
        variance[undefined] = np.nan
    numerator /= np.sqrt(variance, out=variance)
    return numerator
