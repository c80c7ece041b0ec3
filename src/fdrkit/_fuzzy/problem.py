"""A fuzzy step-up problem, and the window of ranks in which its outcome is uncertain.

The P_i are independent and uniform on (lower, upper]. N(c) counts those at or below c, and the
procedure rejects the R smallest, R being the largest k with N(c_k) >= k. Level k means c_k.
"""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.arrays import distinct_rows
from fdrkit._core.tail_bound import log_tail_bound
from fdrkit._core.types import Array

OUTSIDE_WINDOW = 1e-13


def chance_below(lower: Array, upper: Array, threshold: Array | float) -> Array:
    """P(P_i <= threshold); an interval of no width is a point."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        share = np.clip((threshold - lower) / (upper - lower), 0.0, 1.0)
    return np.where(upper <= threshold, 1.0, np.nan_to_num(share))


def mirrored(lower: Array, upper: Array, critical: Array) -> tuple[Array, Array, Array]:
    """The step-up problem that rejects exactly what the step-down problem accepts."""
    # A point on a critical value is rejected, so its mirror image must lie just above one.
    nudged = np.nextafter(-upper, np.inf)
    is_point = lower == upper
    return np.where(is_point, nudged, -upper), np.where(is_point, nudged, -lower), -critical[::-1]


@dataclass(frozen=True)
class StepUpProblem:
    """Identical tests form a group. A group is uncertain at the levels `bottom <= k < top`."""

    lower: Array
    upper: Array
    size: Array
    bottom: Array
    top: Array
    group_of_test: Array
    critical: Array
    # Whether the critical values are equally spaced from 0, as BH's and BY's are.
    linear: bool
    # R lies in least..last, except with probability OUTSIDE_WINDOW on each side.
    least: int
    last: int

    @classmethod
    def build(cls, lower: Array, upper: Array, critical: Array, linear: bool) -> "StepUpProblem":
        examples, group_of_test = distinct_rows(upper, lower)
        lower, upper, size = lower[examples], upper[examples], np.bincount(group_of_test)
        top = critical.searchsorted(upper) + 1
        bottom = np.minimum(critical.searchsorted(lower, side="right") + 1, top)
        least, last = _window(lower, upper, size, bottom, top, critical)
        return cls(lower, upper, size, bottom, top, group_of_test, critical, linear, least, last)

    @property
    def first(self) -> int:
        return max(self.least, 1)

    @property
    def levels(self) -> Array:
        return np.arange(self.first, self.last + 1)

    def uncertain_groups(self) -> Array:
        """The groups that straddle a critical value of the window."""
        straddles = np.maximum(self.bottom, self.first) < np.minimum(self.top, self.last + 1)
        return np.flatnonzero(straddles)

    def surely_below(self, groups: Array | slice = slice(None)) -> Array:
        """At each level of the window, how many tests of these groups are below for certain."""
        return _running_total(self.top[groups], self.size[groups], self.last)[self.first - 1 :]


def _running_total(level: Array, amount: Array, m: int) -> Array:
    """For k = 1..m, the sum of the amounts whose level is at most k."""
    return np.cumsum(np.bincount(np.minimum(level, m + 1), amount, m + 2)[1 : m + 1])


def _window(
    lower: Array, upper: Array, size: Array, bottom: Array, top: Array, critical: Array
) -> tuple[int, int]:
    """The least and the greatest plausible R, from a bound on each N(c_k)."""
    m = critical.size
    # (m,), by level: the tests that straddle c_k, and how many of them N(c_k) >= k needs below it.
    surely_below = _running_total(top, size, m)
    straddling = _running_total(bottom, size, m) - surely_below
    needed = np.arange(1, m + 1) - surely_below
    least = _last_level(np.flatnonzero(needed <= 0))
    # The places (level - 1) above that at which R could stop.
    possible = least + np.flatnonzero(needed[least:] <= straddling[least:])
    if possible.size == 0:
        return least, least

    n, needed = straddling[possible], needed[possible]
    mean = np.clip(_straddlers_below(lower, upper, size, bottom, top, critical, possible), 0, n)
    falls_short = np.where(needed - 1 < mean, np.exp(log_tail_bound(needed - 1, n, mean)), 1.0)
    reaches = np.where(needed > mean, np.exp(log_tail_bound(needed, n, mean)), 1.0)
    reaches_it_or_a_later = np.cumsum(reaches[::-1])[::-1]
    least = max(least, _last_level(possible[falls_short <= OUTSIDE_WINDOW]))
    return least, max(least, _last_level(possible[reaches_it_or_a_later > OUTSIDE_WINDOW]))


def _last_level(places: Array) -> int:
    return int(places[-1]) + 1 if places.size else 0


def _straddlers_below(
    lower: Array,
    upper: Array,
    size: Array,
    bottom: Array,
    top: Array,
    critical: Array,
    places: Array,
) -> Array:
    """At each of these places, the expected number of straddling tests that are below."""
    m = critical.size

    def over_straddlers(amounts: Array) -> Array:
        running = _running_total(bottom[wide], amounts, m) - _running_total(top[wide], amounts, m)
        return np.asarray(running[places])

    # A group adds size (c - lower) / width, a straight line in c. A narrow interval's steep slope
    # would swamp the others in a running sum, so those that straddle one level are added directly.
    wide, narrow = top > bottom + 1, top == bottom + 1
    slopes = size[wide] / (upper[wide] - lower[wide])
    from_wide = over_straddlers(slopes) * critical[places] - over_straddlers(slopes * lower[wide])
    chances = chance_below(lower[narrow], upper[narrow], critical[bottom[narrow] - 1])
    return np.asarray(
        from_wide + np.bincount(bottom[narrow] - 1, size[narrow] * chances, m)[places]
    )
