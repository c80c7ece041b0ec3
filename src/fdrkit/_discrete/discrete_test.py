"""Non-randomised multiple testing that uses each test's attainable p-values."""

from dataclasses import dataclass
from typing import Generic

import numpy as np
import pandas as pd

from fdrkit._adjust import rules
from fdrkit._adjust.procedures import BH, BONFERRONI
from fdrkit._core import checks
from fdrkit._core.arrays import minimum_from_right
from fdrkit._core.labels import Layout
from fdrkit._core.methods import ANY_DEPENDENCE, INDEPENDENCE, POSITIVE_DEPENDENCE, Method, Methods
from fdrkit._core.result import PerTest, Summary
from fdrkit._core.types import Array, Values
from fdrkit._core.wording import rejections
from fdrkit._discrete.conditions import UP_TO_ROUNDING, Condition
from fdrkit._discrete.holm import holm_adjusted, holm_critical_values
from fdrkit._discrete.tarone import TARONE, tarone_family
from fdrkit._exact.pvalues import DiscretePValues, intervals_of
from fdrkit._exact.record import Intervals
from fdrkit._exact.supports import Supports, SupportTable

DISCRETE_BH, DOEHLER = "discrete Benjamini-Hochberg procedure", "Döhler, Durand & Roquain 2018"
METHODS = Methods(
    Method("DBH", "FDR", INDEPENDENCE, in_words=f"the {DISCRETE_BH}", sources=DOEHLER),
    Method("ADBH", "FDR", INDEPENDENCE, in_words=f"the adaptive {DISCRETE_BH}", sources=DOEHLER),
    Method(
        "DBR",
        "FDR",
        INDEPENDENCE,
        in_words="the discrete Blanchard-Roquain procedure",
        sources=DOEHLER,
    ),
    Method(
        "DBY",
        "FDR",
        ANY_DEPENDENCE,
        in_words="the discrete Benjamini-Yekutieli procedure",
        sources="Döhler 2018",
    ),
    TARONE,
    Method(
        "gilbert",
        "FDR",
        POSITIVE_DEPENDENCE,
        in_words="Gilbert's modified Benjamini-Hochberg procedure",
        sources="Gilbert 2005",
    ),
    Method(
        "DHolm",
        "FWER",
        ANY_DEPENDENCE,
        release=2,
        in_words="the discrete Holm procedure",
        sources="Zhu & Guo 2020",
    ),
)
DIRECTIONS, HAVE_DIRECTIONS = ("up", "down"), ("DBH", "ADBH")


@dataclass(frozen=True, eq=False)
class DiscreteRecord:
    tests: Intervals
    method: Method
    direction: str
    alpha: float
    lambda_: float | None
    # The tests that the critical values are for: all of them, but for Gilbert's method.
    ranked: Array

    @property
    def layout(self) -> Layout:
        return self.tests.layout


@dataclass(frozen=True, eq=False, repr=False)
class DiscreteResult(PerTest[DiscreteRecord], Generic[Values]):
    """What `discrete_test` returns.

    Attributes
    ----------
    reject : ndarray or Series
        The decisions.
    critical_values : ndarray
        By rank; for "gilbert", one per test that it keeps.
    adjusted : ndarray or Series or None
        Adjusted p-values. None for step-up "DBH" and "ADBH", "tarone" and "gilbert", whose form
        changes with the level.
    """

    reject: Values
    critical_values: Array
    adjusted: Values | None
    _record: DiscreteRecord

    def to_frame(self) -> pd.DataFrame:
        layout = self._record.tests.layout
        return layout.frame(
            p=layout.spread(self._record.tests.upper), reject=self.reject, adjusted=self.adjusted
        )

    def _ranking(self) -> list[Array]:
        return [self._record.layout.spread(self._record.tests.upper)]

    def _in_words(self) -> str:
        record, tests = self._record, self._record.tests
        form = f" in its step-{record.direction} form" * (record.method.name in HAVE_DIRECTIONS)
        tuning = "" if record.lambda_ is None else f" with lambda = {record.lambda_:g}"
        return (
            f"{tests.in_words()} We applied {record.method.cited}{form}{tuning}, which "
            f"{record.method.claim(record.alpha, holds=not tests.excess)}. "
            + rejections(int(np.count_nonzero(np.asarray(self.reject))), tests.m)
        )

    def _summary(self) -> Summary:
        record = self._record
        p, usual = record.tests.upper, BH if record.method.rate == "FDR" else BONFERRONI
        critical = usual.critical_values(p.size, record.alpha)
        facts = {
            "rejected": f"{np.count_nonzero(np.asarray(self.reject)):,} (ordinary {usual.name}: "
            f"{rules.stepwise_rejections(p, critical, step_up=True).sum():,})",
        }
        facts |= record.tests.facts() | record.method.guarantee()
        form = "single step" if record.method is TARONE else f"step-{record.direction}"
        title = f"Discrete {record.method.name}, {form}, at alpha = {record.alpha:g}"
        return Summary(title, facts, cautions=record.tests.cautions(record.alpha))


