"""Text tables: find the separator, and split the lines."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from fdrkit._io.cells import is_missing, is_number, is_probability
from fdrkit._io.encoding import find_encoding
from fdrkit._io.header import (
    COLUMNS_EXAMINED,
    ROWS_EXAMINED,
    Row,
    build_table,
    is_comment,
    usual_width,
)
from fdrkit._io.table import ReadOptions, Table

SPACES = " "
# A character that no table uses, so that every line is one field.
ONE_COLUMN = "\x1f"
SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": SPACES}
# A quoted field as R's write.table writes it, or a bare word.
WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?=\s|$)|([^ \t]+)')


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
    sep = options.sep or _find_separator(sample)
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
        yield from enumerate(map(_words, lines), 1)
        return
    reader = csv.reader(lines, delimiter=sep, quotechar='"' if quoted else None, strict=True)
    line = spanning = 0
    try:
        for cells in reader:
            yield line + 1, cells
            spanning += reader.line_num > line + 1
            line = reader.line_num
    except csv.Error as error:
        raise csv.Error(
            f"line {line + 1} has a stray quote or an oversized field: {error}"
        ) from None
    if spanning:
        notes.append(f"rows with a quoted cell that spans several lines: {spanning:,}")


def _words(line: str) -> list[str]:
    found = WORD.findall(line.rstrip("\r\n"))
    return [bare or quoted.replace('\\"', '"').replace('""', '"') for quoted, bare in found]


def _find_separator(sample: list[str]) -> str:
    if not sample or _is_one_column([line.strip().strip('"') for line in sample]):
        return ONE_COLUMN
    scores = {}
    for sep in SEPARATORS.values():
        try:
            split = map(_words, sample) if sep == SPACES else csv.reader(sample, delimiter=sep)
            rows = [cells for cells in split if cells]
        except csv.Error:
            continue
        width = usual_width(rows)
        rows = [cells for cells in rows if not is_comment(cells)]
        full = [cells[:COLUMNS_EXAMINED] for cells in rows if len(cells) == width]
        if width > 1 and full:
            numbers = [
                sum(is_number(c) or is_missing(c) for c in cells) / len(cells)
                for cells in full[-20:]
            ]
            named = len(full) == len(rows) or not any(map(is_number, full[0]))
            # Spaces also stand inside names and titles, so they need a clear lead.
            regular = len(full) / len(rows) - 0.3 * (sep == SPACES)
            scores[sep] = any(numbers), named, regular, sum(numbers)
    best = max(scores, key=scores.__getitem__, default=ONE_COLUMN)
    return ONE_COLUMN if best == SPACES and not scores[best][0] else best


def _is_one_column(lines: list[str]) -> bool:
    """Whether these are p-values, one a line, whatever commas or spaces they are spelt with."""
    is_value = [is_missing(line) or is_probability(line) for line in lines]
    if True not in is_value:
        return False
    first = is_value.index(True)
    # Under "x,n", the line "0,5" is two counts.
    two_names = first > 0 and lines[first - 1].count(",") == 1 and "," in lines[first]
    return all(is_value[first:]) and not two_names and first <= len(lines) - first + 3
