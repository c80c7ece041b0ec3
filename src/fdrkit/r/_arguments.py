"""The user's arguments in a form that R can take, with nothing worked out on the way."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fdrkit._core.labels import as_floats
from fdrkit._core.origin import origin_of
from fdrkit._core.rounding import epsilon_of
from fdrkit._designs.matrix import DataMatrix
from fdrkit._designs.regression.model import covariate_table
from fdrkit._exact.tables import cell_names
from fdrkit.r._conversion import WithAttributes

# They say how the work is done, not what the answer is.
NOT_FOR_R = ("rng", "workers", "progress")
# One value for each sample or test, which may be text. R matches and orders them itself.
LABELS = ("groups", "blocks", "clusters", "covariate", "folds", "which")
ELEMENTWISE = ("DiscretePValues", "binom_test", "poisson_test", "her")
DESIGNS = ("TwoSample", "OneSample", "KSample", "Correlation", "Regression")
# The number for each sample that a design relates the rows to.
PREDICTORS = {"Correlation": "y", "Regression": "x"}


def arguments_for_r(function: str, given: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in given.items() if name not in NOT_FOR_R}
    sent = {name: _for_r(function, name, value) for name, value in given.items()}
    if function in ELEMENTWISE:
        arrays = {name: value for name, value in sent.items() if isinstance(value, np.ndarray)}
        sent |= dict(zip(arrays, np.broadcast_arrays(*arrays.values()), strict=True))
    if function == "wilcox_test":
        # R has only doubles, so it must be told the precision of a float32.
        matrices = (given[name] for name in ("x", "y") if given.get(name) is not None)
        sent["epsilon"] = max(as_floats("data", matrix)[1].epsilon for matrix in matrices)
    if function == "fisher_test" and (cells := cell_names(given["tables"])):
        sent["cells"] = np.array(cells, str)
    if function in DESIGNS:
        sent |= _about_design(given["data"], given.get(PREDICTORS.get(function, "")))
    return sent


def _about_design(data: Any, predictor: Any) -> dict[str, Any]:
    """The samples' names, and the precision that the numbers came in."""
    matrix = data if isinstance(data, DataMatrix) else DataMatrix.checked(data)
    y_epsilon = epsilon_of(getattr(predictor, "dtype", None))
    return {
        "samples": _names(matrix.samples),
        "epsilon": matrix.layout.epsilon,
        "y_epsilon": y_epsilon,
    }


def _for_r(function: str, name: str, value: Any) -> Any:
    if origin := origin_of(value):
        return {"made_by": origin.name, "arguments": arguments_for_r(origin.name, origin.arguments)}
    if value is None or callable(value) or isinstance(value, str | bool | np.bool_):
        return value
    if name in ("supports", "samples"):
        items = list(value.to_numpy() if isinstance(value, pd.DataFrame) else value)
        return tuple(np.nan if item is None else as_floats(name, item)[0] for item in items)
    if name == "which" and isinstance(value, tuple) and value and np.ndim(value[0]) == 1:
        return value  # From np.where: an array of positions for each axis.
    if isinstance(value, DataMatrix):
        return value.values
    if name == "covariates":
        return tuple(labels_for_r(column) for _, column in covariate_table(value).items())
    if name in LABELS or name == PREDICTORS.get(function):
        return labels_for_r(value)
    return as_floats(name, value)[0]


def labels_for_r(given: Any) -> Any:
    """Numbers and flags stay so, and anything else is a factor: in sorted order or its own."""
    if isinstance(given, pd.DataFrame | np.ndarray):
        given = np.ravel(given)
    is_one = not pd.api.types.is_list_like(given)
    series = pd.Series([given] if is_one else list(given) if isinstance(given, set) else given)
    series, attributes = series.infer_objects(), {"names": _names(series.index)}
    if series.dtype.kind in "fiub" or series.empty:
        plain = series.dtype == bool
        values = series.to_numpy() if plain else series.to_numpy(float, na_value=np.nan)
        return WithAttributes(values, attributes)
    if pd.api.types.is_string_dtype(series.dropna()) and series.dtype != "category":
        codes, texts = pd.factorize(series)
        return WithAttributes(_codes(codes), attributes | {"texts": _names(pd.Index(texts))})
    factor = pd.Categorical(series)
    levels = np.array(list(map(str, factor.categories)), str)
    return WithAttributes(_codes(factor.codes), attributes | {"levels": levels})


def axis_labels(**arguments: Any) -> dict[str, Any]:
    """The `index` and `columns` of each argument that has them, for R to match."""
    return {
        name: {axis: _names(getattr(value, axis, None)) for axis in ("index", "columns")}
        for name, value in arguments.items()
        if isinstance(value, pd.Series | pd.DataFrame)
    }


def _codes(codes: Any) -> Any:
    return np.where(codes < 0, np.nan, codes + 1.0)


def _names(index: Any) -> Any:
    """None for no labels, or for pandas' default ones."""
    if index is None or isinstance(index, pd.RangeIndex):
        return None
    return np.array(list(map(str, index)), str)
