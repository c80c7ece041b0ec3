"""Simulation of Storey's procedure, with each test integrated out of its own draw.

Given W, the number of p-values above lambda, it is BH with the critical values k alpha / M0 and
M0 = (W + 1) / (1 - lambda). A test's threshold is found with it moved to 0, as for BH, but once
for its values up to lambda and once for those above, which add one to W.
"""

import numpy as np

from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._fuzzy.plan import plausible_counts
from fdrkit._fuzzy.problem import StepUpProblem, chance_below
from fdrkit._fuzzy.simulate import CELLS_AT_ONCE, average_until, places_when_moved

# A point that equals its critical value is rejected, however the product rounds.
UP_TO_ROUNDING = 1 + 1e-14


def storey_tau(
    lower: Array, upper: Array, alpha: float, lambda_: float, target_se: float, streams: Streams
) -> tuple[Array, Array]:
    """tau of each test and its standard error."""
    step = alpha * (1 - lambda_) * UP_TO_ROUNDING
    above = 1 - chance_below(lower, upper, lambda_)
    straddling = (above > 0) & (above < 1)
    fewest, most = np.sum(above == 1) + np.array(
        plausible_counts(straddling.sum(), above[straddling].sum())
    )
    ranks = np.arange(1, lower.size + 1)
    strict, lenient = (
        StepUpProblem.build(lower, upper, ranks * step / count, linear=True)
        for count in (most + 1, fewest + 1)
    )
    # The threshold lies in (floor, ceiling], but for a negligible chance.
    floor = strict.critical[strict.least - 1] if strict.least else -np.inf
    ceiling = lenient.critical[lenient.last - 1] if lenient.last else -np.inf
    tau = chance_below(strict.lower, strict.upper, floor)
    spread, se = chance_below(strict.lower, strict.upper, ceiling) - tau, np.zeros(tau.size)
    if (unsure := spread > 0).any():
        levels = np.arange(strict.first, lenient.last + 1)
        sampler = _Sampler(strict, unsure, (floor, ceiling), levels, step, lambda_)
        estimates = average_until(sampler.draw, spread[sampler.groups], target_se, streams)
        tau[unsure], se[unsure] = np.array(estimates)[:, unsure[sampler.groups]]
    return tau[strict.group_of_test], se[strict.group_of_test]


class _Sampler:
    """Draws one member of each group that matters, and only counts for most of the others."""

    def __init__(
        self,
        problem: StepUpProblem,
        in_window: Array,
        window: tuple[float, float],
        levels: Array,
        step: float,
        lambda_: float,
    ) -> None:
        matters = in_window | ((problem.lower < lambda_) & (problem.upper > lambda_))
        self.groups, self.levels = np.flatnonzero(matters), levels
        self.step, self.lambda_ = step, lambda_
        self.lower, self.upper = problem.lower[matters], problem.upper[matters]
        at_floor = chance_below(problem.lower, problem.upper, window[0])
        self.fixed_under = problem.size[~matters & (at_floor == 1)].sum()
        self.fixed_above = problem.size[~matters & (problem.upper > lambda_)].sum()

        crowded = problem.size[matters] > 1
        self.crowd_size = problem.size[matters][crowded] - 1
        lower, upper = self.lower[crowded, None], self.upper[crowded, None]
        cuts = np.array([-np.inf, *sorted([*window, lambda_]), np.inf])
        self.ends = np.clip(cuts, lower, upper)
        self.chances = np.diff(chance_below(lower, upper, cuts), axis=1)
        self.is_under, self.is_above = cuts[1:] <= window[0], cuts[:-1] >= lambda_
        self.is_inside = ~self.is_under & (cuts[1:] <= window[1])
        inside = self.crowd_size @ self.chances @ self.is_inside
        self.rows = max(1, int(CELLS_AT_ONCE // (2 * self.groups.size + levels.size + inside)))

    def draw(self, rng: np.random.Generator) -> tuple[int, Array, Array]:
        rows = self.rows
        own = self.upper - rng.random((rows, self.upper.size)) * (self.upper - self.lower)
        crowd = rng.multinomial(self.crowd_size, self.chances, (rows, self.crowd_size.size))
        by_segment = crowd.sum(axis=1)
        own_above = own > self.lambda_
        above = self.fixed_above + by_segment @ self.is_above + own_above.sum(axis=1)
        under = self.fixed_under + by_segment @ self.is_under

        inside = np.repeat(np.arange(crowd.size), (crowd * self.is_inside).ravel())
        row, group, segment = np.unravel_index(inside, crowd.shape)
        low, high = self.ends[group, segment], self.ends[group, segment + 1]
        others = high - rng.random(inside.size) * (high - low)

        def thresholds(count: Array) -> Array:
            """For each drawn member, if `count` p-values are above lambda."""
            spacing, n_cells = self.step / (np.maximum(count, 0) + 1), self.levels.size + 1

            def cells(values: Array, of_row: Array) -> Array:
                place = np.ceil(values / spacing[of_row]) - self.levels[0]
                return np.asarray(np.clip(place, 0, n_cells - 1).astype(np.intp) + of_row * n_cells)

            own_cells = cells(own, np.arange(rows)[:, None])
            counts = np.bincount(np.append(own_cells, cells(others, row)), minlength=rows * n_cells)
            below = counts.reshape(rows, n_cells)[:, :-1].cumsum(axis=1) + under[:, None]
            place = places_when_moved(below - self.levels).take(own_cells)
            return np.where(place > 0, (place + self.levels[0] - 1) * spacing[:, None], -np.inf)

        one_fewer, as_drawn, one_more = (thresholds(above + change) for change in (-1, 0, 1))
        if_below = np.minimum(np.where(own_above, one_fewer, as_drawn), self.lambda_)
        if_above = np.maximum(np.where(own_above, as_drawn, one_more), self.lambda_)
        low_part, high_part, middle = (
            chance_below(self.lower, self.upper, t) for t in (if_below, if_above, self.lambda_)
        )
        chances = low_part + (high_part - middle)
        return rows, chances.sum(axis=0), np.einsum("ij,ij->j", chances, chances)
