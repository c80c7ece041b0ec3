"""Binomial and Poisson log probabilities that keep their digits at any size.

Differences of log-gamma functions lose a digit for each digit of n. The saddle-point form
(Loader 2000, "Fast and accurate computation of binomial probabilities") does not. The functions
work in the precision of their arguments.
"""

import numpy as np

from fdrkit._core.types import Array

# 64 mantissa bits on x86, and a plain double where the platform has nothing wider.
EXTENDED = np.longdouble

TWO_PI = 8 * np.arctan(EXTENDED(1))
TABULATED = 64


def _stirling_series(n: Array) -> Array:
    inverse_square = 1 / (n * n)
    total = np.zeros_like(n)
    for denominator in (1188, -1680, 1260, -360, 12):
        total = total * inverse_square + n.dtype.type(1) / denominator
    return np.asarray(total / n)


def _stirling_table() -> Array:
    n = np.arange(1, TABULATED + 1, dtype=EXTENDED)
    steps = (n + 0.5) * np.log1p(1 / n) - 1
    steps[-1] = _stirling_series(n[-1:])[0]
    return np.concatenate([[0], np.cumsum(steps[::-1])[::-1]])


_STIRLING_TABLE = _stirling_table()


def _log_factorial_excess(n: Array) -> Array:
    """log(n!) - (n log n - n)."""
    positive = np.maximum(n, 1)
    tabulated = _STIRLING_TABLE.astype(n.dtype)[np.minimum(n, TABULATED).astype(np.intp)]
    error = np.where(n <= TABULATED, tabulated, _stirling_series(positive))
    return np.where(n > 0, error + np.log(n.dtype.type(TWO_PI) * positive) / 2, 0)


def _deviance(x: Array, mean: Array, gap: Array) -> Array:
    """x log(x / mean) - gap, where gap is x - mean, without cancellation when that is small."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        direct = np.where(x > 0, x * np.log(x / mean), 0) - gap
        v = gap / (x + mean)
    square = v * v
    series = np.zeros_like(v)
    for odd in range(19, 1, -2):
        series = (series + v.dtype.type(1) / odd) * square
    return np.asarray(np.where(np.abs(v) < 0.1, v * (gap + 2 * x * series), direct))


def log_poisson(x: Array, mean: Array, gap: Array | None = None) -> Array:
    gap = x - mean if gap is None else gap
    return np.asarray(-_deviance(x, mean, gap) - _log_factorial_excess(x))


def log_binomial(x: Array, n: Array, p: Array, q: Array, gap: Array | None = None) -> Array:
    """log P(X = x) for 0 <= x <= n. The caller supplies q = 1 - p to full precision.

    For a huge n it supplies `gap`, x - n p, too: the rounding of n p would swamp that.
    """
    successes = log_poisson(x, n * p, gap)
    failures = log_poisson(n - x, n * q, None if gap is None else -gap)
    return np.asarray(successes + failures + _log_factorial_excess(n))


def log_factorials(n: int) -> Array:
    """log(0!), ..., log(n!) in extended precision, for tables of many probabilities."""
    return np.concatenate([[0], np.cumsum(np.log(np.arange(1, n + 1, dtype=EXTENDED)))])
