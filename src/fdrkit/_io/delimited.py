"""Text tables: decode the lines and split them into fields."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from fdrkit._io.encoding import find_encoding
from fdrkit._io.first_rows import ROWS_EXAMINED, Row
from fdrkit._io.rows import build_table
from fdrkit._io.separator import SPACES, find_separator, words
from fdrkit._io.table import ReadOptions, Table


def read_delimited(data: bytes, options: ReadOptions) -> Table:
    notes: list[str] = []
    encoding = find_encoding(data, options.encoding, notes)

    def lines() -> Iterator[str]:
        # Skipped lines are blanked, so that a stray quote in them does no harm.
        stream = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
        yield from ("\n" for _ in islice(stream, skipped))
        yield from stream

    skipped = options.skip or 0
    sample = list(islice((line for line in lines() if line.strip()), ROWS_EXAMINED))
    # Excel's way to declare the separator.
    declared = re.fullmatch(r'"?sep=(.)"?\s*', sample[0]) if sample and not skipped else None
    skipped += bool(declared)
    options = replace(options, sep=options.sep or (declared[1] if declared else None))
    sep = options.sep or find_separator(sample, options)
    try:
        table = build_table(_rows(lines(), sep, notes), options, sep, "line")
    except csv.Error as error:
        # R escapes a quote with a backslash, and tab-separated files often do not quote at all.
        if b'\\"' not in data and sep != "\t":
            raise ValueError(str(error)) from None
        mended = (line.replace('\\"', '""') for line in lines())
        rows = (
            _rows(mended, sep, notes)
            if b'\\"' in data
            else _rows(lines(), sep, notes, quoted=False)
        )
        try:
            table = build_table(rows, options, sep, "line")
        except csv.Error:
            raise ValueError(str(error)) from None
    table.notes[:0] = notes
    return table


def _rows(lines: Iterable[str], sep: str, notes: list[str], quoted: bool = True) -> Iterator[Row]:
    if sep == SPACES:
        yield from enumerate(map(words, lines), 1)
        return
    reader = csv.reader(lines, delimiter=sep, quotechar='"' if quoted else None, strict=True)
    line = spanning = 0
    try:
        for cells in reader:
            yield line + 1, cells
            spanning += reader.line_num > line + 1
            line = reader.line_num
    except csv.Error:
        raise csv.Error(
            f"line {line + 1} has a stray quote or an oversized field; mend it, or see --sep"
        ) from None
    if spanning:
        notes.append(f"rows with a quoted cell that spans several lines: {spanning:,}")
