"""A cubic smoothing spline that agrees with R's smooth.spline, approximations included.

A textbook spline with the same degrees of freedom moves pi0 by up to 4e-5.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from fdrkit._core.types import Array
from fdrkit._storey.brent import last_point_tried

# R integrates the squared second derivative with this in place of 1/3.
R_THIRD = 0.333
BANDS = 4


@dataclass(frozen=True)
class Spline:
    pieces: Any
    start: float
    span: float

    def __call__(self, x: Array) -> Array:
        """The fitted values, continued as a straight line beyond the data."""
        scaled = (x - self.start) / self.span
        inside = np.clip(scaled, 0.0, 1.0)
        values: Array = self.pieces(inside)
        beyond = np.flatnonzero(scaled != inside)
        values[beyond] += self.pieces(inside[beyond], 1) * (scaled - inside)[beyond]
        return values


def knot_count(n: int) -> int:
    """All points below 50; then log-linear through 50, 100, 140 and 200 knots."""
    if n < 50:
        return n
    if n >= 3200:
        return int(200 + (n - 3200) ** 0.2)
    sizes, log_knots = (50, 200, 800, 3200), np.log2([50, 100, 140, 200])
    return int(2 ** np.interp(n, sizes, log_knots))


def smoothing_spline(x: Array, y: Array, df: float | None = None) -> Spline:
    """Fit distinct ascending x with `df` degrees of freedom, or by generalised cross-validation."""
    n, span = x.size, float(x[-1] - x[0])
    scaled = (x - x[0]) / span
    breaks = scaled[np.linspace(1, n, knot_count(n)).astype(np.intp) - 1]
    knots = np.concatenate([[0.0] * 3, breaks, [1.0] * 3])
    size = breaks.size + 2
    basis = scipy.interpolate.BSpline(knots, np.eye(size), 3)
    design = basis(scaled)
    gram, right_side = design.T @ design, design.T @ y

    curvature = basis(breaks, 2)
    at_left, change, widths = curvature[:-1], np.diff(curvature, axis=0), np.diff(breaks)[:, None]
    cross = at_left.T @ (widths * change) / 2
    penalty = (
        at_left.T @ (widths * at_left) + cross + cross.T + R_THIRD * change.T @ (widths * change)
    )
    ratio = np.diag(gram)[2:-3].sum() / np.diag(penalty)[2:-3].sum()
    gram_bands, penalty_bands = _bands(gram), _bands(penalty)

    def solve(spar: float, right: Array) -> Array:
        system = gram_bands + ratio * 256.0 ** (3 * spar - 1) * penalty_bands
        return np.asarray(scipy.linalg.solveh_banded(system, right, check_finite=False))

    def criterion(spar: float) -> float:
        try:
            solved = solve(spar, np.column_stack([right_side, gram]))
        except np.linalg.LinAlgError:
            return np.inf
        trace = float(np.trace(solved[:, 1:]))
        if df is not None:
            return 3 + (df - trace) ** 2
        return float(np.mean((y - design @ solved[:, 0]) ** 2)) / (1 - trace / n) ** 2

    coefficients = solve(last_point_tried(criterion, -1.5, 1.5), right_side)
    pieces = scipy.interpolate.PPoly.from_spline((knots, coefficients, 3))
    # The repeated end knots make empty pieces.
    return Spline(scipy.interpolate.PPoly(pieces.c[:, 3:-3], breaks), float(x[0]), span)


def _bands(matrix: Array) -> Array:
    """LAPACK's upper band storage."""
    return np.array([np.pad(np.diag(matrix, k), (k, 0)) for k in range(BANDS - 1, -1, -1)])
