"""Values to and from R, through rpy2's lowest layer, which the user's converters do not affect."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class WithAttributes:
    """An R object with attributes, such as names, or a factor's levels and class."""

    value: Any
    attributes: dict[str, Any]


def to_r(r: Any, value: Any) -> Any:
    """`r` is rpy2.rinterface. A dict or a tuple becomes a list, and anything else a vector."""
    if value is None:
        return r.NULL
    if isinstance(value, r.Sexp):
        return value
    if isinstance(value, WithAttributes):
        attributes = {name: to_r(r, item) for name, item in value.attributes.items()}
        return r.baseenv["structure"](to_r(r, value.value), **attributes)
    if isinstance(value, Mapping):
        return to_r(r, WithAttributes(tuple(value.values()), {"names": np.array([*value], str)}))
    if isinstance(value, tuple):
        return r.ListSexpVector([to_r(r, item) for item in value])
    array = np.asarray(value)
    flat = array.ravel(order="F")
    if array.dtype.kind == "U":
        vector = r.StrSexpVector(flat.tolist())
    elif array.dtype == bool:
        vector = r.BoolSexpVector(flat.tolist())
    else:
        vector = r.FloatSexpVector(np.ascontiguousarray(flat, float) if flat.size else [])
    if array.ndim > 1:
        vector.do_slot_assign("dim", r.IntSexpVector(array.shape))
    return vector


def from_r(r: Any, value: Any) -> Any:
    """Vectors return as arrays, text as a list, and a list as a dict if it has names."""
    base, kind = r.baseenv, value.typeof
    if kind == r.RTYPES.NILSXP:
        return None
    if kind == r.RTYPES.VECSXP:
        items, names = [from_r(r, item) for item in value], from_r(r, base["names"](value))
        return items if names is None else dict(zip(names, items, strict=True))
    if kind == r.RTYPES.STRSXP:
        return list(value)
    numbers = np.array(base["as.double"](value).memoryview()) if len(value) else np.empty(0)
    # R's NA is a signalling NaN, which would raise floating-point warnings downstream.
    numbers[np.isnan(numbers)] = np.nan
    if (shape := from_r(r, base["dim"](value))) is not None:
        numbers = numbers.reshape(shape.astype(int), order="F")
    return numbers == 1 if kind == r.RTYPES.LGLSXP and not np.isnan(numbers).any() else numbers
