"""The plain description of a table: which lines are its rows, and what its columns are called."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise

from fdrkit._io.cells import is_missing
from fdrkit._io.describe import footer, header_rows
from fdrkit._io.describe.conventions import program_marked_by
from fdrkit._io.describe.first_rows import FirstRows, has_number, names_a_wanted_column
from fdrkit._io.lines import Row
from fdrkit._io.names import Heading, may_hold_raw_pvalues
from fdrkit._io.options import ReadOptions


@dataclass(frozen=True)
class Description:
    names: list[str]
    # The header's cells as they stand, to recognise a repeat of it; None if there is none.
    header: list[str] | None
    # The fields in a usual row: the columns, and any that a trailing separator adds.
    n_fields: int
    first_line: int
    last_line: float
    # "line" or "row", for messages.
    unit: str
    notes: list[str]
    keep_rows: bool
    # Where the header has several rows, each column's cells in them.
    headings: list[Heading] | None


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
            if n <= last and not is_empty(c) and (options.keep_rows or not program_marked_by(c[0]))
        ]
        for rows in (head, tail)
    )
    if not head:
        raise ValueError("the file is empty" + " after --skip-footer" * (last < math.inf))

    first = FirstRows(head, options, unit)
    header_at, has_header = header_rows.locate(first)
    top, start, headings = header_at[0], header_at[-1], None
    notes = [f"{unit}s skipped as a title or comments above the table: {top}"] * bool(top)
    if has_header:
        names, row_names = first.column_names(start)
        first_line = first.number_after(head[start])
        headings = header_rows.headings(first, header_at, names)
        if headings and top < start:
            names = [" ".join(filter(None, heading)) for heading in headings]
            notes.append(f"the header has {len(header_at)} rows; see --header-rows")
    else:
        names, row_names = [f"V{j + 1}" for j in range(first.width)], False
        first_line = head[start][0] if start else (options.skip or 0) + 1
        notes.append("no header was found, so the columns are called V1, V2, ...")
    if options.skip is None and not _names_what_is_sought([*names, *head[start][1]], options):
        _refuse_later_table(first, start, filled)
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
    n_fields = max(first.width, len(names))
    return Description(
        names, header, n_fields, first_line, last, unit, notes, options.keep_rows, headings
    )


def _names_what_is_sought(cells: list[str], options: ReadOptions) -> bool:
    return names_a_wanted_column(cells, options) or (
        options.seeks_pvalues and any(map(may_hold_raw_pvalues, cells))
    )


def _refuse_later_table(first: FirstRows, start: int, tail: list[Row]) -> None:
    """A report may stack several tables, with empty rows between them."""
    rows = first.rows
    gaps = [i for i in range(start + 1, len(rows)) if not first.adjoin(rows[i - 1], rows[i])]
    for i in range(gaps[0], len(rows) - 1) if gaps else ():
        cells = [cell for cell in rows[i][1] if not is_missing(cell)]
        if len(cells) > 1 and not has_number(cells) and _names_what_is_sought(cells, first.options):
            end = next((rows[k - 1][0] for k in gaps if k > i + 1), tail[-1][0])
            raise ValueError(
                f"the file holds several tables; reach the one whose header is {first.unit} "
                f"{rows[i][0]} with --skip {rows[i][0] - 1} --skip-footer {tail[-1][0] - end}"
            )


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
