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

from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._designs.cosines import Cosines
from fdrkit._designs.plans import ListablePlans
from fdrkit._designs.protocol import ResamplingDesign
from fdrkit._designs.scheme import Scheme
from fdrkit._resampling.counting import PointCounter, Points
from fdrkit._resampling.kept_counts import KeptCounts

# Smaller blocks make threads wait for the interpreter lock; larger ones leave the cache.
CELLS_PER_BLOCK = 200_000
CELLS_PER_TILE = 1 << 16
CELLS_PER_TASK = 1 << 20
# On some executors a task carries the data, so it must be worth the journey.
FEWEST_PER_TASK = 256
MOST_TASKS = 128


def as_scores(statistics: Array, alternative: str, out: Array | None = None) -> Array:
    if alternative == "two-sided":
        # Setting the sign bit gives -|x| in one pass.
        bits = None if out is None else out.view(np.int64)
        return np.asarray(np.bitwise_or(statistics.view(np.int64), -(2**63), out=bits)).view(float)
    return np.asarray((np.positive if alternative == "less" else np.negative)(statistics, out=out))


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
        per_task = max(
            FEWEST_PER_TASK, CELLS_PER_TASK / max(self.rows.size, 1), self.n_resamples / MOST_TASKS
        )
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

    def counted(self, blocks: range) -> Iterator[tuple[Array, KeptCounts]]:
        """Each block's scores, a row per resample, and its counts. The scores are soon reused."""
        room = np.empty((min(self.block_size, self.n_resamples), self.rows.size))
        for block in blocks:
            if self.stop is not None and self.stop.is_set():
                raise InterruptedError
            resamples = self.resamples_in(range(block, block + 1))
            scores = room[: len(resamples)]
            self._fill(scores, resamples, self.streams.block(block))
            if has_data := block == 0 and self.starts_with_observed:
                as_scores(self._rescaled(self.observed[self.rows]), self.alternative, scores[0])
            # Just below a threshold too the data must count, or upper would be 1 / B too low.
            yield scores, self._counter.counts(scores, first_never_ties=has_data)

    @cached_property
    def counted_points(self) -> Points:
        """On the scale of the scores that `counted` gives."""
        return Points(self._rescaled(self.points.values), self.points.place)

    @cached_property
    def _cosines(self) -> Cosines | None:
        return self.source.cosines() if isinstance(self.source, Scheme) else None

    def _rescaled(self, statistics: Array) -> Array:
        return statistics if self._cosines is None else self._cosines.of_t(statistics)

    @cached_property
    def _counter(self) -> PointCounter:
        return PointCounter(self.counted_points)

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
            if self._cosines is not None:
                as_scores(self._cosines.of_plans(plans, scores), self.alternative, scores)
                return
            for run, tile in self._tiles:
                as_scores(tile.statistics(plans), self.alternative, scores[:, run])
            return
        null = np.asarray(self.source.resample(rng, len(resamples)), float)
        if null.shape != (expected := (len(resamples), self.observed.size)):
            raise ValueError(
                f"the design's resample must return shape {expected}; got {null.shape}"
            )
        as_scores(null.take(self.rows, axis=1), self.alternative, scores)
