"""How much rounding an input carries, and ranks whose ties allow for it.

2.1 - 2.0 and 5.7 - 5.6 are different doubles, though the user means 0.1 by both. A result must not
hang on that, or it would change with the unit of measurement.
"""

import numpy as np

from fdrkit._core.types import Array

DOUBLE_EPSILON = float(np.finfo(np.float64).eps)
# What a few steps of the user's own arithmetic leave in a double, relatively.
ARITHMETIC = 64 * DOUBLE_EPSILON


def epsilon_of(*dtypes: object) -> float:
    """The relative spacing of the coarsest of these NumPy or pandas types; at least a double's."""
    plain = (getattr(dtype, "numpy_dtype", dtype) for dtype in dtypes)
    floats = (dtype for dtype in plain if isinstance(dtype, np.dtype) and dtype.kind == "f")
    return max([DOUBLE_EPSILON, *(float(np.finfo(dtype).eps) for dtype in floats)])


def exact_rows(rows: Array, epsilon: float) -> Array:
    """Which rows hold only whole numbers that their type stores exactly."""
    exact = (rows == np.rint(rows)) & (np.abs(rows) * epsilon <= 2)
    return np.asarray((exact | ~np.isfinite(rows)).all(axis=1))


def last_place(rows: Array, epsilon: float) -> Array:
    """One unit in the last place of each value, in a type of this spacing; 0 where it is exact."""
    _, exponent = np.frexp(rows)
    rounded = np.isfinite(rows) & (rows != 0) & ~exact_rows(rows, epsilon)[:, None]
    return np.where(rounded, np.ldexp(epsilon / 2, exponent), 0.0)


def midranks(rows: Array, errors: Array) -> Array:
    """Ranks along each row, averaged over ties; missing values stay missing.

    Neighbours tie when they are equal, or closer than their two `errors` together.
    """
    n = rows.shape[1]
    errors = np.where(errors > 0, np.maximum(errors, ARITHMETIC * np.abs(rows)), 0.0)
    order = np.argsort(rows, axis=1)
    values, errors = np.take_along_axis(rows, order, 1), np.take_along_axis(errors, order, 1)
    with np.errstate(invalid="ignore", over="ignore"):
        near = np.diff(values, axis=1) < errors[:, 1:] + errors[:, :-1]
    ties_with_next = near | (values[:, 1:] == values[:, :-1])

    # The ranks at which each value's run of ties starts and ends.
    first, last = (np.tile(np.arange(1.0, n + 1), (len(rows), 1)) for _ in range(2))
    first[:, 1:][ties_with_next], last[:, :-1][ties_with_next] = 0, n
    first = np.maximum.accumulate(first, axis=1)
    last = np.minimum.accumulate(last[:, ::-1], axis=1)[:, ::-1]
    ranks = np.empty(rows.shape)
    np.put_along_axis(ranks, order, (first + last) / 2, axis=1)
    return np.where(np.isnan(rows), np.nan, ranks)


def nearest_counts(values: Array, epsilon: float = DOUBLE_EPSILON) -> Array:
    """The values, with those that miss a whole number only by rounding made whole."""
    whole = np.rint(values)
    # 1e-7 is R's allowance. A large number has more rounding, but a half is never rounding.
    allowed = np.clip(4 * epsilon * np.abs(whole), 1e-7, 1e-3)
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(values - whole) <= allowed, whole + 0.0, values)


def largest_probability(epsilon: float = DOUBLE_EPSILON) -> float:
    """How far above 1 a sum of probabilities can round, as those of R's fisher.test do."""
    return 1 + max(1e-12, 4 * epsilon)
