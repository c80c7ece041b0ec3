"""Every resample's counts at every point, in about half the room.

Just below a threshold, a resample's count differs only if it has a value that ties with it. With
continuous data few resamples have any such value, so only their counts are kept twice.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fdrkit._core.types import Array


@dataclass(frozen=True)
class KeptCounts:
    # (resamples, thresholds)
    at: Array
    # The resamples with a tie, and their counts just below: (tied resamples, thresholds).
    tied: Array
    below: Array

    @classmethod
    def of(cls, counts: Array) -> "KeptCounts":
        """From (resamples, points)."""
        below, at = counts[:, 0::2], np.ascontiguousarray(counts[:, 1::2])
        tied = np.flatnonzero((below != at).any(axis=1))
        return cls(at, tied, below[tied])

    @classmethod
    def joined(cls, parts: Iterable["KeptCounts"], n_resamples: int) -> "KeptCounts":
        """Runs of resamples, end to end. Each is copied as it comes, so none is held twice."""
        filled, tied = 0, list[int]()
        for part in parts:
            if filled == 0:
                # Rows that are never written take no memory.
                at, below = np.empty((2, n_resamples, part.at.shape[1]), dtype=part.at.dtype)
            at[filled : filled + len(part.at)] = part.at
            below[len(tied) : len(tied) + part.tied.size] = part.below
            tied += (filled + part.tied).tolist()
            filled += len(part.at)
        return cls(at, np.array(tied, dtype=np.intp), below[: len(tied)])

    def by_point(self, thresholds: slice) -> Array:
        """(points, resamples), for the two points of each of these thresholds."""
        at = np.array(self.at[:, thresholds]).T
        counts = np.empty((len(at), 2, at.shape[1]), dtype=np.int32)
        counts[:, 1] = at
        counts[:, 0] = counts[:, 1]
        counts[:, 0, self.tied] = self.below[:, thresholds].T
        return counts.reshape(-1, at.shape[1])
