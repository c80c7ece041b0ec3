"""A fuzzy step-up problem, and the window of ranks in which its outcome is uncertain.

The randomised p-values P_i are independent and uniform on (lower, upper]. Rank k has the critical
value c_k, and N(c) counts the P_i at or below c. The procedure rejects the R smallest, R being the
largest k with N(c_k) >= k. A test straddles rank k if it can fall on either side of c_k.
"""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.arrays import distinct_rows
from fdrkit._core.tail_bound import log_tail_bound
from fdrkit._core.types import Array

OUTSIDE_WINDOW = 1e-13
# -log(1e-16)
LOG_NEGLIGIBLE = 37.0


def chance_below(lower: Array, upper: Array, threshold: Array | float) -> Array:
    """P(P_i <= threshold); an interval of no width is a point."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        share = np.clip((threshold - lower) / (upper - lower), 0.0, 1.0)
    return np.where(upper <= threshold, 1.0, np.nan_to_num(share))


def plausible_counts(n: Array | int, mean: Array | float) -> tuple[Array, Array]:
    """The range that a sum of n Bernoulli variables leaves with chance 1e-16, by Bernstein."""
    variance = mean * np.maximum(1 - mean / np.maximum(n, 1), 0)
    third = LOG_NEGLIGIBLE / 3
    reach = third + np.sqrt(third**2 + 2 * LOG_NEGLIGIBLE * variance)
    low, high = np.maximum(np.ceil(mean - reach), 0), np.minimum(np.floor(mean + reach), n)
    return low.astype(np.intp), high.astype(np.intp)


def mirrored(lower: Array, upper: Array, critical: Array) -> tuple[Array, Array, Array]:
    """The step-up problem that rejects exactly what the step-down problem accepts."""
    # A point on a critical value is rejected, so its mirror image must lie just above one.
    nudged = np.nextafter(-upper, np.inf)
    is_point = lower == upper
    return np.where(is_point, nudged, -upper), np.where(is_point, nudged, -lower), -critical[::-1]


@dataclass(frozen=True)
class StepUpProblem:
    """Tests with the same interval form a group, and the first five arrays are by group.

    A group straddles the ranks `bottom <= k < top`. From rank `top` on, it is surely below c_k.
    """

    lower: Array
    upper: Array
    size: Array
    bottom: Array
    top: Array
    group_of_test: Array
    critical: Array
    # Whether the critical values are equally spaced from 0, as BH's and BY's are.
    linear: bool
    # The window: R lies in least..last, except with probability OUTSIDE_WINDOW on each side.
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
    def ranks(self) -> Array:
        return np.arange(self.first, self.last + 1)

    def uncertain_groups(self) -> Array:
        """The groups that straddle a critical value of the window."""
        straddles = np.maximum(self.bottom, self.first) < np.minimum(self.top, self.last + 1)
        return np.flatnonzero(straddles)

    def surely_below(self, groups: Array | slice = slice(None)) -> Array:
        """At each rank of the window, how many tests of these groups are below for certain."""
        return _running_total(self.top[groups], self.size[groups], self.last)[self.first - 1 :]


def _running_total(rank: Array, amount: Array, m: int) -> Array:
    """For k = 1..m, the sum of the amounts whose rank is at most k."""
    return np.cumsum(np.bincount(np.minimum(rank, m + 1), amount, m + 2)[1 : m + 1])


def _window(
    lower: Array, upper: Array, size: Array, bottom: Array, top: Array, critical: Array
) -> tuple[int, int]:
    """The least and the greatest plausible R, from a bound on each N(c_k)."""
    m = critical.size
    # By rank: the tests that straddle it, and how many of those must be below c_k for N(c_k) >= k.
    surely_below = _running_total(top, size, m)
    straddling = _running_total(bottom, size, m) - surely_below
    needed = np.arange(1, m + 1) - surely_below
    least = _last_rank(np.flatnonzero(needed <= 0))
    # The higher ranks that R could be, each as its place k - 1.
    possible = least + np.flatnonzero(needed[least:] <= straddling[least:])
    if possible.size == 0:
        return least, least

    n, needed = straddling[possible], needed[possible]
    mean = np.clip(_straddlers_below(lower, upper, size, bottom, top, critical, possible), 0, n)
    falls_short = np.where(needed - 1 < mean, np.exp(log_tail_bound(needed - 1, n, mean)), 1.0)
    reaches = np.where(needed > mean, np.exp(log_tail_bound(needed, n, mean)), 1.0)
    reaches_it_or_a_later = np.cumsum(reaches[::-1])[::-1]
    least = max(least, _last_rank(possible[falls_short <= OUTSIDE_WINDOW]))
    return least, max(least, _last_rank(possible[reaches_it_or_a_later > OUTSIDE_WINDOW]))


def _last_rank(places: Array) -> int:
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
    # would swamp the others in a running sum, so those that straddle one rank are added directly.
    wide, narrow = top > bottom + 1, top == bottom + 1
    slopes = size[wide] / (upper[wide] - lower[wide])
    from_wide = over_straddlers(slopes) * critical[places] - over_straddlers(slopes * lower[wide])
    chances = chance_below(lower[narrow], upper[narrow], critical[bottom[narrow] - 1])
    return np.asarray(
        from_wide + np.bincount(bottom[narrow] - 1, size[narrow] * chances, m)[places]
    )
