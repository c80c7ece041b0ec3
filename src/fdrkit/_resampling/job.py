"""The resamples of one analysis in fixed blocks, and what a worker makes of a run of them.

Statistics become scores that order as p-values do: the smaller, the more extreme.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._resampling.counting import ThresholdCounter, count_type
from fdrkit._resampling.estimates import sums_over_resamples
from fdrkit._resampling.protocol import ResamplingDesign
from fdrkit._resampling.two_sample import TwoSample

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
class Job:
    design: ResamplingDesign
    alternative: str
    # The observed statistic of every row; then the rows that have one, most extreme first.
    observed: Array
    rows: Array
    # The score up to which a null statistic counts as at least as extreme, for each of `rows`.
    thresholds: Array
    n_resamples: int
    streams: Streams
    enumerates: bool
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
        return bool(getattr(self.design, "permutation", False)) and not self.enumerates

    def statistics(self, block: int) -> Array:
        """One block of null statistics for `rows`, in a new array."""
        resamples = self.resamples_in(range(block, block + 1))
        if self.enumerates:
            assert isinstance(self.design, TwoSample)
            null = self.design._evaluate(self.design._labellings(resamples.start, len(resamples)))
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

    def scores(self, blocks: range) -> Iterator[Array]:
        for block in blocks:
            if self.stop is not None and self.stop.is_set():
                raise InterruptedError
            yield as_scores(self.statistics(block), self.alternative)


def tally(job: Job, anchors: Array, blocks: range) -> tuple[Array, Array]:
    """Five totals for each row, and each resample's counts at the anchor thresholds.

    The totals: resamples at least as extreme and resamples with a statistic, first for the row
    itself, then for Westfall and Young's maximum over it and the less extreme rows; and null
    statistics of any row at least as extreme.
    """
    totals = np.zeros((5, job.rows.size), dtype=np.int64)
    kept = np.empty((len(job.resamples_in(blocks)), anchors.size), dtype=count_type(job.rows.size))
    filled = 0
    counter = ThresholdCounter(job.thresholds)
    for scores in job.scores(blocks):
        cells = counter.cells(scores)
        totals[[0, 2]] += counter.reaching(cells)
        if np.isnan(scores.min()):
            defined = ~np.isnan(scores)
            totals[1] += defined.sum(axis=0)
            totals[3] += np.logical_or.accumulate(defined[:, ::-1], axis=1)[:, ::-1].sum(axis=0)
        else:
            totals[[1, 3]] += len(scores)
        counts = counter.counts(cells)
        totals[4] += counts.sum(axis=0)
        kept[filled : filled + len(counts)] = (
            counts if anchors.size == job.rows.size else counts[:, anchors]
        )
        filled += len(counts)
    return totals, kept


def counts_in_brackets(job: Job, low: Array, high: Array, blocks: range) -> tuple[Array, Array]:
    """Per threshold, how many counts are below `low`; and those in [low, high), as the numbers of
    their cells when all the brackets are laid end to end."""
    shift = np.cumsum(high - low) - high
    below, cells = np.zeros(low.size, dtype=np.int64), []
    counter = ThresholdCounter(job.thresholds)
    for scores in job.scores(blocks):
        counts = counter.counts(counter.cells(scores))
        under = counts < low
        below += under.sum(axis=0, dtype=np.int16)
        inside = np.flatnonzero((counts < high) & ~under)
        cells.append((counts.ravel()[inside] + shift[inside % low.size]).astype(np.uint32))
    return below, np.concatenate(cells)


def estimate_sums(job: Job, s: Array, blocks: range) -> Array:
    sums = np.zeros((4, job.rows.size))
    counter = ThresholdCounter(job.thresholds)
    for scores in job.scores(blocks):
        sums += sums_over_resamples(counter.counts(counter.cells(scores)), s)
    return sums
