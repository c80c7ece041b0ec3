"""Fuzzy multiple testing: each test's chance of rejection (Kulinskaya & Lewin; Habiger)."""

from dataclasses import dataclass
from typing import Generic

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.labels import Layout
from fdrkit._core.result import Result, Summary, count_of_tests
from fdrkit._core.streams import Streams
from fdrkit._core.types import Seed, Values
from fdrkit._exact.pvalues import DiscretePValues, intervals_of
from fdrkit._exact.record import Intervals
from fdrkit._fuzzy.procedure import FuzzyProcedure, MethodOrFunction, fuzzy_procedure
from fdrkit._fuzzy.stepwise import ENGINES, Effort, Tau


@dataclass(frozen=True, eq=False)
class FuzzyRecord:
    tests: Intervals
    procedure: FuzzyProcedure

    @property
    def layout(self) -> Layout:
        return self.tests.layout


@dataclass(frozen=True, eq=False, repr=False)
class FuzzyResult(Result[FuzzyRecord], Generic[Values]):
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

    def _summary(self) -> Summary:
        tests = self._record.tests
        tau, se = (tests.layout.strip(np.asarray(field)) for field in (self.tau, self.se))
        simulated = f"simulated, standard errors at most {se.max(initial=0):.2g}"
        facts = self._record.procedure.method.guarantee() | {
            "engine": "exact" if self.exact else simulated,
            "tests": count_of_tests(tau.size, tests.layout.size),
            "expected rejections": f"{tau.sum():.{6 if self.exact else 1}f}",
            "tau": f"{np.sum(tau == 1):,} at 1, {np.sum((tau > 0) & (tau < 1)):,} between, "
            f"{np.sum(tau == 0):,} at 0",
        }
        blank = (tests.lower == 0) & (tests.upper == 1)
        if blank.any():
            facts["no information"] = (
                f"{blank.sum():,} tests with p_prev = 0 and p = 1 account for "
                f"{tau[blank].sum():.4g} of the expected rejections"
            )
        natural, mid = (
            np.count_nonzero(np.asarray(r)) for r in (self.reject_natural, self.reject_mid)
        )
        facts["not randomised"] = (
            f"{natural:,} rejected by natural p-values, {mid:,} by mid-p (no guarantee)"
        )
        alpha = self._record.procedure.alpha
        title = f"Fuzzy {self._record.procedure.method.name} at alpha = {alpha:g}"
        return Summary(
            title, facts, cautions=tests.cautions(alpha, self._record.procedure.null_cut())
        )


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
        and "hommel", "BKY", "storey" and callables. "auto" is exact up to about five seconds, by a
        prediction from the input alone. Single-step methods have a closed form in every engine.
    target_se : float
        A simulation runs until every standard error is at most this.
    lambda_ : float, optional
        The tuning value of "storey"; `alpha` by default.
    rng : int or Generator, optional

    Returns
    -------
    FuzzyResult
        With each test's ``tau`` and its standard error.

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
    tau = Tau(natural.astype(float)) if only_points else procedure.tau(intervals, effort)

    restore = intervals.layout.restore
    return FuzzyResult(
        tau=restore(np.clip(tau.values, 0.0, 1.0)),
        se=restore(np.zeros(intervals.m) if tau.se is None else tau.se),
        exact=tau.se is None,
        reject_natural=restore(natural),
        reject_mid=restore(mid),
        _record=FuzzyRecord(intervals, procedure),
    )
