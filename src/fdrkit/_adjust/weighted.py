"""Weighted procedures: with the weights w scaled to mean 1, they work on q = p / w."""

import numpy as np

from fdrkit._adjust.kernel import adjust
from fdrkit._adjust.procedures import Procedure
from fdrkit._core import checks
from fdrkit._core.labels import Layout, as_floats, shared_layout
from fdrkit._core.types import Array, Data

TAKE_WEIGHTS = ("bonferroni", "holm", "BH", "BY")


def checked_weights(weights: Data, layout: Layout, axis: int | None) -> Array:
    """In the shape of p. With an axis, one vector may serve every family."""
    values, own = as_floats("weights", weights)
    checks.require(
        "weights", values, own, (values < 0) | np.isinf(values), "be finite and not negative"
    )
    if axis is not None and values.ndim == 1 < len(layout.shape):
        along = Layout((layout.shape[axis],), layout.columns if axis else layout.index)
        shape = [-1 if k == axis else 1 for k in range(len(layout.shape))]
    else:
        along, shape = layout, list(layout.shape)
    if values.shape != along.shape:
        raise ValueError(f"weights must have the shape {along.shape}; got {values.shape}")
    shared_layout({"p": along, "weights": own})
    values = np.broadcast_to(values.reshape(shape), layout.shape)
    lacking = layout.spread(np.isnan(layout.strip(values)))
    checks.require("weights", values, layout, lacking, "be given for every p-value")
    return values


def adjust_weighted(p: Array, weights: Array, procedure: Procedure, log_p: bool = False) -> Array:
    """Along the last axis. A test of weight 0 is never rejected, but counts in the family."""
    if p.size == 0:
        return p.copy()
    largest = weights.max(axis=-1, keepdims=True)
    if not largest.all():
        raise ValueError("weights must not all be 0 in a family")
    # A power of two keeps the sum finite, and changes no digit.
    w = np.ldexp(weights, -np.frexp(largest)[1])
    w = w / w.mean(axis=-1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        q = np.where(w > 0, p - np.log(w) if log_p else p / w, np.inf)
        if procedure.name != "holm":
            return adjust(q, procedure, log_p=log_p)
        # Holm's factor, the number of tests still to come, becomes their total weight.
        order = np.argsort(q, axis=-1)
        q, w = np.take_along_axis(q, order, -1), np.take_along_axis(w, order, -1)
        to_come = np.cumsum(w[..., ::-1], axis=-1)[..., ::-1]
        scaled = np.fmin(q + np.log(to_come), 0.0) if log_p else np.fmin(q * to_come, 1.0)
    adjusted = np.empty(p.shape)
    np.put_along_axis(adjusted, order, np.maximum.accumulate(scaled, axis=-1), -1)
    return adjusted
