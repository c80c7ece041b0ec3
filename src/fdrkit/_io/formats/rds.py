"""R's saved objects: a data frame, a Bioconductor table, a matrix or a vector."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fdrkit._io.formats.frames import frame_part
from fdrkit._io.libraries import optional_module, reading_as
from fdrkit._io.options import ReadOptions
from fdrkit._io.room import require_room_for_cells
from fdrkit._io.source import Source
from fdrkit._io.table import Part

# The parser's objects take about this many times the bytes that they were saved in.
GROWTH = 10
MISSING_INTEGER64 = np.iinfo(np.int64).min


def read_rds(source: Source, _options: ReadOptions) -> Part:
    rdata = optional_module("rdata", "rds")
    with source.seekable(GROWTH) as stream:
        data = stream.read()
    with warnings.catch_warnings():
        # It warns of classes such as tibbles, which it then reads as plain data frames.
        warnings.simplefilter("ignore")
        if b"compact_" in data:
            with reading_as("RDS"):
                folded = rdata.parser.parse_data(data, extension=".rds", expand_altrep=False)
                length = _length_of_sequences(folded.object)
            require_room_for_cells(length)
        with reading_as("RDS"):
            parsed = rdata.parser.parse_data(
                data, extension=".rds", altrep_constructor_dict=_folded_forms(rdata.parser)
            )
            content = rdata.conversion.convert(
                parsed, _r_classes(rdata.conversion.DEFAULT_CLASS_MAP)
            )
    return frame_part(_as_frame(content, _class_of(rdata, parsed)))


def _folded_forms(parser: Any) -> dict[bytes, Any]:
    """rdata's own, but for a falling sequence such as 3:1, of which it loses the end."""
    known = dict(parser.DEFAULT_ALTREP_MAP)

    def integer_sequence(state: Any) -> tuple[Any, Any]:
        length, start, step = map(int, state.value)
        about, _ = known[b"compact_intseq"](replace(state, value=np.array([1.0, 1.0, 1.0])))
        return about, (start + step * np.arange(length)).astype(np.int32)

    return known | {b"compact_intseq": integer_sequence}


def _length_of_sequences(root: Any) -> int:
    """R saves 1:n as three numbers. This adds up what they would expand to."""
    total, waiting = 0, [root]
    while waiting:
        item = waiting.pop()
        if isinstance(item, list | tuple):
            waiting += item
        elif hasattr(item, "info"):
            if item.info.type.name == "ALTREP" and item.value[1].info.type.name == "REAL":
                total += int(item.value[1].value[0])
            waiting += [item.value, item.attributes]
    return total


def _class_of(rdata: Any, parsed: Any) -> str:
    attributes = parsed.object.attributes
    while attributes is not None and attributes.tag is not None:
        if rdata.conversion.convert(attributes.tag) == "class":
            return str(rdata.conversion.convert(attributes.value[0])[0])
        attributes = attributes.value[1]
    return "list" if parsed.object.info.type.name == "VEC" else "array"


def _as_frame(content: Any, kind: str) -> pd.DataFrame:
    if hasattr(content, "listData"):
        # An S4 DataFrame, such as DESeq2's results.
        _require_flat(content.listData)
        labels = content.rownames if np.ndim(content.rownames) == 1 else None
        return pd.DataFrame({k: _plain(v) for k, v in content.listData.items()}, index=labels)
    if hasattr(content, "to_pandas") and content.ndim <= 2:
        content = content.to_pandas()
    if isinstance(content, np.ndarray | pd.Series) and content.ndim == 1:
        return pd.DataFrame({"value": content})
    if isinstance(content, np.ndarray) and content.ndim == 2:
        return pd.DataFrame(content).rename(columns=lambda j: f"V{j + 1}")
    if not isinstance(content, pd.DataFrame):
        raise ValueError(
            f"the RDS file must hold a data frame, a matrix or a vector, but holds a {kind}; "
            "in R, save as.data.frame() of it, or of its table"
        )
    return content


def _plain(column: Any) -> Any:
    if isinstance(column, np.ma.MaskedArray):
        return pd.array(column.tolist())
    return column.to_numpy() if hasattr(column, "coords") else column


def _require_flat(columns: Any) -> None:
    for name, column in columns.items():
        if isinstance(column, list | pd.DataFrame) or np.ndim(column) != 1:
            raise ValueError(f"the column {str(name)!r} is a list or a matrix; flatten it")


def _r_classes(known: Any) -> dict[str, Any]:
    """rdata's constructors, with more classes, and with a refusal where it would lose a column."""

    def data_frame(columns: Any, attributes: Any) -> Any:
        if len(columns) < len(attributes["names"]):
            raise ValueError("two columns have the same name; rename one of them")
        _require_flat(columns)
        return known["data.frame"](columns, attributes)

    def since_1970(values: Any, unit: Any) -> Any:
        return pd.to_datetime(np.ma.filled(values.astype(float), np.nan), unit=unit, utc=True)

    def integer64(doubles: Any, _attributes: Any) -> Any:
        """bit64 keeps its integers in the bits of doubles."""
        whole = np.ascontiguousarray(np.ma.getdata(doubles), dtype=np.float64).view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == MISSING_INTEGER64)

    return dict(known) | {
        "data.frame": data_frame,
        "Date": lambda days, _: since_1970(days, "D").strftime("%Y-%m-%d").array,
        "POSIXct": lambda seconds, _: since_1970(seconds, "s").array,
        "integer64": integer64,
    }
