"""The estimated error rates as functions of the threshold, and their minima between p-values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdrkit._core.arrays import minimum_from_right
from fdrkit._core.types import Array
from fdrkit._her.rate import ALWAYS_EXACT_UP_TO, hybrid_rate

# A step this far inside an interval shows whether the rate falls away from that end.
PROBE = 1e-7
GOLDEN_STEPS = 40
GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Curve:
    """`r` is always the number of p-values at or below the threshold."""

    m: int
    pi0: float
    alt_cdf: Callable[[Array], Array] | None

    def errors(self, threshold: Array, r: Array) -> tuple[Array, Array]:
        """The estimates of pFDR and pFNR. The paper's second lacks the factor m."""
        kept = np.maximum(self.m - r, 1)
        if self.alt_cdf is None:
            misses = 1 - self.pi0 * self.m * (1 - threshold) / kept
        else:
            misses = (1 - self.pi0) * self.m * (1 - self.alt_cdf(threshold)) / kept
        pfdr = np.minimum(self.pi0 * self.m * threshold / r, 1.0)
        return pfdr, np.where(r < self.m, np.clip(misses, 0, 1), 0.0)

    def rate(self, threshold: Array, r: Array) -> Array:
        return hybrid_rate(self.m, *self.errors(threshold, r), r / self.m, (self.m - r) / self.m)

    def interval_minima(self, points: Array, r: Array, at_points: Array) -> tuple[Array, Array]:
        """Step 5: from each distinct p-value up to the next, the least rate and its threshold.

        Intervals that cannot lower any h-value keep the rate at their left end.
        """
        least, where = at_points.copy(), points.copy()
        if self.alt_cdf is None:
            # Both estimates then rise between p-values.
            return least, where
        low, high, r = points[:-1], np.nextafter(points[1:], 0), r[:-1]
        (pfdr_low, pfnr_low), (pfdr_high, pfnr_high) = self.errors(low, r), self.errors(high, r)
        # The rate is at least each error, and falls no faster than the pFNR does.
        floor = np.max([pfdr_low, pfnr_high, at_points[:-1] - (pfnr_low - pfnr_high)], axis=0)
        negligible = 1e-12 if self.m <= ALWAYS_EXACT_UP_TO else 3e-6
        promising = floor < minimum_from_right(at_points)[:-1] - negligible
        # The rate bends over a change of about 1 / sqrt(m) in the estimates.
        wide = (pfdr_high - pfdr_low + pfnr_low - pfnr_high) * np.sqrt(self.m) > 0.25
        for chosen, inner in ((promising & ~wide, []), (promising & wide, np.arange(1, 32) / 32)):
            i = np.flatnonzero(chosen)
            shares = np.array([0, PROBE, *inner, 1 - PROBE, 1])
            grid = np.minimum(low[i, None] + shares * (high - low)[i, None], high[i, None])
            least[i], where[i] = self._minimise(grid, r[i], at_points[i])
        return least, where

    def _minimise(self, grid: Array, r: Array, at_start: Array) -> tuple[Array, Array]:
        """The best point of each row, refined by golden section if it is not an end."""
        rows, steps = np.arange(len(grid)), grid.shape[1] - 1
        rates = np.full(grid.shape, np.inf)
        rates[:, 0] = at_start
        for column in (*range(1, steps - 1), steps):
            rates[:, column] = self.rate(grid[:, column], r)
        # The probe at the right end matters only where that end is the best so far.
        ends_low = rates.argmin(axis=1) == steps
        rates[ends_low, -2] = self.rate(grid[ends_low, -2], r[ends_low])
        best = rates.argmin(axis=1)
        least, where = rates[rows, best], grid[rows, best]
        inner = rows[(best > 0) & (best < steps)]
        following = best[inner] + 1
        low, high = grid[inner, best[inner] - 1], grid[inner, following + (following == steps - 1)]
        kept = high - GOLDEN * (high - low)
        at_kept = self.rate(kept, r[inner])
        for _ in range(GOLDEN_STEPS if inner.size else 0):
            trial = np.where(
                kept - low < high - kept, low + GOLDEN * (high - low), high - GOLDEN * (high - low)
            )
            at_trial = self.rate(trial, r[inner])
            loser = np.where(at_trial < at_kept, kept, trial)
            kept, at_kept = np.where(at_trial < at_kept, trial, kept), np.minimum(at_trial, at_kept)
            low, high = np.where(loser < kept, loser, low), np.where(loser < kept, high, loser)
        improved = at_kept < least[inner]
        least[inner[improved]], where[inner[improved]] = at_kept[improved], kept[improved]
        return least, where
