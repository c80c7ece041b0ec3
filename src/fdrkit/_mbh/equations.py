"""The two equations that bound the constant, whichever engine supplies their probabilities."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
import scipy

from fdrkit._core.types import Array
from fdrkit._core.warning import warn

# The relative rounding error of a quadrature's probability, and how far it may move s.
ROUNDING, ACCURACY = 6e-15, 1e-5


class ExactModel(Protocol):
    @property
    def crossing(self) -> float:
        """The part of the chance of a rejection that the last critical value does not affect."""

    def rescued(self, t: float) -> float:
        """The chance of a rejection that is due only to the last critical value, t."""

    def worst_subsets(self, t: float) -> Array:
        """For m0 = 2..m-1, the largest P(all <= t) of any m0 of the p-values."""


def solve_s(model: ExactModel, alpha: float) -> float:
    """Equation (3.2): the multiple of the last critical value that spends all of alpha."""
    at_alpha = model.rescued(alpha)

    def spending(unspent: float) -> float:
        if unspent <= at_alpha:
            return 1.0
        return _root(lambda t: model.rescued(t) - unspent, alpha, 1e-9) / alpha

    unspent = alpha - model.crossing
    if unspent - at_alpha > 2e-8 * alpha:
        return spending(unspent)
    low, high = (spending(unspent + sign * ROUNDING * alpha) for sign in (-1, 1))
    if high - low > 2 * ACCURACY:
        warn(
            f"the tests are so nearly independent that s is only known to lie in [{low:.6g}, "
            f"{high:.6g}]; using the lower end"
        )
        return low
    return (low + high) / 2


def solve_r_prime(
    worst_subsets: Callable[[float], Array], m: int, alpha: float, tolerance: float = 1e-9
) -> float:
    """Equation (4.3) at every m0 at once; inf if it never binds, as for m <= 2."""
    m0 = np.arange(2, m)

    def overshoot(t: float) -> float:
        used = (1 - alpha / t) * worst_subsets(t) * m0 / (alpha * (m - m0))
        # The root takes out most of the steepness, so the search needs fewer steps.
        return float(used.max() ** 0.25) - 1

    if m <= 2 or overshoot(1.0) <= 0:
        return np.inf
    return _root(overshoot, alpha, tolerance) / alpha


def _root(function: Callable[[float], float], alpha: float, tolerance: float) -> float:
    """The root in [alpha, 1], to `tolerance` in multiples of alpha."""
    return float(scipy.optimize.brentq(function, alpha, 1.0, xtol=tolerance * alpha, maxiter=300))
