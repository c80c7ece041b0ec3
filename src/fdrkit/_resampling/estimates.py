"""The local estimates of Yekutieli & Benjamini (1999), from counts of null rejections.

At a point x, r is the number of observed p-values at or below x, R_b is that count in resample b,
and r_beta is the 1 - beta quantile of the R_b. The points are those of `counting`.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy

from fdrkit._core.types import Array
from fdrkit._resampling.counting import Points
from fdrkit._resampling.distribution import Distribution, distributions
from fdrkit._resampling.kept_counts import KeptCounts

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

CELLS_AT_ONCE = 1 << 17
# Kept counts are turned over in panels of at least this many thresholds, which fill cache lines.
FEWEST_PER_PANEL = 64
THRESHOLDS = slice(1, None, 2)


@dataclass(frozen=True)
class Estimates:
    """One value for each threshold."""

    fwer: Array
    bh: Array
    point: Array
    upper: Array
    se: Array
    # The share of resamples whose smallest p-value ties with the smallest observed one.
    tied_at_first: float


@dataclass(frozen=True)
class Observed:
    """What the estimates need to know of the data."""

    points: Points
    # At each point.
    r: Array
    # m x, the expected number of null rejections, at each threshold as it was given.
    mx: Array
    # Whether x is itself estimated from the resamples, and so adds to their error.
    pooled: bool = False

    def surplus(self) -> Array:
        """r - m x at each distinct threshold: (9)'s estimate of the true rejections."""
        surplus = self.r[THRESHOLDS].astype(np.float64)
        surplus[self.points.place] = self.r[self.points.own] - self.mx
        return surplus


