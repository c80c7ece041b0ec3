"""What results share: a table, a summary for the console and notebooks, and a sentence."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from html import escape

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.display import shown_columns, table_html, table_lines, terminal_width, wrapped
from fdrkit._core.face import Face, Record
from fdrkit._core.references import with_references
from fdrkit._core.types import Array, Data

STRONGEST_SHOWN, MOST_SHOWN_IN_FULL = 5, 10
INDENT = "  "
# The tint is translucent and the text keeps its colour, so that it suits light and dark pages.
CAUTION_STYLE = (
    "border-left:4px solid #E69F00;background:rgba(230,159,0,0.14);padding:0.4em 0.8em;"
    "margin:0.6em 0;max-width:50em"
)
FACT_STYLE = "text-align:left;vertical-align:top;max-width:45em"


@dataclass(frozen=True)
class Summary:
    """The parts are shown in this order, with the strongest rows before the cautions."""

    title: str
    # What was found comes first, then what was tested, then the guarantee.
    facts: dict[str, str]
    # A small table of counts.
    table: pd.DataFrame | None = None
    # Whatever weakens the guarantee, each in whole sentences.
    cautions: Sequence[str] = ()
    # How it was computed, which few readers need.
    details: dict[str, str] = field(default_factory=dict)
    # A caption, and some rows of the result.
    strongest: tuple[str, pd.DataFrame] | None = None

    def text(self) -> str:
        parts = [[*wrapped("", self.title), *_fact_lines(self.facts)]]
        if self.table is not None:
            parts.append(_table_lines(self.table))
        if self.strongest is not None:
            caption, rows = self.strongest
            parts.append([*wrapped(INDENT, caption), *_table_lines(rows)])
        parts.append([line for text in self.cautions for line in wrapped("! Caution: ", text)])
        parts.append(_fact_lines(self.details))
        return "\n\n".join("\n".join(lines) for lines in parts if lines)

    def html(self) -> str:
        parts = [f"<p><b>{escape(self.title)}</b></p>", _facts_html(self.facts)]
        if self.table is not None:
            parts.append(table_html(shown_columns(self.table)))
        if self.strongest is not None:
            caption, rows = self.strongest
            parts += [f"<p>{escape(caption)}</p>", table_html(shown_columns(rows))]
        parts += [
            f'<div style="{CAUTION_STYLE}"><b>Caution:</b> {escape(text)}</div>'
            for text in self.cautions
        ]
        if self.details:
            parts.append(
                f"<details><summary>Details</summary>{_facts_html(self.details)}</details>"
            )
        # These classes stop a notebook from typesetting a label such as $5-$10 as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _fact_lines(facts: dict[str, str]) -> list[str]:
    width = max(map(len, facts), default=0)
    labelled = ((f"{INDENT}{name:<{width}}  ", fact) for name, fact in facts.items())
    return [line for label, fact in labelled for line in wrapped(label, fact)]


def _table_lines(table: pd.DataFrame) -> list[str]:
    width = terminal_width()
    lines, left_out = table_lines(shown_columns(table), width and width - len(INDENT))
    note = wrapped(INDENT, f"(no room for {', '.join(left_out)})") if left_out else []
    return [*(INDENT + line for line in lines), *note]


def _facts_html(facts: dict[str, str]) -> str:
    rows = "".join(
        f'<tr><th style="{FACT_STYLE};white-space:nowrap">{escape(name)}</th>'
        f'<td style="{FACT_STYLE}">{escape(fact)}</td></tr>'
        for name, fact in facts.items()
    )
    return f"<table>{rows}</table>"


class Result(Face[Record], ABC):
    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The result as a table, in input order and with the input's labels."""

    @abstractmethod
    def _summary(self) -> Summary: ...

    def _printed(self) -> Summary:
        return self._summary()

    def __repr__(self) -> str:
        return self._printed().text()

    def _repr_html_(self) -> str:
        return self._printed().html()


class Analysis(Result[Record]):
    """The result of a statistical method, which can be reported in a paper."""

    def sentence(self) -> str:
        """What was done and found, as text for a methods section, followed by its references."""
        return with_references(self._in_words())

    @abstractmethod
    def _in_words(self) -> str:
        """A paragraph. Each citation in it, such as "Holm 1979", is a key of `REFERENCES`."""


class PerTest(Analysis[Record]):
    """An analysis whose table has a row per test."""

    def top(self, n: int = 10) -> pd.DataFrame:
        """The `n` rows of `to_frame` with the strongest evidence, strongest first.

        Missing tests are left out, and ties keep the input's order.
        """
        return self.to_frame().iloc[strongest(self._ranking(), checks.whole_number("n", n, 0))]

    @abstractmethod
    def _ranking(self) -> Sequence[Data]:
        """Keys with a value for each row, smaller for stronger evidence. Later ones break ties."""

    def _columns_printed(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows

    def _printed(self) -> Summary:
        rows, caption = self.top(MOST_SHOWN_IN_FULL + 1), "The tests, strongest first:"
        if len(rows) > MOST_SHOWN_IN_FULL:
            rows = rows.head(STRONGEST_SHOWN)
            # In a large study, hundreds of p-values can be too small to be told from 0.
            tied = _tied_for_first(self._ranking())
            which = f"{STRONGEST_SHOWN} of the {tied:,} tests that tie as the strongest"
            which = which if tied > STRONGEST_SHOWN else f"The {STRONGEST_SHOWN} strongest tests"
            caption = f"{which}; top(n) gives more:"
        shown = (caption, self._columns_printed(rows)) if len(rows) else None
        return replace(self._summary(), strongest=shown)


def strongest(ranking: Sequence[Data], n: int) -> Array:
    """The positions of the first n rows in the order of the keys, without sorting them all."""
    keys = [np.asarray(key, dtype=float).reshape(-1) for key in ranking]
    rows = np.flatnonzero(~np.isnan(keys[0]))
    if 0 < n < rows.size:
        rows = np.flatnonzero(keys[0] <= np.partition(keys[0][rows], n - 1)[n - 1])
    return np.asarray(rows[np.lexsort([key[rows] for key in reversed(keys)])[:n]])


def _tied_for_first(ranking: Sequence[Data]) -> int:
    first = strongest(ranking, 1)
    keys = (np.asarray(key).reshape(-1) for key in ranking)
    return int(np.logical_and.reduce([key == key[first] for key in keys]).sum())


# These methods are private because a public name would be kept for good.


def summary_of(result: Result[object]) -> Summary:
    return result._summary()  # noqa: SLF001


def ranking_of(result: PerTest[object]) -> Sequence[Data]:
    return result._ranking()  # noqa: SLF001


def count_of_tests(m: int, size: int) -> str:
    """The number of tests, and of the missing entries that were not counted."""
    return f"{m:,}" if m == size else f"{m:,} (and {size - m:,} missing)"
