"""A header of several rows, as in a paper's table: "Crude model" above "OR" and "P"."""

from fdrkit._io.cells import is_missing
from fdrkit._io.describe.first_rows import FirstRows, has_number, is_comment
from fdrkit._io.names import Heading


def locate(first: FirstRows) -> tuple[range, bool]:
    """The places of the header's rows, or of the table's first row; and whether it is a header."""
    count, rows = first.options.header_rows, first.rows
    if count is None or count == 1:
        start, has_header = first.start()
        may_be_two = count is None and has_header
        start += may_be_two and _spans_next_row(first, start)
        two_rows = may_be_two and _completes_names(first, start)
        return range(start - two_rows, start + 1), has_header
    for top in range(len(rows) - count + 1):
        header = [cells for _, cells in rows[top : top + count]]
        is_title = is_comment(header[0]) or not any(map(str.strip, header[0][1:]))
        if first.options.skip is not None or (all(map(first.fits, header)) and not is_title):
            return range(top, top + count), True
    raise ValueError(f"no header of {count} rows was found; say where it starts with --skip")


def headings(first: FirstRows, header_at: range, names: list[str]) -> list[Heading] | None:
    """With one row, a line above it that spans some columns still says what they hold."""
    start = header_at[-1]
    upper = [first.rows[i][1] for i in header_at[:-1]]
    if not upper and (row := _row_above(first, start)) and not row[0].strip():
        upper = [row]
    if not upper:
        return None
    columns = zip(*(_spread(cells, names) for cells in upper), names, strict=True)
    filled = ([cell for cell in column if cell] or [""] for column in columns)
    return [Heading(" ".join(cells[:-1]), cells[-1]) for cells in filled]


def _row_above(first: FirstRows, start: int) -> list[str]:
    """Empty unless it stands right above, and is as wide as the table."""
    if start == 0 or not first.adjoin(*first.rows[start - 1 : start + 1]):
        return []
    cells = first.rows[start - 1][1]
    return cells if len(cells) == first.width and not is_comment(cells) else []


def _completes_names(first: FirstRows, start: int) -> bool:
    """Whether the row above names the columns that this one leaves blank, and spans others."""
    upper, lower = (
        [c.strip() for c in r] for r in (_row_above(first, start), first.rows[start][1])
    )
    if len(upper) != len(lower) or len(lower) < 3:
        return False
    pairs = list(zip(upper, lower, strict=True))
    return any(a and not b for a, b in pairs) and any(a and b for a, b in pairs[1:])


def _spans_next_row(first: FirstRows, start: int) -> bool:
    """Whether this is the upper of two such rows: the next names a column that it leaves blank."""
    if start + 1 == len(first.rows) or not _completes_names(first, start + 1):
        return False
    (_, upper), (_, lower) = first.rows[start : start + 2]
    blanks = (below for above, below in zip(upper[1:], lower[1:], strict=True) if not above.strip())
    return not has_number(lower) and not all(map(is_missing, blanks))


def _spread(cells: list[str], names: list[str]) -> list[str]:
    """A cell that has a name under it also covers the blank cells to its right."""
    spread, covering = [], ""
    for j, name in enumerate(names):
        cell = cells[j].strip() if j < len(cells) else ""
        spread.append(cell or covering * bool(name))
        covering = spread[-1] * bool(name)
    return spread
