"""Adjusted p-values on clean arrays, one family per row."""

from collections.abc import Callable

import numpy as np

from fdrkit._adjust.procedures import Adaptive, Procedure, Stepwise
from fdrkit._adjust.sorting import sort_with_order, unsort
from fdrkit._core.types import Array

SHORTCUT_PAYS_FROM = 1000


def adjust(p: Array, procedure: Procedure, n: int | None = None, *, log_p: bool = False) -> Array:
    """Adjust along the last axis of a vector or matrix without missing values."""
    size = p.shape[-1] if n is None else n
    if p.size == 0:
        return p.copy()
    if isinstance(procedure, Adaptive):
        of_one = procedure.adjusted_logs if log_p else procedure.adjusted
        assert of_one is not None
        return in_sorted_order(p, lambda rows: np.apply_along_axis(of_one, -1, rows, size))
    if procedure.direction == "single":
        scaled = _scaled(p.copy(), procedure, procedure.factors(1, size), log_p)
        return np.asarray(np.minimum(scaled, 0.0 if log_p else 1.0, out=scaled))
    if procedure.direction == "down" and p.ndim == 1 and p.size > SHORTCUT_PAYS_FROM and not log_p:
        # Often most p-values are so large that even the middle rank's factor scales them past 1.
        # Step-down values never fall, so all of those are adjusted to 1, and need no sorting.
        middle = procedure.factors_of(np.array([p.size // 2 + 1.0]), size)
        small = np.flatnonzero(p < 2 * procedure.scaling.invert(1.0, middle))
        if small.size < p.size // 2:
            adjusted = np.ones(p.size)
            adjusted[small] = adjust(p[small], procedure, size)
            return adjusted
    return in_sorted_order(p, lambda ordered: _stepped(ordered, procedure, size, log_p))


def in_sorted_order(p: Array, transform: Callable[[Array], Array]) -> Array:
    """Apply `transform` to each row sorted, and return its answers in the rows' own order."""
    if p.ndim == 1:
        ordered, order = sort_with_order(p)
        return unsort(transform(ordered), order)
    positions = np.argsort(p, axis=-1)
    restored = np.empty(p.shape)
    np.put_along_axis(restored, positions, transform(np.take_along_axis(p, positions, -1)), -1)
    return restored


def _scaled(p: Array, procedure: Stepwise, factors: Array, log_p: bool) -> Array:
    return (procedure.scaling.apply_to_logs if log_p else procedure.scaling.apply)(p, factors)


def _stepped(ordered: Array, procedure: Stepwise, n: int, log_p: bool) -> Array:
    """A step-up or step-down method on sorted rows, which it overwrites."""
    ordered = _scaled(ordered, procedure, procedure.factors(ordered.shape[-1], n), log_p)
    # No NaN gets here, and fmax and fmin skip the check for it.
    cap = 0.0 if log_p else 1.0
    if procedure.direction == "down":
        np.minimum(np.fmax.accumulate(ordered, axis=-1, out=ordered), cap, out=ordered)
    else:
        np.minimum(ordered[..., -1:], cap, out=ordered[..., -1:])
        np.fmin.accumulate(ordered[..., ::-1], axis=-1, out=ordered[..., ::-1])
    return ordered
