"""Count each resample's values at or below many thresholds, without sorting them."""

from typing import Any

import numpy as np

from fdrkit._core.types import Array

BUCKETS_PER_THRESHOLD = 16
MOST_BUCKETS = 1 << 20


def count_type(m: int) -> type[np.signedinteger[Any]]:
    return np.int16 if m < 2**15 else np.int32


class ThresholdCounter:
    """A table of equal buckets places almost every value; a binary search places the rest."""

    def __init__(self, thresholds: Array) -> None:
        distinct, self._place = np.unique(thresholds, return_inverse=True)
        self._thresholds = np.append(distinct, np.inf)
        self._last = min(BUCKETS_PER_THRESHOLD * (distinct.size + 1), MOST_BUCKETS)
        finite = distinct[np.abs(distinct) < 1e150]
        # The most extreme thresholds would stretch the buckets, and null values seldom reach them.
        low, high = (finite[finite.size // 50], finite[-1]) if finite.size else (0.0, 0.0)
        self._low, self._scale = (
            low,
            (self._last - 2) / max(high - low, 1e-150) if high > low else 1.0,
        )
        # The number of thresholds in earlier buckets, all of which are below any value in this one.
        self._table = np.cumsum(np.bincount(self._buckets(distinct) + 1, minlength=self._last + 1))

    def _buckets(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            position = values - self._low
            position *= self._scale
        position += 1
        return np.clip(position, 0, self._last, out=position).astype(np.intp)

    def cells(self, rows: Array) -> Array:
        """How many distinct thresholds lie below each value; all of them, if it is missing.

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
        if any_missing:
            cells[missing] = self._thresholds.size - 1
        by_row: Array = cells.reshape(rows.shape)
        by_row += self._first_cells(len(rows))
        return by_row

    def counts(self, cells: Array) -> Array:
        """For each row, how many of its values are at or below each threshold."""
        n_rows, m = cells.shape
        running = np.bincount(cells.reshape(-1), minlength=n_rows * self._thresholds.size).cumsum()
        at_thresholds = running.reshape(n_rows, -1)[:, :-1]
        if self._place.size > at_thresholds.shape[1]:
            at_thresholds = at_thresholds.take(self._place, axis=1)
        counts = np.empty(at_thresholds.shape, dtype=count_type(m))
        np.subtract(at_thresholds, m * np.arange(n_rows)[:, None], out=counts, casting="unsafe")
        return counts

    def reaching(self, cells: Array) -> tuple[Array, Array]:
        """With a column per threshold: the rows in which that column's value is at or below its
        threshold, and those in which it or any later column's is."""
        limits = self._place + self._first_cells(len(cells))
        lowest = np.minimum.accumulate(cells.reshape(-1)[::-1])[::-1].reshape(cells.shape)
        return (cells <= limits).sum(0, dtype=np.int16), (lowest <= limits).sum(0, dtype=np.int16)

    def _first_cells(self, n_rows: int) -> Array:
        return self._thresholds.size * np.arange(n_rows)[:, None]
