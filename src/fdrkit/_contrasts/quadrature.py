"""Dunnett's and Tukey's distributions, by the trapezoid rule.

Given the estimated standard deviation S, the statistics are normal, and the tail of their maximum
is one integral over a normal variable. The nodes move with t, and no probability is subtracted
from 1, so the smallest p-values keep their digits.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy

from fdrkit._contrasts.maximum import Maximum
from fdrkit._core.types import Array

# The step, as a share of the width of the sharpest feature.
STEP = 0.6
# Both variables are followed until their density has fallen by e^-32.
LOG_NEGLIGIBLE, NORMAL_REACH = 32.0, 8.0
# A normal tail beyond this underflows.
FARTHEST = 39.0
VALUES_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class Integrated(Maximum):
    @abstractmethod
    def normal_nodes(self, farthest: float) -> Array:
        """Equally spaced nodes that serve every cutoff up to `farthest`."""

    @abstractmethod
    def tail_given(self, cutoff: Array, z: Array) -> Array:
        """The integrand of the normal statistics' tail, apart from the density of z."""

    def unbounded_tail(self, t: Array) -> tuple[Array, Array]:
        scales, weights = self._scales(t)
        cutoffs = np.minimum(t[:, None] * scales, FARTHEST).ravel()
        tails, order = np.empty(cutoffs.size), np.argsort(cutoffs)
        values = cutoffs.size * self.normal_nodes(0).size
        for part in np.array_split(order, min(-(-values // VALUES_AT_ONCE), order.size)):
            z = self.normal_nodes(max(cutoffs[part[-1]], 0))
            density = np.exp(-(z**2) / 2) * (z[-1] - z[0]) / (z.size - 1) / np.sqrt(2 * np.pi)
            with np.errstate(divide="ignore"):
                tails[part] = self.tail_given(cutoffs[part, None], z) @ density
        return (tails.reshape(weights.shape) * weights).sum(axis=1), np.zeros(t.size)

    def _scales(self, t: Array) -> tuple[Array, Array]:
        """Nodes and weights for S, a row for each t."""
        df = float(self.one.df)
        if df == np.inf:
            return np.ones((t.size, 1)), np.ones((t.size, 1))

        def density(log_scale: Array) -> Array:
            return np.asarray(np.exp(df * (log_scale - np.expm1(2 * log_scale) / 2)))

        step = STEP / np.sqrt(2 * df + 12 + 3 * np.log(self.m) ** 2)
        reach = np.sqrt(LOG_NEGLIGIBLE / df)
        centred = step * np.arange(-np.ceil((reach + reach**2) / step), np.ceil(reach / step) + 1)
        # A large t comes mostly from a small S.
        moved = centred - np.log(np.hypot(1, np.maximum(t, 0) / np.sqrt(df)))[:, None]
        return np.exp(moved), density(moved) / density(centred).sum()


@dataclass(frozen=True, eq=False)
class CommonFactor(Integrated):
    """Correlations b_i b_j, as a shared control gives. Given the factor z, all are independent."""

    loadings: Array

    def of_first(self, count: int) -> "CommonFactor":
        return CommonFactor(self.one, count, self.loadings[:count])

    def normal_nodes(self, farthest: float) -> Array:
        strongest = float(self.loadings.max())
        steepness = strongest**2 / (1 - strongest**2) * (1 + 2 * np.log(self.m))
        step, top = STEP / np.sqrt(1 + steepness), NORMAL_REACH + strongest * farthest
        return np.arange(-top if self.one.two_sided else -NORMAL_REACH, top + step, step)

    def tail_given(self, cutoff: Array, z: Array) -> Array:
        log_none = np.zeros((cutoff.size, z.size))
        for loading, count in zip(*np.unique(self.loadings, return_counts=True), strict=True):
            spread = np.sqrt(1 - loading**2)
            beyond = scipy.special.ndtr((loading * z - cutoff) / spread)
            if self.one.two_sided:
                beyond += scipy.special.ndtr((-loading * z - cutoff) / spread)
            log_none += count * np.log1p(-np.minimum(beyond, 1))
        return np.asarray(-np.expm1(log_none))


@dataclass(frozen=True, eq=False)
class StudentisedRange(Integrated):
    """All pairs of equally precise means, two-sided. z is the least of the means."""

    groups: int

    def normal_nodes(self, farthest: float) -> Array:
        step = STEP / np.sqrt(2 + 2 * np.log(self.groups))
        return np.arange(-NORMAL_REACH - farthest / np.sqrt(2), NORMAL_REACH, step)

    def tail_given(self, cutoff: Array, z: Array) -> Array:
        above, others = scipy.special.ndtr(-z), self.groups - 1
        far_above = np.minimum(scipy.special.ndtr(-z - np.sqrt(2) * cutoff) / above, 1)
        return np.asarray(self.groups * above**others * -np.expm1(others * np.log1p(-far_above)))
