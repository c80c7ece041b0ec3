"""Count each resample's values at or below many thresholds, without sorting them.

Every threshold makes two points: one just below it, where values that tie with it do not count
yet, and the threshold itself. So of k distinct thresholds, number j is point 2 j + 1.

A value's position is the number of the first point that it does not exceed, so an odd position is
a tie. To find it, the line is cut into many more buckets than there are thresholds, and each bucket
into steps. Arithmetic gives a value's bucket and step, and a table gives the bucket's next
threshold and its step. Only where that leaves a doubt is the value compared with anything.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fdrkit._core.compiled import compiled
from fdrkit._core.types import Array
from fdrkit._resampling.packed_counts import PackedCounts, pack

BUCKETS_PER_THRESHOLD = 8
# A bucket has up to 2^8 steps.
MOST_STEP_BITS = 8
VALUES_AT_ONCE = 1024
# Beyond this size a threshold is as good as infinite, and differences could overflow.
HUGE = 1e150

# The points, the scale of the steps, the table, and how many bits a step takes.
Search: TypeAlias = tuple[Array, tuple[float, ...], Array, np.uint32]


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
    def n_thresholds(self) -> int:
        """The distinct ones."""
        return self.values.size // 2

    @property
    def own(self) -> Array:
        """Each threshold's own point."""
        return np.asarray(2 * self.place + 1)

    @property
    def nowhere(self) -> int:
        """The position of NaN. That of a value beyond every point is 2 k."""
        return self.values.size + 2


