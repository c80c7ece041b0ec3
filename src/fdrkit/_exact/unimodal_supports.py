"""Attainable p-values of the binomial, Poisson and Fisher tests, tabulated on demand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fdrkit._core.arrays import distinct_rows
from fdrkit._core.saddle_point import EXTENDED
from fdrkit._core.types import Array
from fdrkit._exact.distributions import LIKELIHOOD_SLACK, Conditional, Distribution
from fdrkit._exact.intervals import intervals, nearer_mode
from fdrkit._exact.small_cases import small_supports
from fdrkit._exact.supports import ROUNDING, SupportTable, distinct_values
from fdrkit._exact.tails import first_unlikely, relative_masses

# Outcomes less likely than this have p-values that underflow to 0.
LOG_UNDERFLOW = -780.0
# Leaving out outcomes less likely than this from the body of a sum changes no digit.
LOG_NEGLIGIBLE = -60.0
# Outcomes this much less likely than a p-value change it by less than 1e-13, all together.
LOG_DIGITS = -37.0
VALUES_AT_ONCE = 1 << 17
MOST_VALUES = 400_000_000
# One test's values are worked out together, in several arrays of extended precision.
MOST_VALUES_OF_ONE = 20_000_000


@dataclass(frozen=True)
class UnimodalSupports:
    """`sides` is 1 for an upper tail, -1 for a lower tail and 0 for a two-sided test."""

    dist: Distribution
    sides: Array
    conditional: Conditional | None
    case_of_test: Array

    def table(self, floor: float = 0.0) -> SupportTable:
        return self._tabulated(np.log(floor) + LOG_DIGITS) if floor else self._table

    def of(self, test: int) -> Array:
        case = self.case_of_test[test : test + 1]
        return _tabulate(self.dist[case], self.sides[case], self.conditional).values

    def smallest(self) -> Array:
        low, high = self.dist.bounds()
        ends = [np.where(self.sides > 0, high, low), np.where(self.sides < 0, low, high)]
        # A Poisson count has no upper end, and its p-values fall to 0.
        finite = [np.where(np.isfinite(end), end, 0) for end in ends]
        p = [
            np.where(np.isfinite(end), intervals(self.dist, x, self.sides, self.conditional)[0], 0)
            for end, x in zip(ends, finite, strict=True)
        ]
        return np.asarray(np.minimum(*p)[self.case_of_test])

    @cached_property
    def _table(self) -> SupportTable:
        return self._tabulated(LOG_UNDERFLOW)

    def _tabulated(self, log_least: float) -> SupportTable:
        examples, null_of_case = distinct_rows(*self.dist.parameters(), self.sides)
        table = _tabulate(self.dist[examples], self.sides[examples], self.conditional, log_least)
        group = table.group[null_of_case[self.case_of_test]]
        return SupportTable(table.values, table.offsets, group)


@dataclass(frozen=True)
class EitherSide:
    """The attainable values of conditional tests, on whichever side the outcome might have been.

    A procedure must use these: going by the observed side would let the data pick the family.
    """

    observed: UnimodalSupports

    def table(self, floor: float = 0.0) -> SupportTable:
        return self._table

    def of(self, test: int) -> Array:
        return self._table.of(test)

    def smallest(self) -> Array:
        return np.asarray(np.minimum(*(side.smallest() for side in self._sides())))

    def _sides(self) -> list[UnimodalSupports]:
        shape = self.observed.sides.shape
        return [replace(self.observed, sides=np.full(shape, side)) for side in (-1, 1)]

    @cached_property
    def _table(self) -> SupportTable:
        lower, upper = (side.table() for side in self._sides())
        examples, group = distinct_rows(lower.group)
        merged = [distinct_values(np.append(lower.of(i), upper.of(i))) for i in examples.tolist()]
        return SupportTable.from_arrays(merged, group)


def _tabulate(
    dist: Distribution,
    sides: Array,
    conditional: Conditional | None,
    log_least: float = LOG_UNDERFLOW,
) -> SupportTable:
    small = dist.is_small()
    first = _large_supports(dist[~small], sides[~small], conditional, log_least)
    if not small.any():
        return first
    second = small_supports(dist[small], sides[small], conditional)
    group = np.empty(small.size, dtype=np.intp)
    group[~small], group[small] = first.group, first.group.size + second.group
    offsets = np.append(first.offsets, first.values.size + second.offsets[1:])
    return SupportTable(np.append(first.values, second.values), offsets, group)


def _large_supports(
    dist: Distribution, sides: Array, conditional: Conditional | None, log_least: float
) -> SupportTable:
    mode = dist.mode()
    reaches = []
    for direction in (-1, 1):
        log_limit = np.where(sides == -direction, LOG_NEGLIGIBLE, log_least)
        end = first_unlikely(dist, mode, direction, log_limit, mode)
        reaches.append(np.abs(np.clip(end, *dist.bounds()) - mode).astype(np.intp))
    left, right = reaches
    widths = left + right + 1
    for subject, count, most in (
        ("one of these tests has", widths.max(initial=0), MOST_VALUES_OF_ONE),
        ("these tests have", widths.sum(), MOST_VALUES),
    ):
        if count > most:
            raise ValueError(
                f"{subject} {count:,} attainable p-values, and the limit is {most:,}; "
                "counts this large are nearly continuous, so use p_adjust"
            )

    order = np.lexsort((widths, sides))
    values, lengths, filled = np.empty(widths.sum()), [np.zeros(1, dtype=np.intp)], 0
    for rows in _batches(order, widths, sides):
        side = int(sides[rows[0]])
        kept, counts = _attainable(dist[rows], left[rows], right[rows], side, conditional)
        values[filled : filled + kept.size] = kept
        filled += kept.size
        lengths.append(counts)
    return SupportTable(values[:filled], np.cumsum(np.concatenate(lengths)), np.argsort(order))


def _batches(order: Array, widths: Array, sides: Array) -> Iterator[Array]:
    """Runs of tests with one side and similar widths, which pad well into one matrix."""
    kind = 2 * np.ceil(np.log2(widths[order])) + 1000 * sides[order]
    for run in np.split(order, np.flatnonzero(np.diff(kind)) + 1) if order.size else []:
        step = max(1, VALUES_AT_ONCE // widths[run[-1]])
        yield from (run[start : start + step] for start in range(0, run.size, step))


def _attainable(
    dist: Distribution, left: Array, right: Array, side: int, conditional: Conditional | None
) -> tuple[Array, Array]:
    """Each test's ascending p-values, end to end; and how many each has."""
    mode = dist.mode()
    below = relative_masses(dist, mode, -1, int(left.max()))[:, ::-1]
    above = relative_masses(dist, mode, 1, int(right.max()))
    masses = np.hstack([below, np.ones((mode.size, 1), dtype=EXTENDED), above])
    offsets = np.arange(-below.shape[1], above.shape[1] + 1)
    used = (offsets >= -left[:, None]) & (offsets <= right[:, None])
    if conditional is Conditional.SPLIT_MODE:
        off_mode = np.where(used & (offsets != 0), masses, 0)
        own_side = off_mode[:, offsets * side > 0].sum(axis=1)
        single = (nearer_mode(dist, -1) == mode) & (own_side > 0)
        # Scale this side up until it has the mass of both, as in small_cases.py.
        stretch = np.divide(
            off_mode.sum(axis=1), own_side, out=np.ones_like(own_side), where=single
        )
        masses[:, offsets != 0] *= stretch[:, None]
    if conditional:
        used &= (offsets - (nearer_mode(dist, side) - mode)[:, None]) * side >= 0
    masses[~used] = 0

    if side == 0:
        # The rows rise and then fall, so a stable sort is one merge.
        masses.sort(axis=1, kind="stable")
        used = np.arange(masses.shape[1]) >= masses.shape[1] - used.sum(axis=1)[:, None]
        used[:, :-1] &= masses[:, 1:] > masses[:, :-1] * (1 + LIKELIHOOD_SLACK)
    elif side > 0:
        masses, used = masses[:, ::-1], used[:, ::-1]
    cumulative = np.cumsum(masses, axis=1)
    p = np.divide(cumulative, cumulative[:, -1:], out=np.empty(masses.shape))
    following = np.where(used, p, np.inf)
    following = np.minimum.accumulate(following[:, :0:-1], axis=1)[:, ::-1]
    used[:, :-1] &= following > p[:, :-1] * (1 + ROUNDING)
    return p[used], np.count_nonzero(used, axis=1)
