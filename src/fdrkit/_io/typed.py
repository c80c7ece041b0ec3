"""Parquet and RDS files, whose columns have types."""

import io
import warnings
from typing import Any

import numpy as np
import pandas as pd

from fdrkit._io.source import check_bytes, check_cells, optional_module, reading_as
from fdrkit._io.table import ReadOptions, Table


def read_parquet(data: bytes, options: ReadOptions) -> Table:
    parquet = optional_module("pyarrow.parquet", "parquet")
    with reading_as("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(data))
    about = file.metadata
    check_cells(about.num_rows * about.num_columns)
    check_bytes(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    with reading_as("Parquet"):
        content = file.read()
        columns = [pd.Series(pd.arrays.ArrowExtensionArray(column)) for column in content.columns]
    return _typed_table(content.column_names, columns, content.num_rows, options)


def read_rds(data: bytes, options: ReadOptions) -> Table:
    rdata = optional_module("rdata", "rds")
    with reading_as("RDS"), warnings.catch_warnings():
        # It warns of classes such as tibbles, which it then reads as plain data frames.
        warnings.simplefilter("ignore")
        parsed = rdata.parser.parse_data(data, extension=".rds")
        content = rdata.conversion.convert(parsed, _r_classes(rdata.conversion.DEFAULT_CLASS_MAP))
    if hasattr(content, "to_pandas") and content.ndim == 2:
        content = content.to_pandas()
    if not isinstance(content, pd.DataFrame):
        raise ValueError("the RDS file must hold a data frame, or a matrix with column names")
    check_cells(content.size)
    names = [str(name) for name in content.columns]
    columns = [content.iloc[:, j].reset_index(drop=True) for j in range(len(names))]
    if content.index.tolist() not in (list(range(len(content))), list(range(1, len(content) + 1))):
        names, columns = ["", *names], [pd.Series(content.index.tolist(), dtype=object), *columns]
    return _typed_table(names, columns, len(content), options)


def _r_classes(known: Any) -> dict[str, Any]:
    """rdata's constructors, with dates, and with a refusal where it would lose a column."""

    def data_frame(columns: Any, attributes: Any) -> Any:
        if len(columns) < len(attributes["names"]):
            raise ValueError("two columns have the same name; rename one of them")
        for name, column in columns.items():
            if isinstance(column, list | pd.DataFrame) or np.ndim(column) != 1:
                raise ValueError(f"the column {str(name)!r} is a list or a matrix; flatten it")
        return known["data.frame"](columns, attributes)

    def since_1970(values: Any, unit: Any) -> Any:
        return pd.to_datetime(np.ma.filled(values.astype(float), np.nan), unit=unit, utc=True)

    return dict(known) | {
        "data.frame": data_frame,
        "Date": lambda days, _: since_1970(days, "D").strftime("%Y-%m-%d").array,
        "POSIXct": lambda seconds, _: since_1970(seconds, "s").array,
    }


def _typed_table(
    names: list[str], columns: list[pd.Series], size: int, options: ReadOptions
) -> Table:
    return Table(
        names, columns, pd.Index(np.arange(1, size + 1), name="row"), decimal=options.decimal
    )
