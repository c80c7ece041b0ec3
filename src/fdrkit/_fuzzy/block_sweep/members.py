"""The groups of tests that straddle a rank between a segment's start and its horizon.

Row j is the rank start + j. The segment's own rows are called exits, as P(R = k) is read off there.
The rows from the start to the horizon are in view. Each group is one of:

lazy    It reaches past the horizon. The state counts the p-values of all such tests together, and
        says whose they are only when the sweep passes a test's lower end.
prefix  It starts under the segment and ends before the horizon.
own     Both its ends are in view, or it straddles only the horizon. It gets an axis to itself.
        So may a large prefix group, where that makes the state smaller.
"""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.types import Array
from fdrkit._fuzzy.block_sweep.counts import axis_lengths, poisson_lengths
from fdrkit._fuzzy.problem import StepUpProblem, chance_below

# The span of the critical values is scaled to this, which keeps length^p and p! from overflowing.
SPAN = 8.0
# Counts this unlikely are beyond a double's precision.
NEGLIGIBLE = 1e-16
# Up to this length, an own axis is stepped faster by shifted copies than by a matrix product.
SHORT_AXIS = 4


@dataclass(frozen=True, eq=False)
class Members:
    start: int
    n_exits: int
    # By row: the scaled critical value, which is 0 in row 0; and k less the tests surely below c_k.
    c: Array
    needed: Array
    # By row: the tests that straddle no rank and lie between this one and the next.
    jumps: Array
    # By group: its number in the problem, its size, and the first and last row that it straddles.
    groups: Array
    size: Array
    first: Array
    last: Array
    # By group, the density on the scale of `c`; and (rows, groups), the chance of lying below.
    density: Array
    below: Array
    # How many of the largest prefix groups are treated as own.
    n_apart: int = 0

    @classmethod
    def of(cls, problem: StepUpProblem, start: int, stop: int, horizon: int) -> "Members":
        first = np.maximum(problem.bottom, start) - start
        last = np.minimum(problem.top - 1, horizon) - start
        groups = np.flatnonzero(first <= last)
        lower, upper, size = problem.lower[groups], problem.upper[groups], problem.size[groups]
        critical = problem.critical[start - 1 : horizon]
        unit = (critical[-1] - critical[0]) / SPAN
        # Row j + 1 holds the tests that end just above row j, and row 0 all that end earlier.
        ends = np.bincount(np.clip(last + 1, 0, critical.size), problem.size, critical.size + 1)
        straddling_ends = np.bincount(last[groups], size, critical.size)
        return cls(
            start=start,
            n_exits=stop - start + 1,
            c=(critical - critical[0]) / (unit or 1),
            needed=(np.arange(start, horizon + 1) - np.cumsum(ends[:-1])).astype(np.intp),
            jumps=(ends[1:] - straddling_ends).astype(np.intp),
            groups=groups,
            size=size,
            first=first[groups],
            last=last[groups],
            density=unit / (upper - lower),
            below=chance_below(lower, upper, critical[:, None]),
        )

    @property
    def horizon(self) -> int:
        return self.c.size - 1

    @property
    def beyond(self) -> Array:
        """By group, the chance of lying past the horizon."""
        return np.asarray(1 - self.below[-1])

    def kinds(self) -> tuple[Array, Array, Array]:
        """Which groups are lazy, prefix and own."""
        reaches = self.last == self.horizon
        own = (self.first > 0) & (~reaches | (self.first == self.horizon))
        prefix = np.flatnonzero(~reaches & ~own)
        own[prefix[np.argsort(-self.size[prefix], kind="stable")[: self.n_apart]]] = True
        return np.flatnonzero(reaches & ~own), np.flatnonzero(~reaches & ~own), np.flatnonzero(own)

    def open_rows(self, group: int) -> slice:
        """The rows in which an own group has its axis."""
        return slice(max(self.first[group] - 1, 0), self.last[group] + 1)

    def most_in_view(self, groups: Array) -> Array:
        """For each group, a number of members in view that has a negligible chance."""
        mean = self.size[groups] * (self.below[-1, groups] - self.below[0, groups])
        return np.asarray(np.minimum(poisson_lengths(mean, NEGLIGIBLE), self.size[groups] + 1))


@dataclass(frozen=True, eq=False)
class Box:
    """The lengths of the state's axes. One too short loses mass, which the certificate detects."""

    deficit: int
    # By row: lazy points above c_k; prefix tests between the start and c_k; those under the start.
    unnamed: Array
    pending: Array
    under: Array
    # By own group, and then by row: its members above c_k.
    own: dict[int, Array]
    # The terms kept of the lazy product, and the roots of unity that resolve N(c_k).
    terms: int
    roots: int

    @classmethod
    def of(cls, members: Members, deficit: int, centre: int, tilt: float, risk: float) -> "Box":
        """Lengths that the counts exceed with a chance of about `risk`, given that R is `centre`.

        To mimic that condition, the odds of each test being below that row are multiplied by
        `tilt` (exponential tilting).
        """
        below, size, (lazy, prefix, own) = members.below, members.size, members.kinds()
        rows, at_centre = np.arange(len(below))[:, None], below[centre]
        law = (below + (tilt - 1) * np.minimum(below, at_centre)) / (1 + (tilt - 1) * at_centre)

        def lazy_lengths(chances: Array, risk: float) -> Array:
            # These groups can be thousands, each with a small chance.
            most = 1 + (chances > 0) @ size[lazy]
            return np.asarray(np.minimum(poisson_lengths(chances @ size[lazy], risk), most))

        def own_lengths(i: int) -> Array:
            lengths = axis_lengths(law[-1, [i]] - law[:, [i]], size[[i]], risk)
            return lengths if lengths[0] > SHORT_AXIS else np.full(lengths.size, lengths[0])

        unnamed = lazy_lengths((law[-1, lazy] - law[:, lazy]) * (members.first[lazy] <= rows), risk)
        terms = lazy_lengths(below[-1:, lazy] - below[0, lazy], 10 * NEGLIGIBLE)[0]
        entered = members.last[prefix] >= rows
        return cls(
            deficit=deficit,
            unnamed=unnamed,
            pending=axis_lengths((law[:, prefix] - law[0, prefix]) * entered, size[prefix], risk),
            under=axis_lengths(law[0, prefix] * entered, size[prefix], risk),
            own={i: own_lengths(i) for i in own.tolist()},
            terms=int(max(terms, unnamed.max())),
            roots=_roots(members),
        )

    @property
    def longest_axis(self) -> int:
        return int(max(self.unnamed.max(), self.pending.max(), *map(np.max, self.own.values())))

    def states(self, members: Members) -> Array:
        """The size of the state in each row. The deficit in row j matters only up to j + 1."""
        deficits = np.minimum(self.deficit, np.arange(self.unnamed.size) + 2.0)
        states = deficits * self.unnamed * self.pending * self.under
        for i, lengths in self.own.items():
            states[members.open_rows(i)] *= lengths[members.open_rows(i)]
        return np.asarray(states)


def _roots(members: Members) -> int:
    """How many roots of unity single out N(c_k) = k: an odd number above any likely |N - k|."""
    exits = np.unique(np.linspace(0, members.n_exits - 1, 5).round().astype(np.intp))
    chances = members.below[exits] * (members.last >= exits[:, None])
    needed, size = members.needed[exits], members.size
    above = axis_lengths(chances, size, NEGLIGIBLE) - needed + 1
    under = axis_lengths(1 - chances, size, NEGLIGIBLE) - (size.sum() - needed)
    return int(max(above.max(), under.max(), 1) + 2) | 1
