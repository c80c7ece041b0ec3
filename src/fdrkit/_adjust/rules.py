"""The step-up and step-down rules, and how a stepwise method scales its p-values.

The k-th smallest of n p-values has a factor f_k. Scaled by it, p becomes f_k p. The critical value
c_k is the largest p that is scaled to at most alpha.
"""

import math

import numpy as np
import scipy

from fdrkit._core.types import Array


def harmonic_number(n: int) -> float:
    if n <= 1000:
        return math.fsum(1 / k for k in range(1, n + 1))
    return float(scipy.special.digamma(n + 1.0)) + np.euler_gamma


class Scaling:
    """Bonferroni's: f p."""

    def apply(self, p: Array, factors: Array) -> Array:
        """May overwrite `p`."""
        p *= factors
        return p

    def apply_to_logs(self, log_p: Array, factors: Array) -> Array:
        log_p += np.log(factors)
        return log_p

    def invert(self, alpha: float, factors: Array) -> Array:
        return alpha / factors

    def largest_passing(self, factors: Array, alpha: float) -> Array:
        """The largest doubles that are scaled to at most alpha, as computed.

        Comparing p with them then gives the very decision that the adjusted p-value gives.
        """
        critical = self.invert(alpha, factors)
        # Positive doubles are consecutive as integers, and this is cheaper than nextafter.
        steps = critical.view(np.int64)
        steps += 1
        while (passes := self.apply(critical.copy(), factors) <= alpha).any():
            steps += passes
        while (too_large := self.apply(critical.copy(), factors) > alpha).any():
            steps -= too_large
        return critical


class SidakScaling(Scaling):
    """1 - (1 - p)^f."""

    def apply(self, p: Array, factors: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.where(factors == 1, p, -np.expm1(factors * np.log1p(-p)))

    def apply_to_logs(self, log_p: Array, factors: Array) -> Array:
        linear = log_p + np.log(factors)
        with np.errstate(divide="ignore"):
            # Below this, f p is right to every digit.
            return np.where(linear < -40, linear, np.log(self.apply(np.exp(log_p), factors)))

    def invert(self, alpha: float, factors: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(-np.expm1(np.log1p(-alpha) / factors))


def stepwise_rejections(p: Array, critical: Array, *, step_up: bool) -> Array:
    """Step-up rejects to the last p(k) <= c_k; step-down stops at the first p(k) > c_k."""
    ordered = np.sort(p)
    passes = ordered <= critical
    if step_up:
        count = passes.size - int(np.argmax(passes[::-1])) if passes.any() else 0
    else:
        count = passes.size if passes.all() else int(np.argmin(passes))
    rejected: Array = p <= (ordered[count - 1] if count else -np.inf)
    return rejected
