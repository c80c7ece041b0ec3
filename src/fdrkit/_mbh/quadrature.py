"""Quadrature nodes for the statistics' common factor Z and their estimated standard deviation S.

Given both, the p-values are independent. The trapezoid rule in Z and log S converges geometrically
once its step resolves the sharpest feature: the chance of crossing a critical value changes over
about 1.25 / sqrt(m) in a statistic.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrkit._core.types import Array
from fdrkit._mbh.null import Null

STEP = 0.7
LOG_NEGLIGIBLE = -46.0


@dataclass(frozen=True)
class Nodes:
    null: Null
    z: Array
    scale: Array
    weight: Array

    @classmethod
    def of(cls, null: Null, loadings: Array, most: int) -> "Nodes | None":
        """None if it would take more than `most` nodes."""
        strongest, weakest = float(loadings.max()) ** 2, float(loadings.min()) ** 2
        feature = 1.57 / null.m
        z = u = np.zeros(1)
        if strongest > 0:
            step = STEP / np.sqrt(1.5 + strongest / (1 - strongest) / feature)
            if 9.6 / step > most:
                return None
            z = step * np.arange(-int(9.6 / step), int(9.6 / step) + 1)
        log_u_weight = np.zeros(1)
        if null.df < np.inf:
            # Integrating over Z first smooths the features in S, though less so for |T|.
            smoothed = feature + weakest / (12 if null.two_sided else 1)
            step = STEP / np.sqrt(3 * null.df + 30 + 4 / smoothed)
            reach = (-LOG_NEGLIGIBLE / null.df) ** 0.5
            u = step * np.arange(-int((reach + reach**2) / step), int(reach / step) + 1)
            log_u_weight = null.df * (u - np.expm1(2 * u) / 2)
        if z.size * u.size > 2 * most:
            return None
        log_weight = log_u_weight[:, None] - z**2 / 2
        if null.two_sided:
            # Z and -Z give the same p-values.
            log_weight += np.where(z < 0, -np.inf, np.where(z > 0, np.log(2), 0))
        rows, columns = np.nonzero(log_weight > LOG_NEGLIGIBLE)
        weight = np.exp(log_weight[rows, columns])
        return cls(null, z[columns], np.exp(u[rows]), weight / weight.sum())

    def __getitem__(self, which: Array | slice) -> "Nodes":
        return Nodes(self.null, self.z[which], self.scale[which], self.weight[which])

    def chance_below(self, loading: float, p: Array | float) -> Array:
        """P(p-value <= p) at each node; the nodes are the last axis."""
        spread = np.sqrt(1 - loading**2)
        centre, cutoff = (
            loading * self.z / spread,
            self.null.cutoff(p)[..., None] * self.scale / spread,
        )
        chance: Array = scipy.special.ndtr(centre - cutoff)
        if self.null.two_sided:
            chance += scipy.special.ndtr(-centre - cutoff)
        return np.minimum(chance, 1.0, out=chance)
