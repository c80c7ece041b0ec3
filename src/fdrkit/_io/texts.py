"""Typed values as text that R and pandas both read back, at full precision."""

from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

# An Arrow array; or, from a workbook, a list whose cells may each have another type.
Column: TypeAlias = Any

# Arrow spells a fraction in this range just as Python does, and far faster.
SPELT_ALIKE = 1e-4, 1e9


def decoded(column: Column) -> Column:
    is_coded = not isinstance(column, list) and pa.types.is_dictionary(column.type)
    return column.dictionary_decode() if is_coded else column


def as_texts(column: Column, missing: str = "NA") -> Any:
    """An Arrow array of strings, without nulls."""
    column = decoded(column)
    kind = None if isinstance(column, list) else column.type
    if kind is not None and pa.types.is_floating(kind):
        return _float_texts(column.cast(pa.float64()).to_numpy(zero_copy_only=False), missing)
    if kind is not None and (is_text(kind) or pa.types.is_integer(kind)):
        texts = column.cast(pa.string())
    elif kind is not None and pa.types.is_boolean(kind):
        texts = pc.if_else(column, "TRUE", "FALSE")
    else:
        values = column if isinstance(column, list) else column.to_pylist()
        texts = pa.array([_cell_text(value) for value in values], pa.string())
    return texts.fill_null(missing) if texts.null_count else texts


def is_text(kind: Any) -> bool:
    return bool(kind in (pa.string(), pa.large_string(), pa.string_view()))


def _cell_text(value: Any) -> str | None:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    return None if value is None else str(value)


def _float_texts(values: Any, missing: str) -> Any:
    size = np.abs(values)
    others = ~((size >= SPELT_ALIKE[0]) & (size < SPELT_ALIKE[1]) & (size != np.floor(size)))
    texts = pa.array(values, mask=others).cast(pa.string())
    if not others.any():
        return texts
    # By their bits, which keeps -0.0 apart from 0.0.
    distinct, which = np.unique(values[others].view(np.int64), return_inverse=True)
    spelt = [missing if x != x else repr(x) for x in distinct.view(np.float64).tolist()]
    return pc.replace_with_mask(texts, pa.array(others), pa.array(spelt).take(which))
