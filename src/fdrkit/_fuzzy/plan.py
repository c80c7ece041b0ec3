"""The axes of the exact sweep, and its cost, worked out before anything large is allocated.

Given that it is below c_k, a test is uniform on (lower, c_k]. So tests with one lower end are
exchangeable, and only their count matters: they share an axis. Tests whose lower ends differ but
lie under the same critical value c_b can share two axes instead: one for "at most c_b", which
never thins, and one for "uniform above c_b".
"""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.arrays import concatenated_ranges, distinct_rows
from fdrkit._core.types import Array
from fdrkit._fuzzy.problem import StepUpProblem, chance_below

MOST_STATES_AT_ONCE = 2_000_000
MOST_STATES_IN_ALL = 100_000_000
MOST_AXES = 30
LOG_NEGLIGIBLE = 37.0


def plausible_counts(n: Array | int, mean: Array | float) -> tuple[Array, Array]:
    """The range that holds a sum of n Bernoulli variables but for 1e-16 (Bernstein's bound)."""
    variance = mean * np.maximum(1 - mean / np.maximum(n, 1), 0)
    third = LOG_NEGLIGIBLE / 3
    reach = third + np.sqrt(third**2 + 2 * LOG_NEGLIGIBLE * variance)
    low, high = np.maximum(np.ceil(mean - reach), 0), np.minimum(np.floor(mean + reach), n)
    return low.astype(np.intp), high.astype(np.intp)


@dataclass(frozen=True)
class Plan:
    # Per uncertain group, in order of entry.
    groups: Array
    entry_level: Array
    thinning_axis: Array
    thinning_chance: Array
    fixed_axis: Array  # -1 for a group that is not split
    fixed_chance: Array
    # Per axis.
    axis_lower: Array  # NaN for an axis that never thins
    axis_last_level: Array

    @classmethod
    def of(cls, problem: StepUpProblem) -> "Plan":
        groups = problem.uncertain_groups()
        bottom = np.maximum(problem.bottom[groups], problem.first)
        entry = np.minimum(problem.top[groups] - 1, problem.last)
        split = _worth_splitting(problem.lower[groups], problem.size[groups], bottom)
        order = np.lexsort((-problem.size[groups], bottom, ~split, -entry))
        groups, bottom, entry, split = groups[order], bottom[order], entry[order], split[order]

        lower, upper = problem.lower[groups], problem.upper[groups]
        floor = problem.critical[bottom - 1]
        shared_lower = np.where(split, floor, lower)
        examples, thinning_axis = distinct_rows(shared_lower, bottom)
        fixed_bottoms, fixed_axis = np.unique(bottom[split], return_inverse=True)
        all_fixed = np.full(groups.size, -1)
        all_fixed[split] = examples.size + fixed_axis
        return cls(
            groups=groups,
            entry_level=entry,
            thinning_axis=thinning_axis,
            thinning_chance=(problem.critical[entry - 1] - shared_lower) / (upper - lower),
            fixed_axis=all_fixed,
            fixed_chance=np.where(split, chance_below(lower, upper, floor), 0.0),
            axis_lower=np.append(shared_lower[examples], np.full(fixed_bottoms.size, np.nan)),
            axis_last_level=np.append(bottom[examples], fixed_bottoms),
        )


def _worth_splitting(lower: Array, size: Array, bottom: Array) -> Array:
    """Whether two shared axes have fewer states than one axis per lower end."""
    examples, end = distinct_rows(lower)
    apart = np.bincount(bottom[examples], np.log1p(np.bincount(end, size)))
    together = 2 * np.log1p(np.bincount(bottom, size))
    return np.asarray((apart > together)[bottom])


@dataclass(frozen=True)
class Cost:
    states_at_once: float
    states_in_all: float
    # Roughly seconds; it decides only whether "auto" calls the sweep quick.
    effort: float

    @property
    def within_budget(self) -> bool:
        return (
            self.states_at_once <= MOST_STATES_AT_ONCE and self.states_in_all <= MOST_STATES_IN_ALL
        )


def predict_cost(problem: StepUpProblem, plan: Plan) -> Cost:
    n_levels, n_axes = problem.levels.size, plan.axis_lower.size
    if n_axes == 0:
        return Cost(1, n_levels, 0.0)
    size, split = problem.size[plan.groups], plan.fixed_axis >= 0
    axis = np.append(plan.thinning_axis, plan.fixed_axis[split])
    entry = np.append(plan.entry_level, plan.entry_level[split])
    opens = np.zeros(n_axes, dtype=np.intp)
    np.maximum.at(opens, axis, entry)
    life = opens - plan.axis_last_level + 1
    changes = np.bincount(plan.axis_last_level - problem.first, minlength=n_levels + 1)
    alive = np.cumsum(changes - np.bincount(opens + 1 - problem.first, minlength=n_levels + 1))[:-1]
    if alive.max() > MOST_AXES:
        return Cost(np.inf, np.inf, np.inf)

    # One cell for each axis at each level of its life, from the top down.
    starts = np.cumsum(life) - life
    cell_axis = np.repeat(np.arange(n_axes), life)
    cell_level = -concatenated_ranges(-opens, life)

    def entered(amount: Array) -> Array:
        total = np.cumsum(np.bincount(starts[axis] + opens[axis] - entry, amount, life.sum()))
        return np.asarray(total - np.append(0.0, total)[starts][cell_axis])

    width = problem.upper[plan.groups] - problem.lower[plan.groups]
    rate = entered(np.append(size / width, (size * plan.fixed_chance)[split]))
    reach = np.nan_to_num(problem.critical[cell_level - 1] - plan.axis_lower[cell_axis], nan=1.0)
    members = entered(np.append(size, size[split]))
    low, high = plausible_counts(members, np.clip(rate * reach, 0, members))
    room = (problem.levels - problem.surely_below())[cell_level - problem.first]
    length = np.maximum(np.minimum(high, room) - low, 0) + 1.0
    states = np.exp(np.bincount(cell_level - problem.first, np.log(length), n_levels))

    # At the top level, a group meets only the axes that entered before it.
    at_top = np.where(opens == problem.last, np.log(length[starts]), 0.0)
    first_use = np.unique(np.column_stack([plan.thinning_axis, plan.fixed_axis]), return_index=True)
    opened_by = first_use[1][first_use[0] >= 0] // 2
    so_far = np.exp(np.cumsum(np.bincount(opened_by, at_top, size.size)))
    met = np.where(
        plan.entry_level == problem.last, so_far, states[plan.entry_level - problem.first]
    )
    outcomes = np.ones(size.size)
    for chance in (plan.thinning_chance, plan.fixed_chance):
        low, high = plausible_counts(size, size * chance)
        outcomes *= np.where(chance > 0, high - low + 1, 1)
    # A group that opens its axes meets a state that does not have them yet.
    visits = np.where(np.isin(np.arange(size.size), opened_by), met + outcomes, met * outcomes)

    matrices = float((length**2)[~np.isnan(plan.axis_lower[cell_axis])].sum())
    effort = (
        3e-9 * float((states * (alive + 1) ** 2).sum())
        + 1e-9 * float((visits * (alive[plan.entry_level - problem.first] + 1)).sum())
        + 3e-8 * matrices
        + 1e-5 * float(outcomes.sum())
        + 1e-4 * float(alive.sum() + size.size)
    )
    return Cost(float(states.max()), float(states.sum() + visits.sum() + matrices), effort)
