"""Count each resample's values at or below many thresholds, without sorting them.

Every threshold makes two points: one just below it, where values that tie with it do not count
yet, and the threshold itself. So of k distinct thresholds, number j is point 2 j + 1.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrkit._core.types import Array
from fdrkit._resampling.kept_counts import KeptCounts

BUCKETS_PER_THRESHOLD = 16
MOST_BUCKETS = 1 << 20
CELLS_IN_CACHE = 1 << 15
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
    """A table of equal buckets places most values; a binary search places the few that are left."""

    def __init__(self, points: Points) -> None:
        distinct = points.values[1::2]
        self._below, self._thresholds = (np.append(points.values[i::2], np.inf) for i in (0, 1))
        self._last = min(BUCKETS_PER_THRESHOLD * (distinct.size + 1), MOST_BUCKETS)
        finite = distinct[np.abs(distinct) < HUGE]
        # The most extreme thresholds would stretch the buckets, and null values seldom reach them.
        low = float(finite[finite.size // 50]) if finite.size else 0.0
        span = finite.max(initial=low) - low
        self._scale = (self._last - 2) / max(span, 1 / HUGE) if span > 0 else 1.0
        self._start = low - 1 / self._scale
        # The number of thresholds in earlier buckets, all of which are below any value in this one.
        earlier = np.cumsum(np.bincount(self._buckets(distinct) + 1, minlength=self._last + 1))
        self._table = earlier.astype(count_type(distinct.size))

    def _buckets(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            position = values - self._start
            position *= self._scale
        return position.clip(0, self._last, out=position).astype(np.intp)

    def counts(self, rows: Array, *, first_never_ties: bool = False) -> KeptCounts:
        """For each row, how many of its values are at or below each point. NaN never is."""
        step = max(1, CELLS_IN_CACHE // max(rows.shape[1], self._thresholds.size))
        parts = (
            self._counts(rows[start : start + step], first_never_ties and start == 0)
            for start in range(0, len(rows), step)
        )
        return KeptCounts.joined(parts, len(rows))

    def _counts(self, rows: Array, first_never_ties: bool) -> KeptCounts:
        (n_rows, m), n_cells = rows.shape, self._thresholds.size
        cells, ties = self._cells(rows.reshape(-1))
        # Each row's cells are numbered on from the last row's, so one flat pass serves all rows.
        if n_rows > 1:
            cells = (cells.reshape(rows.shape) + n_cells * np.arange(n_rows)[:, None]).reshape(-1)
        # A total that wraps around is put right by the subtraction, which wraps too.
        running = np.bincount(cells, minlength=n_rows * n_cells).astype(count_type(m))
        at = running.cumsum(out=running).reshape(n_rows, -1)[:, :-1]
        at -= (m * np.arange(n_rows)[:, None]).astype(at.dtype)

        ties = ties[ties >= m] if first_never_ties else ties
        if ties.size == 0:
            return KeptCounts(at, ties, at[:0])
        n_ties = np.bincount(cells[ties], minlength=n_rows * n_cells).reshape(n_rows, -1)[:, :-1]
        tied = np.flatnonzero(n_ties.any(axis=1))
        return KeptCounts(at, tied, at[tied] - n_ties[tied].astype(at.dtype))

    def _cells(self, values: Array) -> tuple[Array, Array]:
        """How many thresholds lie below each value; and the values that tie with the next one."""
        missing = np.flatnonzero(np.isnan(values)) if np.isnan(values.min(initial=0)) else None
        if missing is not None:
            values = np.nan_to_num(values, nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        cells = self._table.take(self._buckets(values), mode="clip").astype(np.intp)
        # A value is placed already unless it reaches the first threshold of its own bucket.
        unsure = np.flatnonzero(self._below.take(cells, mode="clip") < values)
        own, found = values.take(unsure), cells.take(unsure)
        found += self._thresholds.take(found) < own
        further = np.flatnonzero(self._thresholds.take(found) < own)
        found[further] = self._thresholds.searchsorted(own[further])
        cells[unsure] = found
        if missing is not None:
            cells[missing] = self._thresholds.size - 1
        return cells, unsure[self._below.take(found) < own]


def step_down_counts(scores: Array, thresholds: Array) -> Array:
    """For each column, the rows in which it or a later one is at or below its threshold.

    The thresholds ascend. So the least value of each run of columns settles nearly every run whole.
    """
    m = thresholds.size
    starts = np.arange(0, m, COLUMNS_PER_RUN)
    from_own = np.fmin.accumulate(np.fmin.reduceat(scores, starts, axis=1)[:, ::-1], axis=1)[
        :, ::-1
    ]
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
