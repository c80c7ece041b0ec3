"""Estimates, their covariance and the contrasts of them, checked and matched by their labels."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.alignment import matching_order
from fdrkit._core.labels import Layout, as_floats
from fdrkit._core.rounding import ARITHMETIC
from fdrkit._core.types import Array, Data, Index

# How far rounding in a fit may take its correlations from symmetry, or an eigenvalue below 0.
MATRIX_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Contrasts:
    """Those that are not missing. Their covariance is `root @ root.T`."""

    estimate: Array
    se: Array
    root: Array
    layout: Layout


def checked_contrasts(estimates: Data, cov: Data, contrasts: Data) -> Contrasts:
    values, layout = as_floats("estimates", estimates)
    if values.ndim != 1:
        raise ValueError(f"estimates must be a vector; got shape {values.shape}")
    checks.require("estimates", values, layout, np.isinf(values), "be finite")
    known = ~np.isnan(values)
    matrix, cov_layout = _matched_covariance(cov, layout)
    spread, root = _factored(np.where(np.outer(known, known), matrix, 0), cov_layout)

    if contrasts is None:
        weights, rows = np.eye(values.size), Layout(values.shape, layout.index)
    else:
        weights, rows = _matched_contrasts(contrasts, values.size, cov_layout.index)
    # A contrast that needs a missing estimate, such as an aliased coefficient, is missing.
    rows = rows.keeping(~np.asarray(weights[:, ~known].any(axis=1)))
    weights = weights[rows.present_positions()]
    root = (weights * spread) @ root
    se = np.linalg.norm(root, axis=1)
    constant = se <= np.sqrt(ARITHMETIC) * (np.abs(weights) @ spread)
    if constant.any():
        place = rows.describe(int(rows.present_positions()[constant.argmax()]))
        kind = "estimate" if contrasts is None else "contrast"
        raise ValueError(f"the {kind} at {place} has no variance, so it cannot be tested")
    return Contrasts(weights[:, known] @ values[known], se, root, rows)


def _matched_covariance(cov: Data, estimates: Layout) -> tuple[Array, Layout]:
    matrix, layout = as_floats("cov", cov)
    size = estimates.size
    if matrix.shape != (size, size):
        advice = "; for independent estimates, pass np.diag(se**2)" * (matrix.shape == (size,))
        raise ValueError(
            f"cov must have shape ({size}, {size}), a row per estimate; got {matrix.shape}{advice}"
        )
    matrix = matrix[matching_order("cov's rows", layout.index, "its columns", layout.columns)]
    order = matching_order("cov", layout.columns, "estimates", estimates.index)
    labels = layout.columns if estimates.index is None else estimates.index
    return matrix[order][:, order], replace(layout, index=labels, columns=labels)


def _factored(matrix: Array, layout: Layout) -> tuple[Array, Array]:
    """The standard errors, and a root of the correlations, on which the units have no bearing."""
    checks.require("cov", matrix, layout, ~np.isfinite(matrix), "be finite")
    negative = np.diag(matrix.diagonal() < 0)
    checks.require("cov", matrix, layout, negative, "have variances on its diagonal")
    spread = np.sqrt(matrix.diagonal())
    scale = np.where(spread > 0, spread, spread.max(initial=0) or 1)
    corr = matrix / scale / scale[:, None]
    rounding = max(MATRIX_ROUNDING, 4 * layout.epsilon * len(corr))
    if (uneven := np.abs(corr - corr.T) > rounding).any():
        i, j = np.argwhere(uneven)[0]
        raise ValueError(
            f"cov must be symmetric, but is {matrix[i, j]:.7g} at "
            f"{layout.describe(i * len(corr) + j)} and {matrix[j, i]:.7g} across the diagonal"
        )
    eigenvalues, vectors = np.linalg.eigh((corr + corr.T) / 2)
    if eigenvalues.min(initial=0) < -rounding:
        raise ValueError(
            "cov is not a covariance matrix: it is not positive semidefinite, as its correlations "
            f"have the eigenvalue {eigenvalues[0]:.3g}. If it was rounded, give more digits"
        )
    kept = eigenvalues > 4 * np.finfo(float).eps * eigenvalues.max(initial=0)
    return spread, vectors[:, kept] * np.sqrt(eigenvalues[kept])


def _matched_contrasts(contrasts: Data, size: int, labels: Index | None) -> tuple[Array, Layout]:
    if isinstance(contrasts, Mapping):
        raise ValueError(
            "contrasts must be a matrix or a DataFrame with a row per hypothesis; for a dict of "
            'rows, pass pd.DataFrame.from_dict(contrasts, orient="index")'
        )
    if isinstance(contrasts, pd.Series):
        contrasts = contrasts.to_frame().T
    weights, layout = as_floats("contrasts", contrasts)
    checks.require("contrasts", weights, layout, ~np.isfinite(weights), "be finite")
    weights = np.atleast_2d(weights)
    order = matching_order("contrasts' columns", layout.columns, "estimates", labels)
    if weights.shape[1:] != (size,):
        raise ValueError(
            f"contrasts must have a row per hypothesis and a column for each of the {size} "
            f"estimates; got shape {layout.shape}"
        )
    return weights[:, order], Layout(weights.shape[:1], layout.index)
