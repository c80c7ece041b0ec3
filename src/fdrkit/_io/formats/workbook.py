"""Excel workbooks, which are read whole."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from fdrkit._io.describe.description import describe, is_empty
from fdrkit._io.describe.survey import HEAD_LINES, TAIL_LINES
from fdrkit._io.formats.rows import DataRows
from fdrkit._io.libraries import optional_module, reading_as
from fdrkit._io.options import ReadOptions
from fdrkit._io.room import require_room, require_room_for_cells
from fdrkit._io.source import Source
from fdrkit._io.table import Part

# A cell with content; one that is only formatted closes at once.
FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)([0-9]+)"[^>]*(?<!/)>(?!</)')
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


def read_workbook(source: Source, options: ReadOptions) -> Part:
    calamine = optional_module("python_calamine", "excel")
    with source.seekable() as stream:
        data = stream.read()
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
    return _sheet_part(cells, sheets[filled[0]].merged_cell_ranges or [], options)


def _sheet_part(cells: list[list[Any]], merged: list[Any], options: ReadOptions) -> Part:
    every_row = (
        [_Cell.of(value) for value in row] if any(v != "" for v in row) else [] for row in cells
    )
    rows = [
        (number, row)
        for number, row in enumerate(every_row, 1)
        if number > (options.skip or 0) and not (row and row[0].startswith(options.comment))
    ]
    filled = [row for row in rows if not is_empty(row[1])]
    table = describe(filled[:HEAD_LINES], filled[-TAIL_LINES:], options, "row")
    data_rows = DataRows(table)
    body = list(data_rows.of(row for row in rows if table.first_line <= row[0] <= table.last_line))
    columns = [
        [getattr(row[j], "value", row[j]) for _, row in body] for j in range(len(table.names))
    ]
    places = np.array([number for number, _ in body], dtype=np.int64)

    def fill_merged(j: int) -> None:
        # The ranges count rows from 0, and the places from 1.
        for (top, left), (bottom, _) in merged:
            start, stop = places.searchsorted([top + 1, bottom + 2])
            if left == j and start < stop and places[start] == top + 1:
                columns[j][start:stop] = [columns[j][start]] * (stop - start)

    return Part.in_memory(
        table.names,
        columns,
        places,
        headings=table.headings,
        fill_merged=fill_merged,
        has_header=table.header is not None,
        may_be_padded=True,
        notes=table.notes + data_rows.notes(),
    )


def _check_archive(data: bytes) -> bool:
    """Refuse what is too large. Returns whether some cell needs the slower reader."""
    with reading_as("a workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    require_room(
        4 * sum(member.file_size for member in archive.infolist()), "the unpacked workbook"
    )
    has_unread_cells = False
    for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
        with reading_as("a workbook"):
            sheet = archive.read(name)
        has_unread_cells = has_unread_cells or bool(UNREAD_CELL.search(sheet))
        # The reader fills the whole rectangle around the values, however few they are.
        column, row = b"", 0
        for found in FILLED_CELL.finditer(sheet):
            column, row = max(column, found[1].rjust(3)), max(row, int(found[2]))
        width = sum((letter - 64) * 26**place for place, letter in enumerate(column.strip()[::-1]))
        require_room_for_cells(width * row)
    return has_unread_cells


def _fill_unread_cells(data: bytes, sheet: str, cells: list[list[Any]]) -> None:
    """The fast reader leaves errors and unevaluated formulas blank; put their text back."""
    openpyxl = optional_module("openpyxl", "excel")
    with reading_as("a workbook"):
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=cached)[sheet]
            for cached in (True, False)
        )
        extent = {"max_row": len(cells), "max_col": max(map(len, cells), default=1)}
        both = values.iter_rows(**extent), formulas.iter_rows(**extent)
        for row, by_value, by_formula in zip(cells, *both, strict=False):
            for j, (value, formula) in enumerate(zip(by_value, by_formula, strict=False)):
                if j < len(row) and value.data_type == "e":
                    row[j] = value.value
                elif j < len(row) and formula.data_type == "f" and value.data_type == "n":
                    row[j] = str(formula.value) if value.value is None else row[j]
