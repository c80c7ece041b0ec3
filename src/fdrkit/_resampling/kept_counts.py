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
    def joined(cls, parts: Iterable["KeptCounts"], n_resamples: int) -> "KeptCounts":
        """Runs of resamples, end to end. Each is copied as it comes, so none is held twice."""
        filled, tied = 0, list[int]()
        for part in parts:
            shape = n_resamples, part.at.shape[1]
            if filled == 0:
                at, below = np.empty(shape, part.at.dtype), part.below
            if part.tied.size and not tied:
                # Rows that are never written take no memory.
                below = np.empty(shape, part.at.dtype)
            at[filled : filled + len(part.at)] = part.at
            below[len(tied) : len(tied) + part.tied.size] = part.below
            tied += (filled + part.tied).tolist()
            filled += len(part.at)
        return cls(at, np.array(tied, dtype=np.intp), below[: len(tied)])

    def only(self, thresholds: Array) -> "KeptCounts":
        at, below = np.ascontiguousarray(self.at[:, thresholds]), self.below[:, thresholds]
        differs = (below != at[self.tied]).any(axis=1)
        return KeptCounts(at, self.tied[differs], below[differs])

    def by_point(self) -> Array:
        """(resamples, points)"""
        counts = np.repeat(self.at, 2, axis=1)
        counts[self.tied, 0::2] = self.below
        return counts
