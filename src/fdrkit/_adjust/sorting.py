"""Sorting p-values, which is most of the cost of adjusting them."""

import numpy as np

from fdrkit._core.arrays import concatenated_ranges
from fdrkit._core.types import Array

PACKING_PAYS_FROM = 4096
SAMPLE_SIZE = 2048

Order = Array | slice


def sort_with_order(p: Array) -> tuple[Array, Order]:
    """A sorted copy of a flat array without NaN, and the `order` for which it is `p[order]`."""
    if p.size >= PACKING_PAYS_FROM:
        sample = p[:: p.size // SAMPLE_SIZE]
        for order in (slice(None), slice(None, None, -1)):
            if _ascends(sample[order]) and _ascends(p[order]):
                return p[order].copy(), order
        if (packed := _sort_packed(p, sample)) is not None:
            return packed
    positions = np.argsort(p)
    return p.take(positions), positions


def unsort(values: Array, order: Order) -> Array:
    if isinstance(order, slice):
        return np.ascontiguousarray(values[order])
    restored = np.empty(values.shape, dtype=values.dtype)
    restored[order] = values
    return restored


def _ascends(values: Array) -> bool:
    return bool((values[1:] >= values[:-1]).all())


def _sort_packed(p: Array, sample: Array) -> tuple[Array, Array] | None:
    """Sort integers that hold a value's leading bits and its position: far faster than argsort.

    Non-negative doubles order as their bit patterns do. Returns None for negative values, and
    for values so tightly clustered that most keys would collide.
    """
    ends = np.array([p.min(), p.max()])
    if ends[0] < 0:
        return None
    smallest, largest = np.abs(ends).view(np.uint64)
    position_bits = (p.size - 1).bit_length()
    dropped_bits = max(0, int(largest - smallest).bit_length() + position_bits - 64)
    sample_keys = (np.unique(np.abs(sample)).view(np.uint64) - smallest) >> np.uint64(dropped_bits)
    if np.count_nonzero(sample_keys[1:] == sample_keys[:-1]) > SAMPLE_SIZE // 256:
        return None

    # The sign bit of -0.0 is shifted out.
    keys = p.view(np.uint64) - smallest
    keys >>= np.uint64(dropped_bits)
    keys <<= np.uint64(position_bits)
    order = np.arange(p.size, dtype=np.uint64)
    keys |= order
    keys.sort()
    position_mask = np.uint64((1 << position_bits) - 1)
    positions = np.bitwise_and(keys, position_mask, out=order).view(np.int64)
    ordered = p.take(positions, mode="clip")

    descents = np.flatnonzero(ordered[1:] < ordered[:-1])
    if descents.size:
        # Only runs with equal leading bits can be out of order, and the runs are in order.
        runs = np.unique(keys[descents] & ~position_mask)
        starts = keys.searchsorted(runs)
        members = concatenated_ranges(
            starts, keys.searchsorted(runs | position_mask, side="right") - starts
        )
        mended = members[np.argsort(ordered[members])]
        ordered[members], positions[members] = ordered[mended], positions[mended]
    return ordered, positions
