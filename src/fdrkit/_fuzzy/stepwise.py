"""Fuzzy stepwise methods: turn each into a step-up problem, and choose its engine."""

from dataclasses import dataclass

from fdrkit._adjust.procedures import Stepwise
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._fuzzy.blocks.engine import TOLERANCE, certified_tau
from fdrkit._fuzzy.blocks.plan import plan_blocks
from fdrkit._fuzzy.cost import predict_cost
from fdrkit._fuzzy.disjoint import disjoint_tau
from fdrkit._fuzzy.plan import Plan
from fdrkit._fuzzy.problem import StepUpProblem, chance_below, mirrored
from fdrkit._fuzzy.simulate import simulated_tau
from fdrkit._fuzzy.sweep import swept_tau

ENGINES = ("auto", "exact", "simulate")
QUICK_SECONDS, MOST_SECONDS = 5.0, 120.0
# Below this, the full sweep ends sooner than the blocks could be laid out and run.
NOT_WORTH_PLANNING = 0.1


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
    """By the engine that is predicted to be the quickest. The clock has no part in the choice."""
    if (tau := disjoint_tau(problem)) is not None:
        return tau
    allowed, plan = MOST_SECONDS if insist else QUICK_SECONDS, Plan.of(problem)
    cost = predict_cost(problem, plan)
    in_full = cost.within_budget and (insist or cost.seconds <= allowed)
    if not (in_full and cost.seconds <= NOT_WORTH_PLANNING):
        blocks = plan_blocks(problem, TOLERANCE, min(allowed, cost.seconds) if in_full else allowed)
        if blocks and (tau := certified_tau(problem, blocks, allowed)) is not None:
            return tau
    if in_full:
        return swept_tau(problem, plan)
    if insist:
        raise ValueError(
            "these intervals overlap too much for the exact engine, whose budget is about "
            f'{MOST_SECONDS:g} seconds; use fuzzy_test with engine="simulate"'
        )
    return None
