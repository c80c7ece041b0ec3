"""Fuzzy stepwise methods: turn each into a step-up problem, and choose its engine."""

from dataclasses import dataclass

from fdrkit._adjust.procedures import Stepwise
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._fuzzy.cost import MOST_STATES_AT_ONCE, MOST_STATES_IN_ALL, predict_cost
from fdrkit._fuzzy.disjoint import disjoint_tau
from fdrkit._fuzzy.plan import Plan
from fdrkit._fuzzy.problem import StepUpProblem, chance_below, mirrored
from fdrkit._fuzzy.simulate import simulated_tau
from fdrkit._fuzzy.sweep import swept_tau

ENGINES = ("auto", "exact", "simulate")
QUICK_SECONDS = 1.5


@dataclass(frozen=True)
class Effort:
    """How the user asked for tau to be found."""

    engine: str
    target_se: float
    streams: Streams


@dataclass(frozen=True)
class Tau:
    values: Array
    # None if they are exact.
    se: Array | None = None


def stepwise_tau(lower: Array, upper: Array, method: Stepwise, alpha: float, effort: Effort) -> Tau:
    if method.direction == "single":
        return Tau(chance_below(lower, upper, method.critical_values(1, alpha, upper.size)[0]))
    critical = method.critical_values(upper.size, alpha)
    if step_down := method.direction == "down":
        lower, upper, critical = mirrored(lower, upper, critical)
    problem = StepUpProblem.build(lower, upper, critical, linear=method.linear and not step_down)

    exact = None if effort.engine == "simulate" else _exact(problem, effort.engine == "exact")
    by_group = (
        Tau(*simulated_tau(problem, effort.target_se, effort.streams))
        if exact is None
        else Tau(exact)
    )
    tau = by_group.values[problem.group_of_test]
    se = None if by_group.se is None else by_group.se[problem.group_of_test]
    return Tau(1 - tau if step_down else tau, se)


def _exact(problem: StepUpProblem, insist: bool) -> Array | None:
    if (tau := disjoint_tau(problem)) is not None:
        return tau
    plan = Plan.of(problem)
    cost = predict_cost(problem, plan)
    if cost.within_budget and (insist or cost.seconds <= QUICK_SECONDS):
        return swept_tau(problem, plan)
    if insist:
        raise ValueError(
            "these intervals overlap too much for the exact engine, whose budget is "
            f"{MOST_STATES_AT_ONCE:,} states at a time and {MOST_STATES_IN_ALL:,} in all; "
            'use fuzzy_test with engine="simulate"'
        )
    return None