@dataclass(frozen=True)
class Sums:
    """Sums over resamples. The first two are at every point, the others at the thresholds."""

    any_rejected: Array
    upper_share: Array
    point_share: Array
    point_share_squared: Array
    count: Array
    count_squared: Array
    within_surplus: Array

    @classmethod
    def of(
        cls, below: Distribution | None, at: Distribution, excess: Array, surplus: Array
    ) -> "Sums":
        """`excess` is r - r_beta at each point.

        `below` may be None where all resamples have the counts of `at`. (10) is then never higher
        at a threshold than just below it, so that one value serves both points.
        """
        null = at.counts.astype(np.float64)
        if below is None:
            upper = [at.total(_false_share(null, excess[0::2]))] * 2
            any_rejected = [at.total(at.counts > 0)] * 2
        else:
            upper = [
                below.total(_false_share(below.counts * 1.0, excess[0::2])),
                at.total(_false_share(null, excess[THRESHOLDS])),
            ]
            any_rejected = [side.total(side.counts > 0) for side in (below, at)]
        share = _false_share(null, surplus)
        return cls(
            any_rejected=np.column_stack(any_rejected).ravel(),
            upper_share=np.column_stack(upper).ravel(),
            point_share=at.total(share),
            point_share_squared=at.total_of_squares(share),
            count=at.total(null),
            count_squared=at.total_of_squares(null),
            within_surplus=at.total(at.counts <= np.floor(surplus).astype(np.int32)[:, None]),
        )

    def __add__(self, other: "Sums") -> "Sums":
        """Of different resamples at the same points."""
        return Sums(*map(np.add, vars(self).values(), vars(other).values()))

    @classmethod
    def side_by_side(cls, parts: Iterable["Sums"]) -> "Sums":
        """Of the same resamples at different points."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def _false_share(null: Array, true_rejections: Array) -> Array:
    """R / (R + s). Where s is not positive this is whether R >= 1, as (9) and (10) then want."""
    # The tiny term makes 0/0 equal 0 and changes nothing else.
    share = null + (np.maximum(true_rejections, 0) + 1e-300)[:, None]
    return np.asarray(np.divide(null, share, out=share))


def estimates_from_sums(observed: Observed, sums: Sums, n_resamples: int, beta: float) -> Estimates:
    rank, own, place = quantile_rank(n_resamples, beta), observed.points.own, observed.points.place
    fwer = sums.any_rejected / n_resamples  # (6)
    # r - r_beta >= m x, the condition of (9), holds when `rank` resamples are within the surplus.
    point = np.where(sums.within_surplus >= rank, sums.point_share / n_resamples, fwer[THRESHOLDS])
    r = observed.r[own]
    first = int(observed.r.searchsorted(1))
    return Estimates(
        fwer=fwer[own],
        bh=np.divide(observed.mx, r, out=np.zeros(r.size), where=r > 0),  # (7)
        point=point[place],  # (9)
        # Between p-values r stands still while (10) rises, so it peaks just below each of them.
        upper=np.maximum.accumulate(sums.upper_share / n_resamples)[own],
        se=_point_se(observed, sums, n_resamples, rank)[place],
        tied_at_first=float(fwer[first] - fwer[first - 1]) if 0 < first < fwer.size else 0.0,
    )


def _point_se(observed: Observed, sums: Sums, n: int, rank: int) -> Array:
    """The error of the formula that (9) took, and the risk that it took the wrong one."""
    fwer, share = sums.any_rejected[THRESHOLDS] / n, sums.point_share / n
    variance = sums.point_share_squared / n - share**2
    if observed.pooled:
        # m x is then the mean count. The delta method adds its error, using share R = R - s share.
        s, mean = np.maximum(observed.surplus(), 0), sums.count / n
        slope = np.divide(share - sums.point_share_squared / n, s, out=0 * s, where=s > 1e-6)
        covariance = mean - s * share - share * mean
        variance += 2 * slope * covariance + slope**2 * (sums.count_squared / n - mean**2)
    variance = np.where(sums.within_surplus >= rank, np.maximum(variance, 0), fwer * (1 - fwer)) / n

    # On the arcsine scale, two runs' shares differ with variance 1 / (2 n).
    angle, switch = (np.arcsin(np.sqrt(k / n)) for k in (sums.within_surplus, rank - 0.5))
    chance_of_other = scipy.special.ndtr(-np.abs(angle - switch) * np.sqrt(2 * n))
    return np.asarray(np.sqrt(variance + chance_of_other * (fwer - share) ** 2))


def quantile_rank(n_resamples: int, beta: float) -> int:
    """r_beta is the count of this rank among the resamples, 1 being the smallest."""
    return max(1, math.ceil((1 - beta) * n_resamples * (1 - 1e-12)))


def quantiles(below: Distribution | None, at: Distribution, rank: int) -> Array:
    """r_beta at each point."""
    own = at.quantile(rank)
    return np.column_stack([own if below is None else below.quantile(rank), own]).ravel()


def panels(counts: KeptCounts) -> list[slice]:
    n_resamples, k = counts.at.shape
    width = max(CELLS_AT_ONCE // n_resamples, min(FEWEST_PER_PANEL, (1 << 22) // n_resamples), 1)
    return [slice(start, start + width) for start in range(0, max(k, 1), width)]


def estimates_from_counts(
    counts: KeptCounts, observed: Observed, beta: float, mapper: Mapper = map
) -> Estimates:
    """The estimates when the counts of every resample are at hand."""
    n_resamples, surplus, r = len(counts.at), observed.surplus(), observed.r.reshape(-1, 2)
    rank = quantile_rank(n_resamples, beta)

    def sums_of(panel: slice) -> Sums:
        parts, start = [], panel.start
        for below, at in distributions(counts, panel):
            own = slice(start, start := start + len(at.counts))
            excess = r[own].ravel() - quantiles(below, at, rank)
            parts.append(Sums.of(below, at, excess, surplus[own]))
        return Sums.side_by_side(parts)

    sums = Sums.side_by_side(mapper(sums_of, panels(counts)))
    return estimates_from_sums(observed, sums, n_resamples, beta)
