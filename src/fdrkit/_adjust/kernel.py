"""Adjusted p-values on clean arrays, one family per row."""

from collections.abc import Callable

import numpy as np

from fdrkit._adjust.hommel import hommel_adjusted
from fdrkit._adjust.rules import multipliers
from fdrkit._adjust.sorting import sort_with_order, unsort
from fdrkit._core.types import Array


def adjust(p: Array, method: str, n: int | None = None, *, log_p: bool = False) -> Array:
    """Adjust along the last axis of a vector or matrix without missing values."""
    n = p.shape[-1] if n is None else n
    if method == "none" or p.size == 0:
        return p.copy()
    if method == "bonferroni":
        return np.minimum(p + np.log(float(n)), 0.0) if log_p else np.minimum(float(n) * p, 1.0)
    if method == "holm" and p.ndim == 1 and p.size > 1000 and not log_p:
        # With half the tests still to come, any p >= 4 / n is adjusted to 1 and needs no sorting.
        small = np.flatnonzero(p < 4 / n)
        if small.size < p.size // 2:
            adjusted = np.ones(p.size)
            adjusted[small] = adjust(p[small], method, n)
            return adjusted
    return in_sorted_order(p, lambda ordered: adjust_sorted(ordered, method, n, log_p=log_p))


def in_sorted_order(p: Array, transform: Callable[[Array], Array]) -> Array:
    """Apply `transform` to each row sorted, and return its answers in the rows' own order."""
    if p.ndim == 1:
        ordered, order = sort_with_order(p)
        return unsort(transform(ordered), order)
    positions = np.argsort(p, axis=-1)
    restored = np.empty(p.shape)
    np.put_along_axis(restored, positions, transform(np.take_along_axis(p, positions, -1)), -1)
    return restored


def adjust_sorted(ordered: Array, method: str, n: int, *, log_p: bool = False) -> Array:
    """A stepwise method on sorted rows, which it overwrites."""
    if method == "hommel":
        return np.apply_along_axis(hommel_adjusted, -1, ordered, n)
    factors = multipliers(method, ordered.shape[-1], n)
    if log_p:
        ordered += np.log(factors)
    else:
        ordered *= factors
    # No NaN gets here, and fmax and fmin skip the check for it.
    cap = 0.0 if log_p else 1.0
    if method == "holm":
        np.minimum(np.fmax.accumulate(ordered, axis=-1, out=ordered), cap, out=ordered)
    else:
        np.minimum(ordered[..., -1:], cap, out=ordered[..., -1:])
        np.fmin.accumulate(ordered[..., ::-1], axis=-1, out=ordered[..., ::-1])
    return ordered
