"""Count each resample's values at or below many thresholds.

Every threshold makes two points: one just below it, where values that tie with it do not count
yet, and the threshold itself. So of k distinct thresholds, number j is point 2 j + 1.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrkit._core.types import Array
from fdrkit._resampling.kept_counts import KeptCounts

CELLS_IN_CACHE = 1 << 16
LARGEST_KEY = 2**31 - 2
# A binary search for a threshold costs about as much as merging this many values.
VALUES_PER_SEARCH = 6
# Sorting a row costs about as much as reading it this many times.
MOST_SCANS = 24
COLUMNS_PER_RUN = 128
# Beyond this size a threshold is as good as infinite, and differences could overflow.
HUGE = 1e150


def count_type(m: int) -> type[np.integer[Any]]:
    return np.uint16 if m < 2**16 else np.int32


@dataclass(frozen=True)
class Points:
    # The 2 k points, ascending.
    values: Array
    # For each threshold as it was given, its number among the distinct ones.
    place: Array

    @classmethod
    def of(cls, thresholds: Array, least_tied: Array) -> "Points":
        """`thresholds` ascend, and each one's ties start at its `least_tied`."""
        distinct, first, place = np.unique(thresholds, return_index=True, return_inverse=True)
        below = np.maximum(
            np.nextafter(least_tied[first], -np.inf), np.append(-np.inf, distinct)[:-1]
        )
        return cls(np.column_stack([below, distinct]).ravel(), place)

    def thresholds(self) -> Array:
        """As they were given."""
        return np.asarray(self.values[self.own])

    @property
    def own(self) -> Array:
        """Each threshold's own point."""
        return np.asarray(2 * self.place + 1)


class PointCounter:
    """Sorts each row together with the thresholds, so that a threshold's place gives its count.

    What is sorted are 32-bit keys, for which NumPy's sort is twice as fast. Where a key is too
    coarse to say on which side of a point a value lies, that count is made again from the values.
    """

    def __init__(self, points: Points) -> None:
        self._points = points.values.reshape(-1, 2)
        finite = np.extract(np.abs(self._points[:, 1]) < HUGE, self._points[:, 1])
        low = high = 0.0
        if finite.size:
            high = finite[-1]
            # A few far outliers would make the keys of all the others coarse.
            low = max(finite[0], high - 8 * (high - finite[finite.size // 50]))
        self._middle = (low + high) / 2
        self._scale = 2 * (LARGEST_KEY - 4) / max(high - low, 1 / HUGE)
        keys = self._keys(self._points, np.empty(self._points.shape, np.int32))
        # A threshold's key is odd, which marks it and puts it after the values of the same key.
        self._least_near, self._marks = keys[:, 0].copy(), keys[:, 1] | 1

    def _keys(self, values: Array, out: Array) -> Array:
        """Even numbers that never fall as the values rise. NaN has the largest."""
        with np.errstate(over="ignore"):
            position = values - self._middle
            position *= self._scale
        position.clip(-LARGEST_KEY, LARGEST_KEY, out=position)
        if np.isnan(position.min(initial=0)):
            position[np.isnan(position)] = LARGEST_KEY
        np.copyto(out, position, casting="unsafe")
        out &= ~1
        return out

    def counts(self, rows: Array, *, first_never_ties: bool = False) -> KeptCounts:
        """For each row, how many of its values are at or below each point. NaN never is."""
        (n_rows, m), k = rows.shape, self._marks.size
        at, unsure = np.empty((n_rows, k), count_type(m)), np.ones((n_rows, k), bool)
        if k * VALUES_PER_SEARCH > m:
            step = max(1, CELLS_IN_CACHE // k)
            for start in range(0, n_rows, step):
                run = slice(start, start + step)
                self._count_by_keys(rows[run], at[run], unsure[run])

        tied, below = [], []
        for row in np.flatnonzero(unsure.any(axis=1)):
            which = np.flatnonzero(unsure[row])
            just_below, at[row, which] = _recount(rows[row], self._points[which]).T
            if (just_below != at[row, which]).any() and not (first_never_ties and row == 0):
                tied.append(row)
                below.append(at[row].copy())
                below[-1][which] = just_below
        return KeptCounts(at, np.array(tied, np.intp), np.array(below) if tied else at[:0])

    def _count_by_keys(self, rows: Array, at: Array, unsure: Array) -> None:
        (n_rows, m), k = rows.shape, self._marks.size
        merged = np.empty((n_rows, m + k), np.int32)
        self._keys(rows, merged[:, :m])
        merged[:, m:] = self._marks
        merged.sort(axis=1)
        places = np.flatnonzero((merged.astype(np.uint8) & 1).view(bool)).reshape(n_rows, k)
        # A difference that wraps around on the way ends up right.
        np.copyto(at, places, casting="unsafe")
        at -= np.arange(k, dtype=at.dtype)
        at -= ((m + k) * np.arange(n_rows)[:, None]).astype(at.dtype)
        places -= 1
        np.greater_equal(merged.take(places, mode="clip"), self._least_near, out=unsure)
        # With no value before a threshold, the key before it is another's.
        unsure &= at > 0


def _recount(values: Array, points: Array) -> Array:
    if points.size > MOST_SCANS:
        return np.asarray(np.sort(values).searchsorted(points, side="right"))
    return np.reshape([np.count_nonzero(values <= point) for point in points.flat], points.shape)


def step_down_counts(scores: Array, thresholds: Array) -> Array:
    """For each column, the rows in which it or a later one is at or below its threshold.

    The thresholds ascend. So the least value of each run of columns settles nearly every run whole.
    """
    m = thresholds.size
    starts = np.arange(0, m, COLUMNS_PER_RUN)
    least = np.fmin.reduceat(scores, starts, axis=1)
    from_own = np.fmin.accumulate(least[:, ::-1], axis=1)[:, ::-1]
    later = np.hstack([from_own[:, 1:], np.full((len(scores), 1), np.nan)])
    whole = later <= thresholds[starts]
    counts = np.repeat(whole.sum(axis=0), COLUMNS_PER_RUN)[:m]

    ends = np.minimum(starts + COLUMNS_PER_RUN, m) - 1
    row, run = np.nonzero(~whole & (from_own <= thresholds[ends]))
    columns = starts[run, None] + np.arange(min(COLUMNS_PER_RUN, m))
    inside = np.minimum(columns, m - 1)
    lowest = np.fmin.accumulate(scores[row[:, None], inside][:, ::-1], axis=1)[:, ::-1]
    reached = (np.fmin(lowest, later[row, run, None]) <= thresholds[inside]) & (columns < m)
    return np.asarray(counts + np.bincount(columns[reached], minlength=m))
