"""Print a paper's numbers beside ours, each with a verdict, and fail if one does not hold.

matches      within the printed digits, or within 4 combined Monte Carlo standard errors
approximate  within a stated tolerance that the paper's own numerical error explains
erratum      a second computation agrees with ours, and the printed value does not
stand-in     the data are not public; a labelled construction shows the same behaviour
"""

import argparse
import sys
from collections import Counter
from decimal import Decimal
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

HERE = Path(__file__).parent
SIGMAS = 4


def last_digit(printed: str) -> float:
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def within_digits(printed: str, value: float) -> bool:
    """Whether the value rounds, or truncates, to what is printed."""
    return -0.500001 <= (value - float(printed)) / last_digit(printed) < 1


def mean_and_se(values: ArrayLike) -> tuple[float, float]:
    sample = np.asarray(values, dtype=float)
    return float(sample.mean()), float(sample.std(ddof=1) / np.sqrt(sample.size))


class Report:
    def __init__(self, description: str) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--full", action="store_true", help="simulate at the paper's size")
        self.full: bool = parser.parse_args().full
        self.rng = np.random.default_rng(0)
        self.tally: Counter[str] = Counter()
        print(description.strip().splitlines()[0])

    def size(self, small: int, full: int) -> int:
        return full if self.full else small

    def section(self, title: str) -> None:
        print(f"\n{title}\n  {'':<58}{'printed':>12}{'computed':>14}  verdict")

    def matches(self, label: str, printed: str, value: float, se: float = 0.0) -> None:
        near = abs(value - float(printed)) <= SIGMAS * se + last_digit(printed) / 2
        holds = within_digits(printed, value) or (se > 0 and near)
        self._row(label, printed, value, "matches", holds, f"standard error {se:.2g}" if se else "")

    def equals(self, label: str, expected: float, value: float, tolerance: float = 1e-9) -> None:
        """A formula's value, or a count, against ours."""
        holds = abs(value - expected) <= tolerance
        self._row(label, f"{expected:.7g}", value, "matches", holds)

    def approximate(
        self, label: str, printed: str, value: float, tolerance: float, why: str
    ) -> None:
        holds = abs(value - float(printed)) <= tolerance
        self._row(label, printed, value, "approximate", holds, f"within {tolerance:g}: {why}")

    def erratum(
        self, label: str, printed: str, value: float, second: float, tolerance: float = 1e-9
    ) -> None:
        wrong = abs(value - float(printed)) > tolerance and not within_digits(printed, value)
        holds = wrong and abs(value - second) <= tolerance
        self._row(label, printed, value, "erratum", holds, f"independently {second:.7g}")

    def claim(self, label: str, holds: bool, value: float | None = None) -> None:
        """A statement of the paper that has no printed number."""
        self._row(label, "", value, "matches", holds)

    def stand_in(self, label: str, printed: str, value: float, holds: bool) -> None:
        self._row(label, printed, value, "stand-in", holds)

    def save(self, figure: Figure, name: str) -> None:
        path = HERE / "figures" / f"{name}.png"
        path.parent.mkdir(exist_ok=True)
        figure.set_layout_engine("constrained")
        figure.savefig(path, dpi=110)
        print(f"  saved {path.relative_to(HERE.parent)}")

    def finish(self) -> None:
        print("\n" + ", ".join(f"{count} {verdict}" for verdict, count in self.tally.items()))
        sys.exit(self.tally["FAILED"] > 0)

    def _row(
        self,
        label: str,
        printed: str,
        value: float | None,
        verdict: str,
        holds: bool,
        remark: str = "",
    ) -> None:
        self.tally[verdict if holds else "FAILED"] += 1
        shown = "" if value is None else f"{value:.7g}"
        outcome = verdict if holds else f"FAILED (expected: {verdict})"
        print(f"  {label:<58}{printed:>12}{shown:>14}  {outcome}{f' ({remark})' if remark else ''}")
