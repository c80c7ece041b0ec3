"""Adjusted p-values from the largest statistic, by the most exact route that fits."""

from dataclasses import dataclass

import numpy as np

from fdrkit._contrasts.maximum import Maximum, OneDirection, OneStatistic
from fdrkit._contrasts.quadrature import CommonFactor
from fdrkit._contrasts.sphere import Simulated, simulated_steps
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._mbh.null import Null

# A principal component with less than this share of the largest standard deviation is rounding.
NEGLIGIBLE_SPREAD = 1e-7
# Standard deviations that differ by less than this share of the largest count as equal.
EQUAL_SPREADS = 1e-6
# Past these, quadrature would be slower than simulation.
STRONGEST_LOADING, MOST_DIFFERENT_LOADINGS = 0.999, 50


@dataclass(frozen=True, eq=False)
class Adjustment:
    adjusted: Array
    se: Array
    # The multiple of a standard error that gives simultaneous limits; NaN if there are none.
    critical: Array | float = np.nan
    simulated: bool = False


def single_step(maximum: Maximum, t: Array, alpha: float) -> Adjustment:
    return Adjustment(*maximum.tail(t), maximum.critical_value(alpha), maximum.simulated)


def maximum_of(one: OneStatistic, root: Array, streams: Streams) -> Maximum:
    """For statistics whose covariance is `root @ root.T`."""
    directions = _directions(root)
    return _without_draws(one, directions) or Simulated.of(one, directions, streams)


def step_down(one: OneStatistic, root: Array, t: Array, streams: Streams) -> Adjustment:
    """Each statistic is compared with the maximum over itself and the less extreme ones."""
    order = np.argsort(t, kind="stable")
    directions, t = _directions(root[order]), t[order]
    exact = _without_draws(one, directions)
    if exact is None:
        p, se = simulated_steps(one, directions, t, streams)
    else:
        p, se = np.hstack(
            [np.array(exact.of_first(j + 1).tail(t[j : j + 1])) for j in range(t.size)]
        )
    # A hypothesis can be rejected only after all the more extreme ones.
    adjusted = np.maximum.accumulate(p[::-1])[::-1]
    sources = np.flatnonzero(adjusted == p)
    se = se[sources[sources.searchsorted(np.arange(t.size))]]
    back = np.argsort(order)
    return Adjustment(adjusted[back], se[back], simulated=exact is None)


def _directions(root: Array) -> Array:
    """Unit rows with the same correlations, in as few columns as they need, the largest first."""
    root = root / np.linalg.norm(root, axis=1, keepdims=True)
    vectors, spreads, _ = np.linalg.svd(root, full_matrices=False)
    kept = spreads > NEGLIGIBLE_SPREAD * spreads[0]
    ends = np.flatnonzero(-np.diff(spreads[kept]) > EQUAL_SPREADS * spreads[0]) + 1
    groups = np.split(vectors[:, kept] * spreads[kept], ends, axis=1)
    return np.hstack([_in_a_fixed_basis(group) for group in groups])


def _in_a_fixed_basis(components: Array) -> Array:
    """Components of equal spread may come in any rotation, which would change a seed's answer.

    They are turned to face a fixed, arbitrary matrix. That leaves the correlations as they are.
    """
    arbitrary = np.random.default_rng(0).standard_normal(components.shape)
    turn, triangle = np.linalg.qr(components.T @ arbitrary)
    return np.asarray(components @ (turn * np.where(triangle.diagonal() < 0, -1, 1)))


def _without_draws(one: OneStatistic, directions: Array) -> OneDirection | CommonFactor | None:
    m, rank = directions.shape
    if rank == 1:
        return OneDirection(one, m, directions[:, 0] > 0)
    if rank < m:
        return None
    corr = directions @ directions.T
    corr[np.abs(corr) < 1e-12] = 0
    if one.two_sided:
        # The sign of a statistic does not matter, so make the correlations positive if that can be.
        signs = np.where(corr[np.abs(corr).sum(axis=1).argmax()] < 0, -1, 1)
        corr *= np.outer(signs, signs)
    np.fill_diagonal(corr, 1)
    loadings = None if corr.min() < 0 else Null(m, np.inf, one.two_sided, None, corr).loadings()
    if loadings is None or loadings.max() > STRONGEST_LOADING:
        return None
    loadings = loadings.round(11)
    is_quick = np.unique(loadings).size <= MOST_DIFFERENT_LOADINGS
    return CommonFactor(one, m, loadings) if is_quick else None
