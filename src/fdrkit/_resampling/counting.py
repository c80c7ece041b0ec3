"""Count each resample's values at or below many thresholds, without sorting them.

Every threshold makes two points: one just below it, where values that tie with it do not count
yet, and the threshold itself. So of k distinct thresholds, number j is point 2 j + 1.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrkit._core.types import Array

BUCKETS_PER_THRESHOLD = 16
MOST_BUCKETS = 1 << 20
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

    @property
    def own(self) -> Array:
        """Each threshold's own point."""
        return np.asarray(2 * self.place + 1)


class PointCounter:
    """A table of equal buckets places almost every value; a binary search places the rest."""

    def __init__(self, points: Points) -> None:
        self._own, self._n_cells = points.own, points.values.size + 1
        distinct = points.values[1::2]
        self._below, self._thresholds = (np.append(points.values[i::2], np.inf) for i in (0, 1))
        self._last = min(BUCKETS_PER_THRESHOLD * (distinct.size + 1), MOST_BUCKETS)
        finite = distinct[np.abs(distinct) < HUGE]
        # The most extreme thresholds would stretch the buckets, and null values seldom reach them.
        self._low = float(finite[finite.size // 50]) if finite.size else 0.0
        span = finite.max(initial=self._low) - self._low
        self._scale = (self._last - 2) / max(span, 1 / HUGE) if span > 0 else 1.0
        # The number of thresholds in earlier buckets, all of which are below any value in this one.
        self._table = np.cumsum(np.bincount(self._buckets(distinct) + 1, minlength=self._last + 1))

    def _buckets(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            position = values - self._low
            position *= self._scale
        position += 1
        return np.clip(position, 0, self._last, out=position).astype(np.intp)

    def cells(self, rows: Array) -> Array:
        """How many points lie below each value; all of them, if it is missing.

        Each row's cells are numbered on from the last row's. One flat pass then serves all rows,
        and NumPy releases the interpreter lock only for a flat accumulation.
        """
        flat = rows.reshape(-1)
        if any_missing := np.isnan(flat.min(initial=0)):
            missing = np.isnan(flat)
            flat = np.where(missing, np.inf, flat)
        cells = self._table.take(self._buckets(flat), mode="clip")
        cells += self._thresholds.take(cells, mode="clip") < flat
        unplaced = np.flatnonzero(self._thresholds.take(cells, mode="clip") < flat)
        cells[unplaced] = self._thresholds.searchsorted(flat[unplaced])
        ties = self._below.take(cells, mode="clip") < flat
        cells += cells
        cells += ties
        if any_missing:
            cells[missing] = self._n_cells - 1
        by_row: Array = cells.reshape(rows.shape)
        by_row += self._first_cells(len(rows))
        return by_row

    def counts(self, cells: Array) -> Array:
        """For each row, how many of its values are at or below each point."""
        n_rows, m = cells.shape
        running = np.bincount(cells.reshape(-1), minlength=n_rows * self._n_cells).cumsum()
        at_points = running.reshape(n_rows, -1)[:, :-1]
        counts = np.empty(at_points.shape, dtype=count_type(m))
        np.subtract(at_points, m * np.arange(n_rows)[:, None], out=counts, casting="unsafe")
        return counts

    def reaching(self, cells: Array) -> tuple[Array, Array]:
        """With a column per threshold: the rows in which that column's value is at or below its
        threshold, and those in which it or any later column's is."""
        limits = self._own + self._first_cells(len(cells))
        lowest = np.minimum.accumulate(cells.reshape(-1)[::-1])[::-1].reshape(cells.shape)
        return (cells <= limits).sum(0, dtype=np.int16), (lowest <= limits).sum(0, dtype=np.int16)

    def _first_cells(self, n_rows: int) -> Array:
        return self._n_cells * np.arange(n_rows)[:, None]
