"""Fuzzy multiple testing: each test's chance of rejection (Kulinskaya & Lewin; Habiger)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdrkit._adjust import rules
from fdrkit._core import checks
from fdrkit._core.arrays import distinct_rows
from fdrkit._core.result import Result, Summary, count_of_tests
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array, Data, Seed
from fdrkit._discrete.pvalues import DiscretePValues, intervals_of
from fdrkit._discrete.record import Intervals
from fdrkit._fuzzy.disjoint import disjoint_tau
from fdrkit._fuzzy.plan import MOST_STATES_AT_ONCE, MOST_STATES_IN_ALL, Plan, predict_cost
from fdrkit._fuzzy.problem import StepUpProblem, chance_below, mirrored
from fdrkit._fuzzy.procedure import CUSTOM, Method, Procedure
from fdrkit._fuzzy.simulate import simulated_tau
from fdrkit._fuzzy.storey import storey_tau
from fdrkit._fuzzy.stratified import stratified_tau
from fdrkit._fuzzy.sweep import swept_tau

ENGINES = ("auto", "exact", "simulate")
STEPWISE = (*rules.STEP_UP, "holm")
QUICK_EFFORT = 1.5


@dataclass(frozen=True, eq=False, repr=False)
class FuzzyResult(Result):
    """What `fuzzy_test` returns."""

    tau: Data
    se: Data
    exact: bool
    reject_natural: Data
    reject_mid: Data
    _tests: Intervals
    _procedure: Procedure

    def to_frame(self) -> pd.DataFrame:
        layout = self._tests.layout
        return layout.frame(
            p=layout.spread(self._tests.upper),
            p_prev=layout.spread(self._tests.lower),
            tau=self.tau,
            se=self.se,
            reject_natural=self.reject_natural,
            reject_mid=self.reject_mid,
        )

    def _summary(self) -> Summary:
        tests = self._tests
        tau, se = (tests.layout.strip(np.asarray(field)) for field in (self.tau, self.se))
        simulated = f"simulated, standard errors at most {se.max(initial=0):.2g}"
        facts = self._procedure.guarantee() | {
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
        natural, mid = (np.count_nonzero(r) for r in (self.reject_natural, self.reject_mid))
        facts["not randomised"] = (
            f"{natural:,} rejected by natural p-values, {mid:,} by mid-p (no guarantee)"
        )
        alpha = self._procedure.alpha
        title = f"Fuzzy {self._procedure.name} at alpha = {alpha:g}"
        return Summary(title, facts, cautions=tests.cautions(alpha))


def fuzzy_test(
    tests: DiscretePValues,
    alpha: float = 0.05,
    method: Method = "BH",
    *,
    engine: str = "auto",
    target_se: float = 1e-3,
    lambda_: float | None = None,
    rng: Seed = None,
) -> FuzzyResult:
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
        "exact" is right to 1e-9. It refuses at once past 2 million states at a time or 100
        million in all, and for "hommel", "storey" and callables. "auto" is exact when that takes
        about a second or less. Single-step methods have a closed form, used by every engine.
    target_se : float
        A simulation runs until every standard error is at most this.
    lambda_ : float, optional
        The tuning value of "storey"; `alpha` by default.
    rng : int or Generator, optional

    Returns
    -------
    result
        With ``tau``, its standard error ``se`` (0 if ``exact``), and the decisions from natural
        and mid p-values, ``reject_natural`` and ``reject_mid``.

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
    procedure = Procedure.of(method, intervals, checks.level(alpha), lambda_)
    engine = checks.choice("engine", engine, ENGINES)
    target_se = checks.level(target_se, "target_se")
    streams = Streams.from_seed(rng)
    lower, upper = intervals.lower, intervals.upper
    natural, mid = (procedure.adjusted(p) <= procedure.alpha for p in (upper, intervals.at(0.5)))

    se: Array | None = None
    if (lower == upper).all():
        tau = natural.astype(float)
    elif procedure.factors is not None:
        eligible = np.isfinite(procedure.factors)
        critical = rules.largest_passing(procedure.factors[eligible][:1], procedure.alpha)
        tau = chance_below(lower, upper, critical.max(initial=0)) * eligible
    elif procedure.name in STEPWISE:
        tau, se = _stepwise(lower, upper, procedure, engine, target_se, streams)
    elif engine == "exact":
        raise ValueError(f'the method {procedure.name} has no exact engine; use engine="simulate"')
    elif procedure.lambda_ is not None:
        tau, se = storey_tau(lower, upper, procedure.alpha, procedure.lambda_, target_se, streams)
    else:
        # A user's procedure may weight the tests, so identical tests need not agree.
        custom = procedure.name == CUSTOM
        group = np.arange(upper.size) if custom else distinct_rows(upper, lower)[1]
        tau, se = stratified_tau(lower, upper, procedure.rejects, group, target_se, streams)
        if not custom:
            # Hommel's procedure is monotone, so the intervals' ends settle these tests.
            se[natural | (procedure.adjusted(lower) > procedure.alpha)] = 0.0

    restore = intervals.layout.restore
    return FuzzyResult(
        tau=restore(np.clip(tau, 0.0, 1.0)),
        se=restore(np.zeros(tau.size) if se is None else se),
        exact=se is None,
        reject_natural=restore(natural),
        reject_mid=restore(mid),
        _tests=intervals,
        _procedure=procedure,
    )


def _stepwise(
    lower: Array, upper: Array, procedure: Procedure, engine: str, target: float, streams: Streams
) -> tuple[Array, Array | None]:
    critical = rules.critical_values(procedure.name, upper.size, procedure.alpha)
    step_down = procedure.name not in rules.STEP_UP
    if step_down:
        lower, upper, critical = mirrored(lower, upper, critical)
    problem = StepUpProblem.build(lower, upper, critical, linear=procedure.name in ("BH", "BY"))

    tau, se = None if engine == "simulate" else _exact(problem, insist=engine == "exact"), None
    if tau is None:
        tau, se = simulated_tau(problem, target, streams)
    tau = tau[problem.group_of_test]
    return 1 - tau if step_down else tau, None if se is None else se[problem.group_of_test]


def _exact(problem: StepUpProblem, insist: bool) -> Array | None:
    if (tau := disjoint_tau(problem)) is not None:
        return tau
    plan = Plan.of(problem)
    cost = predict_cost(problem, plan)
    if cost.within_budget and (insist or cost.effort <= QUICK_EFFORT):
        return swept_tau(problem, plan)
    if insist:
        raise ValueError(
            "these intervals overlap too much for the exact engine, whose budget is "
            f"{MOST_STATES_AT_ONCE:,} states at a time and {MOST_STATES_IN_ALL:,} in all; "
            'use fuzzy_test with engine="simulate"'
        )
    return None
