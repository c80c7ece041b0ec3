"""A DataFrame from another reader, as a part of a table."""

import numpy as np
import pandas as pd
import pyarrow as pa

from fdrkit._core.types import Series
from fdrkit._io.table import Part
from fdrkit._io.texts import Column


def frame_part(frame: pd.DataFrame) -> Part:
    """An index other than the row numbers becomes a first column without a name."""
    size, names = len(frame), [str(name) for name in frame.columns]
    columns = [_as_column(frame.iloc[:, j]) for j in range(len(names))]
    first = next((k for k in (0, 1) if frame.index.equals(pd.RangeIndex(k, k + size))), None)
    if first is None:
        names, columns = ["", *names], [_as_column(frame.index.to_series()), *columns]
    if not names:
        raise ValueError("the file has no columns")
    return Part.in_memory(names, columns, np.arange(1, size + 1), first_row_name=first)


def _as_column(series: Series) -> Column:
    try:
        column = pa.array(series, from_pandas=True)
    except pa.ArrowException:
        return [None if pd.isna(value) else value for value in series]
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
