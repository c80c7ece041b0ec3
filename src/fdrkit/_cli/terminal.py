"""The strongest rows of a table, for someone who is looking rather than piping."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from fdrkit._cli.findings import Findings
from fdrkit._core.display import (
    ShownColumn,
    cell_text,
    printable,
    table_lines,
    terminal_width,
    wrapped,
)
from fdrkit._core.result import strongest
from fdrkit._core.types import Array
from fdrkit._core.wording import counted
from fdrkit._io.cells import mostly_numbers
from fdrkit._io.texts import as_texts
from fdrkit._io.write.output import Output

ROWS_SHOWN, USUAL_WIDTH, MOST_NAMED = 10, 80, 4
LONG_DECIMAL = re.compile(r"(?=.{9})[-+]?\d*\.\d+([eE][-+]?\d{1,9})?")


def preview(output: Output, findings: Findings, analysed: Sequence[int]) -> str:
    """`analysed` has the input's columns that the command read."""
    rows = strongest(findings.ranking, ROWS_SHOWN)
    places = output.rows.places[rows]
    if output.rows.kept is not None:
        rows = np.flatnonzero(output.rows.kept)[rows]
    inputs = output.rows.columns
    columns = [
        _shown(name, cells, is_new=j >= len(inputs))
        for j, (name, cells) in enumerate(zip(output.names, _cells(output, rows), strict=True))
    ]

    # A table that the command made, such as one of pairs, begins with nothing but labels.
    texts = [j for j in range(len(inputs)) if columns[j].is_text]
    labels = (texts[:1] or [0]) if analysed else list(range(len(inputs)))
    new = range(len(inputs), len(columns))
    main = [j for j in new if output.names[j] in findings.main_columns] or new
    others = [*new, *(inputs.index(j) for j in analysed if j in inputs)]
    if analysed and not texts and 0 in analysed:
        # No column says which row is which.
        columns.append(ShownColumn(str(places.name), list(map(str, places))))
        labels = [len(columns) - 1]
    lines, left_out = table_lines(
        columns, terminal_width() or USUAL_WIDTH, [*labels, *main], others
    )

    size = counted(len(output), "row")
    note = f"The {rows.size} strongest of {size}" if rows.size < len(output) else f"All {size}"
    if left_out:
        few = len(left_out) <= MOST_NAMED
        note += f", without {', '.join(left_out) if few else f'{len(left_out):,} of the columns'}"
    note += ". Use -o FILE or a pipe for the whole table, at full precision."
    return "\n".join([*lines, *wrapped("", note)])


def _cells(output: Output, rows: Array) -> list[list[str]]:
    """For each column, its text in these rows."""
    found: dict[int, list[str]] = {}
    start = 0
    for _, columns in output.batches("reading"):
        size = len(columns[-1])
        for row in rows[(rows >= start) & (rows < start + size)].tolist():
            at = row - start
            found[row] = [as_texts(column[at : at + 1])[0].as_py() for column in columns]
        if len(found) == rows.size:
            break
        start += size
    return [[found[row][j] for row in rows.tolist()] for j in range(len(output.names))]


def _shown(name: str, cells: list[str], *, is_new: bool) -> ShownColumn:
    is_text = not (is_new or mostly_numbers(cells))
    texts = cells if is_text else map(_rounded, cells)
    return ShownColumn(printable(name), list(map(printable, texts)), is_text)


def _rounded(text: str) -> str:
    if not LONG_DECIMAL.fullmatch(text):
        return text
    # 3.2e-400 is no double.
    return cell_text(float(text)) if abs(float(text)) > 1e-300 else f"{Decimal(text):.4g}"
