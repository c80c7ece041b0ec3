"""SPSS, Stata and SAS files. They are read whole; a labelled value keeps its code."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from fdrkit._io.formats.frames import frame_part
from fdrkit._io.libraries import optional_module, reading_as
from fdrkit._io.options import ReadOptions
from fdrkit._io.room import require_room_for_cells
from fdrkit._io.source import Source
from fdrkit._io.table import Part


def reader_of(kind: str, function: str) -> Callable[[Source, ReadOptions], Part]:
    def read_part(source: Source, options: ReadOptions) -> Part:
        read = getattr(optional_module("pyreadstat", "readstat"), function)
        with source.seekable(growth=10) as stream:

            def load(**how: bool) -> tuple[pd.DataFrame, Any]:
                stream.seek(0)
                with reading_as(kind):
                    frame, about = read(stream, encoding=options.encoding, **how)
                return _with_whole_codes(frame, about), about

            _, about = load(metadataonly=True, **({"user_missing": True} if kind == "SPSS" else {}))
            # A transport file does not say how long it is, but is never compressed.
            require_room_for_cells((about.number_rows or 0) * about.number_columns)
            part = frame_part(load()[0])
            if about.missing_ranges:
                # A code such as 99 for "refused" is missing in the analysis, but is written back.
                as_stored = frame_part(load(user_missing=True)[0])
                part.read_to_copy = lambda columns, _: as_stored.read(columns)
        part.codes = {
            part.names.index(name): {str(label): str(code) for code, label in labels.items()}
            for name, labels in about.variable_value_labels.items()
            if name in part.names
        }
        return part

    return read_part


def _with_whole_codes(frame: pd.DataFrame, about: Any) -> pd.DataFrame:
    """These programs keep the code 1 as 1.0."""
    for name in about.variable_value_labels:
        column = frame.get(name)
        if column is not None and column.dtype.kind == "f":
            codes = column.dropna()
            if ((codes % 1 == 0) & (codes.abs() < 2**53)).all():
                frame[name] = column.astype("Int64")
    return frame
