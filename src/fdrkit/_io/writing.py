"""Write a table in the format that a file's name asks for, whole or not at all."""

import csv
import gzip
import io
import math
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

import pandas as pd

from fdrkit._io.source import optional_module
from fdrkit._io.table import as_texts

ROWS_AT_ONCE = 1 << 16
WORKBOOK_ROWS, WORKBOOK_COLUMNS, WORKBOOK_CHARACTERS = 1_048_576, 16_384, 32_767
UNSUPPORTED = (
    ".xls",
    ".xlsm",
    ".ods",
    ".rds",
    ".rdata",
    ".rda",
    ".feather",
    ".json",
    ".zip",
    ".bz2",
    ".xz",
)
# Not 007, +1 or 2310009E13, which are identifiers.
PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-][0-9]{1,3})?")


def check_destination(path: Path) -> None:
    """Fail before the analysis, not after it."""
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
    suffix = path.suffix.lower()
    if suffix in UNSUPPORTED:
        raise ValueError(f"cannot write {suffix} files; use .csv, .tsv, .gz, .xlsx or .parquet")
    if suffix in (".xlsx", ".parquet"):
        optional_module(*(("openpyxl", "excel") if suffix == ".xlsx" else ("pyarrow", "parquet")))


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A stream whose content appears under `path` only if the block ends without an error."""
    if path.exists() and not path.is_file():
        with open(path, "wb") as device:
            yield device
        return
    target = path.resolve()
    draft = target.with_name(f".fdrkit-{uuid.uuid4().hex}.part")
    try:
        with open(draft, "xb") as stream:
            yield stream
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_table(names: list[str], columns: list[Any], stream: IO[bytes], file_name: str) -> None:
    suffixes = [suffix.lower() for suffix in Path(file_name).suffixes] or [""]
    if suffixes[-1] == ".xlsx":
        _write_workbook(names, _with_numbers(columns), stream)
    elif suffixes[-1] == ".parquet":
        _write_parquet(names, _with_numbers(columns), stream)
    elif suffixes[-1] == ".gz":
        with gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed:
            write_table(names, columns, packed, Path(file_name).stem)  # type: ignore[arg-type]
    else:
        _write_text(names, columns, stream, "\t" if suffixes[-1] in (".tsv", ".tab") else ",")


def _write_text(names: list[str], columns: list[Any], stream: IO[bytes], sep: str) -> None:
    def write(rows: Any) -> None:
        text = io.StringIO()
        csv.writer(text, delimiter=sep, lineterminator="\n").writerows(rows)
        stream.write(text.getvalue().encode())

    write([names])
    for start in range(0, len(columns[0]), ROWS_AT_ONCE):
        write(
            zip(
                *(as_texts(column[start : start + ROWS_AT_ONCE]) for column in columns), strict=True
            )
        )


def _with_numbers(columns: list[Any]) -> list[Any]:
    """Text columns as numbers where that loses nothing. Whole numbers first are identifiers."""
    converted = [_as_numbers(column) if isinstance(column, list) else column for column in columns]
    if isinstance(columns[0], list) and all(text.isdigit() for text in columns[0]):
        converted[0] = columns[0]
    return [pd.Series(c, dtype=object) if isinstance(c, list) else c for c in converted]


def _as_numbers(texts: list[str]) -> Any:
    spellings = set(texts) - {"", "NA"}
    if not spellings or not all(map(PLAIN_NUMBER.fullmatch, spellings)):
        return texts
    whole = all(text.lstrip("-").isdigit() for text in spellings)
    numbers = {text: int(text) if whole else float(text) for text in spellings}
    for text, value in numbers.items():
        long_code = text.lstrip("-").isdigit() and len(text) > 15
        if long_code or (Decimal(text) != 0 and not 1e-307 < abs(value) < math.inf):
            return texts
    # 1.1 and 1.10 may be different codes; 0.5 and 0.50 are one probability.
    if len(set(numbers.values())) < len(numbers) and max(numbers.values()) > 1:
        return texts
    return pd.Series(list(map(numbers.get, texts)), dtype="Int64" if whole else "Float64")


def _write_parquet(names: list[str], columns: list[Any], stream: IO[bytes]) -> None:
    arrow, parquet = (optional_module(name, "parquet") for name in ("pyarrow", "pyarrow.parquet"))

    def as_arrow(column: Any) -> Any:
        if column.dtype != object:
            return arrow.array(column, from_pandas=True)
        # A workbook's column has blanks, and may mix types, which only text can hold.
        values = [None if pd.isna(value) or value == "" else value for value in column]
        kinds = {type(value) for value in values} - {type(None)}
        as_they_are = kinds != {str} and (len(kinds) == 1 or kinds == {int, float})
        if as_they_are:
            return arrow.array(values)
        return arrow.array([None if pd.isna(value) else str(value) for value in column], "string")

    if len(set(names)) < len(names):
        raise ValueError("Parquet needs distinct column names; write .csv or .xlsx instead")
    parquet.write_table(arrow.Table.from_arrays(list(map(as_arrow, columns)), names), stream)


def _write_workbook(names: list[str], columns: list[Any], stream: IO[bytes]) -> None:
    if len(columns[0]) >= WORKBOOK_ROWS or len(names) > WORKBOOK_COLUMNS:
        raise ValueError(
            f"a worksheet holds {WORKBOOK_ROWS:,} rows and {WORKBOOK_COLUMNS:,} columns; "
            "write .csv or .parquet instead"
        )
    rows = [names, *zip(*(column.tolist() for column in columns), strict=True)]
    for text in (value for row in rows for value in row if isinstance(value, str)):
        if len(text) > WORKBOOK_CHARACTERS or re.search(r"[\0-\x08\x0b\x0c\x0e-\x1f]", text):
            raise ValueError(f"a worksheet cannot hold the text {text[:40]!r}; write .csv instead")
    openpyxl = optional_module("openpyxl", "excel")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("fdrkit")

    def as_cell(value: Any) -> Any:
        if value is None or value is pd.NA or value is pd.NaT or value != value or value == "":
            return None
        exact = isinstance(value, int) and abs(value) < 10**15
        if exact or (hasattr(value, "isoformat") and getattr(value, "tzinfo", None) is None):
            return value
        # openpyxl would make "=1+1" a formula, and cut a float to 16 digits.
        cell = openpyxl.cell.WriteOnlyCell(sheet, str(value))
        cell.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
        return cell

    for row in rows:
        sheet.append([as_cell(value) for value in row])
    book.save(stream)
