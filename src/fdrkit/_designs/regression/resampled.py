"""The t of a fit under each arrangement, as (arrangements, rows). The letters are those of `fit`.

An arrangement has a number for each unit. Permuting and flipping need only matrix products, once
the square in the variance is multiplied out. The bootstrap changes Z too, so it fits each resample
anew.
"""

import numpy as np

from fdrkit._core.compiled import compiled
from fdrkit._core.types import Array
from fdrkit._designs.matrix import NO_VARIANCE, studentised
from fdrkit._designs.regression.fit import COLLINEAR, FULL_LEVERAGE, Fit


def permuted(fit: Fit, arrangements: Array) -> Array:
    """An arrangement is another x, and so another u."""
    u = fit.directions(arrangements.take(fit.model.unit[fit.samples], axis=1))
    # In a unit, let s be the sum of a E and c that of a u. These are the sums of s^2, c s and c^2.
    if fit.model.cluster is None:
        weights = fit.inflation(u)
        weights *= u
        weights *= u
        squares = weights @ fit.e_squared
        weights *= u
        products, own = weights @ fit.e, np.einsum("bs,bs->b", weights, u)
    else:
        a = u * np.sqrt(fit.inflation(u))
        c = np.add.reduceat(a * u, fit.unit_starts[:-1], axis=1)
        squares = _squared_unit_sums(a, fit.e, fit.unit_starts)
        products = (a * c.repeat(np.diff(fit.unit_starts), axis=1)) @ fit.e
        own = np.square(c).sum(axis=1)
    t: Array = u @ fit.e
    _permuted_t(t, squares, products, own, NO_VARIANCE)
    return t


@compiled
def _squared_unit_sums(a: Array, e: Array, unit_starts: Array) -> Array:
    total, s = np.zeros((len(a), e.shape[1])), np.zeros(e.shape[1])
    for arrangement in range(len(a)):
        for unit in range(unit_starts.size - 1):
            for sample in range(unit_starts[unit], unit_starts[unit + 1]):
                weight = a[arrangement, sample]
                for row in range(s.size):
                    s[row] += weight * e[sample, row]
            for row in range(s.size):
                total[arrangement, row] += s[row] ** 2
                s[row] = 0
    return total


@compiled
def _permuted_t(b: Array, squares: Array, products: Array, own: Array, no_variance: float) -> None:
    """In place. The variance is the sum of (s - b c)^2."""
    for arrangement in range(len(b)):
        for row in range(b.shape[1]):
            slope = b[arrangement, row]
            variance = squares[arrangement, row] + slope * (
                slope * own[arrangement] - 2 * products[arrangement, row]
            )
            b[arrangement, row] = slope / np.sqrt(variance if variance > no_variance else np.nan)


def flipped(fit: Fit, arrangements: Array) -> Array:
    """The restricted wild bootstrap: an arrangement v has a sign per unit, and the new row is v E.

    With an orthonormal basis q_k of Z and x, the new row's coefficients are g_k = q_k (v E). In a
    unit, let s be the sum of a E and c_k that of a q_k. The variance is the sum of
    (v s - sum of c_k g_k)^2, and the basis is turned so that the c_k are orthogonal.
    """
    if np.isnan(fit.a).any():
        return np.full((len(arrangements), fit.e.shape[1]), np.nan)
    signs, s = arrangements.take(fit.units, axis=1), fit.unit_sums(fit.a[:, None] * fit.e)
    variance = np.tile(np.square(s).sum(axis=0), (len(arrangements), 1))
    for q, c in zip(*fit.turned_basis, strict=True):
        q_sums = fit.unit_sums(q[:, None] * fit.e)
        g = signs @ q_sums
        g *= signs @ ((c @ c) * q_sums - 2 * c[:, None] * s)
        variance += g
    return studentised(signs @ fit.unit_sums(fit.u[:, None] * fit.e), variance, NO_VARIANCE)


def bootstrapped(fit: Fit, arrangements: Array) -> Array:
    """An arrangement says how many times each unit is drawn.

    Fitting the residuals in place of the rows gives the new coefficient less the observed one.
    """
    t = np.full((len(arrangements), fit.e.shape[1]), np.nan)
    _refit(
        arrangements.take(fit.units, axis=1),
        (fit.unit_starts, fit.block, np.vstack([fit.basis, fit.u]), fit.residuals),
        fit.model.cluster is not None,
        (COLLINEAR, FULL_LEVERAGE, NO_VARIANCE),
        t,
    )
    return t


