"""Rao-Blackwellised simulation of a step-up problem.

Test i is rejected when P_i <= c_R, with R computed as if P_i were 0. That threshold depends only on
the other tests. So each draw contributes the exact chance that P_i is below it, which varies far
less than a 0 or a 1 would.
"""

from collections.abc import Callable

import numpy as np

from fdrkit._core import limits
from fdrkit._core.progress import patient_bar
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._fuzzy.problem import StepUpProblem, chance_below

VALUES_AT_ONCE = 1 << 16
FEWEST_DRAWS = 128
# Above this many identical tests, two binomial counts are cheaper than a uniform for each.
LARGE_GROUP = 12


def simulated_tau(
    problem: StepUpProblem, target_se: float, streams: Streams
) -> tuple[Array, Array]:
    """tau of each group and its standard error, which is at most `target_se`."""
    if problem.last == 0:
        return np.zeros(problem.size.size), np.zeros(problem.size.size)
    sampler = _Sampler(problem)
    floor = sampler.critical[0] if problem.least else -np.inf
    highest, lowest = (
        chance_below(sampler.lower, sampler.upper, t) for t in (sampler.critical[-1], floor)
    )
    spread = np.append(highest - lowest, np.ones(sampler.tops.size))
    estimates = np.array(average_until(sampler.draw, spread, target_se, streams))

    tau, se = answers = np.zeros((2, problem.size.size))
    tau[problem.top <= problem.least] = 1.0
    answers[:, sampler.groups] = estimates[:, : sampler.groups.size]
    answers[:, sampler.placed] = estimates[:, sampler.groups.size + sampler.top_of_placed]
    return tau, se


def average_until(
    draw: Callable[[np.random.Generator], tuple[int, Array, Array]],
    spread: Array,
    target_se: float,
    streams: Streams,
) -> tuple[Array, Array]:
    """Draw batches until every mean has a standard error of at most `target_se`; return both.

    `draw` gives a batch's size, sums and sums of squares. `spread` is the range of each quantity.
    """
    total, total_of_squares = np.zeros((2, spread.size))
    draws = batches = 0

    def variance() -> Array:
        return np.asarray(np.maximum(total_of_squares / draws - (total / draws) ** 2, 0))

    wanted = max(FEWEST_DRAWS, float(spread.max(initial=0)) / target_se)
    with patient_bar("simulating tau", "draws") as bar:
        while True:
            while draws < wanted:
                count, sums, squares = draw(streams.batch(batches))
                total += sums
                total_of_squares += squares
                draws, batches = draws + count, batches + 1
                if draws - count < FEWEST_DRAWS <= draws:
                    largest = (variance() + spread**2 / draws).max(initial=0)
                    require_reachable(target_se, largest, max(VALUES_AT_ONCE / count, spread.size))
                bar.update(count)
            # The second term allows for an outcome too rare to have been drawn yet.
            se = np.sqrt(variance() / (draws - 1) + (spread / draws) ** 2)
            if se.max(initial=0) <= target_se:
                return total / draws, se
            growth = 1.01 * (se.max() / target_se) ** 2
            wanted, bar.total = draws * min(4.0, growth), round(draws * growth)


def require_reachable(target_se: float, variance: float, operations_per_draw: float) -> None:
    """Refuse a target that the first draws show to be out of reach."""
    draws = float(variance) / target_se / target_se
    limits.require_feasible(
        draws * operations_per_draw,
        f"target_se = {target_se:g} needs about {draws:.0e} draws",
        "give a larger target_se",
    )


def places_when_moved(surplus: Array) -> Array:
    """(draws, slots): R as it would be if one p-value in that slot were moved to 0.

    `surplus` is N(c_k) - k, as (draws, ranks). R is given as its place in the window, counted from
    1, or as 0 if it is lower. Moving a p-value in slot 0 changes nothing, so column 0 is R itself.
    """
    places = np.arange(1, surplus.shape[1] + 1, dtype=np.int32)
    moved = np.empty((len(surplus), places.size + 1), dtype=np.int32)
    moved[:, 0] = ((surplus >= 0) * places).max(axis=1)
    # The move adds 1 to N(c_k) at the ranks under that slot, so a surplus of -1 is enough there.
    np.multiply(surplus >= -1, places, out=moved[:, 1:])
    return np.maximum.accumulate(moved, axis=1, out=moved)


