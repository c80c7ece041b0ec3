"""Each resample's counts at every threshold, in about two bits for each.

A row of bits lists a resample's values and the thresholds in ascending order, with 0 for a value
and 1 for a threshold. The counts 0, 2, 3 are 1 001 01. So m values and k thresholds take m + k
bits, whatever the ties, and a threshold's count is the number of 0s before its 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdrkit._core.compiled import compiled
from fdrkit._core.types import Array

# For each byte, read from its lowest bit: how many 1s it has, and how many 0s come before each.
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
ONES = _BITS.sum(axis=1, dtype=np.uint8)
ZEROS_BEFORE = (np.argsort(1 - _BITS, axis=1, kind="stable") - np.arange(8)).astype(np.uint8)
# `unpack` writes a byte's worth at a time, so its output needs this much room to spare.
SPARE = 8


def panel_width_for(n_resamples: int) -> int:
    """Narrow panels need many anchors, and wide ones long histograms; this balances the two."""
    return max(math.isqrt(n_resamples // 2), 16)


@dataclass(frozen=True)
class PackedCounts:
    """A row for each resample's counts at the thresholds.

    Just below a threshold the count differs only if a value ties with it, which is rare in
    continuous data. A resample that has such a value gets a second row, of its counts just below.
    """

    # (rows, bytes)
    bits: Array
    # (rows, panels): the count at the last threshold of each panel, a run of thresholds.
    anchors: Array
    # For each resample, whether it has the second row.
    tied: Array

    @classmethod
    def joined(cls, parts: Sequence["PackedCounts"]) -> "PackedCounts":
        """Runs of resamples, end to end."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def nbytes(self) -> int:
        return self.bits.nbytes + self.anchors.nbytes + self.tied.nbytes

    def rows(self) -> Array:
        """(resamples, 2): the rows of the counts just below the thresholds, and at them."""
        last = np.cumsum(1 + self.tied) - 1
        return np.column_stack([last, last - self.tied])

    def own_anchors(self) -> Array:
        """(resamples, panels): of the counts at the thresholds."""
        return self.anchors[self.rows()[:, 1]] if self.tied.any() else self.anchors


@compiled
def pack(histogram: Array, panel_width: int, bits: Array, anchors: Array) -> None:
    """Fill one row, from the number of values between each threshold and the one before."""
    marks, count = np.zeros(8 * bits.size, np.uint8), np.uint64(0)
    for panel in range(anchors.size):
        start = panel * panel_width
        own = histogram[start : start + panel_width]
        for j in range(own.size):
            count += np.uint64(own[j])
            marks[count + np.uint64(start + j)] = 1
        anchors[panel] = count
    for index in range(bits.size):
        byte = 0
        for bit in range(8):
            byte |= marks[8 * index + bit] << bit
        bits[index] = byte


@compiled
def unpack(bits: Array, row: int, start: int, size: int, previous: int, counts: Array) -> None:
    """A row's counts at `size` thresholds from `start`; `previous` is its count just before."""
    index, skipped = divmod(start + previous, 8)
    mask, zeros, found = 255 << skipped, previous - skipped, np.uint64(0)
    while found < np.uint64(size):
        byte = np.uint8(bits[np.uint64(row), np.uint64(index)] & mask)
        for one in range(8):
            counts[found + np.uint64(one)] = zeros + ZEROS_BEFORE[byte, one]
        found += ONES[byte]
        zeros += 8 - ONES[byte]
        index, mask = index + 1, 255
