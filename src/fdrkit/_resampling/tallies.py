"""For each row, how many resamples are as extreme as the data: alone, in max-T, and pooled."""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.compiled import compiled
from fdrkit._core.types import Array
from fdrkit._resampling.counting import Points

# The tallies of this many rows stay in the fastest cache.
ROWS_AT_ONCE = 1024


@dataclass(frozen=True)
class Tallies:
    """The rows are in order, most extreme first."""

    # The resamples in which a row's statistic is as extreme as the observed one.
    as_extreme: Array
    # The same for Westfall and Young's maximum over the row and those after it.
    step_as_extreme: Array
    # The resamples in which a row has a statistic, and those in which it is the last that has.
    defined: Array
    last_defined: Array
    # The statistics of all rows that lie between each distinct threshold and the one before.
    histogram: Array

    @classmethod
    def empty(cls, n_rows: int, n_thresholds: int) -> "Tallies":
        return cls(*(np.zeros(size, np.int64) for size in [n_rows] * 4 + [n_thresholds]))

    def add(self, other: "Tallies") -> None:
        for total, more in zip(vars(self).values(), vars(other).values(), strict=True):
            total += more

    def add_positions(self, positions: Array, points: Points) -> None:
        """`positions` is (resamples, rows), and each row has a threshold among the points."""
        totals = self.as_extreme, self.step_as_extreme, self.defined, self.last_defined
        least = np.full(len(positions), points.nowhere, np.uint32)
        _tally(positions, points.own.astype(np.uint32), least, totals)

    def p_permutation(self) -> Array:
        return np.asarray(self.as_extreme / self.defined)

    def maxt(self) -> Array:
        step_defined = self.last_defined[::-1].cumsum()[::-1]
        return np.maximum.accumulate(self.step_as_extreme / step_defined)

    def pooled_p(self) -> Array:
        """At each distinct threshold."""
        return np.asarray(self.histogram.cumsum() / max(self.defined.sum(), 1))


@compiled
def _tally(positions: Array, own_points: Array, least: Array, totals: tuple[Array, ...]) -> None:
    """`least` is each resample's least position, from the last row back. It starts nowhere."""
    as_extreme, step_as_extreme, defined, last_defined = totals
    nowhere = least[0]
    for end in range(own_points.size, 0, -ROWS_AT_ONCE):
        start = max(end - ROWS_AT_ONCE, 0)
        limits = own_points[start:end]
        alone, stepped = np.zeros(limits.size, np.int32), np.zeros(limits.size, np.int32)
        for b in range(len(positions)):
            own, so_far = positions[b, start:end], least[b]
            lowest, highest = so_far, np.uint32(0)
            for row in range(own.size):
                alone[row] += own[row] <= limits[row]
                lowest, highest = min(lowest, own[row]), max(highest, own[row])
            # Most runs of rows have no missing statistic and no new maximum, which is quicker.
            if lowest == so_far and highest != nowhere:
                for row in range(own.size):
                    stepped[row] += so_far <= limits[row]
                continue
            for back in range(own.size):
                at = np.uint64(own.size - 1 - back)
                if own[at] == nowhere:
                    defined[end - 1 - back] -= 1
                elif own[at] < so_far:
                    last_defined[end - 1 - back] += so_far == nowhere
                    so_far = own[at]
                stepped[at] += so_far <= limits[at]
            least[b] = so_far
        for row in range(limits.size):
            as_extreme[start + row] += alone[row]
            step_as_extreme[start + row] += stepped[row]
            defined[start + row] += len(positions)