class _Sampler:
    """Draws only the tests that straddle a rank of the window, and counts them in slots.

    A slot is the stretch between two neighbouring critical values; slot j has j of the window's
    critical values below it. Identical tests have the same tau, so it is estimated for just one
    representative of each group. The other members are drawn only because they affect R.
    """

    def __init__(self, problem: StepUpProblem) -> None:
        self.groups, self.first = problem.uncertain_groups(), problem.first
        # (ranks,): the window's critical values, and how many drawn tests each needs below it.
        self.critical = problem.critical[problem.ranks - 1]
        certain = np.setdiff1d(np.arange(problem.size.size), self.groups)
        self.needed = (problem.ranks - problem.surely_below(certain)).astype(np.intp)
        self.spacing = problem.critical[0] if problem.linear else None

        # A group that straddles no rank is rejected exactly when R >= top. `placed` are those whose
        # top is in the window, and `tops` the distinct places of these tops.
        tops = problem.top[certain]
        self.placed = certain[(tops > problem.least) & (tops <= problem.last)]
        self.tops, self.top_of_placed = np.unique(
            problem.top[self.placed] - self.first, return_inverse=True
        )

        # (groups,)
        self.lower, self.upper = problem.lower[self.groups], problem.upper[self.groups]
        others = problem.size[self.groups] - 1
        is_large = others > LARGE_GROUP
        self.large_groups = _LargeGroups(
            self.lower[is_large], self.upper[is_large], others[is_large], self.critical
        )
        # (singles,): the tests drawn one by one. The representatives come first.
        members = np.arange(self.groups.size)
        singles = np.append(members, np.repeat(members[~is_large], others[~is_large]))
        self.single_upper, self.single_width = (
            self.upper[singles],
            (self.upper - self.lower)[singles],
        )

        work = (
            singles.size + is_large.sum() + self.critical.size + self.large_groups.expected_inside
        )
        self.n_draws = max(1, int(VALUES_AT_ONCE // work))

    def draw(self, rng: np.random.Generator) -> tuple[int, Array, Array]:
        """A batch for `average_until`: each group's chance, then whether R reaches each top."""
        representative_slots, surplus = self._count(rng)
        moved = places_when_moved(surplus)
        # (draws, groups): each representative's threshold, and then its chance of being below.
        chances = np.append(-np.inf, self.critical).take(moved.take(representative_slots))
        chances -= self.lower
        chances /= self.single_width[: self.groups.size]
        np.clip(chances, 0.0, 1.0, out=chances)

        stopping_at = np.bincount(moved[:, 0], minlength=self.critical.size + 1)
        reached = stopping_at[::-1].cumsum()[::-1][self.tops + 1]
        squares = np.einsum("ij,ij->j", chances, chances)
        return self.n_draws, np.append(chances.sum(axis=0), reached), np.append(squares, reached)

    def _count(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """The representatives' slots, as (draws, groups); and N(c_k) - k, as (draws, ranks).

        Slot j of draw d has the number d * n_slots + j, so that one bincount serves all draws.
        """
        n_slots = self.critical.size + 1
        first_slots = np.arange(self.n_draws) * n_slots
        values = rng.random((self.n_draws, self.single_upper.size))
        values *= -self.single_width
        values += self.single_upper
        slots = self._slots(values)
        slots += first_slots[:, None]
        counts = np.bincount(slots.ravel(), minlength=self.n_draws * n_slots)
        if self.large_groups.size.size:
            under, values, of_draw = self.large_groups.draw(rng, self.n_draws)
            counts += np.bincount(self._slots(values) + first_slots[of_draw], minlength=counts.size)
            counts[first_slots] += under
        surplus = np.cumsum(counts.reshape(self.n_draws, n_slots)[:, :-1], axis=1)
        surplus -= self.needed
        return slots[:, : self.groups.size], surplus

    def _slots(self, values: Array) -> Array:
        """The slot of each value. Overwrites `values`."""
        if self.spacing is None:
            return np.asarray(self.critical.searchsorted(values))
        values *= 1 / self.spacing
        values -= self.first - 1
        np.clip(values, 0, self.critical.size, out=values)
        return np.asarray(values, dtype=np.intp)


class _LargeGroups:
    """Large groups of identical tests. Only their members inside the window need a value."""

    def __init__(self, lower: Array, upper: Array, size: Array, window: Array) -> None:
        # Each array has one entry per group.
        self.size = size
        self.under = chance_below(lower, upper, window[0])
        inside = chance_below(lower, upper, window[-1]) - self.under
        self.inside_if_not_under = np.minimum(inside / np.maximum(1 - self.under, 1e-300), 1)
        self.expected_inside = (inside * size).sum()
        self.upper = np.minimum(upper, window[-1])
        self.width = self.upper - np.maximum(lower, window[0])

    def draw(self, rng: np.random.Generator, n_draws: int) -> tuple[Array, Array, Array]:
        """How many fall under the window in each draw; the values inside it; and their draws."""
        under = rng.binomial(self.size, self.under, (n_draws, self.size.size))
        inside = rng.binomial(self.size - under, self.inside_if_not_under)
        of_draw, group = np.divmod(
            np.repeat(np.arange(inside.size), inside.ravel()), self.size.size
        )
        values = self.upper[group] - self.width[group] * rng.random(group.size)
        return under.sum(axis=1), values, of_draw
