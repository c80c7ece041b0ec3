"""Simulation of Storey's procedure, with each test integrated out of its own draw.

Given W, the number of p-values above lambda, it is BH with the critical values k alpha / M0 and
M0 = (W + 1) / (1 - lambda). A test's threshold is found with it moved to 0, as for BH, but once
for its values up to lambda and once for those above, which add one to W.
"""

from dataclasses import dataclass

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
    """Draws one member of each group that matters, and only counts for most of its fellows.

    The window's two ends and lambda cut the line into four segments. A fellow needs a value only
    if its segment is inside the window.
    """

    def __init__(
        self,
        problem: StepUpProblem,
        in_window: Array,
        window: tuple[float, float],
        levels: Array,
        step: float,
        lambda_: float,
    ) -> None:
        self.levels, self.step, self.lambda_ = levels, step, lambda_
        matters = in_window | ((problem.lower < lambda_) & (problem.upper > lambda_))
        # (groups,)
        self.groups = np.flatnonzero(matters)
        self.lower, self.upper = problem.lower[matters], problem.upper[matters]
        # The other tests are under the window, or above lambda, in every draw.
        at_floor = chance_below(problem.lower, problem.upper, window[0])
        self.always_under = problem.size[~matters & (at_floor == 1)].sum()
        self.always_above = problem.size[~matters & (problem.upper > lambda_)].sum()

        # (segments,)
        cuts = np.array([-np.inf, *sorted([*window, lambda_]), np.inf])
        self.is_under, self.is_above = cuts[1:] <= window[0], cuts[:-1] >= lambda_
        self.is_inside = ~self.is_under & (cuts[1:] <= window[1])
        # A crowd is the fellows of one group. (crowds, cuts) and (crowds, segments):
        crowded = problem.size[matters] > 1
        self.crowd_size = problem.size[matters][crowded] - 1
        lower, upper = self.lower[crowded, None], self.upper[crowded, None]
        self.segment_ends = np.clip(cuts, lower, upper)
        self.segment_chances = np.diff(chance_below(lower, upper, cuts), axis=1)

        inside = self.crowd_size @ self.segment_chances @ self.is_inside
        self.n_draws = max(1, int(CELLS_AT_ONCE // (2 * self.groups.size + levels.size + inside)))

    def draw(self, rng: np.random.Generator) -> tuple[int, Array, Array]:
        """Over a block, the sums of each group's chance of rejection, and of its square."""
        block = self._block(rng)
        one_fewer, as_drawn, one_more = (self._thresholds(block, change) for change in (-1, 0, 1))
        # The own member's threshold if it lies up to lambda, and if it lies above.
        own_above = block.own > self.lambda_
        if_below = np.minimum(np.where(own_above, one_fewer, as_drawn), self.lambda_)
        if_above = np.maximum(np.where(own_above, as_drawn, one_more), self.lambda_)
        low_part, high_part, up_to_lambda = (
            chance_below(self.lower, self.upper, t) for t in (if_below, if_above, self.lambda_)
        )
        chances = low_part + (high_part - up_to_lambda)
        return self.n_draws, chances.sum(axis=0), np.einsum("ij,ij->j", chances, chances)

    def _block(self, rng: np.random.Generator) -> "_Block":
        own = self.upper - rng.random((self.n_draws, self.upper.size)) * (self.upper - self.lower)
        # (draws, crowds, segments)
        counts = rng.multinomial(
            self.crowd_size, self.segment_chances, (self.n_draws, self.crowd_size.size)
        )
        by_segment = counts.sum(axis=1)
        inside = np.repeat(np.arange(counts.size), (counts * self.is_inside).ravel())
        of_draw, crowd, segment = np.unravel_index(inside, counts.shape)
        low, high = self.segment_ends[crowd, segment], self.segment_ends[crowd, segment + 1]
        return _Block(
            own=own,
            fellows=high - rng.random(inside.size) * (high - low),
            draw_of_fellow=of_draw,
            under=self.always_under + by_segment @ self.is_under,
            above=self.always_above + by_segment @ self.is_above + (own > self.lambda_).sum(axis=1),
        )

    def _thresholds(self, block: "_Block", change: int) -> Array:
        """(draws, groups): for each own member, if `change` more p-values were above lambda."""
        spacing = self.step / (np.maximum(block.above + change, 0) + 1)
        n_cells = self.levels.size + 1

        def cells(values: Array, of_draw: Array) -> Array:
            """How many of the window's critical values are below, numbered on from draw to draw."""
            place = np.ceil(values / spacing[of_draw]) - self.levels[0]
            return np.asarray(np.clip(place, 0, n_cells - 1).astype(np.intp) + of_draw * n_cells)

        own_cells = cells(block.own, np.arange(self.n_draws)[:, None])
        every_cell = np.append(own_cells, cells(block.fellows, block.draw_of_fellow))
        counts = np.bincount(every_cell, minlength=self.n_draws * n_cells).reshape(-1, n_cells)
        below = counts[:, :-1].cumsum(axis=1) + block.under[:, None]
        place = places_when_moved(below - self.levels).take(own_cells)
        return np.where(place > 0, (place + self.levels[0] - 1) * spacing[:, None], -np.inf)


@dataclass(frozen=True)
class _Block:
    # (draws, groups)
    own: Array
    # The values of the fellows inside the window, and the draw of each.
    fellows: Array
    draw_of_fellow: Array
    # (draws,): how many tests are under the window without a value, and how many above lambda.
    under: Array
    above: Array
