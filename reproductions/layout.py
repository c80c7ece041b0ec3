"""Checks laid out as a paper prints them: for the terminal, a CSV file and the manual."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

import pandas as pd
from verdicts import FAILED, Check

MARKS = "Each cell is printed / ours. * marks a difference, and ? an inconclusive cell."


def tally(checks: Iterable[Check]) -> str:
    counts = Counter(check.verdict for check in checks)
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())


def shown(check: Check) -> str:
    """Our value, to one more digit than is printed."""
    if check.value is None:
        return ""
    try:
        decimals = -int(Decimal(check.printed).as_tuple().exponent)
    except InvalidOperation:
        return f"{check.value:.4g}"
    if "e" in check.printed:
        return f"{check.value:.2g}"
    return f"{check.value:.{decimals + (decimals > 0 or check.value % 1 != 0)}f}"


def _cell(check: object) -> str:
    if not isinstance(check, Check):
        return ""
    marks = "*" * check.differs + {"inconclusive": "?", FAILED: f" {FAILED}"}.get(check.verdict, "")
    return " / ".join(filter(None, (check.printed, shown(check)))) + marks


@dataclass(frozen=True)
class Table:
    """`cells` holds a Check wherever the paper has a number. A list has the one column ""."""

    title: str
    cells: pd.DataFrame
    note: str

    @property
    def is_list(self) -> bool:
        return list(self.cells.columns) == [""]

    def checks(self) -> list[Check]:
        return [cell for cell in self.cells.to_numpy().flat if isinstance(cell, Check)]

    def texts(self) -> pd.DataFrame:
        if not self.is_list:
            return self.cells.map(_cell).reset_index()
        rows = [
            {
                "": label,
                "printed": check.printed,
                "ours": shown(check) + f" (se {check.se:.2g})" * bool(check.se),
                "verdict": check.verdict + f" ({check.remark})" * bool(check.remark),
            }
            for label, check in self.cells[""].items()
        ]
        return pd.DataFrame(rows)

    def footer(self) -> str:
        if self.is_list:
            return ""
        by_verdict: dict[str, dict[str, None]] = {}
        for check in self.checks():
            by_verdict.setdefault(check.verdict, {})[check.remark] = None
        reasons = [
            f" {verdict.capitalize()}: {'; '.join(filter(None, remarks))}."
            for verdict, remarks in by_verdict.items()
            if any(remarks)
        ]
        return f"{MARKS} Verdicts: {tally(self.checks())}.{''.join(reasons)}"

    def for_csv(self) -> pd.DataFrame:
        """The paper's rows and columns; each column is split into its parts, at full precision."""
        parts = {"printed": "printed", "ours": "value", "se": "se", "differs": "differs"}
        columns = {
            f"{column} {part}".strip(): [getattr(check, field, None) for check in checks]
            for column, checks in self.cells.items()
            for part, field in (parts | {"verdict": "verdict"}).items()
            if part != "se" or any(check.se for check in self.checks())
        }
        return pd.DataFrame(columns, self.cells.index)

    def for_terminal(self) -> str:
        texts = self.texts()
        rows = [list(map(str, texts.columns)), *texts.astype(str).to_numpy().tolist()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join(filter(None, [self.title, self.note, *lines, self.footer()]))

    def for_page(self, csv: str) -> str:
        texts = self.texts()
        rows = [texts.columns, ["---"] * texts.shape[1], *texts.to_numpy()]
        lines = (f"| {' | '.join(_escaped(str(cell)) for cell in row)} |" for row in rows)
        ending = f"{_escaped(self.footer())} [CSV]({csv})".strip()
        parts = [f"## {self.title}", _escaped(self.note), "\n".join(lines), ending]
        return "\n\n".join(filter(None, parts))


def _escaped(text: str) -> str:
    return text.replace("*", r"\*").replace("|", r"\|").replace(" / ", "\u00a0/\u00a0")
