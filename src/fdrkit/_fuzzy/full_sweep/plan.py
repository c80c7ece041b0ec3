"""The axes of the full sweep's state. Each counts how many of some tests are still below c_k.

Given that it is below c_k, a p-value is uniform on (lower, c_k]. So tests with one lower end are
exchangeable, and only their count matters: they share an axis. As the sweep moves down a rank, each
of them stays below with the same chance. That is binomial thinning, so it is a thinning axis.

Groups whose lower ends differ, but lie just under the same critical value c_b, can be split between
two shared axes instead: a thinning axis for the values above c_b, and a fixed axis for the values
at or below it, whose count does not change before rank b.
"""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.arrays import distinct_rows
from fdrkit._core.types import Array
from fdrkit._fuzzy.problem import StepUpProblem, chance_below


@dataclass(frozen=True)
class Plan:
    # Per uncertain group, in order of entry. A group enters at the highest rank that it straddles,
    # where each member lands on one of its axes with these chances.
    groups: Array
    entry_rank: Array
    thinning_axis: Array
    thinning_chance: Array
    fixed_axis: Array  # -1 for a group that is not split
    fixed_chance: Array
    # Per axis.
    axis_lower: Array  # NaN for a fixed axis
    axis_last_rank: Array

    @property
    def split(self) -> Array:
        return np.asarray(self.fixed_axis >= 0)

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
            entry_rank=entry,
            thinning_axis=thinning_axis,
            thinning_chance=(problem.critical[entry - 1] - shared_lower) / (upper - lower),
            fixed_axis=all_fixed,
            fixed_chance=np.where(split, chance_below(lower, upper, floor), 0.0),
            axis_lower=np.append(shared_lower[examples], np.full(fixed_bottoms.size, np.nan)),
            axis_last_rank=np.append(bottom[examples], fixed_bottoms),
        )


def _worth_splitting(lower: Array, size: Array, bottom: Array) -> Array:
    """Whether two shared axes have fewer states than one axis per lower end."""
    examples, end = distinct_rows(lower)
    apart = np.bincount(bottom[examples], np.log1p(np.bincount(end, size)))
    together = 2 * np.log1p(np.bincount(bottom, size))
    return np.asarray((apart > together)[bottom])
