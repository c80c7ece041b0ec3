"""What the full sweep would cost, worked out before anything large is allocated.

The sweep's state is an array with one dimension per open axis. So its size at a rank is the
product of those axes' lengths, and an axis's length is the range of its plausible counts.
"""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.arrays import concatenated_ranges
from fdrkit._core.types import Array
from fdrkit._fuzzy.full_sweep.plan import Plan
from fdrkit._fuzzy.problem import StepUpProblem, plausible_counts

MOST_STATES_AT_ONCE = 2_000_000
MOST_STATES_IN_ALL = 100_000_000
# NumPy allows 64 dimensions, but 30 of length 2 already make a billion states.
MOST_AXES = 30

# Seconds for each unit of work, fitted to timings. They decide only what "auto" calls quick.
PER_STATE_AND_AXIS_PAIR = 3e-9
PER_ENTRY_VISIT = 1e-9
PER_THINNING_ENTRY = 3e-8
PER_OUTCOME = 1e-5
PER_STEP = 1e-4


def predicted_seconds(problem: StepUpProblem, plan: Plan) -> float:
    """Infinite if the sweep would have too many states."""
    n_ranks = problem.ranks.size
    if plan.axis_lower.size == 0:
        return 0.0
    open_axes = _OpenAxes.of(problem, plan)
    # (ranks,): how many axes are open.
    n_open = open_axes.open_at_each_rank()
    if n_open.max() > MOST_AXES:
        return np.inf

    # (pairs,): the length of each axis at each rank at which it is open. (ranks,): the states.
    pair_axis, pair_rank = open_axes.pairs()
    lengths = _axis_lengths(problem, plan, open_axes, pair_axis, pair_rank)
    states = np.exp(np.bincount(pair_rank - problem.first, np.log(lengths), n_ranks))
    outcomes = _outcomes(problem.size[plan.groups], plan)
    visits = _entry_visits(problem, plan, open_axes, lengths, states, outcomes)
    # A square matrix thins an axis from one rank to the next.
    thinning = float((lengths**2)[~np.isnan(plan.axis_lower[pair_axis])].sum())

    # The backward pass holds an array like the state for each open axis.
    layers = n_open + 1
    seconds = (
        PER_STATE_AND_AXIS_PAIR * float((states * layers**2).sum())
        + PER_ENTRY_VISIT * float((visits * layers[plan.entry_rank - problem.first]).sum())
        + PER_THINNING_ENTRY * thinning
        + PER_OUTCOME * float(outcomes.sum())
        + PER_STEP * float(n_open.sum() + plan.groups.size)
    )
    in_all = states.sum() + visits.sum() + thinning
    fits = states.max() <= MOST_STATES_AT_ONCE and in_all <= MOST_STATES_IN_ALL
    return seconds if fits else np.inf


@dataclass(frozen=True)
class _OpenAxes:
    """The ranks at which each axis is open, as pairs (axis, rank): by axis, then by falling rank.

    A landing is a group entering an axis: every group has one, and a split group a second.
    """

    window: Array
    # (landings,)
    landing_axis: Array
    landing_rank: Array
    # (axes,): the highest and the lowest rank.
    opens: Array
    closes: Array

    @classmethod
    def of(cls, problem: StepUpProblem, plan: Plan) -> "_OpenAxes":
        axis = np.append(plan.thinning_axis, plan.fixed_axis[plan.split])
        rank = np.append(plan.entry_rank, plan.entry_rank[plan.split])
        opens = np.zeros(plan.axis_lower.size, dtype=np.intp)
        np.maximum.at(opens, axis, rank)
        return cls(problem.ranks, axis, rank, opens, plan.axis_last_rank)

    @property
    def spans(self) -> Array:
        return np.asarray(self.opens - self.closes + 1)

    @property
    def first_pairs(self) -> Array:
        return np.asarray(np.cumsum(self.spans) - self.spans)

    def open_at_each_rank(self) -> Array:
        reaching_down = np.sort(self.closes).searchsorted(self.window, side="right")
        return np.asarray(reaching_down - np.sort(self.opens).searchsorted(self.window))

    def pairs(self) -> tuple[Array, Array]:
        """Each pair's axis and rank."""
        axes = np.repeat(np.arange(self.opens.size), self.spans)
        return axes, -concatenated_ranges(-self.opens, self.spans)

    def landed(self, amounts: Array) -> Array:
        """For each pair, the sum of the landings' amounts on its axis, at its rank or above."""
        axis = self.landing_axis
        pair = self.first_pairs[axis] + self.opens[axis] - self.landing_rank
        running = np.cumsum(np.bincount(pair, amounts, self.spans.sum()))
        of_earlier_axes = np.append(0.0, running)[self.first_pairs]
        return np.asarray(running - np.repeat(of_earlier_axes, self.spans))


def _axis_lengths(
    problem: StepUpProblem, plan: Plan, open_axes: _OpenAxes, pair_axis: Array, pair_rank: Array
) -> Array:
    size = problem.size[plan.groups]
    width = problem.upper[plan.groups] - problem.lower[plan.groups]
    members = open_axes.landed(np.append(size, size[plan.split]))
    # The mean count on a thinning axis is its tests' total density times the width from its lower
    # end up to c_k. That on a fixed axis is constant, so it stands as a density with a width of 1.
    density = open_axes.landed(np.append(size / width, (size * plan.fixed_chance)[plan.split]))
    covered = np.nan_to_num(problem.critical[pair_rank - 1] - plan.axis_lower[pair_axis], nan=1.0)
    low, high = plausible_counts(members, np.clip(density * covered, 0, members))
    # A larger count would have given N(c_k) >= k, and such states have been removed.
    room = (problem.ranks - problem.surely_below())[pair_rank - problem.first]
    return np.asarray(np.maximum(np.minimum(high, room) - low, 0) + 1.0)


def _outcomes(size: Array, plan: Plan) -> Array:
    """By group, the number of plausible ways in which its members can land on its axes."""
    outcomes = np.ones(size.size)
    for chance in (plan.thinning_chance, plan.fixed_chance):
        low, high = plausible_counts(size, size * chance)
        outcomes *= np.where(chance > 0, high - low + 1, 1)
    return outcomes


def _entry_visits(
    problem: StepUpProblem,
    plan: Plan,
    open_axes: _OpenAxes,
    lengths: Array,
    states: Array,
    outcomes: Array,
) -> Array:
    """By group, how many states are read or written when it enters."""
    # (axes,): the first group to use each. Row g holds the two axes of group g, or one and -1.
    axes, first_use = np.unique(
        np.column_stack([plan.thinning_axis, plan.fixed_axis]), return_index=True
    )
    opener = first_use[axes >= 0] // 2
    # At the window's last rank, the state has only the axes of the groups that entered earlier.
    log_lengths = np.where(
        open_axes.opens == problem.last, np.log(lengths[open_axes.first_pairs]), 0.0
    )
    so_far = np.exp(np.cumsum(np.bincount(opener, log_lengths, outcomes.size)))
    met = np.where(plan.entry_rank == problem.last, so_far, states[plan.entry_rank - problem.first])
    # A group that opens new axes enters a smaller state, which does not have them yet.
    return np.where(np.isin(np.arange(outcomes.size), opener), met + outcomes, met * outcomes)
