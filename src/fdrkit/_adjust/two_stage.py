"""The two-stage procedure of Benjamini, Krieger & Yekutieli (2006).

BH at c = alpha / (1 + alpha) rejects r of the n tests, and BH at c n / (n - r) then decides. With b
the sorted BH values, a test is rejected at c if, for some r, b_(r) <= c and b (n - r) / n <= c. The
first term rises with r and the second falls, so the least such c is where they cross.
"""

from collections.abc import Callable

import numpy as np

from fdrkit._core.arrays import minimum_from_right
from fdrkit._core.types import Array


def two_stage_adjusted(ordered: Array, n: int) -> Array:
    c = _least_level(ordered, n, np.multiply)
    return np.asarray(np.minimum(c, 0.5) / (1 - np.minimum(c, 0.5)))


def two_stage_logs(ordered: Array, n: int) -> Array:
    c = np.minimum(_least_level(ordered, n, lambda x, factor: x + np.log(factor)), -np.log(2))
    return np.asarray(np.minimum(c - np.log1p(-np.exp(c)), 0.0))


def _least_level(ordered: Array, n: int, times: Callable[[Array, Array], Array]) -> Array:
    ranks = np.arange(1.0, ordered.size + 1)
    b = minimum_from_right(times(ordered, n / ranks))
    with np.errstate(divide="ignore", invalid="ignore"):
        # At r = n the second term is 0, whatever b is.
        crosses_at = np.where(ranks < n, times(b, n / (n - ranks)), np.inf)
    before = crosses_at.searchsorted(b)
    return np.asarray(np.minimum(b[before], times(b, (n - before) / n)))


def two_stage_threshold(ordered: Array, alpha: float, n: int) -> Array:
    """For each row of sorted p-values, the value up to which it rejects."""
    ranks, level = np.arange(1, ordered.shape[-1] + 1), alpha / (1 + alpha)
    first = (ranks * (ordered <= level * ranks / n)).max(axis=-1, keepdims=True)
    step = level / np.maximum(n - first, 1)
    count = (ranks * (ordered <= step * ranks)).max(axis=-1, keepdims=True)
    return np.asarray(np.minimum(step * np.maximum(count, 1), 1.0)[..., 0])
