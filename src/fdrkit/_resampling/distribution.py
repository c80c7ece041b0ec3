"""How the counts at each of a run of thresholds are distributed over the resamples."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fdrkit._core.types import Array
from fdrkit._resampling.counting import CELLS_IN_CACHE
from fdrkit._resampling.kept_counts import KeptCounts


@dataclass(frozen=True)
class Distribution:
    # (thresholds, values)
    counts: Array
    # How many resamples have each of the counts, which then ascend. None for one each.
    weights: Array | None = None

    def total(self, terms: Array) -> Array:
        """The sum over the resamples of terms shaped as `counts`."""
        if self.weights is not None:
            return np.asarray(np.vecdot(terms, self.weights))
        if terms.dtype == bool:
            return np.asarray(np.bitwise_count(np.packbits(terms, axis=1)).sum(axis=1, dtype=float))
        return np.asarray(terms.sum(axis=1))

    def total_of_squares(self, terms: Array) -> Array:
        return np.asarray(np.vecdot(terms, terms if self.weights is None else terms * self.weights))

    def quantile(self, rank: int) -> Array:
        """The count of this rank, 1 being the smallest. May reorder each row of the counts."""
        if self.weights is None:
            self.counts.partition(rank - 1, axis=1)
            return self.counts[:, rank - 1]
        place = np.count_nonzero(self.weights.cumsum(axis=1) < rank, axis=1)
        return np.asarray(self.counts[np.arange(place.size), place])


# Just below the thresholds, or None if that is the same; and at them.
BelowAndAt: TypeAlias = tuple[Distribution | None, Distribution]


def distributions(kept: KeptCounts, thresholds: slice) -> Iterator[BelowAndAt]:
    """At these thresholds, in runs that fit in the cache."""
    at, below = _transposed(kept.at[:, thresholds]), _transposed(kept.below[:, thresholds])
    n_resamples = at.shape[1]
    least = np.minimum(at.min(axis=1), below.min(axis=1, initial=np.iinfo(at.dtype).max))
    width = int((at.max(axis=1) - least).max(initial=0)) + 1
    # Many resamples share few counts, and then each count is worked on once.
    shared = 2 * width < n_resamples and at.size > CELLS_IN_CACHE
    step = max(1, CELLS_IN_CACHE // (2 * width if shared else n_resamples))
    for start in range(0, max(len(at), 1), step):
        run = slice(start, start + step)
        tied_at, tied_below = at[run, kept.tied], below[run]
        differs = not np.array_equal(tied_at, tied_below)
        if shared:
            lowest = least[run, None]
            counts = lowest + np.arange(width, dtype=np.int32)
            weights = _histograms(at[run] - lowest, width)
            own, lower = Distribution(counts, weights), None
            if differs:
                moved = _histograms(tied_below - lowest, width)
                moved -= _histograms(tied_at - lowest, width)
                lower = Distribution(counts, weights + moved)
        else:
            own, lower = Distribution(at[run].astype(np.int32)), None
            if differs:
                lower = Distribution(own.counts.copy())
                lower.counts[:, kept.tied] = tied_below
        yield lower, own


def _histograms(rows: Array, width: int) -> Array:
    return np.array([np.bincount(row, minlength=width) for row in rows], dtype=np.float64)


def _transposed(counts: Array) -> Array:
    """A few rows at a time, so that each cache line is fetched once."""
    turned = np.empty(counts.shape[::-1], counts.dtype)
    for start in range(0, len(counts), 256):
        turned[:, start : start + 256] = counts[start : start + 256].T
    return turned
