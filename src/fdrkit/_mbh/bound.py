"""Kwerel's (1975) bound on the probability in (4.3), from the pairs of tests alone."""

import numpy as np

from fdrkit._core.types import Array
from fdrkit._mbh.null import Null
from fdrkit._mbh.subsets import MOST_LISTED, largest_by_size

GAUSS_POINTS = 48


def kwerel_subsets(null: Null, t: float) -> Array:
    """For m0 = 2..m-1, an upper bound on P(all <= t) for any m0 of the p-values."""
    m0 = np.arange(2, null.m)
    if t >= 1:
        return np.ones(m0.size)
    s1, s2 = m0 * (1 - t), _heaviest_pair_sums(null, t)
    k = np.floor(1 + 2 * s2 / s1)
    # The paper prints this without the factor 2.
    return np.asarray(np.clip(1 - 2 * (s1 - s2 / k) / (k + 1), 0, 1))


def _heaviest_pair_sums(null: Null, t: float) -> Array:
    """For each size of subset, the largest sum over its pairs of P(both exceed t), or a bound."""
    m = null.m
    n_pairs = np.arange(2, m) * np.arange(1, m - 1) // 2
    if null.rho is not None:
        return np.asarray(n_pairs * both_above(null, np.array([null.rho]), t))
    first, second = np.triu_indices(m, 1)
    distinct, place = np.unique(null.matrix()[first, second], return_inverse=True)
    chances = both_above(null, distinct, t)[place]
    if m > MOST_LISTED:
        return np.asarray(np.cumsum(np.sort(chances)[::-1])[n_pairs - 1])
    by_mask = np.zeros(1 << m)
    by_mask[(1 << first) | (1 << second)] = chances
    for bit in range(m):
        # Each subset with this test gains the pairs of the same subset without it.
        halves = by_mask.reshape(-1, 2, 1 << bit)
        halves[:, 1] += halves[:, 0]
    return largest_by_size(by_mask, np.bitwise_count(np.arange(by_mask.size)))


def both_above(null: Null, rho: Array, t: float) -> Array:
    """P(two p-values both exceed t), by integrating its derivative in rho down from rho = 1."""
    square = float(null.cutoff(t)) ** 2

    def density(gap: Array) -> Array:
        exponent = square / gap
        if null.df == np.inf:
            return np.asarray(np.exp(-exponent))
        return np.asarray(np.exp(-null.df / 2 * np.log1p(2 * exponent / null.df)))

    span, lost = np.arccos(rho), np.zeros(rho.size)
    for point, weight in zip(*np.polynomial.legendre.leggauss(GAUSS_POINTS), strict=True):
        # At the angle arccos(rho), 1 + rho and 1 - rho are twice these squares.
        half_angle = span * (point + 1) / 4
        lost += weight * density(2 * np.cos(half_angle) ** 2)
        if null.two_sided:
            lost -= weight * density(2 * np.sin(half_angle) ** 2)
    return np.asarray(1 - t - lost * span / (4 * np.pi) * (2 if null.two_sided else 1))
