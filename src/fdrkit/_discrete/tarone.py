"""Tarone's reduction: set aside the tests that can never reach significance."""

import numpy as np

from fdrkit._core.methods import ANY_DEPENDENCE, Method
from fdrkit._core.types import Array
from fdrkit._exact.supports import ROUNDING

TARONE = Method(
    "tarone",
    "FWER",
    ANY_DEPENDENCE,
    in_words="Tarone's modified Bonferroni procedure",
    sources="Tarone 1990",
)


def tarone_family(p_min: Array, alpha: float) -> tuple[int, Array]:
    """K, the least k for which at most k tests have p_min <= alpha / k; and those tests."""
    ks = np.arange(1, max(p_min.size, 1) + 1)
    limits = alpha / ks * (1 + ROUNDING)
    first = int(np.argmax(np.sort(p_min).searchsorted(limits, side="right") <= ks))
    return first + 1, p_min <= limits[first]
