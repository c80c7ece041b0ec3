"""Excel workbooks."""

import io
import re
import zipfile
from typing import Any

import pandas as pd

from fdrkit._io.rows import build_table
from fdrkit._io.source import check_bytes, check_cells, optional_module, reading_as
from fdrkit._io.table import ReadOptions, Table

# An error value, or a formula that was saved without its value.
UNREAD_CELL = re.compile(rb"""t="e"|</f>(<v ?/>|<v></v>)?</c>""")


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


def read_workbook(data: bytes, options: ReadOptions) -> Table:
    calamine = optional_module("python_calamine", "excel")
    has_unread_cells = data.startswith(b"PK") and _check_archive(data)
    with reading_as("a workbook"):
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
    if has_unread_cells:
        _fill_unread_cells(data, filled[0], cells)
    rows = (
        [_Cell.of(value) for value in row] if any(v != "" for v in row) else [] for row in cells
    )
    table = build_table(enumerate(rows, 1), options, None, "row")
    table.columns = [
        pd.Series([getattr(cell, "value", cell) for cell in column], dtype=object)
        for column in table.columns
    ]
    return table


def _check_archive(data: bytes) -> bool:
    """Refuse what is too large. Returns whether some cell needs the slower reader."""
    with reading_as("a workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        starts = [archive.open(name).read(4096) for name in sheets]
    check_bytes(size)
    for letters, rows in re.findall(rb'<dimension ref="[^"]*?([A-Z]+)([0-9]+)"', b"".join(starts)):
        columns = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
        check_cells(columns * int(rows))
    with reading_as("a workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return any(UNREAD_CELL.search(archive.read(name)) for name in sheets)


def _fill_unread_cells(data: bytes, sheet: str, cells: list[list[Any]]) -> None:
    """The fast reader leaves errors and unevaluated formulas blank; put their text back."""
    openpyxl = optional_module("openpyxl", "excel")
    with reading_as("a workbook"):
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=cached)[sheet]
            for cached in (True, False)
        )
        for row, by_value, by_formula in zip(cells, values.rows, formulas.rows, strict=False):
            for j, (value, formula) in enumerate(zip(by_value, by_formula, strict=False)):
                if j < len(row) and value.data_type == "e":
                    row[j] = value.value
                elif j < len(row) and formula.data_type == "f" and value.data_type == "n":
                    row[j] = str(formula.value) if value.value is None else row[j]
