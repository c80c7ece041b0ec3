"""The attainable p-values of many tests, stored once per null distribution."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np

from fdrkit._core.arrays import concatenated_ranges
from fdrkit._core.types import Array

# Attainable values this close, relatively, differ only by rounding and are one value.
ROUNDING = 1e-12

VALUES_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class SupportTable:
    """Support g is `values[offsets[g]:offsets[g + 1]]`, ascending; test i has `group[i]`."""

    values: Array
    offsets: Array
    group: Array

    @classmethod
    def from_arrays(cls, supports: Sequence[Array], group: Array) -> "SupportTable":
        offsets = np.cumsum([0, *(support.size for support in supports)])
        return cls(np.concatenate([np.empty(0), *supports]), offsets, group)

    def table(self, floor: float = 0.0) -> "SupportTable":
        return self

    def of(self, test: int) -> Array:
        group = self.group[test]
        return self.values[self.offsets[group] : self.offsets[group + 1]].copy()

    def smallest(self) -> Array:
        return np.asarray(self.values[self.offsets[:-1]][self.group])

    @cached_property
    def sizes(self) -> Array:
        """How many tests share each support."""
        return np.bincount(self.group, minlength=self.offsets.size - 1)

    def first_above(self, t: float | Array, groups: Array | None = None) -> Array:
        """For each support, the position in `values` of its first value above t."""
        groups = np.arange(self.offsets.size - 1) if groups is None else groups
        low, high = self.offsets[groups], self.offsets[groups + 1]
        while (searching := low < high).any():
            middle = (low + high) // 2
            above = self.values[np.minimum(middle, self.values.size - 1)] > t
            low = np.where(searching & ~above, middle + 1, low)
            high = np.where(searching & above, middle, high)
        return np.asarray(low)

    def largest_within(self, t: float) -> Array:
        """F(t) of each support: its largest value at or below t, or 0."""
        above = self.first_above(t * (1 + ROUNDING))
        return np.asarray(np.where(above > self.offsets[:-1], self.values[above - 1], 0.0))

    def steps_between(self, low: float, high: float) -> tuple[Array, Array]:
        """The positions of the attainable values in (low, high], and their supports."""
        starts = self.first_above(low * (1 + ROUNDING))
        lengths = self.first_above(high * (1 + ROUNDING)) - starts
        return concatenated_ranges(starts, lengths), np.repeat(np.arange(starts.size), lengths)

    def nearest(self, p: Array) -> Array:
        """The value in each test's own support that its p-value stands for.

        An outcome that the null makes impossible, such as an event where none is expected, has
        p = 0. That is in no support, and stays 0.
        """
        above = self.first_above(p, self.group)
        lower = self.values[np.maximum(above - 1, self.offsets[self.group])]
        upper = self.values[np.minimum(above, self.offsets[self.group + 1] - 1)]
        return np.asarray(np.where(p - lower <= upper - p, lower, upper) * (p > 0))

    def batches(self) -> Iterator[tuple[Array, Array]]:
        """The positions of all the values, and their supports, a bounded number at a time."""
        cuts = self.offsets.searchsorted(np.arange(0, self.values.size, VALUES_AT_ONCE))
        edges = np.unique(np.append(cuts, self.offsets.size - 1)).tolist()
        for first, last in pairwise(edges):
            offsets = self.offsets[first : last + 1]
            groups = np.repeat(np.arange(first, last), np.diff(offsets))
            yield np.arange(offsets[0], offsets[-1]), groups


class Supports(Protocol):
    """Attainable p-values, which may be worked out only when they are asked for."""

    def table(self, floor: float = 0.0) -> SupportTable:
        """Values far below `floor` may be missing or imprecise, which can save much time."""

    def of(self, test: int) -> Array: ...

    def smallest(self) -> Array: ...


def distinct_values(values: Array) -> Array:
    """Sorted, keeping the largest of any values that differ only by rounding."""
    ordered = np.sort(values)
    return np.asarray(ordered[is_last_of_its_kind(ordered)])


def is_last_of_its_kind(ordered: Array) -> Array:
    last = np.ones(ordered.size, dtype=bool)
    last[:-1] = ordered[1:] > ordered[:-1] * (1 + ROUNDING)
    return last
