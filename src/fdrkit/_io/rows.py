"""From rows of cells to a table. Whatever is left out is noted."""

import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise

import numpy as np
import pandas as pd

from fdrkit._core.types import Array
from fdrkit._io.first_rows import ROWS_EXAMINED, FirstRows, Row, is_comment
from fdrkit._io.source import check_cells
from fdrkit._io.table import ReadOptions, Table


def build_table(rows: Iterable[Row], options: ReadOptions, sep: str | None, unit: str) -> Table:
    """`sep` is None for a workbook, where `unit` is "row" instead of "line"."""
    notes: list[str] = []
    filled = _without_empty_rows(rows, options.skip or 0, notes)
    head = FirstRows(list(islice(filled, ROWS_EXAMINED)), options)
    if not head.rows:
        raise ValueError("the file is empty")
    start, has_header = head.start()
    if start:
        notes.append(f"{unit}s skipped as a title or comments above the table: {start}")
    if has_header:
        names, row_names = head.column_names(start)
    else:
        names, row_names = [f"V{j + 1}" for j in range(head.width)], False
        notes.append("no header was found, so the columns are called V1, V2, ...")

    columns, lines = _columns(
        chain(head.rows[start + has_header :], filled), len(names), unit, notes
    )
    if row_names and not options.row_names:
        _check_row_names(columns, sep)
        notes.append(
            "the header has one name fewer than the rows, so the first field is a row name"
        )
    # Spreadsheets pad a table with columns that have neither a name nor a value.
    kept = [
        j
        for j, name in enumerate(names)
        if (has_header and name) or any(map(str.strip, columns[j]))
    ]
    names, columns = [names[j] for j in kept], [columns[j] for j in kept]
    return Table(
        names, columns, pd.Index(lines, name=unit), has_header, sep, options.decimal, notes
    )


def _columns(
    rows: Iterable[Row], width: int, unit: str, notes: list[str]
) -> tuple[list[list[str]], Array]:
    flat: list[str] = []
    lines, comments = array("q"), 0
    for line, cells in rows:
        if len(cells) != width:
            if is_comment(cells):
                comments += 1
                continue
            if len(cells) < width or any(map(str.strip, cells[width:])):
                raise ValueError(
                    f"{unit} {line} has {len(cells)} fields where {width} were expected; "
                    "mend it, or see --sep and --skip"
                )
            del cells[width:]
        flat += cells
        lines.append(line)
        if len(lines) % 1024 == 0:
            check_cells(len(flat))
    if comments:
        notes.append(f"comments skipped among the rows: {comments:,}")
    return [flat[j::width] for j in range(width)], np.asarray(lines)


def _check_row_names(columns: list[list[str]], sep: str | None) -> None:
    for whole, fraction in pairwise(columns) if sep == "," else ():
        if set(whole) <= {"0", "1"} and all(re.fullmatch(r"\d+([eE]-?\d+)?", f) for f in fraction):
            raise ValueError(
                "the rows have one field more than the header, as if commas both separate fields "
                "and mark decimals; save the file with semicolons or quotes, or see --row-names"
            )
    if len(set(columns[0])) < len(columns[0]):
        raise ValueError(
            "the header has one name fewer than the rows have fields, but the first field "
            "repeats, so it is not R's row names; mend the header, or see --sep and --row-names"
        )


def _without_empty_rows(rows: Iterable[Row], skip: int, notes: list[str]) -> Iterator[Row]:
    pending = inside = 0
    started = False
    for row in rows:
        cells = row[1]
        if row[0] <= skip:
            continue
        # In a single column, a quoted empty cell is a missing value.
        if (cells and cells[0].strip()) or cells == [""] or any(map(str.strip, cells)):
            inside, pending, started = inside + pending * started, 0, True
            yield row
        else:
            pending += 1
    if inside:
        notes.append(f"empty rows skipped: {inside:,}")
