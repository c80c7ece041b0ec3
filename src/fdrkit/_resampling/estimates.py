"""The local estimates of Yekutieli & Benjamini (1999), from counts of null rejections.

At a point x, r is the number of observed p-values at or below x, R_b is that count in resample b,
and r_beta is the 1 - beta quantile of the R_b. The points are those of `counting`.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrkit._core.types import Array
from fdrkit._resampling.counting import Points
from fdrkit._resampling.quantiles import quantile_rank
from fdrkit._resampling.sums import Sums

THRESHOLDS = slice(1, None, 2)


@dataclass(frozen=True)
class Estimates:
    """One value for each threshold."""

    fwer: Array
    bh: Array
    point: Array
    upper: Array
    se: Array
    # The mean of R, and its standard error.
    mean_count: Array
    mean_count_se: Array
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


def estimates_from_sums(observed: Observed, sums: Sums, n_resamples: int, beta: float) -> Estimates:
    rank, own, place = quantile_rank(n_resamples, beta), observed.points.own, observed.points.place
    fwer = sums.any_rejected / n_resamples  # (6)
    # r - r_beta >= m x, the condition of (9), holds when `rank` resamples are within the surplus.
    point = np.where(sums.within_surplus >= rank, sums.point_share / n_resamples, fwer[THRESHOLDS])
    r = observed.r[own]
    first = int(observed.r.searchsorted(1))
    mean_count = sums.count / n_resamples
    count_variance = np.maximum(sums.count_squared / n_resamples - mean_count**2, 0)
    return Estimates(
        fwer=fwer[own],
        bh=np.divide(observed.mx, r, out=np.zeros(r.size), where=r > 0),  # (7)
        point=point[place],  # (9)
        # Between p-values r stands still while (10) rises, so it peaks just below each of them.
        upper=np.maximum.accumulate(sums.upper_share / n_resamples)[own],
        se=_point_se(observed, sums, n_resamples, rank)[place],
        mean_count=mean_count[place],
        mean_count_se=np.sqrt(count_variance / n_resamples)[place],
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
