"""h-values: for each test, the least estimated hybrid error rate at which it is rejected."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

import numpy as np
import pandas as pd
import scipy

from fdrkit._adjust.sorting import sort_with_order, unsort
from fdrkit._core import checks
from fdrkit._core.arrays import minimum_from_right
from fdrkit._core.family import family_of_pvalues
from fdrkit._core.labels import Layout
from fdrkit._core.result import PerTest, Summary, count_of_tests
from fdrkit._core.types import Array, Data, Like, Plain, Values
from fdrkit._core.warning import warn
from fdrkit._core.wording import counted
from fdrkit._her.curve import Curve
from fdrkit._storey.pi0 import fall_back, given_pi0
from fdrkit._storey.spline import smoothing_spline

CDF_ROUNDING = 1e-9
SHORT_BELOW = 1000
# From the manual's calibration table.
OPTIMISM = (
    "In simulations of 50 tests the estimate averaged 0.14 where the real rate was 0.31; of 200 "
    "tests, 0.16 for a real 0.25; and of 1,000 tests, 0.15 for a real 0.17."
)
OPTIMISM_AT_ONE = "In simulations of 200 tests it then averaged 0.01 where the real rate was 0.21."
RATE = (
    "the hybrid error rate (HER), which is the expected larger of two shares: false discoveries "
    "among the rejected tests, and missed effects among the others"
)
ASSUMPTION = "independent tests with one alternative distribution"


@dataclass(frozen=True, eq=False)
class HValueRecord:
    p: Array
    layout: Layout
    alternative: str
    caution: str


@dataclass(frozen=True, eq=False, repr=False)
class HValueResult(PerTest[HValueRecord], Generic[Values]):
    """What `hvalue` returns.

    Attributes
    ----------
    hvalues : ndarray or Series
        The least estimated rate of any threshold that rejects the test.
    qvalues : ndarray or Series
        Likewise for the pFDR.
    pi0 : float
        The share of true nulls.
    pfdr : ndarray or Series
        The estimated pFDR of rejecting up to each p-value.
    pfnr : ndarray or Series
        Its estimated pFNR.
    her : ndarray or Series
        Its estimated hybrid error rate.
    threshold : float
        The p-value with the least estimated rate. All the tests up to it share one h-value.
    """

    hvalues: Values
    qvalues: Values
    pi0: float
    pfdr: Values
    pfnr: Values
    her: Values
    threshold: float
    _record: HValueRecord

    def to_frame(self) -> pd.DataFrame:
        return self._record.layout.frame(
            p=self._record.layout.spread(self._record.p),
            hvalue=self.hvalues,
            qvalue=self.qvalues,
            pfdr=self.pfdr,
            pfnr=self.pfnr,
            her=self.her,
        )

    def _ranking(self) -> list[Array]:
        return [self._record.layout.spread(self._record.p)]

    def _best(self) -> tuple[float, int]:
        """The least estimated rate, and the number of tests that its threshold rejects."""
        least = float(np.nanmin(np.asarray(self.hvalues)))
        return least, int(np.count_nonzero(self._record.p <= self.threshold))

    def _summary(self) -> Summary:
        least, rejected = self._best()
        facts = {
            "best threshold": f"p <= {self.threshold:.6g}, with an estimated HER of {least:.4g}",
            "rejected": f"{rejected:,}; they share that h-value, so rank them by p",
            "tests": count_of_tests(self._record.p.size, self._record.layout.size),
            "estimates": RATE,
            "assumes": ASSUMPTION,
        }
        details = {"pi0": f"{self.pi0:.6g}", "alternative": self._record.alternative}
        return Summary("h-values", facts, cautions=[self._record.caution], details=details)

    def _in_words(self) -> str:
        least, rejected = self._best()
        return (
            f"We computed h-values (Ebrahimi 2008) for {counted(self._record.p.size, 'test')}. "
            f"They estimate {RATE}. We assumed {ASSUMPTION}, and took the share of true null "
            f"hypotheses as {self.pi0:.3g}. The estimated rate was least, at {least:.3g}, for "
            f"rejecting the {counted(rejected, 'test')} with p <= {self.threshold:.3g}. That "
            "estimate is optimistic, because the same data chose the threshold."
        )


def hvalue(
    p: Like | Plain,
    *,
    pi0: float | None = None,
    effect: float | None = None,
    alt_cdf: Callable[[Array], Data] | None = None,
) -> HValueResult[Like]:
    """h-values, which weigh missed effects as much as false discoveries.

    This is the algorithm of the paper's section 3.3 with two repairs: its estimate of the pFNR
    lacks a factor m, and its G has the wrong sign. The tests are assumed independent. The rate is
    right to 1e-9 up to 10,000 tests, and to 2e-5 above.

    Parameters
    ----------
    p : array_like, Series or DataFrame
        At least two p-values.
    pi0 : float, optional
        The share of true nulls. By default, the paper's smoother read at lambda = 1.
    effect : float, optional
        The paper's sqrt(n) w: the p-values of false nulls have the distribution function
        ``G(u) = Phi(Phi^-1(u) + effect)``.
    alt_cdf : callable, optional
        Your own G on [0, 1], applied to arrays. With neither `effect` nor `alt_cdf`, misses are
        estimated from the empirical distribution, which is fdrkit's addition to the paper.

    Returns
    -------
    HValueResult
        With the ``hvalues``, the estimated rates, and the best ``threshold``.

    Warns
    -----
    FdrkitWarning
        Below 1,000 tests, or if pi0 is estimated as 1: the least rate is then far too low.

    See Also
    --------
    qvalue : The same idea for false discoveries alone.
    her : The true rate of a given rule.

    References
    ----------
    Ebrahimi (2008), J. Multivariate Anal. 99, 437-450.

    Examples
    --------
    >>> p = np.append(np.full(300, 0.001), np.linspace(0.01, 1, 700))
    >>> hvalue(p).threshold
    0.001
    """
    values, layout = family_of_pvalues(p)
    if values.size < 2:
        raise ValueError(f"h-values need at least two p-values; got {values.size}")
    ordered, order = sort_with_order(values)
    r = np.append(np.flatnonzero(np.diff(ordered)) + 1, ordered.size)
    points = ordered[r - 1]
    cdf, description = _alternative(effect, alt_cdf, points)
    curve = Curve(values.size, _smoothed_pi0(ordered) if pi0 is None else given_pi0(pi0), cdf)

    pfdr, pfnr = curve.errors(points, r)
    rate = curve.rate(points, r)
    least, where = curve.interval_minima(points, r, rate)
    ties = np.diff(r, prepend=0)
    caution = _optimism(values.size, sees_no_effects=pi0 is None and curve.pi0 == 1)

    def per_test(per_point: Array) -> Data:
        return layout.restore(unsort(np.repeat(per_point, ties), order))

    return HValueResult(
        hvalues=per_test(minimum_from_right(least)),
        qvalues=per_test(minimum_from_right(pfdr)),
        pi0=curve.pi0,
        pfdr=per_test(pfdr),
        pfnr=per_test(pfnr),
        her=per_test(rate),
        threshold=float(where[np.flatnonzero(least == least.min())[-1]]),
        _record=HValueRecord(values.copy(), layout, description, caution),
    )


def _optimism(m: int, *, sees_no_effects: bool) -> str:
    """The caution on the least rate, which is also a warning where the error is large."""
    if sees_no_effects:
        caution = f"pi0 is estimated as 1, so the least HER is far too hopeful. {OPTIMISM_AT_ONE}"
    elif m < SHORT_BELOW:
        caution = f"On a short list the least HER is far too hopeful. {OPTIMISM}"
    else:
        return f"The least HER is hopeful, because the same data pick the threshold. {OPTIMISM}"
    warn(caution)
    return caution


def _smoothed_pi0(ordered: Array) -> float:
    """Steps 2 and 3."""
    grid = np.arange(96) / 100
    above = ordered.size - ordered.searchsorted(grid, side="right")
    if above[-1] == 0:
        return fall_back("no p-value exceeds lambda = 0.95, so the list is short or truncated")
    estimate = float(smoothing_spline(grid, above / (ordered.size * (1 - grid)), 3)(np.ones(1))[0])
    if estimate <= 0:
        return fall_back(f"the smoother's estimate, {estimate:.3g}, is not positive")
    return min(estimate, 1.0)


def _alternative(
    effect: float | None, alt_cdf: Callable[[Array], Data] | None, points: Array
) -> tuple[Callable[[Array], Array] | None, str]:
    if effect is not None and alt_cdf is not None:
        raise ValueError("give effect or alt_cdf, not both")
    if effect is not None:
        shift = checks.number("effect", effect, 0, np.inf, "[)")
        return lambda u: scipy.special.ndtr(
            scipy.special.ndtri(u) + shift
        ), f"normal shift {shift:g}"
    if alt_cdf is None:
        return None, "empirical (fdrkit's addition to the paper)"
    if not callable(alt_cdf):
        raise ValueError(f"alt_cdf must be a function; got {alt_cdf!r}")

    def cdf(u: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(alt_cdf(u.copy()), dtype=np.float64)

    u = np.union1d(points, np.linspace(0, 1, 1001))
    try:
        values = cdf(u)
    except (TypeError, ValueError) as error:
        raise ValueError(f"alt_cdf must take and return an array of numbers: {error}") from error
    if values.shape != u.shape:
        raise ValueError(f"alt_cdf must return one value per input; got shape {values.shape}")
    falls = np.diff(values, prepend=values[0]) < -CDF_ROUNDING
    for bad, rule in (
        (~(np.abs(values - 0.5) <= 0.5 + CDF_ROUNDING), "lie in [0, 1]"),
        (falls, "never decrease"),
        (((u == 0) | (u == 1)) & (np.abs(values - u) > CDF_ROUNDING), "run from 0 at 0 to 1 at 1"),
    ):
        if bad.any():
            raise ValueError(
                f"alt_cdf is not a distribution function: it must {rule}, "
                f"but gives {values[bad][0]:g} at {u[bad][0]:g}"
            )
    return cdf, "the given distribution function"
