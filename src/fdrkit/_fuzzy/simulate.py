"""The simulation engine for step-up problems, with each test integrated out of its own draw.

Test i is rejected when P_i <= c_R, with R computed as if P_i were 0. That threshold depends only
on the other tests, so a draw contributes the chance F_i(c_R), not a 0 or a 1.
"""

import numpy as np

from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._fuzzy.problem import StepUpProblem, chance_below

CELLS_AT_ONCE = 1 << 16
FEWEST_DRAWS = 128
# Above this many identical tests, two binomial counts are cheaper than a uniform for each.
CROWD = 12


def simulated_tau(
    problem: StepUpProblem, target_se: float, streams: Streams
) -> tuple[Array, Array]:
    """tau of each group and its standard error, which is at most `target_se`."""
    if problem.last == 0:
        return np.zeros(problem.size.size), np.zeros(problem.size.size)
    sampler = _Sampler(problem)
    uncertain = sampler.groups
    in_window = (problem.top > problem.least) & (problem.top <= problem.last)
    spread = in_window.astype(float)
    floor = sampler.critical[0] if problem.least else -np.inf
    lowest = chance_below(sampler.lower, sampler.upper, floor)
    spread[uncertain] = chance_below(sampler.lower, sampler.upper, sampler.critical[-1]) - lowest

    stops = np.zeros(sampler.critical.size + 1)
    total, total_of_squares = np.zeros((2, uncertain.size))
    draws = blocks = 0
    wanted = max(FEWEST_DRAWS, spread.max() / target_se)
    while True:
        while draws < wanted:
            stop, chances = sampler.draw(streams.block(blocks))
            stops += np.bincount(stop, minlength=stops.size)
            total += chances.sum(axis=0)
            total_of_squares += np.einsum("ij,ij->j", chances, chances)
            draws, blocks = draws + stop.size, blocks + 1
        tau = problem.chance_of_passing_top(stops[1:] / draws)
        variance = tau * (1 - tau)
        tau[uncertain] = total / draws
        variance[uncertain] = total_of_squares / draws - tau[uncertain] ** 2
        # The second term allows for an outcome too rare to have been drawn yet.
        se = np.sqrt(np.maximum(variance, 0) / (draws - 1) + (spread / draws) ** 2)
        if se.max() <= target_se:
            return tau, se
        wanted = draws * min(4.0, 1.01 * (se.max() / target_se) ** 2)


class _Sampler:
    """Draws only the tests that meet the window, and counts them between critical values."""

    def __init__(self, problem: StepUpProblem) -> None:
        self.groups = problem.uncertain_groups()
        self.critical = problem.critical[problem.levels - 1]
        self.spacing = problem.critical[0] if problem.linear else None
        self.first = problem.first
        certain = np.setdiff1d(np.arange(problem.size.size), self.groups)
        self.needed = (problem.levels - problem.surely_below(certain)).astype(np.intp)
        self.thresholds = np.append(-np.inf, self.critical)

        # One member of each group is drawn first and gives the group's estimate.
        self.lower, self.upper = problem.lower[self.groups], problem.upper[self.groups]
        others = problem.size[self.groups] - 1
        crowded = others > CROWD
        members = np.arange(self.groups.size)
        singly = np.append(members, np.repeat(members[~crowded], others[~crowded]))
        self.single_upper, self.single_width = self.upper[singly], (self.upper - self.lower)[singly]

        lower, upper = self.lower[crowded], self.upper[crowded]
        self.crowd_size = others[crowded]
        self.under = chance_below(lower, upper, self.critical[0])
        inside = chance_below(lower, upper, self.critical[-1]) - self.under
        self.inside_if_not_under = np.minimum(inside / np.maximum(1 - self.under, 1e-300), 1)
        self.crowd_upper = np.minimum(upper, self.critical[-1])
        self.crowd_width = self.crowd_upper - np.maximum(lower, self.critical[0])

        cells = singly.size + crowded.sum() + self.critical.size + (inside * self.crowd_size).sum()
        self.rows = max(1, int(CELLS_AT_ONCE // cells))

    def cells(self, values: Array) -> Array:
        """How many critical values of the window lie below each value. Overwrites `values`."""
        if self.spacing is None:
            return np.asarray(self.critical.searchsorted(values))
        values *= 1 / self.spacing
        values -= self.first - 1
        np.clip(values, 0, self.critical.size, out=values)
        return np.asarray(values, dtype=np.intp)

    def draw(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Per draw, 1 + the place of R in the window (0 for none), and each group's chance."""
        rows, n_cells = self.rows, self.critical.size + 1
        row_starts = np.arange(rows) * n_cells
        values = rng.random((rows, self.single_upper.size))
        values *= -self.single_width
        values += self.single_upper
        cells = self.cells(values)
        cells += row_starts[:, None]
        counts = np.bincount(cells.ravel(), minlength=rows * n_cells)
        if self.crowd_size.size:
            under = rng.binomial(self.crowd_size, self.under, (rows, self.crowd_size.size))
            inside = rng.binomial(self.crowd_size - under, self.inside_if_not_under)
            row, crowd = np.divmod(
                np.repeat(np.arange(inside.size), inside.ravel()), inside.shape[1]
            )
            values = self.crowd_upper[crowd] - self.crowd_width[crowd] * rng.random(crowd.size)
            counts += np.bincount(self.cells(values) + row_starts[row], minlength=counts.size)
            counts[row_starts] += under.sum(axis=1)

        surplus = np.cumsum(counts.reshape(rows, n_cells)[:, :-1], axis=1)
        surplus -= self.needed
        places = np.arange(1, n_cells, dtype=np.int32)
        stop = ((surplus >= 0) * places).max(axis=1)
        # Moved to 0, a test in cell K also fills any level under K that was one short.
        moved = np.empty((rows, n_cells), dtype=np.int32)
        moved[:, 0] = stop
        np.multiply(surplus >= -1, places, out=moved[:, 1:])
        np.maximum.accumulate(moved, axis=1, out=moved)
        chances = self.thresholds.take(moved.take(cells[:, : self.groups.size]))
        chances -= self.lower
        chances /= self.single_width[: self.groups.size]
        return stop, np.clip(chances, 0.0, 1.0, out=chances)
