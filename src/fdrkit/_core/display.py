"""Text and tables that fit the terminal, and the same tables as HTML."""

import os
import sys
import textwrap
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from html import escape

import numpy as np
import pandas as pd

# However narrow the terminal, a wrapped text gets this many columns.
FEWEST_COLUMNS = 20
WIDEST_CELL, NARROWEST_LABEL = 40, 14
GAP = "  "


@dataclass(frozen=True)
class ShownColumn:
    name: str
    cells: Sequence[str]
    # Labels are aligned to the left, and may be cut short to make room. Numbers are neither.
    is_text: bool = False

    @property
    def width(self) -> int:
        return max(map(_width, [self.name, *self.cells]))

    def cut_to(self, width: int) -> "ShownColumn":
        cells = [_cut(cell, width) for cell in self.cells]
        return replace(self, name=_cut(self.name, width), cells=cells)


def terminal_width() -> int | None:
    """None when no terminal is watching: a log keeps each fact on one line."""
    if os.environ.get("COLUMNS", "").isdecimal():
        return int(os.environ["COLUMNS"]) or None
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            return os.get_terminal_size(stream.fileno()).columns or None
    return None


def wrapped(label: str, text: str) -> list[str]:
    """Lines that fit the terminal, with the text hanging beside its label."""
    if (width := terminal_width()) is None:
        return [label + text]
    room = max(width - len(label), FEWEST_COLUMNS)
    first, *rest = textwrap.wrap(text, room, break_long_words=False, break_on_hyphens=False) or [""]
    return [label + first, *(" " * len(label) + line for line in rest)]


def printable(text: str) -> str:
    """A label must not be able to send the terminal a control sequence."""
    return text if text.isprintable() else repr(text)


def label_text(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return printable(", ".join(map(str, parts)))


def cell_text(value: object) -> str:
    if not isinstance(value, float | np.floating):
        return printable(str(value))
    if np.isnan(value):
        return "NA"
    return f"{value:.0f}" if 1000 <= abs(float(value)) < 1e9 else f"{value:.4g}"


def shown_columns(table: pd.DataFrame) -> list[ShownColumn]:
    """Each part of the index, and then the columns."""
    labels = [
        ShownColumn(
            "" if name is None else label_text(name),
            list(map(label_text, table.index.get_level_values(part))),
            is_text=True,
        )
        for part, name in enumerate(table.index.names)
    ]
    values = [ShownColumn(str(name), list(map(cell_text, cells))) for name, cells in table.items()]
    return labels + values


def table_lines(
    columns: Sequence[ShownColumn],
    width: int | None,
    main: Sequence[int] = (),
    then: Sequence[int] = (),
) -> tuple[list[str], list[str]]:
    """The lines of the columns that fit, and the names of those left out.

    The columns at the positions `main` get room first, and labels are cut for their sake. By
    default that is all of them. Room that is left goes to `then`, and then to the rest.
    """
    main = main or range(len(columns))
    room = (width or sys.maxsize) + len(GAP)
    for longest in range(WIDEST_CELL, NARROWEST_LABEL - 1, -1):
        cut = [column.cut_to(longest if column.is_text else WIDEST_CELL) for column in columns]
        if sum(cut[j].width + len(GAP) for j in main) <= room:
            break
    kept = set()
    for j in dict.fromkeys([*main, *then, *range(len(columns))]):
        if (needed := cut[j].width + len(GAP)) <= room:
            kept.add(j)
            room -= needed
    rows = zip(*(_padded(cut[j]) for j in sorted(kept)), strict=True)
    left_out = [column.name for j, column in enumerate(columns) if j not in kept]
    return [GAP.join(row).rstrip() for row in rows], left_out


def table_html(columns: Sequence[ShownColumn]) -> str:
    def row(texts: Sequence[str], tag: str) -> str:
        sides = ("left" if column.is_text else "right" for column in columns)
        cells = (
            f'<{tag} style="text-align:{side}">{escape(text)}</{tag}>'
            for side, text in zip(sides, texts, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    head = row([column.name for column in columns], "th")
    body = "".join(row(cells, "td") for cells in zip(*(c.cells for c in columns), strict=True))
    return f'<table class="dataframe"><thead>{head}</thead><tbody>{body}</tbody></table>'


def _padded(column: ShownColumn) -> list[str]:
    texts, width = [column.name, *column.cells], column.width
    spaces = (" " * (width - _width(text)) for text in texts)
    pairs = zip(texts, spaces, strict=True)
    return [text + space if column.is_text else space + text for text, space in pairs]


def _width(text: str) -> int:
    """On a terminal, a Chinese character takes two columns and a combining accent none."""
    return sum(
        0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) in "WF")
        for char in text
    )


def _cut(text: str, width: int) -> str:
    if _width(text) <= width:
        return text
    text = text[:width]
    while _width(text) > width - 3:
        text = text[:-1]
    return text + "..."
