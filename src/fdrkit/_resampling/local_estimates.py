"""Local estimates from null p-values made anywhere, and the decisions that follow from them."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, ClassVar, Generic, cast

import numpy as np
import pandas as pd

from fdrkit._adjust.sorting import unsort
from fdrkit._core import checks
from fdrkit._core.arrays import minimum_from_right
from fdrkit._core.family import family_of_pvalues
from fdrkit._core.labels import Layout, shared_layout
from fdrkit._core.methods import POSITIVE_DEPENDENCE
from fdrkit._core.result import PerTest, Summary, count_of_tests
from fdrkit._core.types import Array, Data, Like, Numbers, Plain, Values
from fdrkit._core.wording import counted, overshoots, were
from fdrkit._resampling.counting import PointCounter, Points
from fdrkit._resampling.estimates import Estimates, Observed, estimates_from_sums
from fdrkit._resampling.packed_counts import panel_width_for
from fdrkit._resampling.quantiles import Brackets, quantile_rank
from fdrkit._resampling.sums import Sums

VALUES_AT_ONCE = 1 << 22
CURVES = ("point", "upper", "bh", "fwer", "se")
# Those at which the summary counts rejections.
LEVELS = (0.01, 0.05, 0.1)

POINT_CAUTION = (
    "point estimates the FDR but does not control it. In simulations with few or no real effects, "
    f"its FDR was up to {overshoots({0.01: 0.025, 0.05: 0.075, 0.1: 0.13})}."
)
TIES_CAUTION = (
    "upper can exceed a low level when many resamples tie with the smallest p-value, as they do "
    f"here. In simulations its FDR was then up to {overshoots({0.01: 0.02})}."
)
INDEPENDENT_SETS = "that the true nulls are independent of the real effects"
# Ties in a smaller share of the resamples raise upper's error rate by less than that share.
NOTABLE_TIES = 0.001


@dataclass(frozen=True, eq=False)
class EstimatesRecord:
    # The estimates at the ascending points, and the layout of the points as they were given.
    points: Array
    estimates: Estimates
    points_layout: Layout
    # For each test, the first point at or above its p-value.
    first_point: Array
    layout: Layout
    title: str = "Resampling-based local estimates"
    # What a design adds to the summary.
    cautions: Sequence[str] = ()

    # Those that control an error rate come first.
    estimators: ClassVar[tuple[str, ...]] = ("upper", "fwer", "bh", "point")

    def adjusted(self, estimator: str) -> Array:
        estimate = getattr(self.estimates, checks.choice("estimator", estimator, self.estimators))
        return np.asarray(minimum_from_right(np.append(estimate, 1.0))[self.first_point])

    def public_fields(self, order: Array) -> dict[str, Any]:
        """The fields of `LocalEstimates` that belong to the points; `order` had sorted them."""
        curves = {"p": self.points} | {name: getattr(self.estimates, name) for name in CURVES}
        return {k: self.points_layout.restore(unsort(curve, order)) for k, curve in curves.items()}


@dataclass(frozen=True, eq=False, repr=False)
class LocalEstimates(PerTest[EstimatesRecord], Generic[Values]):
    """What `local_estimates` returns.

    Attributes
    ----------
    p : ndarray or Series
        The points x at which the rates are estimated: the p-values, or the grid.
    fwer : ndarray or Series
        Westfall and Young's single-step adjustment: the share of resamples with a p-value up to x.
    bh : ndarray or Series
        BH's estimate of the FDR, m x / r, not capped.
    point : ndarray or Series
        The point estimate of the FDR. Under the complete null its rule can reach twice its level.
    upper : ndarray or Series
        The upper limit of the FDR, whose rule controls it.
    se : ndarray or Series
        The Monte Carlo standard error of `point`, including the risk that it took the other of its
        two formulas; 0 if every resample was enumerated.
    n_resamples : int
        The number of resamples.
    """

    p: Values
    fwer: Values
    bh: Values
    point: Values
    upper: Values
    se: Values
    n_resamples: int
    _record: EstimatesRecord

    def adjusted(self, estimator: str = "point") -> Values:
        """For each test, the least estimate at or above its p-value (1 if there is no such point).

        `estimator` is "upper", "fwer", "bh" or "point"; for `resample_fdr`, also "maxt". The
        default, "point", estimates the FDR but does not control it: report "upper" or "maxt".
        """
        return cast(Values, self._record.layout.restore(self._record.adjusted(estimator)))

    def reject(self, q: float = 0.05, estimator: str = "point") -> Values:
        """Reject the tests up to the largest point whose estimate is at most `q`.

        `estimator` is one of those of `adjusted`.
        """
        rejected = self._record.adjusted(estimator) <= checks.level(q, "q")
        return cast(Values, self._record.layout.restore(rejected))

    def to_frame(self) -> pd.DataFrame:
        return self._record.points_layout.frame(
            p=self.p, fwer=self.fwer, bh=self.bh, point=self.point, upper=self.upper, se=self.se
        )

    def _ranking(self) -> list[Data]:
        return [self.p]

    def _columns_printed(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[["p", "upper", "fwer"]]

    def _rejected(self, estimator: str, level: float = 0.05) -> int:
        return int(np.count_nonzero(self._record.adjusted(estimator) <= level))

    def _findings(self) -> dict[str, str]:
        record, (fdr, fwer) = self._record, self._record.estimators[:2]
        return {
            "rejected": f"{self._rejected(fdr):,} at an FDR of 0.05 ({fdr}), and "
            f"{self._rejected(fwer):,} at an FWER of 0.05 ({fwer})",
            "tests": count_of_tests(record.first_point.size, record.layout.size),
        }

    def _what_was_done(self) -> dict[str, str]:
        return {
            "null": "the hypothesis under which p_star was drawn",
            "resamples": f"{self.n_resamples:,}",
            "controls": "the FDR (upper, bh) and the FWER (fwer)",
            "assumes": f"subset pivotality; for upper and point, {INDEPENDENT_SETS}; for bh, "
            + POSITIVE_DEPENDENCE,
        }

    def _details(self) -> dict[str, str]:
        record = self._record
        errors = record.estimates.se[record.first_point[record.adjusted("point") <= 0.05]]
        if not errors.any():
            return {}
        return {"se of point": f"at most {errors.max():.2g} among its discoveries at 0.05"}

    def _cautions(self) -> list[str]:
        record = self._record
        cautions = [*record.cautions, POINT_CAUTION]
        if record.estimates.tied_at_first > NOTABLE_TIES:
            cautions.append(TIES_CAUTION)
        if (record.estimates.fwer[record.points > 0] == 0).any():
            cautions.append(
                "No resample reaches the smallest points, so an estimate of 0 means only below "
                f"{1 / self.n_resamples:.2g}. Adding p itself as a row of p_star allows for that."
            )
        return cautions

    def _summary(self) -> Summary:
        names = self._record.estimators
        table = pd.DataFrame(
            {name: [self._rejected(name, level) for level in LEVELS] for name in names},
            index=pd.Index([f"{level:g}" for level in LEVELS], name="rejected at"),
        )
        facts = self._findings() | self._what_was_done()
        return Summary(self._record.title, facts, table, self._cautions(), self._details())

    def _in_words(self) -> str:
        return (
            f"We compared {counted(self._record.first_point.size, 'p-value')} with "
            f"{self.n_resamples:,} sets of p-values resampled under the complete null hypothesis. "
            + self._decisions_in_words("single-step")
        )

    def _decisions_in_words(self, adjustment: str) -> str:
        fdr, fwer = (were(self._rejected(name)) for name in self._record.estimators[:2])
        return (
            f"At a false discovery rate of 0.05, {fdr} rejected by the resampling-based upper "
            f"limit (Yekutieli & Benjamini 1999), which assumes {INDEPENDENT_SETS}. At a "
            f"family-wise error rate of 0.05, {fwer} rejected by the {adjustment} adjustment "
            "(Westfall & Young 1993). Both assume subset pivotality."
        )


def local_estimates(
    p: Like | Plain, p_star: Numbers, *, beta: float = 0.05, grid: Like | Plain | None = None
) -> LocalEstimates[Like]:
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
    LocalEstimates
        With the estimates at each point, and each test's ``reject`` and ``adjusted``.

    See Also
    --------
    resample_fdr : The same estimates from a data matrix.
    fdrkit.plot.local_estimates : Their curves.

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
    every = Points.of(thresholds, thresholds)
    r = np.sort(observed).searchsorted(every.values, side="right")
    wanted = replace(every, place=thresholds.searchsorted(points))
    estimates = _estimates(
        null, layout.present_positions(), Observed(wanted, r, observed.size * points), beta
    )
    record = EstimatesRecord(
        points, estimates, points_layout, points.searchsorted(observed), layout
    )
    return LocalEstimates(**record.public_fields(order), n_resamples=len(null), _record=record)


def _estimates(null: Array, columns: Array, observed: Observed, beta: float) -> Estimates:
    n_resamples, points = len(null), observed.points
    width, rank = panel_width_for(n_resamples), quantile_rank(n_resamples, beta)
    counter, step = PointCounter(points, width), max(VALUES_AT_ONCE // max(columns.size, 1), 1)
    parts = [
        counter.counts(null[start : start + step].take(columns, axis=1))
        for start in range(0, n_resamples, step)
    ]
    anchors = [counts.own_anchors() for counts in parts]
    brackets = Brackets.between((rank, rank), anchors, width, points.n_thresholds, map)
    brackets.add(parts)
    quantiles = brackets.quantiles(rank)
    assert quantiles is not None
    excess, surplus = observed.r - quantiles, observed.surplus()
    sums = reduce(operator.add, (Sums.of(counts, excess, surplus) for counts in parts))
    return estimates_from_sums(observed, sums, n_resamples, beta)
