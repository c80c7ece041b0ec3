"""Cut the window into segments, and give each its horizon, its axes and its cost."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from fdrkit._core.types import Array
from fdrkit._fuzzy.block_sweep.counts import TILTS, log_moments, poisson_lengths
from fdrkit._fuzzy.block_sweep.members import NEGLIGIBLE, SHORT_AXIS, Box, Members
from fdrkit._fuzzy.problem import StepUpProblem, chance_below

# A segment has this many ranks, and this many more for each standard deviation of N(c_k).
RANKS_PER_SEGMENT, RANKS_PER_DEVIATION = 8, 3
# The shares of the allowed error that may come from a rank left out, a horizon, and an axis.
FOR_A_RANK, FOR_A_HORIZON, FOR_AN_AXIS = 1 / 100, 1 / 20, 1 / 50
# 171! overflows, and the backward pass needs some room under that.
LONGEST_AXIS = 165
# The backward pass holds two adjoints of the state, and some of the forward states.
MOST_STATES = 10_000_000
# Ranks times groups: beyond this even planning is slow.
MOST_CHANCES = 20_000_000
# A segment that takes this many seconds is also planned with its largest prefix groups as own.
WORTH_REPLANNING, MOST_APART = 0.3, 5
# One that takes this many is also planned in halves.
WORTH_HALVING = 1.0
# With more ranks than this, horizons are slow to find, so a lower bound on the cost is tried first.
LONG_WINDOW = 1000

# Seconds for each unit of work, fitted to timings. They decide only what "auto" calls quick.
PER_STATE_AND_STEP = 1.0e-8
PER_STEP = 1.0e-4
PER_LAZY_TERM = 2.0e-8
PER_EXIT_TERM = 1.0e-9


@dataclass(frozen=True, eq=False)
class Segment:
    members: Members
    box: Box
    # A bound on the chance that the deficit is 0 in the segment, and returns to 0 past the horizon.
    late_returns: float

    def work(self) -> Array:
        """The amounts of work that the four PER_ constants multiply."""
        members, box = self.members, self.box
        (lazy, prefix, _), states = members.kinds(), box.states(members)
        late = lazy[members.first[lazy] > 0]
        # By row: one shift of the deficit, two spreads, and a step for each test or own axis.
        steps: Array = 5.0 + np.bincount(members.first[late] - 1, members.size[late], states.size)
        steps += np.bincount(members.last[prefix], members.size[prefix], states.size)
        for i, lengths in box.own.items():
            steps[members.open_rows(i)] += min(lengths[0], SHORT_AXIS) / 2
        joined = lazy[members.first[lazy] < members.n_exits]
        factors = np.minimum(members.most_in_view(joined) - 1, box.terms).sum()
        at_exits = states[: members.n_exits] / np.minimum(
            box.deficit, np.arange(members.n_exits) + 2
        )
        return np.array(
            [
                states @ steps,
                steps.sum() + factors + 5 * members.n_exits,
                factors * box.terms * box.roots / 2,
                at_exits.sum() * box.roots,
            ]
        )

    @cached_property
    def seconds(self) -> float:
        return float(self.work() @ [PER_STATE_AND_STEP, PER_STEP, PER_LAZY_TERM, PER_EXIT_TERM])

    @cached_property
    def fits(self) -> bool:
        states = self.box.states(self.members).max()
        return bool(states <= MOST_STATES and self.box.longest_axis <= LONGEST_AXIS)


def plan_segments(problem: StepUpProblem, aim: float, most_seconds: float) -> list[Segment] | None:
    """Segments whose error should be below `aim`; None if they would be too large or too slow."""
    if problem.ranks.size * problem.uncertain_groups().size > MOST_CHANCES:
        return None
    window = _Window(problem)
    likely = np.flatnonzero(window.chance > FOR_A_RANK * aim)
    if likely.size == 0:
        return None
    length = RANKS_PER_SEGMENT + RANKS_PER_DEVIATION * window.deviation
    runs = np.array_split(np.arange(likely[0], likely[-1] + 1), 1 + int(np.ptp(likely) / length))
    if any(map(window.is_crowded, runs)):
        return None
    if likely.size > LONG_WINDOW and sum(map(window.least_seconds, runs)) > most_seconds:
        return None
    segments: list[Segment] = []
    # The likeliest segment costs most, so starting there gives up on a slow plan soonest.
    for rows in sorted(runs, key=lambda rows: -window.chance[rows].max()):
        segments += window.whole_or_halves(rows, aim)
        if _seconds(segments) > most_seconds:
            return None
    return segments


def _seconds(segments: list[Segment]) -> float:
    return sum(segment.seconds if segment.fits else np.inf for segment in segments)


class _Window:
    """The distribution of N(c_k) along the window. Row j is the rank `problem.first` + j."""

    def __init__(self, problem: StepUpProblem) -> None:
        self.problem, self.ranks = problem, problem.ranks
        groups = problem.uncertain_groups()
        self.size = problem.size[groups]
        critical = problem.critical[self.ranks - 1, None]
        self.below = chance_below(problem.lower[groups], problem.upper[groups], critical)
        certain = np.ones(problem.size.size, dtype=bool)
        certain[groups] = False
        self.sure = problem.surely_below(certain)
        self.deviation = float(np.sqrt((self.below * (1 - self.below) @ self.size).mean()))

        # By row: a bound on P(N(c_k) = k), and the factor on each test's odds of being below c_k
        # that makes k a typical count (exponential tilting).
        tilts = np.concatenate([[0], -TILTS[:-3], TILTS[:-3]])
        exponents = log_moments(self.below, self.size, tilts) - np.outer(
            self.ranks - self.sure, tilts
        )
        self.chance, self.tilt = (
            np.exp(exponents.min(axis=1)),
            np.exp(tilts[exponents.argmin(axis=1)]),
        )
        if problem.least == 0:
            # P(R = 0) is then read off at rank 1 too, so that row's bound must cover two events.
            self.chance[0], self.tilt[0] = 2, 1

    def is_crowded(self, rows: Array) -> bool:
        """Whether one group alone puts more points in these rows than an axis can count."""
        mean = (self.size * (self.below[rows[-1]] - self.below[rows[0]])).max(initial=0)
        return bool(min(poisson_lengths(mean, NEGLIGIBLE), self.size.max(initial=0)) > LONGEST_AXIS)

    def least_seconds(self, rows: Array) -> float:
        """The part of a segment's cost that it has even with no horizon past its last rank."""
        start, stop = self.ranks[rows[[0, -1]]].tolist()
        members = Members.of(self.problem, start, stop, stop)
        work = Segment(members, Box.of(members, 2, 0, 1.0, 1e-3), 0.0).work()
        return float(work @ [0, PER_STEP, PER_LAZY_TERM, 0])

    def whole_or_halves(self, rows: Array, aim: float) -> list[Segment]:
        """Halves see fewer intervals end, so their smaller states can outweigh sweeping twice."""
        whole = [self._segment(rows, aim)]
        has_ends = whole[0].members.kinds()[0].size < whole[0].members.size.size
        if _seconds(whole) < WORTH_HALVING or not has_ends or rows.size < 2:
            return whole
        halves = [self._segment(half, aim) for half in np.array_split(rows, 2)]
        return min(whole, halves, key=_seconds)

    def _segment(self, rows: Array, aim: float) -> Segment:
        # For each later row, a bound on the deficit being 0 in the segment and at most 0 there.
        # Both the tilted distribution and the plain one give a bound.
        chance, centre = self.chance[rows, None], rows[self.chance[rows].argmax()]
        returns = np.minimum(
            chance * self._returns(rows, 0, self.tilt[rows, None]),
            np.maximum(chance, 1) * self._returns(rows, 0, 1.0),
        )
        from_there_on = np.append(np.cumsum(returns.sum(axis=0)[::-1])[::-1], 0)
        end = int(max(rows[-1] + 1, np.count_nonzero(from_there_on > FOR_A_HORIZON * aim)))

        start, stop, horizon = self.ranks[[rows[0], rows[-1], end - 1]].tolist()
        members = Members.of(self.problem, start, stop, horizon)
        deficit = self._largest_deficit(rows[0], end, aim / self.chance[centre])
        risk = min(FOR_AN_AXIS * aim / self.chance[centre], 1e-3)

        def with_apart(count: int) -> Segment:
            split = replace(members, n_apart=count)
            box = Box.of(split, deficit, centre - rows[0], self.tilt[centre], risk)
            return Segment(split, box, float(from_there_on[end]))

        if (plain := with_apart(0)).seconds < WORTH_REPLANNING:
            return plain
        counts = range(1, min(members.kinds()[1].size, MOST_APART) + 1)
        return min([plain, *map(with_apart, counts)], key=lambda segment: _seconds([segment]))

    def _largest_deficit(self, first: int, end: int, risk: float) -> int:
        """The least deficit that returns to 0 before the horizon with a total chance of `risk`."""
        stride = 1 + (end - first) // 12
        rows, low, high = np.arange(first, end, stride), 2, max(end - first + 1, 2)
        while low < high:
            middle = (low + high) // 2
            too_small = stride * self._returns(rows, middle - 1, 1.0, end).sum() > risk
            low, high = (middle + 1, high) if too_small else (low, middle)
        return low

    def _returns(
        self, rows: Array, deficit: int, tilt: Array | float, end: int | None = None
    ) -> Array:
        """(rows, later rows): a bound on the chance that this deficit has fallen to 0 or less.

        Under the law tilted by tilt^N(c_k), the tests between the two ranks are independent, so a
        Poisson count of the same mean bounds their tail, for counts of at least that mean plus 1.
        """
        weights = self.size / (1 + self.below[rows] * (tilt - 1))
        mean = weights @ self.below[:end].T - (weights * self.below[rows]).sum(axis=1)[:, None]
        mean = np.maximum(mean + self.sure[:end] - self.sure[rows, None], 0)
        gap = self.ranks[:end] - self.ranks[rows, None]
        bound = (gap > 0) * 1.0
        in_tail = (gap > 0) & (gap + deficit >= mean + 1)
        bound[in_tail] = scipy.special.pdtrc(gap[in_tail] + deficit - 1, mean[in_tail])
        return np.asarray(bound)
