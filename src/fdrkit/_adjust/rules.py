"""Multipliers, critical values and the step-up and step-down rules."""

import math

import numpy as np
import scipy

from fdrkit._core.types import Array

STEP_UP = ("hochberg", "BH", "BY")

ANY_DEPENDENCE = "any dependence"
POSITIVE_DEPENDENCE = "independent or positively dependent tests"

# The error rate that each method controls, and what it assumes.
GUARANTEES = {
    "holm": ("FWER", ANY_DEPENDENCE),
    "hochberg": ("FWER", POSITIVE_DEPENDENCE),
    "hommel": ("FWER", POSITIVE_DEPENDENCE),
    "bonferroni": ("FWER", ANY_DEPENDENCE),
    "BH": ("FDR", POSITIVE_DEPENDENCE),
    "BY": ("FDR", ANY_DEPENDENCE),
    "none": ("each test's own error", ANY_DEPENDENCE),
}


def harmonic_number(n: int) -> float:
    if n <= 1000:
        return math.fsum(1 / k for k in range(1, n + 1))
    return float(scipy.special.digamma(n + 1.0)) + np.euler_gamma


def multipliers(method: str, m: int, n: int) -> Array:
    """What the m smallest of n p-values are multiplied by, in R's order of operations."""
    if method in ("none", "bonferroni"):
        return np.full(m, 1.0 if method == "none" else float(n))
    ranks: Array = np.arange(1.0, m + 1)
    if method in ("holm", "hochberg"):
        np.subtract(n + 1.0, ranks, out=ranks)
    else:
        np.divide(harmonic_number(n) * n if method == "BY" else float(n), ranks, out=ranks)
    return ranks


def largest_passing(factors: Array, alpha: float) -> Array:
    """The largest doubles c with `factors * c <= alpha` as computed.

    Comparing p with c then gives the very decision that the adjusted p-value gives.
    """
    critical = np.nextafter(np.nextafter(alpha / factors, np.inf), np.inf)
    while (too_large := factors * critical > alpha).any():
        # Positive doubles are consecutive as integers, and this is cheaper than nextafter.
        critical.view(np.int64)[...] -= too_large
    return np.asarray(critical)


def critical_values(method: str, m: int, alpha: float) -> Array:
    return largest_passing(multipliers(method, m, m), alpha)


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
