"""Count each resample's values at or below many thresholds, without sorting them.

Every threshold makes two points: one just below it, where values that tie with it do not count
yet, and the threshold itself. So of k distinct thresholds, number j is point 2 j + 1.

The line is cut into many more buckets than there are thresholds. A value's bucket is found by
arithmetic, and a table gives the next threshold. Only in the few buckets that a threshold or its
ties reach must the value be compared with anything.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fdrkit._core.compiled import compiled
from fdrkit._core.types import Array
from fdrkit._resampling.packed_counts import PackedCounts, pack

BUCKETS_PER_THRESHOLD = 12
VALUES_AT_ONCE = 1024
# Beyond this size a threshold is as good as infinite, and differences could overflow.
HUGE = 1e150

# The points, the scale of the buckets, and the table.
Search: TypeAlias = tuple[Array, tuple[float, ...], Array]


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
    def n_thresholds(self) -> int:
        """The distinct ones."""
        return self.values.size // 2

    @property
    def own(self) -> Array:
        """Each threshold's own point."""
        return np.asarray(2 * self.place + 1)


class PointCounter:
    def __init__(self, points: Points, panel_width: int) -> None:
        self._panel_width = panel_width
        # A last threshold that no value exceeds ends every search.
        self._points = np.append(points.values, [np.inf, np.inf])
        n_buckets = BUCKETS_PER_THRESHOLD * points.n_thresholds
        self._scale = _bucket_scale(points.values[1::2], n_buckets)
        buckets = np.empty(points.values.size, np.uint32)
        _find_buckets(self._points[:-2], self._scale, buckets)
        # Past the last bucket come that of NaN, and the end.
        self._table = np.empty(n_buckets + 3, np.uint32)
        _fill_table(buckets, self._table)

    def counts(
        self, values: Array, total: Array | None = None, *, first_never_ties: bool = False
    ) -> PackedCounts:
        """For each row, how many of its values are at or below each point. NaN never is.

        The values between each threshold and the one before are added to `total`.
        """
        (n, m), k = values.shape, self._points.size // 2 - 1
        bits = np.empty((2 * n, (m + k + 7) // 8), np.uint8)
        anchors = np.empty((2 * n, -(-k // self._panel_width)), np.int32)
        tied = np.empty(n, bool)
        search = self._points, self._scale, self._table
        total = np.zeros(k, np.int64) if total is None else total
        _count(values, search, first_never_ties, self._panel_width, (bits, anchors, tied, total))
        used = n + np.count_nonzero(tied)
        return PackedCounts(bits[:used].copy(), anchors[:used].copy(), tied)


def _bucket_scale(thresholds: Array, n_buckets: int) -> tuple[float, ...]:
    """From the quartiles, so that outliers cannot crowd the other thresholds into a few buckets."""
    finite = thresholds[np.abs(thresholds) < HUGE]
    least, lower, middle, upper, most = np.quantile(
        finite if finite.size else [0.0], np.linspace(0, 1, 5)
    ).tolist()
    spread = max(2 * (upper - lower), 1 / HUGE)
    low, high = ((end - middle) / (spread + abs(end - middle)) for end in (least, most))
    return middle, spread, low, n_buckets / max(high - low, 1e-3), float(n_buckets)


@compiled
def _find_buckets(values: Array, scale: tuple[float, ...], buckets: Array) -> None:
    """Buckets widen away from the middle. NaN has one of its own, after all the others."""
    middle, spread, low, stretch, last = scale
    for i in range(values.size):
        # Each step is monotone, so rounding never puts a larger value in an earlier bucket.
        distance = values[i] - middle
        squeezed = np.copysign(1 - spread / (spread + abs(distance)), distance)
        position = (squeezed - low) * stretch
        position = 0.0 if position < 0 else last if position > last else position
        buckets[i] = np.int32(last + 1 if np.isnan(position) else position)


@compiled
def _fill_table(buckets: Array, table: Array) -> None:
    """From the points' buckets: 2 j if a bucket's next threshold is j, plus 1 if j reaches it."""
    start, k = 0, buckets.size // 2
    for j in range(k):
        reached, end = max(int(buckets[2 * j]), start), int(buckets[2 * j + 1]) + 1
        table[start:reached], table[reached:end] = 2 * j, 2 * j + 1
        start = end
    table[start:] = 2 * k


@compiled
def _find_thresholds(
    values: Array, search: Search, found: Array, ties: Array, room: tuple[Array, Array]
) -> int:
    """For each value, the first threshold that it does not exceed. Returns how many values tie.

    Short loops without branches let the processor wait for many look-ups at once. Unsigned indices
    spare numba its check for negative ones.
    """
    (points, scale, table), (buckets, unsure) = search, room
    one, two = np.uint64(1), np.uint64(2)
    _find_buckets(values, scale, buckets)
    for i in range(values.size):
        found[i] = table[buckets[i]]
    n_unsure, n_ties = np.uint64(0), 0
    for i in range(values.size):
        unsure[n_unsure] = i
        n_unsure += found[i] & one
        found[i] >>= one

    # One comparison settles a bucket with one threshold.
    for i in unsure[:n_unsure]:
        found[i] += values[i] > points[two * found[i] + one]
    for i in unsure[:n_unsure]:
        if values[i] > points[two * found[i]]:
            j, end = np.uint64(found[i]), table[buckets[i] + one] >> one
            while j < end:
                half = (j + end) >> one
                j, end = (half + one, end) if values[i] > points[two * half + one] else (j, half)
            found[i] = j
            if values[i] > points[two * j]:
                ties[j] += 1
                n_ties += 1
    return n_ties


@compiled
def _count(
    values: Array,
    search: Search,
    first_never_ties: bool,
    panel_width: int,
    out: tuple[Array, ...],
) -> None:
    bits, anchors, tied, total = out
    k, row = total.size, 0
    histogram, ties = np.zeros(k + 1, np.int32), np.zeros(k + 1, np.int32)
    found = np.zeros(VALUES_AT_ONCE, np.uint32)
    room = found.copy(), found.copy()
    for b in range(len(values)):
        n_ties = 0
        for start in range(0, values.shape[1], VALUES_AT_ONCE):
            own = values[b, start : start + VALUES_AT_ONCE]
            n_ties += _find_thresholds(own, search, found, ties, room)
            for i in range(own.size):
                histogram[found[i]] += 1
        for j in range(k):
            total[j] += histogram[j]
        pack(histogram[:k], panel_width, bits[row], anchors[row])
        row += 1
        tied[b] = n_ties > 0 and not (first_never_ties and b == 0)
        if tied[b]:
            # Just below its threshold a tie does not count yet, so it moves on to the next.
            for j in range(k):
                histogram[j] -= ties[j]
                histogram[j + 1] += ties[j]
            pack(histogram[:k], panel_width, bits[row], anchors[row])
            row += 1
        histogram[:] = 0
        if n_ties:
            ties[:] = 0
