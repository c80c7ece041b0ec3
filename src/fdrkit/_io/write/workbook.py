"""Excel workbooks. What one cannot hold unchanged is refused."""

import datetime
import io
import math
import re
from contextlib import suppress
from typing import IO, Any

from fdrkit._io.libraries import optional_module
from fdrkit._io.texts import as_values
from fdrkit._io.write.output import Output
from fdrkit._io.write.typed import column_kinds, typed_batches

MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1_048_576, 16_384, 32_767
# XML has no such characters and reads a return as a line feed; Excel reads _x0041_ as "A".
UNFIT_TEXT = re.compile(r"[\0-\x08\x0b-\x1f\ufffe\uffff]|_x[0-9A-Fa-f]{4}_")
LINE_BREAK_NOTE = "line breaks in cells were written as a workbook keeps them, LF for CRLF"
# Excel counts days from 1900, and takes that for a leap year.
FIRST_DATE = datetime.date(1900, 3, 1)


def check_size(rows: int, columns: int) -> None:
    if rows >= MOST_ROWS or columns > MOST_COLUMNS:
        raise ValueError(
            f"a worksheet holds {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns; "
            "write .csv or .parquet instead"
        )


def write_workbook(output: Output, stream: IO[bytes]) -> None:
    check_size(len(output), len(output.names))
    openpyxl = optional_module("openpyxl", "excel")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("fdrkit")

    def as_cell(value: Any) -> Any:
        if value is None or value != value or value == "":
            return None
        if isinstance(value, str) and "\r\n" in value:
            value = value.replace("\r\n", "\n")
            if LINE_BREAK_NOTE not in output.table.notes:
                output.table.notes.append(LINE_BREAK_NOTE)
        _require_fit(value)
        exact = isinstance(value, int) and abs(value) < 10**15
        if exact or (hasattr(value, "isoformat") and getattr(value, "tzinfo", None) is None):
            return value
        # openpyxl would make "=1+1" a formula, and cut a float to 16 digits.
        cell = openpyxl.cell.WriteOnlyCell(sheet, str(value))
        cell.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
        return cell

    try:
        sheet.append(list(map(as_cell, output.names)))
        for columns in typed_batches(output, column_kinds(output), keep_cells=True):
            for row in zip(*map(as_values, columns), strict=True):
                sheet.append(list(map(as_cell, row)))
    except BaseException:
        # Left open, the sheet would print a second error as it is collected.
        with suppress(Exception):
            sheet.close()
        raise
    # So would the zip, if the disk filled while it was being written.
    book.save(packed := io.BytesIO())
    stream.write(packed.getbuffer())


def _require_fit(value: Any) -> None:
    if isinstance(value, str) and (len(value) > MOST_CHARACTERS or UNFIT_TEXT.search(value)):
        raise ValueError(f"a worksheet cannot hold the text {value[:40]!r}; write .csv instead")
    if isinstance(value, datetime.date) and value.toordinal() < FIRST_DATE.toordinal():
        raise ValueError(f"a worksheet cannot hold the date {value}; write .csv instead")
