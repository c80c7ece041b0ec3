"""Local estimates from null p-values made anywhere, and the decisions that follow from them."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from fdrkit._adjust.rules import POSITIVE_DEPENDENCE
from fdrkit._adjust.sorting import unsort
from fdrkit._core import checks
from fdrkit._core.arrays import minimum_from_right
from fdrkit._core.family import family_of_pvalues
from fdrkit._core.labels import Layout, shared_layout
from fdrkit._core.result import Result, Summary, count_of_tests
from fdrkit._core.types import Array, Data
from fdrkit._resampling.counting import PointCounter, Points
from fdrkit._resampling.estimates import (
    CELLS_AT_ONCE,
    Estimates,
    Observed,
    estimates_from_counts,
)
from fdrkit._resampling.kept_counts import KeptCounts

ESTIMATORS = ("point", "upper", "bh", "fwer")
CURVES = (*ESTIMATORS, "se")

POINT_CAUTION = (
    "point estimates the FDR but does not control it: with few or no false nulls, its FDR was "
    "measured at up to 0.025 at 0.01, 0.07 at 0.05 and 0.13 at 0.1"
)
TIES_CAUTION = (
    "many resamples tie with the smallest p-value, and upper then misses low levels: its FDR was "
    "measured at up to 0.02 at 0.01"
)
# Ties in a smaller share of the resamples raise upper's error rate by less than that share.
NOTABLE_TIES = 0.001


@dataclass(frozen=True, eq=False, repr=False)
class LocalEstimates(Result):
    """What `local_estimates` returns."""

    p: Data
    fwer: Data
    bh: Data
    point: Data
    upper: Data
    se: Data
    n_resamples: int
    _beta: float
    # The estimates at the ascending points, and the layout of the points as they were given.
    _points: Array
    _estimates: Estimates
    _points_layout: Layout
    # For each test, the first point at or above its p-value.
    _first_point: Array
    _layout: Layout

    _title: ClassVar[str] = "Resampling-based local estimates"

    def adjusted(self, estimator: str = "point") -> Data:
        """For each test, the least estimate at or above its p-value (1 if there is no such point).

        `estimator` is "point", "upper", "bh" or "fwer".
        """
        return self._layout.restore(self._adjusted(estimator))

    def reject(self, q: float = 0.05, estimator: str = "point") -> Data:
        """Reject the tests up to the largest point whose estimate is at most `q`."""
        return self._layout.restore(self._adjusted(estimator) <= checks.level(q, "q"))

    def to_frame(self) -> pd.DataFrame:
        return self._points_layout.frame(
            p=self.p, fwer=self.fwer, bh=self.bh, point=self.point, upper=self.upper, se=self.se
        )

    def _adjusted(self, estimator: str) -> Array:
        estimate = getattr(self._estimates, checks.choice("estimator", estimator, ESTIMATORS))
        return np.asarray(minimum_from_right(np.append(estimate, 1.0))[self._first_point])

    def _decisions(self) -> dict[str, Array]:
        return {name: self._adjusted(name) for name in ESTIMATORS}

    def _facts(self) -> dict[str, str]:
        return {
            "controls": "FDR (upper, bh) and FWER (fwer)",
            "assumes": f"subset pivotality; for point and upper, true nulls independent of false "
            f"ones; for bh, {POSITIVE_DEPENDENCE}",
            "tests": count_of_tests(self._first_point.size, self._layout.size),
            "resamples": f"{self.n_resamples:,}; standard errors of point at most "
            f"{self._estimates.se.max(initial=0):.2g}",
        }

    def _cautions(self) -> list[str]:
        cautions = [POINT_CAUTION]
        if self._estimates.tied_at_first > NOTABLE_TIES:
            cautions.append(TIES_CAUTION)
        if (self._estimates.fwer[self._points > 0] == 0).any():
            cautions.append(
                f"no resample reaches the smallest points, so an estimate of 0 means only below "
                f"{1 / self.n_resamples:.2g}; adding p itself as a row of p_star allows for that"
            )
        return cautions

    def _summary(self) -> Summary:
        levels = (0.01, 0.05, 0.1)
        rejected = {
            name: [np.count_nonzero(adjusted <= q) for q in levels]
            for name, adjusted in self._decisions().items()
        }
        table = pd.DataFrame(rejected, index=[f"rejected at {q:g}" for q in levels])
        return Summary(self._title, self._facts(), table, self._cautions())


def restored_fields(
    points: Array, estimates: Estimates, order: Array, layout: Layout
) -> dict[str, Any]:
    """The fields of `LocalEstimates` that belong to the points; `order` had sorted them."""
    curves = {"p": points} | {name: getattr(estimates, name) for name in CURVES}
    restored = {name: layout.restore(unsort(curve, order)) for name, curve in curves.items()}
    return restored | {"_points": points, "_estimates": estimates, "_points_layout": layout}


def local_estimates(
    p: Data, p_star: Data, *, beta: float = 0.05, grid: Data = None
) -> LocalEstimates:
    """Estimate the error rates of rejecting every p-value up to x, from resampled null p-values.

    Parameters
    ----------
    p : array_like or Series
        The m observed p-values. A missing one is left out, with its column of `p_star`.
    p_star : array_like or DataFrame, of shape (resamples, m)
        P-values resampled under the complete null. A missing one is never rejected.
    beta : float
        The upper limit has confidence 1 - beta.
    grid : array_like, optional
        The values of x at which to estimate; the observed p-values by default.

    Returns
    -------
    result
        At each point ``p``: Westfall and Young's single-step ``fwer``, and three estimates of the
        FDR: ``bh``, ``point`` (with its standard error ``se``) and ``upper``. For each test:
        ``reject(q, estimator)`` and ``adjusted(estimator)``. The upper limit controls the FDR.
        The point estimate does not: under the complete null it can reach twice its level.

    References
    ----------
    Yekutieli & Benjamini (1999), J. Statist. Plann. Inference 82, 171-196, (6), (7), (9), (10).

    Examples
    --------
    >>> p_star = [[0.005, 0.7], [0.2, 0.4], [0.9, 0.6], [0.8, 0.1]]
    >>> local_estimates([0.01, 0.5], p_star).fwer
    array([0.25, 0.75])
    """
    observed, layout = family_of_pvalues(p)
    null, null_layout = checks.probabilities("p_star", p_star)
    beta = checks.level(beta, "beta")
    size = layout.size
    if null.ndim != 2 or null.shape[1] != size or null.shape[0] == 0:
        raise ValueError(f"p_star must have shape (resamples, {size}); got {null.shape}")
    if len(layout.shape) == 1 and not isinstance(null_layout.columns, pd.RangeIndex):
        shared_layout({"p": layout, "the columns of p_star": Layout((size,), null_layout.columns)})
    points, points_layout = (
        (observed, layout) if grid is None else checks.present_pvalues(grid, "grid")
    )

    order = np.argsort(points)
    points = points[order]
    # The upper limit's supremum runs over the observed p-values too, on the grid or not.
    thresholds = np.union1d(points, observed[observed <= points.max(initial=-1)])
    counted = Points.of(thresholds, thresholds)
    columns, counter = layout.present_positions(), PointCounter(counted)
    step = max(1, CELLS_AT_ONCE // max(size, 1))
    blocks = (
        null[start : start + step].take(columns, axis=1) for start in range(0, len(null), step)
    )
    parts = (KeptCounts.of(counter.counts(counter.cells(block))) for block in blocks)
    counts = KeptCounts.joined(parts, len(null))
    r = np.sort(observed).searchsorted(counted.values, side="right")
    wanted = replace(counted, place=thresholds.searchsorted(points))
    estimates = estimates_from_counts(counts, Observed(wanted, r, observed.size * points), beta)
    return LocalEstimates(
        **restored_fields(points, estimates, order, points_layout),
        n_resamples=len(null),
        _beta=beta,
        _first_point=points.searchsorted(observed),
        _layout=layout,
    )
