"""How rarely a count of independent events is far from its mean."""

import numpy as np
import scipy

from fdrkit._core.types import Array


def log_tail_bound(count: Array, n: Array | int, mean: Array) -> Array:
    """Hoeffding's bound on a sum of n Bernoulli variables being as far from its mean as `count`."""
    entropy = scipy.special.rel_entr
    return np.asarray(-(entropy(count, mean) + entropy(n - count, n - mean)))
