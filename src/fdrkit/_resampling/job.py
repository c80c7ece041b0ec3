"""The resamples of one analysis, in fixed blocks.

Statistics become scores that order as p-values do: the smaller, the more extreme.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from fdrkit._core.compiled import compiled
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._designs.plans import ListablePlans
from fdrkit._designs.protocol import ResamplingDesign
from fdrkit._designs.scheme import Scheme
from fdrkit._resampling.counting import PointCounter, Points
from fdrkit._resampling.packed_counts import PackedCounts, panel_width_for

# Each block has its own random stream, so another size would change what every seed gives.
CELLS_PER_BLOCK = 200_000
CELLS_PER_TILE = 1 << 16
FEWEST_CELLS_PER_TASK = 1 << 20
# On some executors a task carries the data, so it must be worth the journey.
FEWEST_PER_TASK = 256
USUAL_TASKS = 128
# About a second's work, which keeps the progress bar moving and a task's answer small.
MOST_CELLS_PER_TASK = 1 << 26


def as_scores(statistics: Array, alternative: str) -> Array:
    scores = np.empty((1, statistics.size))
    _write_scores(np.array([statistics], float), alternative, scores, 0)
    return np.asarray(scores[0])


def _write_scores(statistics: Array, alternative: str, scores: Array, start: int) -> None:
    """Into the columns of `scores` from `start` on."""
    _signed(statistics, alternative == "two-sided", alternative == "greater", scores, start)


@compiled
def _signed(statistics: Array, fold: bool, negate: bool, scores: Array, start: int) -> None:
    for b in range(len(statistics)):
        own = scores[b, start:]
        for row in range(statistics.shape[1]):
            statistic = statistics[b, row]
            own[row] = -abs(statistic) if fold else -statistic if negate else statistic


def block_size_for(m: int) -> int:
    return min(1024, max(CELLS_PER_BLOCK // max(m, 1), min(32, (1 << 22) // max(m, 1)), 1))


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
    block_size: int
    streams: Streams
    # The plans to go through in order, instead of drawing.
    listed: ListablePlans | None
    stop: threading.Event | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker rebuilds the cached parts faster than they can be sent.
        return Job, tuple(getattr(self, field.name) for field in fields(self))

    def tasks(self) -> list[range]:
        """Runs of blocks. They do not depend on the workers, so neither do the sums."""
        m = max(self.rows.size, 1)
        usual = min(self.n_resamples / USUAL_TASKS, MOST_CELLS_PER_TASK / m)
        per_task = max(usual, FEWEST_PER_TASK, FEWEST_CELLS_PER_TASK / m)
        blocks = range(math.ceil(self.n_resamples / self.block_size))
        step = math.ceil(per_task / self.block_size)
        return [blocks[start : start + step] for start in range(0, len(blocks), step)]

    def resamples_in(self, blocks: range) -> range:
        return range(self.n_resamples)[
            blocks.start * self.block_size : blocks.stop * self.block_size
        ]

    @property
    def starts_with_observed(self) -> bool:
        """The data count as one resample, which keeps every p-value valid and above 0."""
        lists_them = isinstance(self.source, Scheme) and self.source.lists_observed
        return self.listed is None or not lists_them

    def scores(self, blocks: range) -> Iterator[tuple[int, Array]]:
        """Each block and its scores, a row per resample. The next block overwrites them."""
        room = np.empty((min(self.block_size, self.n_resamples), self.rows.size))
        for block in blocks:
            if self.stop is not None and self.stop.is_set():
                raise InterruptedError
            resamples = self.resamples_in(range(block, block + 1))
            scores = room[: len(resamples)]
            self._fill(scores, resamples, self.streams.block(block))
            if self._holds_observed(block):
                scores[0] = as_scores(self.observed[self.rows], self.alternative)
            yield block, scores

    def counts(self, block: int, scores: Array, total: Array | None = None) -> PackedCounts:
        # Just below a threshold too the data must count, or upper would be 1 / B too low.
        return self._counter.counts(scores, total, first_never_ties=self._holds_observed(block))

    def _holds_observed(self, block: int) -> bool:
        return block == 0 and self.starts_with_observed

    @cached_property
    def _counter(self) -> PointCounter:
        return PointCounter(self.points, panel_width_for(self.n_resamples))

    @cached_property
    def _tiles(self) -> list[tuple[slice, Scheme]]:
        """Runs of rows whose statistics are worked out inside the cache."""
        assert isinstance(self.source, Scheme)
        width = max(CELLS_PER_TILE // self.block_size, 256)
        runs = (slice(start, start + width) for start in range(0, self.rows.size, width))
        return [(run, self.source.only(run)) for run in runs]

    def _fill(self, scores: Array, resamples: range, rng: np.random.Generator) -> None:
        if isinstance(self.source, Scheme):
            if self.listed is None:
                plans = self.source.plans.draw(rng, len(resamples))
            else:
                plans = self.listed.numbered(np.array(resamples))
            for run, tile in self._tiles:
                _write_scores(tile.statistics(plans), self.alternative, scores, run.start)
            return
        null = np.asarray(self.source.resample(rng, len(resamples)), float)
        if null.shape != (expected := (len(resamples), self.observed.size)):
            raise ValueError(
                f"the design's resample must return shape {expected}; got {null.shape}"
            )
        _write_scores(null.take(self.rows, axis=1), self.alternative, scores, 0)
