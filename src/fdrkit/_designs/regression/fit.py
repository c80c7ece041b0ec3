"""The least squares fit of the rows that have the same samples, with x's robust t.

Z stands for the blocks (or the intercept) and the covariates. u is what Z leaves of x, and E what
it leaves of a row, each scaled to length 1. Then x's coefficient is b = u E, the residuals are
E - b u, and the variance of b is the sum over units (clusters, or else samples) of the square of

    the sum within the unit of a (E - b u).

Without clusters a is u / sqrt(1 - leverage), which gives sandwich's HC2. With G clusters, n samples
and k coefficients it is u sqrt(G / (G - 1) (n - 1) / (n - k)), which gives vcovCL's HC1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from fdrkit._core.types import Array
from fdrkit._designs.matrix import NO_VARIANCE, centred, unit_columns
from fdrkit._designs.regression.model import Model

# A column adds nothing if those before it leave less than this share of its length, as in R's lm.
COLLINEAR = 1e-7
# What Z leaves of a row is rounding error below this share of its length.
EXPLAINED = 1e-10
# A leverage this close to 1 is 1.
FULL_LEVERAGE = 1e-10


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    # The samples that the rows have, with those of each cluster side by side.
    samples: Array
    # (rows, those samples)
    values: Array

    @classmethod
    def of(cls, model: Model, values: Array, present: Array) -> "Fit":
        samples = np.flatnonzero(present)
        samples = samples[np.argsort(model.unit[samples], kind="stable")]
        return cls(model, samples, values.take(samples, axis=1))

    @cached_property
    def block(self) -> Array:
        return np.asarray(pd.factorize(self.model.block[self.samples])[0])

    @cached_property
    def block_sizes(self) -> Array:
        return np.bincount(self.block)

    @cached_property
    def unit_starts(self) -> Array:
        """Where each unit's samples start, and then where the last end."""
        return np.flatnonzero(np.diff(self.model.unit[self.samples], prepend=-1, append=-1))

    @cached_property
    def units(self) -> Array:
        """Those that have a sample here."""
        return np.asarray(self.model.unit[self.samples[self.unit_starts[:-1]]])

    @cached_property
    def basis(self) -> Array:
        """(columns, samples): orthonormal, and with the blocks it spans Z."""
        within = self.within_blocks(self.model.covariates[self.samples].T)
        _, lengths, directions = np.linalg.svd(within, full_matrices=False)
        return np.asarray(directions[lengths > COLLINEAR])

    @property
    def n_coefficients(self) -> int:
        return self.block_sizes.size + len(self.basis) + 1

    @cached_property
    def z_leverage(self) -> Array:
        return np.asarray(1 / self.block_sizes[self.block] + np.square(self.basis).sum(axis=0))

    @property
    def is_fitted_by_z(self) -> Array:
        """As when a sample is alone in its block. It then has u = 0, and adds nothing to b."""
        return self.z_leverage > 1 - FULL_LEVERAGE

    @cached_property
    def u(self) -> Array:
        """NaN if Z explains x."""
        return np.asarray(self.directions(self.model.x[None, self.samples])[0])

    @cached_property
    def a(self) -> Array:
        return np.asarray(self.u * np.sqrt(self.inflation(self.u)))

    @cached_property
    def _left_by_z(self) -> tuple[Array, Array]:
        """E as (samples, rows), and the length that it had; both 0 for a row that Z explains."""
        deviations = centred(self.values)
        left = self.without_z(deviations)
        lengths = np.linalg.norm(left, axis=1)
        explained = lengths <= EXPLAINED * np.linalg.norm(deviations, axis=1)
        left[explained] = lengths[explained] = 0
        return unit_columns(left), lengths

    @property
    def e(self) -> Array:
        return self._left_by_z[0]

    @property
    def e_lengths(self) -> Array:
        return self._left_by_z[1]

    @cached_property
    def e_squared(self) -> Array:
        return np.square(self.e)

    @cached_property
    def residuals(self) -> Array:
        return np.asarray(self.e - np.outer(self.u, self.u @ self.e))

    @property
    def is_testable(self) -> bool:
        """Whether there are enough samples and units for a variance."""
        return self.units.size > 1 and self.samples.size > self.n_coefficients

    def within_blocks(self, vectors: Array) -> Array:
        """Each of `vectors`, a row, less its mean in each block."""
        if self.block_sizes.size == 1:
            return np.asarray(vectors - vectors.mean(axis=1, keepdims=True))
        n = self.block.size
        members = scipy.sparse.csr_array((np.ones(n), self.block, np.arange(n + 1)))
        return np.asarray(vectors - (vectors @ members / self.block_sizes)[:, self.block])

    def without_z(self, vectors: Array) -> Array:
        left = self.within_blocks(vectors)
        if len(self.basis):
            left -= left @ self.basis.T @ self.basis
        return left

    def directions(self, xs: Array) -> Array:
        """The u of each of `xs`, whose values have variance 1."""
        left = self.without_z(xs)
        squares = np.einsum("bs,bs->b", left, left)
        left /= np.sqrt(np.where(squares > COLLINEAR**2 * xs.shape[1], squares, np.nan))[:, None]
        return left

    def inflation(self, u: Array) -> Array:
        """(a / u)^2, for one u or many. NaN where x gives a sample a leverage of 1."""
        if self.model.cluster is not None:
            g, n = self.units.size, self.samples.size
            return np.asarray(g / (g - 1) * (n - 1) / (n - self.n_coefficients))
        spare = np.where(self.is_fitted_by_z, 1, 1 - self.z_leverage) - np.square(u)
        spare[spare <= FULL_LEVERAGE] = np.nan
        return np.asarray(np.reciprocal(spare, out=spare))

    def unit_sums(self, by_sample: Array) -> Array:
        """Along the first axis."""
        if self.model.cluster is None:
            return by_sample
        return np.add.reduceat(by_sample, self.unit_starts[:-1])

    @cached_property
    def turned_basis(self) -> tuple[Array, Array]:
        """Orthonormal q_k in the span of Z and x, and the units' sums c_k of a q_k, a row each.

        The c_k are orthogonal, and the q_k whose c_k would be 0 are left out.
        """
        blocks = np.eye(self.block_sizes.size)[self.block] / np.sqrt(self.block_sizes)
        q = np.column_stack([blocks, *self.basis, self.u])
        c, lengths, turn = np.linalg.svd(self.unit_sums(self.a[:, None] * q), full_matrices=False)
        needed = lengths > NO_VARIANCE
        return turn[needed] @ q.T, (c * lengths).T[needed]

    def estimate_and_se(self) -> tuple[Array, Array]:
        """Of x's coefficient, in the data's own units."""
        b = self.u @ self.e
        scores = self.unit_sums(self.a[:, None] * (self.e - np.outer(self.u, b)))
        variance = np.einsum("ur,ur->r", scores, scores)
        scale = self.e_lengths / (self.model.x_scale * (self.u @ self.model.x[self.samples]))
        return b * scale, np.sqrt(np.where(variance > NO_VARIANCE, variance, np.nan)) * scale


def fits_by_pattern(model: Model, values: Array) -> list[tuple[Array, Fit]]:
    """For each pattern of missing values that leaves enough to test, its rows and their fit."""
    present = ~np.isnan(values)
    if present.all():
        groups = [np.arange(len(values))] if len(values) else []
    else:
        patterns = np.unique(np.packbits(present, axis=1), axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(patterns, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(patterns[order])) + 1)
    fits = [(rows, Fit.of(model, values[rows], present[rows[0]])) for rows in groups]
    return [(rows, fit) for rows, fit in fits if fit.is_testable]
