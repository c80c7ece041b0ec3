"""One number or claim of a paper, with its verdict.

The script names the verdict before the run. The run can confirm it, refute it ("FAILED"), or be too
short to tell ("inconclusive"). docs/papers.md defines the verdicts.
"""

from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

MATCHES, APPROXIMATE, STAND_IN, INCONCLUSIVE = "matches", "approximate", "stand-in", "inconclusive"
ERRATUM, NOT_REPRODUCED, FAILED = "erratum", "not reproduced", "FAILED"
# The verdict on a check of our own, which says nothing about the paper.
HOLDS = "holds"
SIGMAS = 4
# A short run confirms nothing, and has hundreds of skewed means, so it refutes only from here.
SIGMAS_WHEN_SHORT = 5.5


@dataclass(frozen=True)
class Check:
    # A printed number, or in words what the paper claims.
    paper: str
    value: float | str | None
    verdict: str
    # Whether ours is not the paper's, beyond the last digit and any Monte Carlo error.
    differs: bool = False
    se: float | None = None
    # What a second computation, independent of ours, gives.
    second: float | None = None
    # Names an erratum, or a result not reproduced. Checks that share the name count once.
    finding: str = ""
    too_short: bool = False
    calls_fdrkit: bool = True
    from_formula: bool = False

    def stated_as(self, words: str) -> "Check":
        """For a value that the paper claims or implies, but does not print as a number."""
        return replace(self, paper=words)

    def by_formula(self) -> "Check":
        """The paper prints a formula, and we put the numbers in."""
        return replace(self, from_formula=True)

    def without_fdrkit(self) -> "Check":
        return replace(self, calls_fdrkit=False)

    def fitted(self) -> "Check":
        """The inputs were built to give the printed number, so a match is only a stand-in."""
        return replace(self, verdict=STAND_IN) if self.verdict == MATCHES else self

    def our_own(self) -> "Check":
        """The paper makes no such claim."""
        return replace(self, verdict=HOLDS) if self.verdict == MATCHES else self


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
    return replace(check, verdict=_if(not refuted, INCONCLUSIVE), too_short=True)


def matches(printed: str, value: float, decimals: int | None = None) -> Check:
    """Give `decimals` where the paper drops trailing zeros, printing 1 for 1.000."""
    holds = within_digits(printed if decimals is None else f"{float(printed):.{decimals}f}", value)
    return Check(printed, value, _if(holds, MATCHES), not holds)


def equals(expected: float, value: float, tolerance: float = 1e-9) -> Check:
    """A formula's value, or a count, against ours."""
    holds = abs(value - expected) <= tolerance
    return Check(f"{expected:.7g}", value, _if(holds, MATCHES), not holds)


def simulated(
    printed: str, value: float, se: float, *, paper_se: float = 0.0, margin: float = 0.0
) -> Check:
    """A match needs a run as precise as the paper's own, or one that would show `margin`."""
    combined = float(np.hypot(se, paper_se))
    gap = abs(value - float(printed)) - _last_digit(printed) / 2
    holds = gap <= SIGMAS * combined
    check = Check(printed, value, _if(holds, MATCHES), not holds, se)
    if se <= paper_se or SIGMAS * se <= margin:
        return check
    return _too_short(check, gap > SIGMAS_WHEN_SHORT * combined)


def at_most(bound: float, value: float, se: float, margin: float) -> Check:
    """A match needs a run in which a value of `bound + margin` would fail."""
    holds = value <= bound + SIGMAS * se
    check = Check(f"at most {bound:g}", value, _if(holds, MATCHES), not holds, se)
    if SIGMAS * se <= margin:
        return check
    return _too_short(check, value > bound + SIGMAS_WHEN_SHORT * se)


def positive(value: float, se: float, df: float = np.inf) -> Check:
    """A claim that one thing exceeds another: the difference must stand clear of its error.

    A standard error with few degrees of freedom, `df`, is rough, so Student's quantile is used.
    """
    check, clear = Check("positive", value, MATCHES, se=se), stats.t.isf(stats.norm.sf(SIGMAS), df)
    return check if value > clear * se else _too_short(check, value < -clear * se)


def claim(holds: object, value: float | str | None = None, stated: str = "true") -> Check:
    """A statement that has no printed number, and no Monte Carlo error."""
    return Check(stated, value, _if(holds, MATCHES), not holds)


def approximate(printed: str, value: float, tolerance: float) -> Check:
    verdict = _if(abs(value - float(printed)) <= tolerance, APPROXIMATE)
    return Check(printed, value, verdict, not within_digits(printed, value))


def erratum(
    mistake: str, printed: str, value: float, second: float, tolerance: float = 1e-9
) -> Check:
    """`mistake` is the name under which the paper's page lists it."""
    wrong = abs(value - float(printed)) > tolerance and not within_digits(printed, value)
    verdict = _if(wrong and abs(value - second) <= tolerance, ERRATUM)
    return Check(printed, value, verdict, wrong, second=second, finding=mistake)


def not_reproduced(
    result: str,
    printed: str,
    value: float,
    second: float,
    tolerance: float,
    *,
    se: float | None = None,
    paper_se: float = 0.0,
    may_agree: bool = False,
) -> Check:
    """Ours must agree with `second`. Some entries of a table that is not reproduced `may_agree`."""
    differs = not within_digits(printed, value, SIGMAS * float(np.hypot(se or 0, paper_se)))
    verdict = _if(abs(value - second) <= tolerance and (differs or may_agree), NOT_REPRODUCED)
    return Check(printed, value, verdict, differs, se, second, result)


def stand_in(printed: str, value: float, holds: object, se: float | None = None) -> Check:
    return Check(printed, value, _if(holds, STAND_IN), not within_digits(printed, value), se)


def one_reading(stated: str, value: float, confirmed: object, se: float | None = None) -> Check:
    """The paper can be read in several ways, and this is the value on one of them."""
    return Check(stated, value, _if(confirmed, INCONCLUSIVE), se=se)
