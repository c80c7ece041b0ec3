"""Chernoff's bounds on a count of independent tests. `chances` is (ranks, groups)."""

import numpy as np

from fdrkit._core.types import Array

# Chernoff's bound, P(count >= n) <= E[exp(t count)] / exp(t n), is taken at the best of these t.
TILTS = np.geomspace(0.04, 30, 14)


def log_moments(chances: Array, sizes: Array, tilts: Array) -> Array:
    """(ranks, tilts): log E[exp(tilt * count)]."""
    return np.column_stack([np.log1p(chances * np.expm1(tilt)) @ sizes for tilt in tilts])


def axis_lengths(chances: Array, sizes: Array, risk: float) -> Array:
    """At each rank, a length that the count reaches with a chance of at most `risk`."""
    bound = ((log_moments(chances, sizes, TILTS) - np.log(risk)) / TILTS).min(axis=1)
    return np.asarray(1 + np.minimum(bound, (chances > 0) @ sizes).astype(np.intp))


def poisson_lengths(means: Array, risk: float) -> Array:
    """The same from the mean alone, as a Poisson count's moments bound those of any such sum."""
    bound = ((np.multiply.outer(means, np.expm1(TILTS)) - np.log(risk)) / TILTS).min(axis=-1)
    return np.asarray(1 + bound.astype(np.intp))


def powers_over_factorials(x: float, size: int) -> Array:
    """x^r / r! for r = 0..size - 1."""
    return np.cumprod(np.append(1.0, x / np.arange(1, size)))
