"""The sums over resamples that the estimates are made of. R is a resample's count at a point."""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.compiled import compiled
from fdrkit._core.types import Array
from fdrkit._resampling.packed_counts import SPARE, PackedCounts, unpack

# The sums of this many thresholds stay in the fastest cache.
TILE = 256
# Short sums that are then added up round less than one long one.
RESAMPLES_AT_ONCE = 64
N_SUMS = 9


@dataclass(frozen=True)
class Sums:
    """The first two are at every point, the others at the thresholds."""

    # Sums over the resamples of [R >= 1], and of R / (R + r - r_beta).
    any_rejected: Array
    upper_share: Array
    # Sums of R / (R + r - m x), and of its square.
    point_share: Array
    point_share_squared: Array
    # Sums of R, of its square, and of [R <= r - m x].
    count: Array
    count_squared: Array
    within_surplus: Array

    @classmethod
    def of(cls, counts: PackedCounts, excess: Array, surplus: Array) -> "Sums":
        """`excess` is r - r_beta at each point, and `surplus` is r - m x at each threshold."""
        # Where s is not positive, (9) and (10) want R / (R + s) to be whether R >= 1. The tiny term
        # makes 0 / 0 equal 0, and changes nothing else.
        added = np.maximum([excess[0::2], excess[1::2], surplus], 0) + 1e-300
        totals = np.zeros((N_SUMS, surplus.size))
        _add(counts.bits, counts.rows(), added, surplus, totals)
        return cls(totals[0:2].T.ravel(), totals[2:4].T.ravel(), *totals[4:])

    def __add__(self, other: "Sums") -> "Sums":
        """Of different resamples at the same points."""
        return Sums(*map(np.add, vars(self).values(), vars(other).values()))


@compiled
def _add(bits: Array, rows: Array, added: Array, surplus: Array, totals: Array) -> None:
    previous = np.zeros(len(bits), np.int64)
    below, at = np.zeros(TILE + SPARE, np.int32), np.zeros(TILE + SPARE, np.int32)
    # With its rows a fixed distance apart, the compiler can work on several thresholds at once.
    sums = np.zeros(N_SUMS * TILE)
    for start in range(0, surplus.size, TILE):
        size, own = min(TILE, surplus.size - start), slice(start, start + TILE)
        excess_below, excess_at, positive_surplus = added[0, own], added[1, own], added[2, own]
        own_surplus = surplus[own]
        for b in range(len(rows)):
            below_row, at_row = rows[b, 0], rows[b, 1]
            unpack(bits, at_row, start, size, previous[at_row], at)
            previous[at_row] = at[size - 1]
            if below_row == at_row:
                for j in range(size):
                    below[j] = at[j]
            else:
                unpack(bits, below_row, start, size, previous[below_row], below)
                previous[below_row] = below[size - 1]

            for j in range(size):
                lower, count = np.float64(below[j]), np.float64(at[j])
                share = count / (count + positive_surplus[j])
                sums[j] += 1.0 if lower > 0 else 0.0
                sums[TILE + j] += 1.0 if count > 0 else 0.0
                sums[2 * TILE + j] += lower / (lower + excess_below[j])
                sums[3 * TILE + j] += count / (count + excess_at[j])
                sums[4 * TILE + j] += share
                sums[5 * TILE + j] += share * share
                sums[6 * TILE + j] += count
                sums[7 * TILE + j] += count * count
                sums[8 * TILE + j] += 1.0 if count <= own_surplus[j] else 0.0

            if (b + 1) % RESAMPLES_AT_ONCE == 0 or b + 1 == len(rows):
                for which in range(N_SUMS):
                    for j in range(size):
                        totals[which, start + j] += sums[which * TILE + j]
                sums[:] = 0
