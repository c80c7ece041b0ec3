"""The record behind `FuzzyAdjusted`: draws of the adjusted p-values, replayed from their seed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdrkit._core.labels import Layout
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._exact.record import Intervals
from fdrkit._fuzzy.procedure import FuzzyProcedure

VALUES_AT_ONCE = 1 << 17
MOST_DRAWS_HELD = 1 << 25


@dataclass(frozen=True, eq=False)
class Draws:
    tests: Intervals
    procedure: FuzzyProcedure
    streams: Streams
    count: int
    # The tests in `which`: their places among the present tests, and their own layout.
    chosen: Array
    chosen_layout: Layout

    @property
    def layout(self) -> Layout:
        return self.tests.layout

    @property
    def fits(self) -> bool:
        return self.count * self.chosen.size <= MOST_DRAWS_HELD

    @cached_property
    def held(self) -> Array:
        """(draws, chosen tests)"""
        if not self.fits:
            raise ValueError(
                f"draws would hold {self.count * self.chosen.size:,} values, and the limit is "
                f"{MOST_DRAWS_HELD:,}; pick tests with which=, or use cdf() and quantile()"
            )
        return self.collect(self.chosen)

    def uniforms(self) -> Iterator[Array]:
        """Batches of shape (draws, present tests)."""
        rows = max(1, VALUES_AT_ONCE // max(self.tests.m, 1))
        for batch, start in enumerate(range(0, self.count, rows)):
            yield 1 - self.streams.batch(batch).random(
                (min(rows, self.count - start), self.tests.m)
            )

    def collect(self, columns: Array) -> Array:
        draws, filled = np.empty((self.count, columns.size)), 0
        for batch in self._batches(columns):
            draws[filled : filled + len(batch)] = batch
            filled += len(batch)
        return draws

    def share_within(self, alpha: float) -> Array:
        batches = [self.held] if self.fits else self._batches(self.chosen)
        return np.asarray(sum((batch <= alpha).sum(axis=0) for batch in batches) / self.count)

    def quantiles(self, q: Array) -> Array:
        """(q, chosen tests), a few tests at a time if they cannot all be held."""
        if self.fits:
            return np.asarray(np.quantile(self.held, q, axis=0))
        parts = np.array_split(self.chosen, -(-self.count * self.chosen.size // MOST_DRAWS_HELD))
        return np.hstack(
            [np.quantile(self.collect(part), q, axis=0, overwrite_input=True) for part in parts]
        )

    def _batches(self, columns: Array) -> Iterator[Array]:
        for uniforms in self.uniforms():
            yield self.procedure.adjusted(self.tests.at(uniforms))[:, columns]
