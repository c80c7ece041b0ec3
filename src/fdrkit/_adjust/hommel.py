"""Hommel's procedure in O(m log m) (Meijer, Krebs & Goeman 2019)."""

import numpy as np
import scipy

from fdrkit._core.types import Array


def hommel_adjusted(ordered: Array, n: int) -> Array:
    """Adjusted values of sorted p-values; the other n - m hypotheses count as p = 1."""
    adjusted = np.zeros(ordered.size)
    zeros = int(ordered.searchsorted(0.0, side="right"))
    p, n = ordered[zeros:], n - zeros
    if p.size == 0:
        return adjusted

    # With the t smallest set aside, the Simes p-value of the rest is (n - t) * slopes[t].
    slopes = tangent_slopes(p)
    simes = np.zeros(p.size + 1)
    np.multiply(np.arange(n, n - p.size, -1.0), slopes, out=simes[1:])

    # The adjusted value is the least, over t, of max((n - t) p, Simes value at t - 1).
    # One term falls with t and the other rises, so it is found where they cross.
    t = np.minimum(slopes.searchsorted(p), p.size - 1)
    crossing = np.maximum((float(n) - t) * p, simes.take(t))
    np.minimum(crossing, simes[1:].take(t), out=crossing)
    np.clip(crossing, p, 1.0, out=adjusted[zeros:])
    return adjusted


def tangent_slopes(p: Array) -> Array:
    """For t = 0..m-1, the least p(r) / (r - t) over r > t: a tangent to the lower convex hull."""
    m = p.size
    if m == 1:
        return p
    corners = scipy.optimize.isotonic_regression(np.diff(p)).blocks
    heights, ranks = p[corners], corners + 1.0
    with np.errstate(divide="ignore", over="ignore"):
        intercepts = ranks[:-1] - heights[:-1] / np.diff(heights) * np.diff(ranks)
    # A corner is the tangent point until t reaches the intercept of the edge on its right.
    handovers = np.maximum.accumulate(np.clip(np.ceil(intercepts), 0, m)).astype(np.intp)
    spans = np.diff(handovers, prepend=0, append=m)
    slopes: Array = np.repeat(heights, spans) / (np.repeat(ranks, spans) - np.arange(m))
    return slopes


def hommel_threshold(ordered: Array, alpha: float, m: int) -> Array:
    """For each row of sorted p-values, the value up to which Hommel's procedure rejects."""
    larger = m - np.arange(1.0, ordered.shape[-1] + 1)
    # The j largest p-values survive Simes' test while j (alpha - p(r)) < (m - r) alpha for all r.
    with np.errstate(divide="ignore", invalid="ignore"):
        limits = np.ceil(larger * alpha / (alpha - ordered)) - 1
    limits = np.where(ordered > alpha, m, np.fmax(limits, larger))
    threshold: Array = alpha / np.clip(limits.min(axis=-1), 1, m)
    return threshold
