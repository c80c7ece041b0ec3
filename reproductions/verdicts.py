"""One number or claim of a paper, with its verdict.

The script names the verdict before the run. The run can confirm it, refute it ("FAILED"), or be too
short to tell ("inconclusive"). docs/papers.md defines the verdicts.
"""

from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

FAILED, INCONCLUSIVE = "FAILED", "inconclusive"
TOO_SHORT = "the run is too short to tell"
SIGMAS = 4
# A short run confirms nothing, and has hundreds of skewed means, so it refutes only from here.
SIGMAS_WHEN_SHORT = 5.5


@dataclass(frozen=True)
class Check:
    printed: str
    value: float | None
    verdict: str
    # Whether ours is not what is printed, beyond the last digit and any Monte Carlo error.
    differs: bool = False
    se: float = 0.0
    remark: str = ""

    def noting(self, remark: str) -> "Check":
        return replace(self, remark="; ".join(filter(None, (self.remark, remark))))


def mean_and_se(values: ArrayLike) -> tuple[float, float]:
    sample = np.asarray(values, dtype=float)
    return float(sample.mean()), float(sample.std(ddof=1) / np.sqrt(sample.size))


def _last_digit(printed: str) -> float:
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def within_digits(printed: str, value: float, slack: float = 0.0) -> bool:
    """Whether the value, give or take `slack`, rounds or truncates to what is printed."""
    digit = _last_digit(printed)
    return -0.500001 * digit - slack <= value - float(printed) < digit + slack


def _if(holds: object, verdict: str) -> str:
    return verdict if holds else FAILED


def _too_short(check: Check, refuted: bool) -> Check:
    return replace(check, verdict=_if(not refuted, INCONCLUSIVE), remark=TOO_SHORT)


def matches(printed: str, value: float) -> Check:
    holds = within_digits(printed, value)
    return Check(printed, value, _if(holds, "matches"), not holds)


def equals(expected: float, value: float, tolerance: float = 1e-9) -> Check:
    """A formula's value, or a count, against ours."""
    holds = abs(value - expected) <= tolerance
    return Check(f"{expected:.7g}", value, _if(holds, "matches"), not holds)


def simulated(
    printed: str, value: float, se: float, *, paper_se: float = 0.0, margin: float = 0.0
) -> Check:
    """A match needs a run as precise as the paper's own, or one that would show `margin`."""
    combined = float(np.hypot(se, paper_se))
    gap = abs(value - float(printed)) - _last_digit(printed) / 2
    holds = gap <= SIGMAS * combined
    check = Check(printed, value, _if(holds, "matches"), not holds, se)
    if se <= paper_se or SIGMAS * se <= margin:
        return check
    return _too_short(check, gap > SIGMAS_WHEN_SHORT * combined)


def at_most(bound: float, value: float, se: float, margin: float) -> Check:
    """A match needs a run in which a value of `bound + margin` would fail."""
    holds = value <= bound + SIGMAS * se
    check = Check(f"<= {bound:g}", value, _if(holds, "matches"), not holds, se)
    if SIGMAS * se <= margin:
        return check
    return _too_short(check, value > bound + SIGMAS_WHEN_SHORT * se)


def positive(value: float, se: float, verdict: str = "matches") -> Check:
    """A claim that one thing exceeds another: the difference must stand clear of its error."""
    check = Check("> 0", value, verdict, se=se)
    return check if value > SIGMAS * se else _too_short(check, value < -SIGMAS * se)


def claim(holds: object, value: float | None = None) -> Check:
    """A statement that has no printed number, and no Monte Carlo error."""
    return Check("", value, _if(holds, "matches"), not holds)


def approximate(printed: str, value: float, tolerance: float, why: str) -> Check:
    verdict = _if(abs(value - float(printed)) <= tolerance, "approximate")
    differs = not within_digits(printed, value)
    return Check(printed, value, verdict, differs, remark=f"within {tolerance:g}: {why}")


def erratum(printed: str, value: float, second: float, tolerance: float = 1e-9) -> Check:
    wrong = abs(value - float(printed)) > tolerance and not within_digits(printed, value)
    verdict = _if(wrong and abs(value - second) <= tolerance, "erratum")
    return Check(printed, value, verdict, wrong, remark=f"independently {second:.7g}")


def stand_in(printed: str, value: float, holds: object) -> Check:
    return Check(printed, value, _if(holds, "stand-in"), not within_digits(printed, value))


def fitted(check: Check) -> Check:
    """The inputs were built to give the printed number, so a match is only a stand-in."""
    return replace(check, verdict="stand-in") if check.verdict == "matches" else check


def one_reading(printed: str, value: float, se: float, confirmed: bool) -> Check:
    """The paper can be read in several ways. Ours must still be `confirmed` by a second route."""
    differs = not within_digits(printed, value, SIGMAS * se)
    verdict = _if(confirmed, INCONCLUSIVE)
    return Check(printed, value, verdict, differs, se, "it depends on how the paper is read")
