"""The plain description of a table: which lines are its rows, and what its columns are called."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise

from fdrkit._io.describe import footer
from fdrkit._io.describe.conventions import NOT_DATA
from fdrkit._io.describe.first_rows import FirstRows
from fdrkit._io.lines import Row
from fdrkit._io.options import ReadOptions

NOT_DATA_MARKS = tuple(mark for marks in NOT_DATA.values() for mark in marks)


@dataclass(frozen=True)
class Description:
    names: list[str]
    # The header's cells as they stand, to know it if it comes again; None if there is none.
    header: list[str] | None
    # The fields in a usual row: the columns, and any that a trailing separator adds.
    n_fields: int
    first_line: int
    last_line: float
    # "line" or "row", for messages.
    unit: str
    notes: list[str]


def is_empty(cells: list[str]) -> bool:
    # In a single column, a quoted empty cell is a missing value.
    return cells != [""] and not any(map(str.strip, cells))


def describe(
    head: list[Row], tail: list[Row], options: ReadOptions, unit: str, sep: str | None = None
) -> Description:
    """From the first rows after --skip, and the last rows of the file."""
    filled = [row for row in tail if not is_empty(row[1])]
    last: float = math.inf
    if options.skip_footer and filled:
        last = filled[-1][0] - options.skip_footer
    head, tail = (
        [
            (n, c)
            for n, c in rows
            if n <= last and not (is_empty(c) or c[0].startswith(NOT_DATA_MARKS))
        ]
        for rows in (head, tail)
    )
    if not head:
        raise ValueError("the file is empty" + " after --skip-footer" * (last < math.inf))

    first = FirstRows(head, options)
    start, has_header = first.start()
    notes = [f"{unit}s skipped as a title or comments above the table: {start}"] * bool(start)
    if has_header:
        names, row_names = first.column_names(start)
        first_line = head[start][0] + 1 + "".join(head[start][1]).count("\n")
    else:
        names, row_names = [f"V{j + 1}" for j in range(first.width)], False
        first_line = head[start][0] if start else (options.skip or 0) + 1
        notes.append("no header was found, so the columns are called V1, V2, ...")
    first_line += options.skip_under_header or 0

    body = replace(first, rows=[row for row in head if row[0] >= first_line] or head)
    if row_names and not options.row_names:
        _check_row_names([cells for _, cells in body.rows if len(cells) == len(names)], sep)
        notes.append(
            "the header has one name fewer than the rows, so the first field is a row name"
        )
    if options.skip_footer is None:
        last = footer.last_line(body, first_line, tail, unit)
    if left_out := [cells for line, cells in filled if line > last]:
        text = " ".join(left_out[0]).strip()[:40]
        notes.append(f"{unit}s after {last} were left out as a footer, such as {text!r}")
    header = head[start][1] if has_header else None
    return Description(names, header, max(first.width, len(names)), first_line, last, unit, notes)


def _check_row_names(rows: list[list[str]], sep: str | None) -> None:
    columns = list(zip(*rows, strict=True))
    for whole, fraction in pairwise(columns) if sep == "," else ():
        if set(whole) <= {"0", "1"} and all(re.fullmatch(r"\d+([eE]-?\d+)?", f) for f in fraction):
            raise ValueError(
                "the rows have one field more than the header, as if commas both separate fields "
                "and mark decimals; save the file with semicolons or quotes, or see --row-names"
            )
    if rows and len(set(columns[0])) < len(rows):
        raise ValueError(
            "the header has one name fewer than the rows have fields, but the first field "
            "repeats, so it is not R's row names; mend the header, or see --sep and --row-names"
        )
