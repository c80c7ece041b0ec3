"""Where a table ends. Notes under it are left out; a row that may be no test stops the command."""

import math
import re
from itertools import pairwise

from fdrkit._core.warning import warn
from fdrkit._io.cells import is_number
from fdrkit._io.describe.conventions import SUMMARY_LABEL, THRESHOLD_LABEL
from fdrkit._io.describe.first_rows import FirstRows, is_comment
from fdrkit._io.lines import Row

# More rows than this under an empty row are more of the table, not a footer.
LONGEST_FOOTER = 5
# In a column of numbers, a fraction with a slip in it or a lone word is a row's value, not a note.
MEANT_AS_VALUE = re.compile(r"\W*[0-9]*[.,][0-9]|[^\s]*[^\s.:]$|[nN]\.[sS]\.$")


def last_line(head: FirstRows, first_line: int, tail: list[Row], unit: str) -> float:
    """`tail` holds the last rows that are not empty. The answer is inf if nothing is left out."""
    body = [row for row in head.rows if row[0] >= first_line]
    tail = [row for row in tail if row[0] >= first_line]
    data = [i for i, (_, cells) in enumerate(tail) if head.has_values(cells)]
    if not data:
        return math.inf
    gaps = [i for i in range(1, len(tail)) if not head.adjoin(tail[i - 1], tail[i])]
    near_the_end = tail[max(data[-1] - LONGEST_FOOTER, 0)][0]
    earlier_gaps = any(not head.adjoin(a, b) and b[0] < near_the_end for a, b in pairwise(body))
    inside = [i for i in gaps if i <= data[-1]]
    set_apart = len(inside) == 1 and not earlier_gaps and data[-1] - inside[0] < LONGEST_FOOTER

    suspects = range(inside[0], data[-1] + 1) if set_apart else data[-1:]
    for line, cells in (tail[i] for i in suspects):
        start = tail[suspects[0]][0]
        blanks = _has_odd_blanks(cells, above := [c for n, c in body if n < start])
        row, skip = f"{unit} {line} ({_label(cells)[:40]!r})", tail[-1][0] - start + 1
        if _looks_like_a_footer(cells, above, set_apart, blanks):
            raise ValueError(
                f"{row} looks like a footer, but would count as data; leave it out of the family "
                f"with --skip-footer {skip}, or keep it with --skip-footer 0"
            )
        if set_apart and blanks:
            warn(
                f"{row} stands apart under the table, and was counted as data. If it is no test, "
                f"leave it out of the family with --skip-footer {skip}"
            )

    notes = next((i for i in gaps if i > data[-1]), len(tail))
    # A row of the table's own width and without values is a missing test, which does no harm.
    misfits = [
        cells for _, cells in tail[notes:] if not (head.is_missing_row(cells) or is_comment(cells))
    ]
    whole = (cells for cells in misfits if len(cells) >= head.width - 1)
    values = (cells[j] for cells in whole for j in head.numeric if j < len(cells))
    are_notes = all(map(_is_prose, misfits)) and not any(map(MEANT_AS_VALUE.match, values))
    return head.number_after(tail[notes - 1]) - 1 if misfits and are_notes else math.inf


def _label(cells: list[str]) -> str:
    return next((cell.strip() for cell in cells if cell.strip()), "")


def _is_prose(cells: list[str]) -> bool:
    text = " ".join(filter(None, map(str.strip, cells)))
    return (" " in text or text.endswith(":")) and not is_number(cells[0])


def _has_odd_blanks(cells: list[str], above: list[list[str]]) -> bool:
    full = [row for row in above if len(row) == len(cells)]
    return bool(full) and any(
        not cell.strip() and all(row[j].strip() for row in full) for j, cell in enumerate(cells)
    )


def _looks_like_a_footer(
    cells: list[str], above: list[list[str]], set_apart: bool, blanks: bool
) -> bool:
    """It takes a telling or missing label, and a second sign: an empty row above, or blanks."""
    label = _label(cells)
    if THRESHOLD_LABEL.fullmatch(label) and not any(
        THRESHOLD_LABEL.fullmatch(_label(row)) for row in above if len(row) == len(cells)
    ):
        return set_apart or blanks or bool(re.search("bonferroni|significan|fdr", label, re.I))
    if SUMMARY_LABEL.fullmatch(label):
        return set_apart or blanks
    return set_apart and blanks and not cells[0].strip()
