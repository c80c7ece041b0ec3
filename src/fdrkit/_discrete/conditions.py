"""Critical and adjusted values of the procedures of Döhler, Durand & Roquain (2018).

F_i(t) is test i's largest attainable p-value at or below t. Each procedure has a sum S_k(t) of
terms that rise with F_i(t): over all tests, or over the m - k + 1 largest if it is adaptive.
Its c_k is the largest attainable t with S_k(t) <= alpha k.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdrkit._adjust.sorting import sort_with_order
from fdrkit._core.saddle_point import EXTENDED
from fdrkit._core.types import Array
from fdrkit._discrete.top_sum import TopSum
from fdrkit._exact.supports import ROUNDING, VALUES_AT_ONCE, SupportTable, is_last_of_its_kind

UP_TO_ROUNDING = 1 + ROUNDING
HALVINGS = 12


@dataclass(frozen=True)
class Condition:
    """A term is `scale * F`, divided by 1 - F if `odds`. No t above `limit` qualifies."""

    table: SupportTable
    scale: Array
    odds: bool = False
    adaptive: bool = False
    limit: float = 1.0

    def last_critical_value(self, alpha: float) -> float:
        """c_m of a condition that is not adaptive. Bisecting first leaves few values to sort."""
        low, high = 0.0, self.limit
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            total = self.table.sizes @ self._terms(self.table.largest_within(middle))
            low, high = (middle, high) if total < alpha * self.table.group.size else (low, middle)
        narrowed = replace(self, limit=min(self.limit, high + (high - low)))
        return float(narrowed.critical_values(alpha, low)[-1])

    def critical_values(self, alpha: float, passing_from: float = 0.0) -> Array:
        """c_1..c_m. Each is valid only if its condition holds at t = `passing_from`."""
        m = self.table.group.size
        limit = min(self.limit, alpha * m / (1 + alpha * m)) if self.odds else self.limit
        # Every condition holds up to here, so the many tiny attainable values need no sorting.
        start = min(max(alpha / (2 * m * self.scale.max()), passing_from), limit)
        at_start = self.table.largest_within(start)
        positions, groups = self.table.steps_between(start, limit)
        values, order = sort_with_order(self.table.values[positions])
        closes = is_last_of_its_kind(values)

        candidates = np.append(at_start.max(), values[closes])
        totals = np.cumsum(self._increments(positions, groups)[order], dtype=EXTENDED)[closes]
        totals = totals.astype(np.float64) + self.table.sizes @ self._terms(at_start)
        bounds = alpha * np.arange(1, m + 1) * UP_TO_ROUNDING
        chosen = totals.searchsorted(bounds, side="right")
        critical = candidates[chosen]

        k = self._first_adaptive(candidates[np.minimum(chosen + 1, candidates.size - 1)])
        if k < m:
            passing, remaining_bounds = float(critical[k]), bounds.tolist()
            top = self._top_sum(passing, m - k)
            later = slice(values.searchsorted(passing * UP_TO_ROUNDING, side="right"), None)
            groups = groups[order][later]
            steps = groups, self._terms(values[later], groups), values[later]
            for group, term, t, is_last in as_rows(*steps, closes[later]):
                top.raise_term(group, term)
                if is_last:
                    while k < m and top.total > remaining_bounds[k]:
                        critical[k], k = passing, k + 1
                        top.drop(1)
                    if k == m:
                        break
                    passing = t
            critical[k:] = passing
        return np.asarray(critical)

    def ratios(self, ordered: Array) -> Array:
        """S_k(p(k)) / k at the sorted p-values, capped at 1: the least alpha with p(k) <= c_k."""
        m = ordered.size
        reach = ordered * UP_TO_ROUNDING
        grid, place = np.unique(reach, return_inverse=True)
        increments = np.zeros(grid.size + 1)
        for positions, groups in self.table.batches():
            bins = grid.searchsorted(self.table.values[positions])
            increments += np.bincount(bins, self._increments(positions, groups), increments.size)
        sums = np.cumsum(increments)[place]

        # The odds of p = 1 are infinite, and so is any sum that holds them.
        limit = 1 - 2 * ROUNDING if self.odds else self.limit
        stop = int(ordered.searchsorted(limit * UP_TO_ROUNDING, side="right"))
        sums[stop:] = np.inf
        if (k := self._first_adaptive(ordered)) < stop:
            sums[k:stop] = self._top_sums(ordered[k:stop], m - k)
        return np.asarray(np.minimum(sums / np.arange(1, m + 1), 1.0))

    def _top_sums(self, ordered: Array, wanted: int) -> list[float]:
        """The `wanted` largest terms at the first p-value, one fewer at the next, and so on."""
        top = self._top_sum(ordered[0], wanted)
        positions, groups = self.table.steps_between(ordered[0], ordered[-1])
        values = self.table.values[positions]
        due = (ordered * UP_TO_ROUNDING).searchsorted(values)
        # Of a test's steps between two observed p-values, only the last matters.
        last = (np.diff(due, append=-1) != 0) | (np.diff(groups, append=-1) != 0)
        order = np.flatnonzero(last)[np.argsort(due[last])]
        steps = as_rows(groups[order], self._terms(values[order], groups[order]))
        sums = []
        for count in np.bincount(due[order], minlength=ordered.size).tolist():
            for _ in range(count):
                top.raise_term(*next(steps))
            sums.append(top.total)
            top.drop(1)
        return sums

    def _terms(self, f: Array, groups: Array | slice = slice(None)) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(self.scale[groups] * (f / (1 - f) if self.odds else f))

    def _top_sum(self, t: float, wanted: int) -> TopSum:
        return TopSum(self._terms(self.table.largest_within(t)), self.table.sizes, wanted)

    def _increments(self, positions: Array, groups: Array) -> Array:
        """How much the sum over all tests rises at these attainable values."""
        values = self.table.values
        before = np.where(positions > self.table.offsets[groups], values[positions - 1], 0.0)
        rise = self._terms(values[positions], groups) - self._terms(before, groups)
        return np.asarray(rise * self.table.sizes[groups])

    def _first_adaptive(self, t: Array) -> int:
        """The first index k - 1 at which more than m - k + 1 terms are positive at `t[k - 1]`."""
        if not self.adaptive:
            return t.size
        positive = np.sort(self.table.smallest()).searchsorted(t * UP_TO_ROUNDING, side="right")
        return int(np.count_nonzero(positive <= np.arange(t.size, 0, -1)))


def as_rows(*columns: Array) -> Iterator[tuple[Any, ...]]:
    """The columns side by side as Python numbers, converted a bounded piece at a time."""
    for start in range(0, columns[0].size, VALUES_AT_ONCE // 16):
        piece = (column[start : start + VALUES_AT_ONCE // 16].tolist() for column in columns)
        yield from zip(*piece, strict=True)
