"""The right-hand side of the regression, from the user's arguments."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.alignment import matching_order
from fdrkit._core.labels import as_floats
from fdrkit._core.types import Array, Data, Series
from fdrkit._designs.matrix import DataMatrix, centred, input_rounding, unit_columns


@dataclass(frozen=True, eq=False)
class Model:
    # With mean 0 and variance 1; the standard deviation that it had; and its `input_rounding`.
    x: Array
    x_scale: float
    x_rounding: float
    # (samples, columns), each centred and of length 1. A categorical covariate has several.
    covariates: Array
    # Each sample's block and cluster, numbered as they first appear.
    block: Array
    cluster: Array | None
    # For messages: x, each covariate, and the covariate of each column.
    x_name: str
    covariate_names: list[str]
    column_names: list[str]

    @property
    def n_blocks(self) -> int:
        return int(self.block.max()) + 1

    @property
    def unit(self) -> Array:
        """What each sample is resampled with: its cluster, or only itself."""
        return np.arange(self.x.size) if self.cluster is None else self.cluster

    def by_unit(self, values: Array) -> Array | None:
        """Each unit's value; None if the samples of some unit differ."""
        firsts = values[np.unique(self.unit, return_index=True)[1]]
        return firsts if (firsts[self.unit] == values).all() else None


def checked_model(
    matrix: DataMatrix, x: Data, covariates: Data, clusters: Data, blocks: Data
) -> Model:
    if matrix.n_samples < 3:
        raise ValueError(f"a regression needs at least three samples; got {matrix.n_samples}")
    numbers, epsilon, x_name = _checked_x(matrix, x)
    columns, names, column_names = _covariate_columns(matrix, covariates)
    deviations = centred(numbers[None])[0]
    return Model(
        x=deviations / deviations.std(),
        x_scale=float(deviations.std()),
        x_rounding=float(input_rounding(numbers[None], epsilon)[0]),
        covariates=unit_columns(centred(np.reshape(columns, (-1, matrix.n_samples)))),
        block=_numbered(matrix, "blocks", [0] * matrix.n_samples if blocks is None else blocks),
        cluster=None if clusters is None else _numbered(matrix, "clusters", clusters),
        x_name=x_name,
        covariate_names=names,
        column_names=column_names,
    )


def covariate_table(covariates: Data) -> pd.DataFrame:
    """A column per covariate, in whatever form they came."""
    if isinstance(covariates, pd.DataFrame):
        return covariates
    if not pd.api.types.is_list_like(covariates):
        raise ValueError(
            f"covariates must hold their values, with a row per sample; got {covariates!r}"
        )
    if isinstance(covariates, Mapping):
        if not all(map(pd.api.types.is_list_like, covariates.values())):
            covariates = pd.Series(covariates)
        else:
            covariates = dict(covariates)
    table = pd.DataFrame(covariates)
    return table.rename(columns=lambda j: f"covariate {j + 1}") if _unnamed(table) else table


def _unnamed(table: pd.DataFrame) -> bool:
    return table.columns.equals(pd.RangeIndex(table.shape[1]))


def _checked_x(matrix: DataMatrix, x: Data) -> tuple[Array, float, str]:
    series = matrix.per_sample("x", x).infer_objects()
    name = series.name if isinstance(series.name, str) else "x"
    if series.nunique() == 1:
        raise ValueError("x is constant, so it has no coefficient")
    if (numbers := _as_numbers("x", series)) is not None:
        return *numbers, name
    labels = pd.Categorical(series).remove_unused_categories()
    if len(names := labels.categories.tolist()) > 2:
        raise ValueError(
            f"x must hold numbers or two labels; got {len(names)} labels: {names[:6]}. Compare "
            "two groups at a time, or all of them without covariates by KSample"
        )
    return labels.codes.astype(float), 0.0, f"{name} ({names[1]} minus {names[0]})"


def _covariate_columns(
    matrix: DataMatrix, covariates: Data
) -> tuple[list[Array], list[str], list[str]]:
    if covariates is None:
        return [], [], []
    table = covariate_table(covariates)
    if len(table) != matrix.n_samples:
        raise ValueError(
            f"covariates has {len(table)} rows, but data has {matrix.n_samples} columns; it "
            "needs a row per sample"
        )
    order = matching_order("covariates", table.index, "the columns of data", matrix.samples)
    columns, names, column_names = [], [], []
    for label, given in table.iloc[order].items():
        name = f"the covariate {label!r}"
        series = matrix.per_sample(name, given.reset_index(drop=True).array).infer_objects()
        if (numbers := _as_numbers(name, series)) is not None:
            own = [numbers[0]]
            names.append(str(label))
        else:
            codes, categories = pd.factorize(series)
            if len(categories) == matrix.n_samples:
                raise ValueError(
                    f"{name} is taken as categories, since it does not hold numbers, and each "
                    "sample has one of its own"
                )
            own = [codes == code for code in range(1, max(len(categories), 2))]
            names.append(f"{label} ({len(categories)} categories)")
        columns += [column * 1.0 for column in own]
        column_names += [name] * len(own)
    return columns, names, column_names


def _as_numbers(name: str, series: Series) -> tuple[Array, float] | None:
    """With their relative precision. None for labels."""
    if series.dtype.kind in "mM":
        raise ValueError(f"{name} holds dates or times; turn them into numbers or labels")
    if series.dtype.kind not in "fiu":
        return None
    numbers, layout = as_floats(name, series)
    checks.require(name, numbers, layout, np.isinf(numbers), "be finite")
    return numbers, layout.epsilon


def _numbered(matrix: DataMatrix, name: str, labels: Any) -> Array:
    return np.asarray(pd.factorize(matrix.per_sample(name, labels))[0])
