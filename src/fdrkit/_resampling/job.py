"""The resamples of one analysis, in fixed blocks.

Statistics become scores that order as p-values do: the smaller, the more extreme.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._designs.plans import ListablePlans
from fdrkit._designs.protocol import ResamplingDesign
from fdrkit._designs.scheme import scheme_of
from fdrkit._resampling.counting import PointCounter, Points

# Smaller blocks make threads wait for the interpreter lock; larger ones leave the cache.
CELLS_PER_BLOCK = 200_000
CELLS_PER_TASK = 1 << 20
# A task carries the data, so it must hold enough resamples to be worth the journey.
FEWEST_PER_TASK = 256
MOST_TASKS = 128


def as_scores(statistics: Array, alternative: str) -> Array:
    """Overwrites `statistics`."""
    if alternative == "two-sided":
        return np.asarray(np.copysign(statistics, -1.0, out=statistics))
    return statistics if alternative == "less" else np.negative(statistics, out=statistics)


@dataclass(frozen=True)
class Block:
    """Each array has a row per resample."""

    scores: Array
    cells: Array
    counts: Array


@dataclass(frozen=True)
class Job:
    design: ResamplingDesign
    alternative: str
    # The observed statistic of every row; then the rows that have one, most extreme first.
    observed: Array
    rows: Array
    # A threshold for each of `rows`: the score up to which a null statistic is as extreme.
    points: Points
    n_resamples: int
    streams: Streams
    # The plans to go through in order, instead of drawing.
    listed: ListablePlans | None
    stop: threading.Event | None = None

    @property
    def block_size(self) -> int:
        m = max(self.observed.size, 1)
        return min(1024, max(CELLS_PER_BLOCK // m, min(32, (1 << 22) // m), 1))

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
        scheme = scheme_of(self.design)
        return self.listed is None or scheme is None or not scheme.lists_observed

    def statistics(self, block: int) -> Array:
        """One block of null statistics for `rows`, in a new array."""
        resamples = self.resamples_in(range(block, block + 1))
        if self.listed is not None and (scheme := scheme_of(self.design)):
            null = scheme.statistics(self.listed.numbered(np.array(resamples)))
        else:
            null = np.asarray(
                self.design.resample(self.streams.block(block), len(resamples)), float
            )
        if null.shape != (expected := (len(resamples), self.observed.size)):
            raise ValueError(
                f"the design's resample must return shape {expected}; got {null.shape}"
            )
        null = null.take(self.rows, axis=1)
        if block == 0 and self.starts_with_observed:
            null[0] = self.observed[self.rows]
        return null

    def counted(self, blocks: range, counter: PointCounter | None = None) -> Iterator[Block]:
        counter = counter or PointCounter(self.points)
        for block in blocks:
            if self.stop is not None and self.stop.is_set():
                raise InterruptedError
            scores = as_scores(self.statistics(block), self.alternative)
            cells = counter.cells(scores)
            if block == 0 and self.starts_with_observed:
                # Just below a threshold too the data must count, or upper would be 1 / B too low.
                cells[0] -= cells[0] % 2
            yield Block(scores, cells, counter.counts(cells))
