"""What the full sweep would cost, worked out before anything large is allocated.

The sweep's state is an array with one dimension per open axis. So its size at a level is the
product of those axes' lengths, and an axis's length is the range of its plausible counts.
"""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.arrays import concatenated_ranges
from fdrkit._core.types import Array
from fdrkit._fuzzy.plan import Plan, plausible_counts
from fdrkit._fuzzy.problem import StepUpProblem

MOST_STATES_AT_ONCE = 2_000_000
MOST_STATES_IN_ALL = 100_000_000
# NumPy allows 64 dimensions, and with two places on each, 30 are already far too many.
MOST_AXES = 30

# Seconds for each unit of work, fitted to timings. They decide only what "auto" calls quick.
PER_STATE_AND_AXIS_PAIR = 3e-9
PER_ENTRY_VISIT = 1e-9
PER_THINNING_ENTRY = 3e-8
PER_OUTCOME = 1e-5
PER_STEP = 1e-4


@dataclass(frozen=True)
class Cost:
    states_at_once: float
    states_in_all: float
    seconds: float

    @property
    def within_budget(self) -> bool:
        return (
            self.states_at_once <= MOST_STATES_AT_ONCE and self.states_in_all <= MOST_STATES_IN_ALL
        )


def predict_cost(problem: StepUpProblem, plan: Plan) -> Cost:
    n_levels = problem.levels.size
    if plan.axis_lower.size == 0:
        return Cost(1, n_levels, 0.0)
    lives = _Lives.of(problem, plan)
    # (levels,): how many axes are open.
    n_open = lives.open_at_each_level()
    if n_open.max() > MOST_AXES:
        return Cost(np.inf, np.inf, np.inf)

    # (cells,): the length of each axis at each level of its life. (levels,): the states.
    cell_axis, cell_level = lives.cells()
    lengths = _axis_lengths(problem, plan, lives, cell_axis, cell_level)
    states = np.exp(np.bincount(cell_level - problem.first, np.log(lengths), n_levels))
    # (groups,): the ways in which each can land on its axes, and the states that this touches.
    outcomes = _outcomes(problem.size[plan.groups], plan)
    visits = _entry_visits(problem, plan, lives, lengths, states, outcomes)
    # A square matrix thins an axis from one level to the next.
    thinning = float((lengths**2)[~np.isnan(plan.axis_lower[cell_axis])].sum())

    # The backward pass has a layer for each open axis.
    layers = n_open + 1
    seconds = (
        PER_STATE_AND_AXIS_PAIR * float((states * layers**2).sum())
        + PER_ENTRY_VISIT * float((visits * layers[plan.entry_level - problem.first]).sum())
        + PER_THINNING_ENTRY * thinning
        + PER_OUTCOME * float(outcomes.sum())
        + PER_STEP * float(n_open.sum() + plan.groups.size)
    )
    return Cost(float(states.max()), float(states.sum() + visits.sum() + thinning), seconds)


@dataclass(frozen=True)
class _Lives:
    """When each axis is open. A cell is one axis at one level, and an axis's cells run downwards.

    A landing is a group entering an axis: every group has one, and a split group a second.
    """

    window: Array
    # (landings,)
    landing_axis: Array
    landing_level: Array
    # (axes,): the highest and the lowest level.
    opens: Array
    closes: Array

    @classmethod
    def of(cls, problem: StepUpProblem, plan: Plan) -> "_Lives":
        axis = np.append(plan.thinning_axis, plan.fixed_axis[plan.split])
        level = np.append(plan.entry_level, plan.entry_level[plan.split])
        opens = np.zeros(plan.axis_lower.size, dtype=np.intp)
        np.maximum.at(opens, axis, level)
        return cls(problem.levels, axis, level, opens, plan.axis_last_level)

    @property
    def spans(self) -> Array:
        return np.asarray(self.opens - self.closes + 1)

    @property
    def first_cells(self) -> Array:
        return np.asarray(np.cumsum(self.spans) - self.spans)

    def open_at_each_level(self) -> Array:
        reaching_down = np.sort(self.closes).searchsorted(self.window, side="right")
        return np.asarray(reaching_down - np.sort(self.opens).searchsorted(self.window))

    def cells(self) -> tuple[Array, Array]:
        """Each cell's axis and level."""
        axes = np.repeat(np.arange(self.opens.size), self.spans)
        return axes, -concatenated_ranges(-self.opens, self.spans)

    def landed(self, amounts: Array) -> Array:
        """For each cell, the sum of the landings' amounts on its axis, at its level or above."""
        axis = self.landing_axis
        cell = self.first_cells[axis] + self.opens[axis] - self.landing_level
        running = np.cumsum(np.bincount(cell, amounts, self.spans.sum()))
        of_earlier_axes = np.append(0.0, running)[self.first_cells]
        return np.asarray(running - np.repeat(of_earlier_axes, self.spans))


def _axis_lengths(
    problem: StepUpProblem, plan: Plan, lives: _Lives, cell_axis: Array, cell_level: Array
) -> Array:
    size = problem.size[plan.groups]
    width = problem.upper[plan.groups] - problem.lower[plan.groups]
    members = lives.landed(np.append(size, size[plan.split]))
    # A thinning axis expects its density times its reach; a fixed one has a reach of 1.
    density = lives.landed(np.append(size / width, (size * plan.fixed_chance)[plan.split]))
    reach = np.nan_to_num(problem.critical[cell_level - 1] - plan.axis_lower[cell_axis], nan=1.0)
    low, high = plausible_counts(members, np.clip(density * reach, 0, members))
    # With more members than this the procedure has already stopped.
    room = (problem.levels - problem.surely_below())[cell_level - problem.first]
    return np.asarray(np.maximum(np.minimum(high, room) - low, 0) + 1.0)


def _outcomes(size: Array, plan: Plan) -> Array:
    outcomes = np.ones(size.size)
    for chance in (plan.thinning_chance, plan.fixed_chance):
        low, high = plausible_counts(size, size * chance)
        outcomes *= np.where(chance > 0, high - low + 1, 1)
    return outcomes


def _entry_visits(
    problem: StepUpProblem,
    plan: Plan,
    lives: _Lives,
    lengths: Array,
    states: Array,
    outcomes: Array,
) -> Array:
    # (axes,): the first group to use each. Row g of the pairs is group g's two axes, or one and -1.
    axes, first_use = np.unique(
        np.column_stack([plan.thinning_axis, plan.fixed_axis]), return_index=True
    )
    opener = first_use[axes >= 0] // 2
    # At the top level, a group meets only the axes that were opened before it.
    log_lengths = np.where(lives.opens == problem.last, np.log(lengths[lives.first_cells]), 0.0)
    so_far = np.exp(np.cumsum(np.bincount(opener, log_lengths, outcomes.size)))
    met = np.where(
        plan.entry_level == problem.last, so_far, states[plan.entry_level - problem.first]
    )
    # A group that opens its axes meets a state that does not have them yet.
    return np.where(np.isin(np.arange(outcomes.size), opener), met + outcomes, met * outcomes)