def discrete_test(
    tests: DiscretePValues[Values],
    alpha: float = 0.05,
    method: str = "DBH",
    *,
    direction: str = "up",
    lambda_: float | None = None,
) -> DiscreteResult[Values]:
    """Yes-or-no decisions for discrete tests, as R's DiscreteFDR gives them.

    Parameters
    ----------
    tests : DiscretePValues
        With supports, which the exact tests provide.
    alpha : float
    method : {"DBH", "ADBH", "DBR", "DBY", "tarone", "gilbert", "DHolm"}
        Discrete BH, its adaptive form and discrete Blanchard-Roquain control the FDR of
        independent tests, and discrete BY under any dependence. "tarone" is Bonferroni (FWER)
        and "gilbert" is BH, both on the tests that can reach significance. Discrete Holm
        controls the FWER under any dependence, as in R's DiscreteFWER.
    direction : {"up", "down"}
        For "DBH" and "ADBH". "DHolm" always steps down, and the others never do.
    lambda_ : float, optional
        The tuning value of "DBR"; `alpha` by default.

    Returns
    -------
    DiscreteResult
        With the decisions, the critical values and, for some methods, adjusted p-values.

    See Also
    --------
    fuzzy_test : A chance of rejection for each test, in place of a yes or no.
    fisher_test, binom_test, poisson_test, wilcox_test : The tests that it takes.

    References
    ----------
    Döhler, Durand & Roquain (2018). Tarone (1990), Biometrics 46, 515-522.
    Gilbert (2005), J. R. Statist. Soc. C 54, 143-158.

    Examples
    --------
    >>> from fdrkit import binom_test
    >>> discrete_test(binom_test([5, 2, 1, 3], [5, 2, 3, 4], alternative="greater")).reject
    array([ True, False, False, False])
    """
    intervals = intervals_of(tests)
    alpha = checks.level(alpha)
    entry = METHODS.named(method)
    method = entry.name
    direction = checks.choice("direction", direction, DIRECTIONS)
    if method == "DHolm":
        direction = "down"
    elif direction == "down" and method not in HAVE_DIRECTIONS:
        raise ValueError(f"only DBH and ADBH have the direction down; {method} does not")
    if method == "DBR":
        lambda_ = alpha if lambda_ is None else checks.level(lambda_, "lambda_")
    elif lambda_ is not None:
        raise ValueError(f"lambda_ belongs to the method DBR, not to {method}")
    supports = intervals.supports_for(method)

    p, adjusted = intervals.upper, None
    ranked = np.ones(p.size, dtype=bool)
    has_adjusted = direction == "down" or method in ("DBR", "DBY")
    if p.size == 0:
        critical, adjusted = np.empty(0), np.empty(0) if has_adjusted else None
    elif method in ("tarone", "gilbert"):
        k, eligible = tarone_family(supports.smallest(), alpha)
        critical = np.full(p.size, alpha / k)
        if method == "gilbert":
            ranked, critical = eligible, BH.critical_values(int(eligible.sum()), alpha)
    elif method == "DHolm":
        table = supports.table()
        p = table.nearest(p)
        critical, adjusted = holm_critical_values(table, p, alpha), holm_adjusted(table, p)
    elif not has_adjusted:
        p, critical = _step_up(supports, p, method, alpha)
    else:
        table = supports.table()
        p = table.nearest(p)
        condition = _condition(table, method, direction, alpha, lambda_)
        critical, adjusted = condition.critical_values(alpha), _adjusted(condition, p, direction)

    reject = np.zeros(p.size, dtype=bool)
    reject[ranked] = rules.stepwise_rejections(
        p[ranked], critical * UP_TO_ROUNDING, step_up=direction == "up"
    )
    if adjusted is not None:
        # A sum that equals its bound exactly can round to just above it.
        adjusted[reject] = np.minimum(adjusted[reject], alpha)
    return DiscreteResult(
        reject=intervals.layout.restore(reject),
        critical_values=critical,
        adjusted=None if adjusted is None else intervals.layout.restore(adjusted),
        _record=DiscreteRecord(intervals, entry, direction, alpha, lambda_, ranked),
    )


def _step_up(supports: Supports, p: Array, method: str, alpha: float) -> tuple[Array, Array]:
    """The p-values as the table has them, and the critical values.

    Most attainable values lie far below c_1, which is near alpha / m, and need not be listed.
    """
    for floor in (alpha / p.size / 4, 0.0):
        table = supports.table(floor)
        critical = _condition(table, method, "up", alpha, None).critical_values(alpha)
        if critical[0] >= floor:
            break
    return np.where(p < floor / 2, p, table.nearest(p)), critical


def _condition(
    table: SupportTable, method: str, direction: str, alpha: float, lambda_: float | None
) -> Condition:
    ones = np.ones(table.sizes.size)
    if lambda_ is not None:
        return Condition(table, ones / (1 - lambda_), adaptive=True, limit=lambda_)
    if method == "DBY":
        return Condition(table, ones * rules.harmonic_number(table.group.size))
    if direction == "down":
        return Condition(table, ones, odds=True, adaptive=method == "ADBH")
    last = Condition(table, ones, odds=True).last_critical_value(alpha)
    scale = 1 / (1 - table.largest_within(last))
    return Condition(table, scale, adaptive=method == "ADBH", limit=last)


def _adjusted(condition: Condition, p: Array, direction: str) -> Array:
    order = np.argsort(p)
    ratios = condition.ratios(p[order])
    adjusted = np.empty(p.size)
    adjusted[order] = (
        minimum_from_right(ratios) if direction == "up" else np.maximum.accumulate(ratios)
    )
    return adjusted
