"""The local estimates of Yekutieli & Benjamini (1999), from counts of null rejections.

At a threshold x, r is the number of observed p-values at or below x, and R_b is that count in
resample b. Thresholds run from the smallest p-value up.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fdrkit._core.types import Array

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

CELLS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Estimates:
    fwer: Array
    bh: Array
    point: Array
    upper: Array
    se: Array

    @classmethod
    def from_sums(cls, r: Array, mx: Array, sums: Array, n_resamples: int) -> "Estimates":
        fwer, point, upper, point_squared = sums / n_resamples
        return cls(
            fwer=fwer,  # (6)
            bh=np.divide(mx, r, out=np.zeros(r.size), where=r > 0),  # (7)
            point=point,  # (9)
            upper=np.maximum.accumulate(upper),  # (10)
            se=np.sqrt(np.maximum(point_squared - point**2, 0) / n_resamples),
        )


def quantile_rank(n_resamples: int, beta: float) -> int:
    """r_beta is the count of this rank among the resamples, 1 being the smallest."""
    return max(1, math.ceil((1 - beta) * n_resamples * (1 - 1e-12)))


def true_rejections(r: Array, mx: Array, r_beta: Array) -> Array:
    """The estimates of s in (9) and (10). Where they fall back on (6), s = 0 gives just that."""
    return np.stack([np.where(r - r_beta >= mx, r - mx, 0.0), np.maximum(r - r_beta, 0.0)])


def sums_over_resamples(counts: Array, s: Array) -> Array:
    """For a row of counts per resample: the sums that `Estimates.from_sums` takes."""
    null = counts.astype(np.float64)
    sums = np.empty((4, counts.shape[1]))
    sums[0] = np.count_nonzero(counts, axis=0)
    share = np.empty_like(null)
    for row in (2, 1):
        # The tiny term makes 0/0 equal 0 and changes nothing else.
        np.divide(null, np.add(null, s[row - 1] + 1e-300, out=share), out=share)
        sums[row] = share.sum(axis=0)
    sums[3] = np.einsum("ij,ij->j", share, share)
    return sums


def column_quantiles(counts: Array, rank: int, mapper: Mapper = map) -> Array:
    step = max(32, CELLS_AT_ONCE // counts.shape[0])

    def of_columns(start: int) -> Array:
        columns = np.array(counts[:, start : start + step]).T.copy()
        if columns.dtype == np.int16:
            columns.sort(axis=1, kind="stable")  # A radix sort, which beats selection.
        else:
            columns.partition(rank - 1, axis=1)
        return columns[:, rank - 1].copy()

    return np.concatenate([np.empty(0), *mapper(of_columns, range(0, counts.shape[1], step))])


def estimates_from_counts(
    counts: Array, r: Array, mx: Array, beta: float, mapper: Mapper = map
) -> Estimates:
    """The estimates when the counts of every resample are at hand."""
    n_resamples = counts.shape[0]
    s = true_rejections(r, mx, column_quantiles(counts, quantile_rank(n_resamples, beta), mapper))
    step = max(8, CELLS_AT_ONCE // max(r.size, 1))
    parts = mapper(
        lambda b: sums_over_resamples(counts[b : b + step], s), range(0, n_resamples, step)
    )
    return Estimates.from_sums(r, mx, sum(parts, np.zeros((4, r.size))), n_resamples)
