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

    def counts(self, rows: Array) -> Array:
        """A row of counts for each row of values. Missing values are never counted."""
        n_cells, flat = self._thresholds.size, rows.reshape(-1)
        missing = np.isnan(flat)
        if any_missing := missing.any():
            flat = np.where(missing, np.inf, flat)
        cells = self._table.take(self._buckets(flat))
        cells += self._thresholds.take(cells) < flat
        unplaced = np.flatnonzero(self._thresholds.take(cells) < flat)
        cells[unplaced] = self._thresholds.searchsorted(flat[unplaced])
        if any_missing:
            cells[missing] = n_cells - 1
        by_row = cells.reshape(rows.shape)
        by_row += n_cells * np.arange(len(rows))[:, None]
        tallies = np.bincount(cells, minlength=len(rows) * n_cells).reshape(len(rows), n_cells)
        counts = np.cumsum(tallies, axis=1, out=tallies).astype(count_type(rows.shape[1]))
        return (
            counts[:, :-1] if self._place.size == n_cells - 1 else counts.take(self._place, axis=1)
        )
