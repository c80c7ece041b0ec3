"""Excel, Parquet and RDS files, whose cells have types."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from fdrkit._io.header import build_table
from fdrkit._io.source import check_bytes, check_cells, optional_module
from fdrkit._io.table import ReadOptions, Table


class _Cell(str):
    """A workbook cell's text, which remembers its value."""

    value: Any

    @classmethod
    def of(cls, value: Any) -> str:
        if isinstance(value, str):
            return value
        # A workbook stores whole numbers as floats.
        whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
        cell = cls(int(value) if whole else value)
        cell.value = int(value) if whole else value
        return cell


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # Each reader has its own errors for a damaged file.
        raise ValueError(f"the file cannot be read as {kind}: {error}") from None


def read_workbook(data: bytes, options: ReadOptions) -> Table:
    calamine = optional_module("python_calamine", "excel")
    if data.startswith(b"PK"):
        _check_archive(data)
    with _reading("a workbook"):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [name for name in book.sheet_names if options.sheet in (None, name)]
        sheets = {name: book.get_sheet_by_name(name) for name in names}
    filled = [name for name, sheet in sheets.items() if sheet.height] or names[:1]
    if len(filled) != 1:
        problem = "several sheets hold data" if filled else f"there is no sheet {options.sheet!r}"
        raise ValueError(
            f"{problem}; choose with --sheet from {', '.join(filled or book.sheet_names)}"
        )
    cells = sheets[filled[0]].to_python(skip_empty_area=False)
    rows = (
        [_Cell.of(value) for value in row] if any(v != "" for v in row) else [] for row in cells
    )
    table = build_table(enumerate(rows, 1), options, None, "row")
    table.columns = [
        pd.Series([getattr(cell, "value", cell) for cell in column], dtype=object)
        for column in table.columns
    ]
    return table


def _check_archive(data: bytes) -> None:
    with _reading("a workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        starts = [archive.open(name).read(4096) for name in sheets]
    check_bytes(size)
    for letters, rows in re.findall(rb'<dimension ref="[^"]*?([A-Z]+)([0-9]+)"', b"".join(starts)):
        columns = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
        check_cells(columns * int(rows))


def read_parquet(data: bytes, options: ReadOptions) -> Table:
    parquet = optional_module("pyarrow.parquet", "parquet")
    with _reading("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(data))
    about = file.metadata
    check_cells(about.num_rows * about.num_columns)
    check_bytes(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    with _reading("Parquet"):
        content = file.read()
        columns = [pd.Series(pd.arrays.ArrowExtensionArray(column)) for column in content.columns]
    return _typed_table(content.column_names, columns, content.num_rows, options)


def read_rds(data: bytes, options: ReadOptions) -> Table:
    rdata = optional_module("rdata", "rds")
    with _reading("RDS"), warnings.catch_warnings():
        # It warns of classes such as tibbles, which it then reads as plain data frames.
        warnings.simplefilter("ignore")
        content = rdata.conversion.convert(rdata.parser.parse_data(data, extension=".rds"))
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


def _typed_table(
    names: list[str], columns: list[pd.Series], size: int, options: ReadOptions
) -> Table:
    return Table(
        names, columns, pd.Index(np.arange(1, size + 1), name="row"), decimal=options.decimal
    )
