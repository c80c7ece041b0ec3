"""Modified BH by a second route, which shares nothing with fdrkit."""

import numpy as np
from scipy import optimize, special, stats

ALPHA = 0.05


class GaussRule:
    """Gauss rules for the common factor and the scale, and Bolshev's recursion given them."""

    def __init__(self, df: float, rho: float) -> None:
        z, z_weight = special.roots_hermitenorm(80)
        half_chi2, s_weight = special.roots_genlaguerre(40, df / 2 - 1) if df < np.inf else (1, 1)
        scale = np.sqrt(2 * half_chi2 / df) if df < np.inf else np.ones(1)
        self.z, self.scale = (grid.ravel() for grid in np.meshgrid(z, scale))
        self.weight = np.outer(s_weight, z_weight).ravel() / np.sum(s_weight) / z_weight.sum()
        self.df, self.rho = df, rho

    def below(self, t: np.ndarray) -> np.ndarray:
        cutoff = stats.t.isf(t, self.df)[..., None] * self.scale
        return special.ndtr((np.sqrt(self.rho) * self.z - cutoff) / np.sqrt(1 - self.rho))

    def fdr(self, m: int, last: float) -> np.ndarray:
        """For m0 = 1..m, when the false nulls have p = 0 and the last critical value is `last`."""
        below = self.below(np.append(np.arange(1, m) * ALPHA / m, last))
        accepted, rates = np.ones((m + 1, self.weight.size)), []
        for m0 in range(1, m + 1):
            v = np.arange(1, m0 + 1)[:, None]
            chances = special.comb(m0, v) * below[m - m0 :] ** v * accepted[:m0][::-1]
            accepted[m0] = 1 - chances.sum(axis=0)
            rates.append((v / (m - m0 + v) * chances).sum(axis=0) @ self.weight)
        return np.array(rates)

    def r_star(self, m: int) -> float:
        m0 = np.arange(2, m)

        def excess(r: float) -> float:
            all_below = self.below(np.array(r * ALPHA)) ** m0[:, None] @ self.weight
            subsets = ((r - 1) / r * all_below - ALPHA * (m - m0) / m0).max()
            return max(subsets, self.fdr(m, r * ALPHA)[-1] - ALPHA)

        return optimize.brentq(excess, 1, 19.9)
