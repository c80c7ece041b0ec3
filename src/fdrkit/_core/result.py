"""What every result has: a table, and one short summary for the console and notebooks."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd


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
        lines = [self.title, *(f"  {key:<{width}}  {fact}" for key, fact in self.rows())]
        if self.table is not None:
            lines += [f"  {line}" for line in self.table.to_string().splitlines()]
        return "\n".join(lines)

    def html(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{escape(key)}</th>'
            f'<td style="text-align:left">{escape(fact)}</td></tr>'
            for key, fact in self.rows()
        )
        table = "" if self.table is None else self.table.to_html()
        return f"<p><b>{escape(self.title)}</b></p><table>{rows}</table>{table}"


class Result(ABC):
    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The result as a table, in input order and with the input's labels."""

    @abstractmethod
    def _summary(self) -> Summary: ...

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def count_of_tests(m: int, size: int) -> str:
    """The number of tests, and of the missing entries that were not counted."""
    return f"{m:,}" if m == size else f"{m:,} (and {size - m:,} missing)"
