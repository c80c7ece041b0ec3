"""Checks laid out as a paper prints them: for the terminal, a CSV file and the manual.

Labels and notes may hold formulas between dollar signs, which only the manual typesets.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

import pandas as pd
from verdicts import (
    APPROXIMATE,
    ERRATUM,
    FAILED,
    HOLDS,
    INCONCLUSIVE,
    MATCHES,
    NOT_REPRODUCED,
    STAND_IN,
    Check,
)

# What follows a count of one, and of several.
COUNTED = {
    MATCHES: ("matches", "match"),
    APPROXIMATE: ("is approximate", "are approximate"),
    STAND_IN: ("rests on a stand-in", "rest on a stand-in"),
    INCONCLUSIVE: ("is inconclusive", "are inconclusive"),
    NOT_REPRODUCED: ("result is not reproduced", "results are not reproduced"),
    ERRATUM: ("is an erratum", "are errata"),
    HOLDS: ("check of our own holds", "checks of our own hold"),
    FAILED: (FAILED, FAILED),
}
TOO_SHORT = "the run is too short to tell"
PLAIN_SIGNS = {r"\le": "<=", r"\ge": ">=", r"\mid": "|", r"\infty": "inf", "^*": "*"}
NO_BREAK = "\u00a0"


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def findings(checks: Sequence[Check], verdict: str) -> list[str]:
    return list(dict.fromkeys(check.finding for check in checks if check.verdict == verdict))


def tally(checks: Sequence[Check]) -> str:
    """A mistake counts once, however many numbers it touches."""
    counts = Counter(check.verdict for check in checks)
    for verdict in (ERRATUM, NOT_REPRODUCED):
        counts[verdict] = len(findings(checks, verdict))
    parts = [f"{counts[v]} {words[counts[v] > 1]}" for v, words in COUNTED.items() if counts[v]]
    return _listed(parts)


def shown(check: Check) -> str:
    """Our value to one more digit than is printed, or to the precision of its standard error."""
    if check.value is None:
        return str(not check.differs).lower()
    if isinstance(check.value, str):
        return check.value
    try:
        printed = max(-int(Decimal(check.paper).as_tuple().exponent), 0)
    except InvalidOperation:
        printed = None
    if check.se:
        decimals = max(-math.floor(math.log10(check.se / 2)), printed or 0)
        return f"{check.value:.{decimals}f} ({check.se:.{decimals}f})"
    if not printed:
        return f"{check.value:.{5 if abs(check.value) >= 1e-3 else 2}g}"
    if "e" in check.paper:
        return f"{check.value:.1e}".replace("e-0", "e-")
    return f"{check.value:.{printed + (not check.from_formula)}f}"


def _stands_out(check: Check) -> bool:
    return check.differs and check.verdict in (ERRATUM, NOT_REPRODUCED)


def plain(text: str) -> str:
    """Without the marks of typesetting."""
    for command, sign in PLAIN_SIGNS.items():
        text = text.replace(command, sign)
    return re.sub(r"[$\\{}]", "", text)


def _escaped(text: str) -> str:
    """For Markdown, leaving the formulas as they are."""
    return re.sub(r"(\$.*?\$)|[*|<]", lambda found: found[1] or f"\\{found[0]}", text)


@dataclass(frozen=True)
class Table:
    """`cells` holds a Check wherever the paper has a number. A list has the one column ""."""

    title: str
    cells: pd.DataFrame
    note: str = ""
    # Set where the headings say what is claimed, so that a cell need not repeat it.
    ours_only: bool = False

    @property
    def is_list(self) -> bool:
        return list(self.cells.columns) == [""]

    def checks(self) -> list[Check]:
        return [cell for cell in self.cells.to_numpy().flat if isinstance(cell, Check)]

    def for_csv(self) -> pd.DataFrame:
        """The paper's rows and columns; each column is split into its parts, at full precision."""
        optional = {"se": "se", "independent": "second"}
        parts = {"paper": "paper", "ours": "value"}
        for part, field in optional.items():
            if any(getattr(check, field) is not None for check in self.checks()):
                parts[part] = field
        parts |= {"differs": "differs", "verdict": "verdict"}
        if self.is_list:
            parts |= {"from formula": "from_formula", "calls fdrkit": "calls_fdrkit"}
        columns = {
            plain(f"{column} {part}").strip(): [getattr(check, field, None) for check in checks]
            for column, checks in self.cells.items()
            for part, field in parts.items()
        }
        labels = self.cells.index.to_frame(index=False).map(plain).rename(columns=plain)
        return pd.DataFrame(columns, pd.MultiIndex.from_frame(labels))

    def for_terminal(self) -> str:
        rows = [list(map(plain, row)) for row in self._rows(on_page=False)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        caption = plain(self._caption(on_page=False))
        return "\n".join(filter(None, [self.title, *lines, caption]))

    def for_page(self, csv: str) -> str:
        heading, *rows = self._rows(on_page=True)
        lines = (f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *rows))
        table, link = "\n".join(lines), f"[Download as CSV]({csv})."
        caption = _escaped(self._caption(on_page=True))
        if self.is_list:
            return f"{table}\n\n" + f"{caption} {link}".strip()
        # A grid cannot be read without its key, and may be long.
        return f"{caption}\n\n{table}\n\n{link}"

    def _rows(self, on_page: bool) -> list[list[str]]:
        """The headings, and then the rows."""
        text = _escaped if on_page else str
        if self.is_list:
            own = all(check.verdict == HOLDS for check in self.checks())
            rows = [["Quantity", "Expected" if own else "Paper", "Ours", "Verdict"]]
            for label, check in self.cells[""].items():
                mark = " (without fdrkit)" * (not check.calls_fdrkit)
                paper = check.paper + " (formula)" * check.from_formula
                verdict = check.verdict + f" ({TOO_SHORT})" * check.too_short
                rows.append([text(label) + mark, text(paper), _ours(check, on_page), verdict])
            return rows
        rows = [[text(str(name)) for name in (*self.cells.index.names, *self.cells.columns)]]
        for labels, checks in self.cells.iterrows():
            rows.append([*map(text, labels), *(self._cell(check, on_page) for check in checks)])
        return rows

    def _cell(self, check: object, on_page: bool) -> str:
        if not isinstance(check, Check):
            return ""
        ours = _ours(check, on_page) + "?" * (check.verdict == INCONCLUSIVE)
        ours += f" {FAILED}" * (check.verdict == FAILED)
        if self.ours_only:
            return ours
        if on_page:
            return f"{_escaped(check.paper).replace(' ', NO_BREAK)}<br>*{ours}*"
        return f"{check.paper} / {ours}"

    def _caption(self, on_page: bool) -> str:
        """The note, and a key to just those marks that the table has."""
        checks, sentences = self.checks(), [self.note]
        if not (self.is_list or self.ours_only):
            order = "above ours, which is in italics" if on_page else "and then ours"
            sentences.append(f"Each cell has the paper's value {order}.")
        if any(check.se for check in checks):
            sentences.append("Standard errors are in parentheses.")
        if not self.is_list:
            if any(map(_stands_out, checks)):
                sentences.append(f"{'Bold' if on_page else 'A star'} marks a disagreement.")
            if any(check.verdict == INCONCLUSIVE for check in checks):
                sentences.append("A question mark means inconclusive.")
            if not all(check.verdict == NOT_REPRODUCED for check in checks):
                sentences.append(self._verdicts())
        return " ".join(filter(None, sentences))

    def _verdicts(self) -> str:
        checks = self.checks()
        # Unlike the tally of a whole paper, this counts entries.
        counts = Counter(check.verdict for check in checks)
        if len(counts) == 1:
            return f'All {len(checks)} entries have the verdict "{checks[0].verdict}".'
        listed = _listed([f'"{verdict}" for {n}' for verdict, n in counts.most_common()])
        return f"The verdict is {listed} of the {len(checks)} entries."


def _ours(check: Check, on_page: bool) -> str:
    if on_page:
        text = shown(check).replace(" ", NO_BREAK)
        return f"**{text}**" if _stands_out(check) else text
    return shown(check) + "*" * _stands_out(check)
