"""From rows of cells to a table: what is a title, what is the header, and what is data."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TypeAlias

import numpy as np
import pandas as pd

from fdrkit._io.cells import is_missing, is_number, mostly_numbers
from fdrkit._io.pvalue_column import is_pvalue_name
from fdrkit._io.source import check_cells
from fdrkit._io.table import ReadOptions, Table, plain_name

# A row's line in the file, and its cells.
Row: TypeAlias = tuple[int, list[str]]

ROWS_EXAMINED = 200
COLUMNS_EXAMINED = 60
IDENTIFIER_NAME = re.compile(
    r"(?:(?:gene|probe|probeset|feature|entrez|transcript|sample|row)s?)?(?:id|idref|names?|symbol)?"
)


def is_identifier_name(name: str) -> bool:
    return bool(IDENTIFIER_NAME.fullmatch(re.sub(r"[\W_]", "", name.casefold())))


def is_comment(cells: list[str]) -> bool:
    return cells[0].lstrip().startswith("#") and not is_missing(cells[0])


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells, further down; the last row breaks a tie."""
    body = [cells for cells in rows if not is_comment(cells)] or rows
    return Counter(len(cells) for cells in reversed(body[len(body) // 2 :])).most_common(1)[0][0]


def build_table(rows: Iterable[Row], options: ReadOptions, sep: str | None, unit: str) -> Table:
    """`sep` is None for a workbook, where `unit` is "row" instead of "line"."""
    notes: list[str] = []
    filled = _without_empty_rows(rows, options.skip or 0, notes)
    head = list(islice(filled, ROWS_EXAMINED))
    if not head:
        raise ValueError("the file is empty")
    width = usual_width([cells for _, cells in head])
    start, has_header = _find_start(head, width, options)
    if start:
        notes.append(f"skipped {start} {unit}s of title or comments above the table")
    names = (
        [name.strip() for name in head[start][1]]
        if has_header
        else [f"V{j + 1}" for j in range(width)]
    )
    body = head[start + has_header :]
    names, short_header = _fit_names(names, width, body, sep)

    flat: list[str] = []
    lines, comments = array("q"), 0
    for line, cells in chain(body, filled):
        if len(cells) != len(names):
            if is_comment(cells):
                comments += 1
                continue
            if len(cells) < len(names) or any(map(str.strip, cells[len(names) :])):
                raise ValueError(
                    f"{unit} {line} has {len(cells)} fields where {len(names)} were expected; "
                    "mend it, or see --sep and --skip"
                )
        flat += cells[: len(names)]
        lines.append(line)
        if len(lines) % 1024 == 0:
            check_cells(len(flat))
    columns = [flat[j :: len(names)] for j in range(len(names))]

    if comments:
        notes.append(f"skipped {comments:,} comments among the rows")
    if not has_header:
        notes.append("no header was found, so the columns are called V1, V2, ...")
    if short_header:
        if len(set(columns[0])) < len(columns[0]):
            raise ValueError(
                "the header has one name fewer than the rows have fields, but the first field "
                "repeats, so it is not R's row names; mend the header, or see --sep"
            )
        notes.append(
            "the header has one name fewer than the rows, so the first field is a row name"
        )
    # Spreadsheets pad a table with columns that have neither a name nor a value.
    kept = [
        j
        for j, name in enumerate(names)
        if (has_header and name) or any(map(str.strip, columns[j]))
    ]
    places = pd.Index(np.asarray(lines), name=unit)
    return Table(
        [names[j] for j in kept],
        [columns[j] for j in kept],
        places,
        has_header,
        sep,
        options.decimal,
        notes,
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
        notes.append(f"skipped {inside:,} empty rows")


def _find_start(head: list[Row], width: int, options: ReadOptions) -> tuple[int, bool]:
    """Where the table starts among the first rows, and whether that row is a header."""
    full = [cells for _, cells in head if len(cells) == width and not is_comment(cells)]
    sample = full[len(full) // 2 :]
    numeric = [
        j
        for j in range(min(width, COLUMNS_EXAMINED))
        if mostly_numbers([cells[j] for cells in sample])
    ]

    def is_data(cells: list[str]) -> bool:
        if len(cells) < width or any(map(str.strip, cells[width:])) or is_comment(cells):
            return False
        values = [cells[j] for j in numeric or range(width)]
        return any(map(str.strip, values)) and all(is_missing(v) or is_number(v) for v in values)

    first_data = next((i for i, (_, cells) in enumerate(head) if is_data(cells)), len(head))
    candidates = range(min(first_data, 1) if options.skip is not None else first_data)
    ranked = [(rank, i) for i in candidates if (rank := _rank_as_header(head, i, width, options))]
    if ranked and options.header is not False:
        return max(ranked)[1], True
    if options.skip is None:
        # A full row above the data may be data with a slip in it, so it is never skipped.
        start = next(
            (
                i
                for i, (_, c) in enumerate(head[:first_data])
                if len(c) == width and not is_comment(c) and not _is_padded_title(c)
            ),
            min(first_data, len(head) - 1),
        )
    else:
        start = 0
    if options.header is not None:
        return start, options.header
    if start and any(
        _names_a_wanted_column(cells, options) for _, cells in head[start - 1 : start]
    ):
        line, cells = head[start - 1]
        if not is_comment(cells) and len(cells) > 1 and not _is_padded_title(cells):
            raise ValueError(
                f"the header on line {line} has {len(cells)} fields, but the rows have {width}; "
                "mend the file, or see --sep and --skip"
            )
    return start, _has_numeric_header(
        [cells for _, cells in head[start:] if len(cells) == width], numeric
    )


def _is_padded_title(cells: list[str]) -> bool:
    return len(cells) > 2 and sum(map(bool, map(str.strip, cells))) == 1


def _names_a_wanted_column(cells: list[str], options: ReadOptions) -> bool:
    wanted = {plain_name(name) for name in options.wanted}
    return any(plain_name(cell) in wanted or is_pvalue_name(cell) for cell in cells)


def _rank_as_header(head: list[Row], i: int, width: int, options: ReadOptions) -> tuple[int, ...]:
    """Empty if row i cannot be the header; otherwise greater for a likelier one."""
    line, cells = head[i]
    named = sum(map(bool, map(str.strip, cells)))
    wanted = _names_a_wanted_column(cells, options)
    if len(cells) < width - 1 or any(map(str.strip, cells[width:])) or not named:
        return ()
    if not wanted and (is_comment(cells) or _is_padded_title(cells)):
        return ()
    adjoins = i + 1 == len(head) or head[i + 1][0] == line + 1
    complete = len(cells) >= width > 1 and named >= max(2, width - 1) and adjoins
    # Of two complete rows the second may be a row of units, or data with a slip in it.
    return wanted, not is_comment(cells), complete, -i if complete else i


def _has_numeric_header(rows: list[list[str]], numeric: list[int]) -> bool:
    """Whether a first row of numbers names the samples of a matrix."""
    if len(numeric) < 3 or len(rows) < 2:
        return False
    if not is_number(rows[0][0]) and is_identifier_name(rows[0][0]):
        return True
    whole = [all(cells[j].strip().isdigit() for j in numeric) for cells in rows]
    if whole[0] and not any(whole[1:]):
        raise ValueError(
            "the first row holds whole numbers and the others do not, so it may name the columns; "
            "settle it with --header or --no-header"
        )
    return False


def _fit_names(
    names: list[str], width: int, body: list[Row], sep: str | None
) -> tuple[list[str], bool]:
    """One name per field, and whether the first field is R's unnamed row name."""
    while len(names) > width and not names[-1]:
        names = names[:-1]
    rows = [cells for _, cells in body if len(cells) == width]
    if len(names) != width - 1 or not any(cells[-1].strip() for cells in rows):
        return names, False
    split_decimals = (
        all(
            cells[j] in ("0", "1") and re.fullmatch(r"[0-9]+([eE]-?[0-9]+)?", cells[j + 1])
            for cells in rows
        )
        for j in range(width - 1)
    )
    if sep == "," and any(split_decimals):
        raise ValueError(
            "the rows have one field more than the header, as if commas both separate fields and "
            "mark decimals; save the file with semicolons or quotes, or see --sep"
        )
    return ["", *names], True
