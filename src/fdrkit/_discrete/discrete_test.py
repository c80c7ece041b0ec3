"""Non-randomised multiple testing that uses each test's attainable p-values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdrkit._adjust import rules
from fdrkit._core import checks
from fdrkit._core.arrays import minimum_from_right
from fdrkit._core.result import Result, Summary, count_of_tests
from fdrkit._core.types import Array, Data
from fdrkit._discrete.conditions import UP_TO_ROUNDING, Condition
from fdrkit._discrete.pvalues import DiscretePValues, intervals_of
from fdrkit._discrete.record import Intervals
from fdrkit._discrete.supports import SupportTable
from fdrkit._discrete.tarone import tarone_family

INDEPENDENCE = "independent tests"
GUARANTEES = {
    "DBH": ("FDR", INDEPENDENCE),
    "ADBH": ("FDR", INDEPENDENCE),
    "DBR": ("FDR", INDEPENDENCE),
    "DBY": ("FDR", rules.ANY_DEPENDENCE),
    "tarone": ("FWER", rules.ANY_DEPENDENCE),
    "gilbert": ("FDR", rules.POSITIVE_DEPENDENCE),
}
METHODS = tuple(GUARANTEES)
DIRECTIONS = ("up", "down")


@dataclass(frozen=True, eq=False, repr=False)
class DiscreteResult(Result):
    """What `discrete_test` returns."""

    reject: Data
    critical_values: Array
    adjusted: Data
    _tests: Intervals
    _method: str
    _direction: str
    _alpha: float
    _lambda: float | None
    # The tests that the critical values are for: all of them, but for Gilbert's method.
    _ranked: Array

    def to_frame(self) -> pd.DataFrame:
        layout = self._tests.layout
        return layout.frame(
            p=layout.spread(self._tests.upper), reject=self.reject, adjusted=self.adjusted
        )

    def _summary(self) -> Summary:
        rate, assumption = GUARANTEES[self._method]
        p = self._tests.upper
        usual = "BH" if rate == "FDR" else "bonferroni"
        critical = rules.critical_values(usual, p.size, self._alpha)
        facts = {
            "controls": rate,
            "assumes": assumption,
            "tests": count_of_tests(p.size, self._tests.layout.size),
            "rejected": f"{np.count_nonzero(self.reject):,} (ordinary {usual}: "
            f"{rules.stepwise_rejections(p, critical, step_up=True).sum():,})",
        }
        form = "single step" if self._method == "tarone" else f"step-{self._direction}"
        title = f"Discrete {self._method}, {form}, at alpha = {self._alpha:g}"
        return Summary(title, facts, cautions=self._tests.cautions(self._alpha))


def discrete_test(
    tests: DiscretePValues,
    alpha: float = 0.05,
    method: str = "DBH",
    *,
    direction: str = "up",
    lambda_: float | None = None,
) -> DiscreteResult:
    """Yes-or-no decisions for discrete tests, as R's DiscreteFDR gives them.

    Parameters
    ----------
    tests : DiscretePValues
        With supports, which the exact tests provide.
    alpha : float
    method : {"DBH", "ADBH", "DBR", "DBY", "tarone", "gilbert"}
        Discrete BH, its adaptive form and discrete Blanchard-Roquain control the FDR of
        independent tests, and discrete BY under any dependence. "tarone" is Bonferroni (FWER)
        and "gilbert" is BH, both on the tests that can reach significance.
    direction : {"up", "down"}
        Only "DBH" and "ADBH" have a step-down form.
    lambda_ : float, optional
        The tuning value of "DBR"; `alpha` by default.

    Returns
    -------
    result
        With ``reject``; the ``critical_values`` by rank (for "gilbert", one per test that it
        keeps); and ``adjusted`` p-values. These are None for step-up "DBH" and "ADBH", "tarone"
        and "gilbert", whose form changes with `alpha`.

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
    method = checks.choice("method", method, METHODS)
    direction = checks.choice("direction", direction, DIRECTIONS)
    if direction == "down" and method not in ("DBH", "ADBH"):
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
            ranked, critical = eligible, rules.critical_values("BH", int(eligible.sum()), alpha)
    else:
        table = supports.table()
        p = table.nearest(p)
        condition = _condition(table, method, direction, alpha, lambda_)
        critical = condition.critical_values(alpha)
        adjusted = _adjusted(condition, p, direction) if has_adjusted else None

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
        _tests=intervals,
        _method=method,
        _direction=direction,
        _alpha=alpha,
        _lambda=lambda_,
        _ranked=ranked,
    )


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
    last = float(Condition(table, ones, odds=True).critical_values(alpha)[-1])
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
