"""Fuzzy multiple testing: each test's chance of rejection (Kulinskaya & Lewin; Habiger)."""

from dataclasses import dataclass
from typing import Generic

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.face import record_of
from fdrkit._core.labels import Layout
from fdrkit._core.result import PerTest, Summary
from fdrkit._core.streams import Streams
from fdrkit._core.types import Data, Seed, Values
from fdrkit._core.wording import were
from fdrkit._exact.pvalues import DiscretePValues, intervals_of
from fdrkit._exact.record import Intervals
from fdrkit._fuzzy.procedure import FuzzyProcedure, MethodOrFunction, fuzzy_procedure
from fdrkit._fuzzy.report import Decisions, method_in_words
from fdrkit._fuzzy.stepwise import ENGINES, Effort


@dataclass(frozen=True, eq=False)
class FuzzyRecord:
    tests: Intervals
    procedure: FuzzyProcedure

    @property
    def layout(self) -> Layout:
        return self.tests.layout


@dataclass(frozen=True, eq=False, repr=False)
class FuzzyResult(PerTest[FuzzyRecord], Generic[Values]):
    """What `fuzzy_test` returns.

    Attributes
    ----------
    tau : ndarray or Series
        Each test's chance of rejection.
    se : ndarray or Series
        The standard error of `tau`; 0 if it is exact.
    exact : bool
        Whether `tau` is right to 1e-9, rather than simulated.
    reject_natural : ndarray or Series
        The procedure's decisions on the natural p-values, which are conservative.
    reject_mid : ndarray or Series
        Its decisions on the mid-p values, which can exceed the level.
    """

    tau: Values
    se: Values
    exact: bool
    reject_natural: Values
    reject_mid: Values
    _record: FuzzyRecord

    def to_frame(self) -> pd.DataFrame:
        layout = self._record.tests.layout
        return layout.frame(
            p=layout.spread(self._record.tests.upper),
            p_prev=layout.spread(self._record.tests.lower),
            tau=self.tau,
            se=self.se,
            reject_natural=self.reject_natural,
            reject_mid=self.reject_mid,
        )

    def _ranking(self) -> list[Data]:
        # Rounding in an exact tau must not decide the order of the tests that are sure.
        tau = np.round(np.asarray(self.tau), 9)
        return [-tau, self._record.layout.spread(self._record.tests.upper)]

    def _columns_printed(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[["p", "p_prev", "tau", *["se"] * (not self.exact)]]

    def _not_randomised(self) -> tuple[int, int]:
        """The rejections by natural and by mid-p values."""
        natural, mid = (int(np.sum(np.asarray(r))) for r in (self.reject_natural, self.reject_mid))
        return natural, mid

    def _largest_se(self) -> float:
        return float(self._record.layout.strip(np.asarray(self.se)).max(initial=0))

    def _summary(self) -> Summary:
        tests, procedure = self._record.tests, self._record.procedure
        decisions, (natural, mid) = decisions_of(self), self._not_randomised()
        expected = f"{decisions.tau.sum():,.{2 if self.exact else 1}f}"
        facts = decisions.facts() | {
            "expected": f"{expected} rejections, the sum of tau (each test's chance of rejection)",
            "not randomised": f"{natural:,} rejected by the ordinary p-values, {mid:,} by mid-p "
            "values (which can exceed the level)",
        }
        simulated = f"simulated, with standard errors of at most {self._largest_se():.2g}"
        return Summary(
            f"Fuzzy {procedure.method.name} at alpha = {procedure.alpha:g}",
            facts | tests.facts() | procedure.method.guarantee(),
            cautions=tests.cautions(procedure.alpha, procedure.null_cut()),
            details={"tau": "exact" if self.exact else simulated},
        )

    def _in_words(self) -> str:
        tests, decisions = self._record.tests, decisions_of(self)
        natural, mid = self._not_randomised()
        simulated = f" We simulated tau, with standard errors of at most {self._largest_se():.1g}."
        # Habiger's second step settles the undecided tests, by drawing u or by fixing it.
        settled = (
            f" Randomising would reject {decisions.tau.sum():,.1f} in all, on average. Without "
            f"randomising, {were(natural)} rejected with the ordinary p-values, which is "
            f"conservative, and {mid:,} with mid-p values, which can exceed the level."
        )
        return (
            f"{method_in_words(tests, self._record.procedure)}{simulated * (not self.exact)} "
            f"{decisions.in_words(tests.layout)}{settled * bool(decisions.undecided.any())}"
        )


def decisions_of(result: FuzzyResult) -> Decisions:
    tests = record_of(result).tests
    return Decisions.of(tests.layout.strip(np.asarray(result.tau)), tests.lower, tests.upper)


def fuzzy_test(
    tests: DiscretePValues[Values],
    alpha: float = 0.05,
    method: MethodOrFunction = "BH",
    *,
    engine: str = "auto",
    target_se: float = 1e-3,
    lambda_: float | None = None,
    rng: Seed = None,
) -> FuzzyResult[Values]:
    """The chance, tau, that a procedure rejects each test when the p-values are randomised.

    Randomised p-values are uniform under the null, so the procedure keeps the error rate and
    the assumptions that it has for continuous tests.

    Parameters
    ----------
    tests : DiscretePValues
    alpha : float
        The level of the procedure.
    method : str or callable
        A method of `p_adjust`, "storey", "tarone", or a function from a vector of p-values to
        adjusted p-values.
    engine : {"auto", "exact", "simulate"}
        "exact" is right to 1e-9. It refuses at once what is predicted to take over two minutes,
        and "hommel", "BKY", "storey" and callables. "auto" is exact if the input predicts about
        five seconds or less for that, and otherwise simulates, which can take longer. Single-step
        methods have a closed form in every engine.
    target_se : float
        A simulation runs until every standard error is at most this. It takes at worst
        ``0.25 / target_se**2`` draws of the undecided tests, so doubling this is four times as
        quick. After two seconds, a terminal or notebook shows its progress.
    lambda_ : float, optional
        The tuning value of "storey"; `alpha` by default.
    rng : int or Generator, optional

    Returns
    -------
    FuzzyResult
        With each test's ``tau`` and its standard error.

    See Also
    --------
    discrete_test : A yes or no for each test, without randomising.
    fuzzy_adjust : Adjusted p-values, for every level at once.
    fdrkit.plot.support_intervals : The tests near the cut-off, each with its tau.

    References
    ----------
    Kulinskaya & Lewin (2009), Biometrika 96, 201-211. Habiger (2015), "Multiple test functions
    and adjusted p-values for test statistics with discrete distributions".

    Examples
    --------
    Kulinskaya and Lewin's Example 3:

    >>> from fdrkit import binom_test
    >>> tests = binom_test([0, 1, 0, 1, 2, 1, 2], [8, 10, 6, 8, 10, 6, 8], alternative="less")
    >>> fuzzy_test(tests).tau.round(3)
    array([1.   , 1.   , 1.   , 0.934, 0.632, 0.281, 0.08 ])
    """
    intervals = intervals_of(tests)
    procedure = fuzzy_procedure(method, intervals, alpha, lambda_)
    engine, target_se = (
        checks.choice("engine", engine, ENGINES),
        checks.level(target_se, "target_se"),
    )
    effort = Effort(engine, target_se, Streams.from_seed(rng))
    natural, mid = (procedure.adjusted(intervals.at(u)) <= procedure.alpha for u in (1.0, 0.5))
    only_points = (intervals.lower == intervals.upper).all()
    tau, se = (natural.astype(float), None) if only_points else procedure.tau(intervals, effort)

    restore = intervals.layout.restore
    return FuzzyResult(
        tau=restore(np.clip(tau, 0.0, 1.0)),
        se=restore(np.zeros(intervals.m) if se is None else se),
        exact=se is None,
        reject_natural=restore(natural),
        reject_mid=restore(mid),
        _record=FuzzyRecord(intervals, procedure),
    )
