"""The p-value of an outcome and the next smaller attainable one, for unimodal nulls."""

import numpy as np

from fdrkit._core.saddle_point import EXTENDED
from fdrkit._core.types import Array
from fdrkit._exact.distributions import LIKELIHOOD_SLACK, Conditional, Distribution, Hypergeometric
from fdrkit._exact.small_cases import small_intervals
from fdrkit._exact.tails import first_unlikely, tail


def intervals(dist: Distribution, x: Array, sides: Array, conditional: Conditional | None) -> Array:
    """The rows (p, p_prev). `sides` is 1 for an upper tail, -1 for a lower and 0 for both.

    A conditional p-value is one-sided, given that the outcome is at or beyond the nearer mode.
    """
    ends, small = np.empty((2, x.size)), dist.is_small()
    ends[:, small] = small_intervals(dist[small], x[small], sides[small], conditional)
    for side in np.unique(sides[~small]).tolist():
        chosen = (sides == side) & ~small
        ends[:, chosen] = _interval(dist[chosen], x[chosen], side, conditional)
    return np.minimum.accumulate(np.minimum(ends, 1.0), axis=0)


def _interval(
    dist: Distribution, x: Array, side: int, conditional: Conditional | None
) -> tuple[Array, Array]:
    if side == 0:
        region = _region(dist, x, 2 * np.round(dist.mean()) - x)
        return _mass(dist, region), _mass(dist, _next_region(dist, region))
    p, p_prev = tail(dist, x, side), tail(dist, x + side, side)
    if not conditional:
        return p, p_prev
    mode = nearer_mode(dist, side)
    given = tail(dist, mode, side)
    if conditional is Conditional.SHARED_MODE:
        return p / given, p_prev / given
    single = mode == nearer_mode(dist, -side)
    own_side = tail(dist, mode + side, side)
    off_mode = own_side + tail(dist, mode - side, -side)
    at_mode = single & (x == mode)
    given = np.divide(own_side, off_mode, out=given, where=single & ~at_mode)
    return np.where(at_mode, 1, p / given), np.where(at_mode, off_mode, p_prev / given)


def nearer_mode(dist: Distribution, direction: int) -> Array:
    assert isinstance(dist, Hypergeometric)
    return dist.mode() if direction > 0 else dist.lower_mode()


def _region(dist: Distribution, x: Array, guess: Array) -> Array:
    """The outcomes no more likely than x, as the rows (left, right): X <= left or X >= right."""
    low, high = dist.bounds()
    possible = (x >= low) & (x <= high)
    log_limit = np.full(x.size, -np.inf)
    log_limit[possible] = dist[possible].log_pmf(x[possible]) + np.log1p(LIKELIHOOD_SLACK)
    if dist.slack_on_both_sides:
        starts = dist.mode(), dist.mode() + 1
    else:
        starts = np.floor(dist.mean()), np.ceil(dist.mean())
    region = np.stack([low - 1, high + 1])
    for side, direction in ((0, -1), (1, 1)):
        own_side = possible & ((x - starts[side]) * direction >= 0)
        region[side, own_side] = x[own_side]
        search = possible & (~own_side | dist.slack_on_both_sides)
        near = np.where(own_side, x, guess)
        region[side, search] = first_unlikely(
            dist[search], starts[side][search], direction, log_limit[search], near[search]
        )
    region[1] = np.maximum(region[1], region[0] + 1)
    return region


def _next_region(dist: Distribution, region: Array) -> Array:
    """The largest region of another outcome that is smaller than the given one."""
    low, high = dist.bounds()
    left_out = region[1] - region[0]
    best = np.stack([low - 1, high + 1])
    for side, direction in ((0, -1), (1, 1)):
        outcome = region[side].copy()
        active = np.flatnonzero((outcome >= low) & (outcome <= high) & np.isfinite(outcome))
        while active.size:
            candidate = _region(dist[active], outcome[active], region[1 - side, active])
            candidate_left_out = candidate[1] - candidate[0]
            smaller = candidate_left_out > left_out[active]
            better = smaller & (candidate_left_out < best[1, active] - best[0, active])
            best[:, active[better]] = candidate[:, better]
            active = active[~smaller]
            outcome[active] += direction
            active = active[(outcome[active] >= low[active]) & (outcome[active] <= high[active])]
    return best


def _mass(dist: Distribution, region: Array) -> Array:
    partial = region[1] - region[0] > 1
    mass = np.ones(partial.size, dtype=EXTENDED)
    left, right = region[:, partial]
    mass[partial] = tail(dist[partial], left, -1) + tail(dist[partial], right, 1)
    return mass
