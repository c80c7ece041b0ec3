"""What every result has: a table, and one short summary for the console and notebooks."""

import os
import sys
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from html import escape

import pandas as pd

from fdrkit._core.face import Face, Record

# However narrow the terminal, a fact gets this many columns.
FEWEST_COLUMNS = 20


@dataclass(frozen=True)
class Summary:
    title: str
    facts: dict[str, str]
    table: pd.DataFrame | None = None
    # Whatever weakens the guarantee. Each is a row of its own.
    cautions: Sequence[str] = ()

    def rows(self) -> list[tuple[str, str]]:
        return [*self.facts.items(), *(("caution", text) for text in self.cautions)]

    def text(self) -> str:
        width = max((len(key) for key, _ in self.rows()), default=0)
        lines = wrapped("", self.title)
        for key, fact in self.rows():
            lines += wrapped(f"  {key:<{width}}  ", fact)
        if self.table is not None:
            table = self.table.to_string(line_width=(terminal_width() or 10**6) - 2)
            lines += [f"  {line}" for line in table.splitlines()]
        return "\n".join(lines)

    def html(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{escape(key)}</th>'
            f'<td style="text-align:left">{escape(fact)}</td></tr>'
            for key, fact in self.rows()
        )
        table = "" if self.table is None else self.table.to_html()
        return f"<p><b>{escape(self.title)}</b></p><table>{rows}</table>{table}"


class Result(Face[Record], ABC):
    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The result as a table, in input order and with the input's labels."""

    @abstractmethod
    def _summary(self) -> Summary: ...

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def summary_of(result: Result[object]) -> Summary:
    # The method is private because a public name would be kept for good.
    return result._summary()  # noqa: SLF001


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


def count_of_tests(m: int, size: int) -> str:
    """The number of tests, and of the missing entries that were not counted."""
    return f"{m:,}" if m == size else f"{m:,} (and {size - m:,} missing)"
