"""Fuzzy stepwise methods: turn each into a step-up problem, and choose its engine."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fdrkit._adjust.procedures import Stepwise
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._fuzzy.block_sweep.engine import TOLERANCE, certified_tau
from fdrkit._fuzzy.block_sweep.plan import plan_segments
from fdrkit._fuzzy.disjoint import disjoint_tau
from fdrkit._fuzzy.full_sweep.cost import predicted_seconds
from fdrkit._fuzzy.full_sweep.plan import Plan
from fdrkit._fuzzy.full_sweep.sweep import swept_tau
from fdrkit._fuzzy.problem import StepUpProblem, chance_below, mirrored
from fdrkit._fuzzy.simulate import simulated_tau

ENGINES = ("auto", "exact", "simulate")
QUICK_SECONDS, MOST_SECONDS = 5.0, 120.0
# A full sweep of up to this many seconds ends sooner than a block sweep could be planned and run.
NOT_WORTH_PLANNING = 0.1

# tau, and its standard errors, which are None if it is exact.
Tau: TypeAlias = tuple[Array, Array | None]


@dataclass(frozen=True)
class Effort:
    """How the user asked for tau to be found."""

    engine: str
    target_se: float
    streams: Streams


def stepwise_tau(lower: Array, upper: Array, method: Stepwise, alpha: float, effort: Effort) -> Tau:
    if method.direction == "single":
        return chance_below(lower, upper, method.critical_values(1, alpha, upper.size)[0]), None
    critical = method.critical_values(upper.size, alpha)
    if step_down := method.direction == "down":
        lower, upper, critical = mirrored(lower, upper, critical)
    problem = StepUpProblem.build(lower, upper, critical, linear=method.linear and not step_down)

    exact = None if effort.engine == "simulate" else _exact(problem, effort.engine == "exact")
    if exact is None:
        tau, se = np.take(
            simulated_tau(problem, effort.target_se, effort.streams), problem.group_of_test, axis=1
        )
    else:
        tau, se = exact[problem.group_of_test], None
    return 1 - tau if step_down else tau, se


def _exact(problem: StepUpProblem, insist: bool) -> Array | None:
    """tau by the engine that is predicted to be the quickest; None if tau should be simulated.

    No clock is read, so the choice does not depend on the machine's speed.
    """
    if (tau := disjoint_tau(problem)) is not None:
        return tau
    allowed, plan = MOST_SECONDS if insist else QUICK_SECONDS, Plan.of(problem)
    seconds = predicted_seconds(problem, plan)
    in_full = seconds < np.inf if insist else seconds <= allowed
    if seconds > NOT_WORTH_PLANNING:
        segments = plan_segments(problem, TOLERANCE, min(allowed, seconds))
        if segments and (tau := certified_tau(problem, segments, allowed)) is not None:
            return tau
    if in_full:
        return swept_tau(problem, plan)
    if insist:
        raise ValueError(
            "these intervals overlap too much for the exact engine, whose budget is about "
            f'{MOST_SECONDS:g} seconds; use fuzzy_test with engine="simulate"'
        )
    return None
