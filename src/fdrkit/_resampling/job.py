"""The resamples of one analysis, in fixed batches.

Statistics become scores that order as p-values do: the smaller, the more extreme.
"""

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._designs.arrangements import ListableArrangements
from fdrkit._designs.protocol import ResamplingDesign
from fdrkit._designs.scheme import Scheme
from fdrkit._resampling.counting import PointCounter, Points
from fdrkit._resampling.packed_counts import PackedCounts, panel_width_for

# Each batch has its own random stream, so another size would change what every seed gives.
VALUES_PER_BATCH = 200_000
VALUES_PER_TILE = 1 << 16
# A matrix product of fewer resamples spends much of its time fetching the data.
RESAMPLES_PER_PRODUCT = 128
MOST_POSITIONS = 1 << 23
FEWEST_VALUES_PER_TASK = 1 << 20
# Some executors send the data with each task, so a task must be large enough to repay that.
FEWEST_PER_TASK = 256
USUAL_TASKS = 128
# About a second's work, which keeps the progress bar moving and a task's answer small.
MOST_VALUES_PER_TASK = 1 << 26


def batch_size_for(m: int, scheme: Scheme | None) -> int:
    most = 1024 if scheme is None else scheme.most_at_once
    return min(most, max(VALUES_PER_BATCH // max(m, 1), min(32, (1 << 22) // max(m, 1)), 1))


@dataclass(frozen=True, eq=False)
class Job:
    # A user's design; or the scheme of a built-in one, cut down to `rows`.
    source: ResamplingDesign | Scheme
    alternative: str
    # The observed statistic of every row; then the rows that have one, most extreme first.
    observed: Array
    rows: Array
    # A threshold for each of `rows`: the score up to which a null statistic is as extreme.
    points: Points
    n_resamples: int
    # It decides which draws a seed gives, so a worker must not work it out for itself.
    batch_size: int
    streams: Streams
    # The arrangements to go through in order, instead of drawing.
    listed: ListableArrangements | None
    stop: threading.Event | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker rebuilds the cached parts faster than they can be sent.
        return Job, tuple(getattr(self, field.name) for field in fields(self))

    def tasks(self) -> list[range]:
        """Runs of batches. They do not depend on the workers, so neither do the sums."""
        # With few rows and many samples, most of the work is in the arrangements.
        n_samples = self.source.matrix.n_samples if isinstance(self.source, Scheme) else 0
        m = max(self.rows.size, n_samples, 1)
        usual = min(self.n_resamples / USUAL_TASKS, MOST_VALUES_PER_TASK / m)
        per_task = max(usual, FEWEST_PER_TASK, FEWEST_VALUES_PER_TASK / m)
        batches = range(math.ceil(self.n_resamples / self.batch_size))
        step = math.ceil(per_task / self.batch_size)
        return [batches[start : start + step] for start in range(0, len(batches), step)]

    def resamples_in(self, batches: range) -> range:
        return range(self.n_resamples)[
            batches.start * self.batch_size : batches.stop * self.batch_size
        ]

    @property
    def starts_with_observed(self) -> bool:
        """The data count as one resample, which keeps every p-value valid and above 0."""
        lists_them = isinstance(self.source, Scheme) and self.source.lists_observed
        return self.listed is None or not lists_them

    def positions(self, batches: range) -> Iterator[tuple[Array, bool]]:
        """The positions of the scores among the points, a few batches at a time.

        With each comes whether its first resample is the data. The next overwrites it.
        """
        size = self._batches_at_once
        room = np.empty((min(size * self.batch_size, self.n_resamples), self.rows.size), np.uint32)
        for some in (batches[start : start + size] for start in range(0, len(batches), size)):
            if self.stop is not None and self.stop.is_set():
                raise InterruptedError
            positions = room[: len(self.resamples_in(some))]
            for start, statistics in self._statistics(some):
                self._counter.locate(statistics, self.alternative, positions, start)
            if holds_observed := some.start == 0 and self.starts_with_observed:
                self._counter.locate(self.observed[None, self.rows], self.alternative, positions)
            yield positions, holds_observed

    def counts(
        self, positions: Array, holds_observed: bool, total: Array | None = None
    ) -> PackedCounts:
        # Just below a threshold too the data must count, or upper would be 1 / B too low.
        return self._counter.counts_at(positions, total, first_never_ties=holds_observed)

    @property
    def _batches_at_once(self) -> int:
        if not isinstance(self.source, Scheme):
            return 1
        wanted = min(RESAMPLES_PER_PRODUCT, MOST_POSITIONS // max(self.rows.size, 1))
        return max(min(wanted, self.source.most_at_once) // self.batch_size, 1)

    @cached_property
    def _counter(self) -> PointCounter:
        return PointCounter(self.points, panel_width_for(self.n_resamples))

    @cached_property
    def _tiles(self) -> list[tuple[int, Scheme]]:
        """Runs of rows whose statistics are worked out inside the cache, and where each starts."""
        assert isinstance(self.source, Scheme)
        width = max(VALUES_PER_TILE // (self._batches_at_once * self.batch_size), 256)
        starts = range(0, self.rows.size, width)
        return [(start, self.source.only(slice(start, start + width))) for start in starts]

    def _statistics(self, batches: range) -> Iterator[tuple[int, Array]]:
        """For each run of rows, where it starts and its statistics, a row per resample."""
        if not isinstance(self.source, Scheme):
            null = np.asarray(self._drawn(self.source.resample, batches.start), float)
            if null.shape != (expected := (len(self.resamples_in(batches)), self.observed.size)):
                raise ValueError(
                    f"the design's resample must return shape {expected}; got {null.shape}"
                )
            yield 0, null.take(self.rows, axis=1)
            return
        if self.listed is None:
            arrangements = np.vstack(
                [self._drawn(self.source.arrangements.draw, batch) for batch in batches]
            )
        else:
            arrangements = self.listed.numbered(np.array(self.resamples_in(batches)))
        for start, tile in self._tiles:
            yield start, tile.statistics(arrangements)

    def _drawn(self, draw: Callable[[np.random.Generator, int], Any], batch: int) -> Any:
        return draw(self.streams.batch(batch), len(self.resamples_in(range(batch, batch + 1))))