@compiled
def _refit(
    arrangements: Array,
    fit: tuple[Array, ...],
    clustered: bool,
    limits: tuple[float, ...],
    t: Array,
) -> None:
    (unit_starts, blocks, columns, values), (collinear, full_leverage, no_variance) = fit, limits
    drawn, times = np.empty(blocks.size, np.uint64), np.empty(blocks.size)
    # For each sample drawn, the times that its unit is drawn if it is the unit's last, or else 0.
    closes = np.empty(blocks.size)
    for arrangement in range(len(arrangements)):
        n, n_units, block_sizes = 0, 0.0, np.zeros(blocks.max() + 1)
        for unit in range(arrangements.shape[1]):
            if arrangements[arrangement, unit] > 0:
                for sample in range(unit_starts[unit], unit_starts[unit + 1]):
                    drawn[n], times[n], closes[n] = sample, arrangements[arrangement, unit], 0.0
                    block_sizes[blocks[sample]] += arrangements[arrangement, unit]
                    n += 1
                closes[n - 1] = arrangements[arrangement, unit]
                n_units += arrangements[arrangement, unit]
        basis, rank = _orthonormal(columns, drawn[:n], times, blocks, block_sizes, collinear)
        n_samples = block_sizes.sum()
        df = n_samples - rank - np.count_nonzero(block_sizes)
        if df < 1 or n_units < 2 or not basis[-1].any():
            continue

        a = basis[-1].copy()
        for i in range(n):
            spare = 1 - 1 / block_sizes[blocks[drawn[i]]]
            for k in range(len(basis) - 1):
                spare -= basis[k, i] ** 2
            spare = spare - a[i] ** 2 if spare > full_leverage else 1.0
            if clustered:
                a[i] *= np.sqrt(n_units / (n_units - 1) * (n_samples - 1) / df)
            else:
                a[i] /= np.sqrt(spare if spare > full_leverage else np.nan)
        resample = drawn[:n], times, closes, blocks, block_sizes
        _weighted_t(values, resample, basis, a, no_variance, t[arrangement])


@compiled
def _orthonormal(
    columns: Array, drawn: Array, times: Array, blocks: Array, block_sizes: Array, collinear: float
) -> tuple[Array, int]:
    """Gram and Schmidt's method within blocks, and the rank. A column that adds nothing is 0."""
    basis, rank = np.empty((len(columns), drawn.size)), 0
    for k in range(len(columns)):
        sums = np.zeros(block_sizes.size)
        for i in range(drawn.size):
            sums[blocks[drawn[i]]] += times[i] * columns[k, drawn[i]]
        for i in range(drawn.size):
            block = blocks[drawn[i]]
            basis[k, i] = columns[k, drawn[i]] - sums[block] / block_sizes[block]
        for earlier in range(k + 1):
            product = 0.0
            for i in range(drawn.size):
                product += times[i] * basis[earlier, i] * basis[k, i]
            if earlier < k:
                for i in range(drawn.size):
                    basis[k, i] -= product * basis[earlier, i]
        # The last product is the column's own squared length.
        rank += product > collinear**2
        scale = 1 / np.sqrt(product) if product > collinear**2 else 0.0
        for i in range(drawn.size):
            basis[k, i] *= scale
    return basis, rank


@compiled
def _weighted_t(
    values: Array, resample: tuple[Array, ...], basis: Array, a: Array, no_variance: float, t: Array
) -> None:
    drawn, times, closes, blocks, block_sizes = resample
    coefficients, means = np.zeros((len(basis), t.size)), np.zeros((block_sizes.size, t.size))
    for i in range(drawn.size):
        own, block = drawn[i], blocks[drawn[i]]
        weight = times[i] / block_sizes[block]
        for row in range(t.size):
            means[block, row] += weight * values[own, row]
        for k in range(len(basis)):
            weight = times[i] * basis[k, i]
            for row in range(t.size):
                coefficients[k, row] += weight * values[own, row]

    unit_sum, variance = np.zeros(t.size), np.zeros(t.size)
    for i in range(drawn.size):
        own, block, weight = drawn[i], blocks[drawn[i]], a[i]
        for row in range(t.size):
            unit_sum[row] += weight * (values[own, row] - means[block, row])
        for k in range(len(basis)):
            weight = a[i] * basis[k, i]
            for row in range(t.size):
                unit_sum[row] -= weight * coefficients[k, row]
        weight = closes[i]
        if weight > 0:
            for row in range(t.size):
                variance[row] += weight * unit_sum[row] ** 2
                unit_sum[row] = 0
    for row in range(t.size):
        if variance[row] > no_variance:
            t[row] = coefficients[-1, row] / np.sqrt(variance[row])