class PointCounter:
    def __init__(self, points: Points, panel_width: int) -> None:
        self._panel_width, self._n_thresholds = panel_width, points.n_thresholds
        n_buckets = BUCKETS_PER_THRESHOLD * points.n_thresholds + 1
        step_bits = min(MOST_STEP_BITS, 30 - n_buckets.bit_length())
        scale = _step_scale(points.values[1::2], n_buckets << step_bits)
        steps = np.empty(points.values.size, np.uint32)
        _find_steps(points.values, scale, steps)
        table = _table(steps, step_bits, n_buckets)
        # Sentinels above every value, so that a search needs no check for the end.
        ended = np.append(points.values, [np.inf] * 4)
        self._search = ended, scale, table, np.uint32(step_bits)

    def locate(self, statistics: Array, alternative: str, positions: Array, start: int = 0) -> None:
        """Write the positions of the statistics' scores into the columns from `start` on."""
        fold, sign = alternative == "two-sided", 1.0 if alternative == "less" else -1.0
        _locate(np.ascontiguousarray(statistics), fold, sign, self._search, positions, start)

    def counts(self, values: Array) -> PackedCounts:
        """For each row, how many of its values are at or below each point. NaN never is."""
        positions = np.empty(values.shape, np.uint32)
        self.locate(values, "less", positions)
        return self.counts_at(positions)

    def counts_at(
        self, positions: Array, total: Array | None = None, *, first_never_ties: bool = False
    ) -> PackedCounts:
        """The values between each threshold and the one before are added to `total`."""
        (n, m), k = positions.shape, self._n_thresholds
        tied = np.bitwise_or.reduce(positions, axis=1) % 2 == 1
        tied[0] &= not first_never_ties
        n_rows = n + np.count_nonzero(tied)
        bits = np.empty((n_rows, (m + k + 7) // 8), np.uint8)
        anchors = np.empty((n_rows, -(-k // self._panel_width)), np.int32)
        total = np.zeros(k, np.int64) if total is None else total
        _count(positions, tied, self._panel_width, bits, anchors, total)
        return PackedCounts(bits, anchors, tied)


def _step_scale(thresholds: Array, n_steps: int) -> tuple[float, ...]:
    """From the quartiles, so that outliers cannot crowd the other thresholds into a few buckets."""
    finite = thresholds[np.abs(thresholds) < HUGE]
    least, lower, middle, upper, most = np.quantile(
        finite if finite.size else [0.0], np.linspace(0, 1, 5)
    ).tolist()
    spread = max(2 * (upper - lower), 1 / HUGE)
    low, high = ((end - middle) / (spread + abs(end - middle)) for end in (least, most))
    return middle, spread, low, n_steps / max(high - low, 1e-3), n_steps - 1.0


@compiled
def _find_steps(values: Array, scale: tuple[float, ...], steps: Array) -> None:
    """Numbered through all the buckets, they widen away from the middle. NaN is past the last."""
    middle, spread, low, stretch, last = scale
    for i in range(values.size):
        # Each operation is monotone, so rounding never puts a larger value in an earlier step.
        distance = values[i] - middle
        squeezed = np.copysign(1 - spread / (spread + abs(distance)), distance)
        step = (squeezed - low) * stretch
        step = 0.0 if step < 0 else last if step > last else step
        steps[i] = np.int32(last + 1 if np.isnan(step) else step)


def _table(steps: Array, step_bits: int, n_buckets: int) -> Array:
    """An entry is the number of the bucket's next threshold, then the bucket's steps after its own.

    So adding a value's step carries into the number just if the value is past the threshold. Low
    bits that are all 1 mark a doubt: a second threshold, or ties that span several steps.
    """
    buckets, in_bucket = np.divmod(steps.astype(np.intp), 1 << step_bits)
    first_tie, own, doubt = buckets[0::2], buckets[1::2], (1 << step_bits) - 1
    # Two more entries follow the last bucket: one for NaN, and one that marks the end.
    size = n_buckets + 2
    n_thresholds = np.bincount(own, minlength=size)
    table = np.cumsum(n_thresholds) - n_thresholds
    table[-2:] += 1
    table <<= step_bits
    table[own] |= doubt - in_bucket[1::2]
    wide = steps[0::2] != steps[1::2]
    opened, closed = (np.bincount(at[wide], minlength=size) for at in (first_tie, own + 1))
    table[(n_thresholds > 1) | (np.cumsum(opened - closed) > 0)] |= doubt
    return table.astype(np.uint32)


@compiled
def _locate(
    statistics: Array, fold: bool, sign: float, search: Search, positions: Array, offset: int
) -> None:
    """Short loops without branches let the processor wait for many look-ups at once."""
    _, scale, table, step_bits = search
    # Unsigned indices spare numba its check for negative ones.
    one, two, doubt = np.uint64(1), np.uint64(2), np.uint32((1 << step_bits) - 1)
    room, steps = np.empty(VALUES_AT_ONCE), np.empty(VALUES_AT_ONCE, np.uint32)
    doubtful = np.empty(VALUES_AT_ONCE, np.uint32)
    for b in range(len(statistics)):
        for start in range(0, statistics.shape[1], VALUES_AT_ONCE):
            own = statistics[b, start : start + VALUES_AT_ONCE]
            scores, found = room[: own.size], positions[b, offset + start :]
            for i in range(own.size):
                scores[i] = sign * (abs(own[i]) if fold else own[i])
            _find_steps(scores, scale, steps)
            for i in range(own.size):
                found[i] = table[steps[i] >> step_bits]
            # Until the second pass, an odd position means that the search is not finished.
            for i in range(own.size):
                entry = found[i]
                carried = np.uint32(entry + (steps[i] & doubt))
                in_doubt = ((entry & doubt) == doubt) | ((carried & doubt) == doubt)
                found[i] = two * (carried >> step_bits) + np.uint64(in_doubt)
            n_doubtful = np.uint64(0)
            for i in range(own.size):
                doubtful[n_doubtful] = i
                n_doubtful += found[i] & one

            _settle(doubtful[:n_doubtful], scores, steps, search, found)


@compiled
def _settle(doubtful: Array, scores: Array, steps: Array, search: Search, found: Array) -> None:
    points, table, step_bits = search[0], search[2], search[3]
    one, two = np.uint64(1), np.uint64(2)
    # Two comparisons settle most buckets, and need no branch.
    for i in doubtful:
        j = np.uint64(table[steps[i] >> step_bits] >> step_bits)
        for _ in range(2):
            j += np.uint64(scores[i] > points[two * j + one])
        found[i] = two * j
    for i in doubtful:
        if scores[i] > points[found[i]]:
            j = found[i] >> one
            end = np.uint64(table[(steps[i] >> step_bits) + one] >> step_bits)
            while j < end:
                half = (j + end) >> one
                j, end = (half + one, end) if scores[i] > points[two * half + one] else (j, half)
            found[i] = two * j + np.uint64(scores[i] > points[two * j])


@compiled
def _count(
    positions: Array, tied: Array, panel_width: int, bits: Array, anchors: Array, total: Array
) -> None:
    k, row = total.size, 0
    histogram, summed = np.zeros(k + 2, np.int32), np.zeros(k, np.int32)
    for b in range(len(positions)):
        # Just below its threshold a tie does not count yet, so it moves on to the next.
        for below in range(1 + tied[b]):
            for i in range(positions.shape[1]):
                histogram[(positions[b, i] + np.uint64(below)) >> np.uint64(1)] += 1
            pack(histogram[:k], panel_width, bits[row], anchors[row])
            row += 1
            for j in range(k):
                summed[j] += 0 if below else histogram[j]
                histogram[j] = 0
    for j in range(k):
        total[j] += summed[j]
