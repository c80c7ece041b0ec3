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


def without_views(column: Any) -> Any:
    """Polars writes strings as views, which most of Arrow's functions do not take."""
    if pa.types.is_dictionary(column.type):
        values = without_views(column.dictionary)
        same = values.type == column.type.value_type
        return column if same else pa.DictionaryArray.from_arrays(column.indices, values)
    if column.type == pa.string_view():
        return column.cast(pa.string())
    return column.cast(pa.binary()) if column.type == pa.binary_view() else column


def as_values(column: Column) -> list[Any]:
    """Python's own objects; text for bytes, and for a date that Python cannot hold."""
    if isinstance(column, list):
        return column
    column = decoded(column)
    try:
        objects: list[Any] = column.to_pylist()
    except OverflowError:
        # Python's dates end with the year 9999.
        moments = column.to_numpy(zero_copy_only=False)
        zone = "+00:00" * bool(getattr(column.type, "tz", None))
        objects = [None if np.isnat(t) else str(t).replace("T", " ") + zone for t in moments]
    return [v.decode(errors="backslashreplace") if isinstance(v, bytes) else v for v in objects]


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
        texts = pa.array([_cell_text(value) for value in as_values(column)], pa.string())
    return texts.fill_null(missing) if texts.null_count else texts


def characters(texts: Any) -> memoryview:
    """An array's strings end to end, which is how Arrow holds them."""
    _, offsets, data = texts.buffers()
    start, stop = np.frombuffer(offsets, dtype=np.int32)[[texts.offset, texts.offset + len(texts)]]
    return memoryview(data or b"")[start:stop]


def holds(texts: Any, *wanted: bytes) -> bool:
    """Whether any of the strings has one of these characters."""
    everything = characters(texts).tobytes()
    return any(character in everything for character in wanted)


def is_text(kind: Any) -> bool:
    return bool(kind in (pa.string(), pa.large_string(), pa.string_view()))


def is_text_or_bytes(kind: Any) -> bool:
    return is_text(kind) or kind in (pa.binary(), pa.large_binary(), pa.binary_view())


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
