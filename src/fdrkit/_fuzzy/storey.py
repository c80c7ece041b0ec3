"""Rao-Blackwellised simulation of Storey's procedure. simulate.py explains the idea, for BH.

Given W, the number of p-values above lambda, the procedure is BH with the critical values
k alpha / M0, where M0 = (W + 1) / (1 - lambda). A test's threshold is again found with its p-value
moved to 0. But it has two: one for its values up to lambda, and one for those above, which raise W.
"""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._fuzzy.problem import StepUpProblem, chance_below, plausible_counts
from fdrkit._fuzzy.simulate import VALUES_AT_ONCE, average_until, places_when_moved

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
    k = np.arange(1, lower.size + 1)
    strict, lenient = (
        StepUpProblem.build(lower, upper, k * step / count, linear=True)
        for count in (most + 1, fewest + 1)
    )
    # The threshold lies in (floor, ceiling], but for a negligible chance.
    floor = strict.critical[strict.least - 1] if strict.least else -np.inf
    ceiling = lenient.critical[lenient.last - 1] if lenient.last else -np.inf
    tau = chance_below(strict.lower, strict.upper, floor)
    spread, se = chance_below(strict.lower, strict.upper, ceiling) - tau, np.zeros(tau.size)
    if (unsure := spread > 0).any():
        ranks = np.arange(strict.first, lenient.last + 1)
        sampler = _Sampler(strict, unsure, (floor, ceiling), ranks, step, lambda_)
        estimates = average_until(sampler.draw, spread[sampler.groups], target_se, streams)
        tau[unsure], se[unsure] = np.array(estimates)[:, unsure[sampler.groups]]
    return tau[strict.group_of_test], se[strict.group_of_test]


class _Sampler:
    """Draws the groups that can fall inside the window, or on either side of lambda.

    tau is estimated for one representative of each group. The window's two ends and lambda cut the
    line into four zones. The group's other members are only counted by zone, unless that zone is
    inside the window, where they need a value.
    """

    def __init__(
        self,
        problem: StepUpProblem,
        in_window: Array,
        window: tuple[float, float],
        ranks: Array,
        step: float,
        lambda_: float,
    ) -> None:
        self.ranks, self.step, self.lambda_ = ranks, step, lambda_
        matters = in_window | ((problem.lower < lambda_) & (problem.upper > lambda_))
        # (groups,)
        self.groups = np.flatnonzero(matters)
        self.lower, self.upper = problem.lower[matters], problem.upper[matters]
        # The other tests are under the window, or above lambda, in every draw.
        at_floor = chance_below(problem.lower, problem.upper, window[0])
        self.always_under = problem.size[~matters & (at_floor == 1)].sum()
        self.always_above = problem.size[~matters & (problem.upper > lambda_)].sum()

        # (zones,)
        cuts = np.array([-np.inf, *sorted([*window, lambda_]), np.inf])
        self.is_under, self.is_above = cuts[1:] <= window[0], cuts[:-1] >= lambda_
        self.is_inside = ~self.is_under & (cuts[1:] <= window[1])
        # For the groups that have other members: (groups, cuts) and (groups, zones).
        has_others = problem.size[matters] > 1
        self.n_others = problem.size[matters][has_others] - 1
        lower, upper = self.lower[has_others, None], self.upper[has_others, None]
        self.zone_ends = np.clip(cuts, lower, upper)
        self.zone_chances = np.diff(chance_below(lower, upper, cuts), axis=1)

        inside = self.n_others @ self.zone_chances @ self.is_inside
        self.n_draws = max(1, int(VALUES_AT_ONCE // (2 * self.groups.size + ranks.size + inside)))

    def draw(self, rng: np.random.Generator) -> tuple[int, Array, Array]:
        """Over a batch, the sums of each group's chance of rejection, and of its square."""
        batch = self._batch(rng)
        one_fewer, as_drawn, one_more = (self._thresholds(batch, change) for change in (-1, 0, 1))
        # The representative's threshold if it lies up to lambda, and if it lies above.
        is_above = batch.representatives > self.lambda_
        if_below = np.minimum(np.where(is_above, one_fewer, as_drawn), self.lambda_)
        if_above = np.maximum(np.where(is_above, as_drawn, one_more), self.lambda_)
        low_part, high_part, up_to_lambda = (
            chance_below(self.lower, self.upper, t) for t in (if_below, if_above, self.lambda_)
        )
        chances = low_part + (high_part - up_to_lambda)
        return self.n_draws, chances.sum(axis=0), np.einsum("ij,ij->j", chances, chances)

    def _batch(self, rng: np.random.Generator) -> "_Batch":
        uniforms = rng.random((self.n_draws, self.upper.size))
        representatives = self.upper - uniforms * (self.upper - self.lower)
        # (draws, groups with other members, zones)
        counts = rng.multinomial(
            self.n_others, self.zone_chances, (self.n_draws, self.n_others.size)
        )
        by_zone = counts.sum(axis=1)
        inside = np.repeat(np.arange(counts.size), (counts * self.is_inside).ravel())
        of_draw, group, zone = np.unravel_index(inside, counts.shape)
        low, high = self.zone_ends[group, zone], self.zone_ends[group, zone + 1]
        return _Batch(
            representatives=representatives,
            others=high - rng.random(inside.size) * (high - low),
            draw_of_other=of_draw,
            under=self.always_under + by_zone @ self.is_under,
            above=self.always_above
            + by_zone @ self.is_above
            + (representatives > self.lambda_).sum(axis=1),
        )

    def _thresholds(self, batch: "_Batch", change: int) -> Array:
        """(draws, groups): for each representative, if `change` more p-values were above lambda."""
        spacing = self.step / (np.maximum(batch.above + change, 0) + 1)
        n_slots = self.ranks.size + 1

        def slots(values: Array, of_draw: Array) -> Array:
            """The slot of each value, numbered as in simulate.py."""
            place = np.ceil(values / spacing[of_draw]) - self.ranks[0]
            return np.asarray(np.clip(place, 0, n_slots - 1).astype(np.intp) + of_draw * n_slots)

        representative_slots = slots(batch.representatives, np.arange(self.n_draws)[:, None])
        every_slot = np.append(representative_slots, slots(batch.others, batch.draw_of_other))
        counts = np.bincount(every_slot, minlength=self.n_draws * n_slots).reshape(-1, n_slots)
        below = counts[:, :-1].cumsum(axis=1) + batch.under[:, None]
        place = places_when_moved(below - self.ranks).take(representative_slots)
        return np.where(place > 0, (place + self.ranks[0] - 1) * spacing[:, None], -np.inf)


@dataclass(frozen=True)
class _Batch:
    # (draws, groups): the representatives' values.
    representatives: Array
    # The values of the other members inside the window, and the draw of each.
    others: Array
    draw_of_other: Array
    # (draws,): how many tests are under the window without a value, and how many above lambda.
    under: Array
    above: Array
