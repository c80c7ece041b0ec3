"""From blocks of resamples to the estimates, without ever needing all of them at once.

If every resample's counts fit in memory, one pass is enough. Otherwise the first pass keeps them
only at anchor thresholds. The quantile r_beta rises with the point, so the anchors bracket it
everywhere else; a second pass finds it inside the brackets, and a third sums the estimates.
"""

import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from fdrkit._core.types import Array
from fdrkit._resampling import estimates
from fdrkit._resampling.counting import count_type, step_down_counts
from fdrkit._resampling.distribution import Distribution, distributions
from fdrkit._resampling.estimates import Estimates, Observed, Sums
from fdrkit._resampling.job import Job
from fdrkit._resampling.kept_counts import KeptCounts
from fdrkit._resampling.workers import Runner

# In bytes. Resamples that tie with the data can take as much again.
MOST_COUNTS_KEPT = 1 << 29
MOST_AT_ANCHORS = 1 << 25

# The rows of a tally. "Step" is Westfall and Young's maximum over a row and the less extreme ones.
AS_EXTREME, DEFINED, STEP_AS_EXTREME, STEP_DEFINED, POOLED_AS_EXTREME = TALLIES = range(5)


def anchors_of(job: Job) -> Array | None:
    """The distinct thresholds at which counts are kept; None for all."""
    k = job.points.values.size // 2
    if k * job.n_resamples * np.dtype(count_type(job.rows.size)).itemsize <= MOST_COUNTS_KEPT:
        return None
    # Fewer anchors than k / sqrt(B) would cost more in brackets than they save in counts.
    count = max(
        min(MOST_COUNTS_KEPT // 2, MOST_AT_ANCHORS) // job.n_resamples,
        math.ceil(k / job.n_resamples**0.5),
        2,
    )
    return np.unique(np.linspace(0, k - 1, count).round().astype(np.intp))


@dataclass(frozen=True)
class FirstPass:
    p_permutation: Array
    maxt: Array
    pooled_p: Array
    anchors: Array | None
    counts: KeptCounts

    @classmethod
    def run(cls, runner: Runner, anchors: Array | None) -> "FirstPass":
        m, n_resamples = runner.job.rows.size, runner.job.n_resamples
        totals = np.zeros((len(TALLIES), m), dtype=np.int64)

        def kept_by_task() -> Iterator[KeptCounts]:
            for tallies, kept in runner.run(_tally, anchors):
                totals[:] += tallies
                yield kept

        nothing = np.empty((n_resamples, 0), dtype=np.uint16)
        no_rows = KeptCounts(nothing, np.empty(0, dtype=np.intp), nothing[:0])
        counts = KeptCounts.joined(kept_by_task(), n_resamples) if m else no_rows
        if m and totals[DEFINED].max() == 1 < n_resamples:
            raise ValueError("no resample gave a statistic")
        return cls(
            p_permutation=totals[AS_EXTREME] / totals[DEFINED],
            maxt=np.maximum.accumulate(totals[STEP_AS_EXTREME] / totals[STEP_DEFINED]),
            pooled_p=totals[POOLED_AS_EXTREME] / max(totals[DEFINED].sum(), 1),
            anchors=anchors,
            counts=counts,
        )

    def estimate(self, runner: Runner, observed: Observed, beta: float) -> Estimates:
        if self.anchors is None:
            return estimates.estimates_from_counts(self.counts, observed, beta, runner.local_map)
        excess = observed.r - self._quantiles(runner, self.anchors, beta)
        sums = reduce(operator.add, runner.run(_sums, excess, observed.surplus()))
        return estimates.estimates_from_sums(observed, sums, runner.job.n_resamples, beta)

    def _quantiles(self, runner: Runner, anchors: Array, beta: float) -> Array:
        """r_beta at every point, from a histogram of the counts inside its bracket."""
        rank = estimates.quantile_rank(runner.job.n_resamples, beta)
        pieces = (
            run for own in estimates.panels(self.counts) for run in distributions(self.counts, own)
        )
        at_known = np.concatenate([estimates.quantiles(*piece, rank) for piece in pieces])
        known, points = _points_of(anchors), np.arange(runner.job.points.values.size)
        low = at_known[known.searchsorted(points, side="right") - 1]
        high = at_known[known.searchsorted(points)]

        # All brackets [low, high) lie end to end in one histogram; point j's begins at starts[j].
        widths = high - low
        starts = np.cumsum(widths) - widths
        under_bracket, histogram = np.zeros(points.size, np.int64), np.zeros(widths.sum(), np.int64)
        for under, bins in runner.run(_bracket_bins, low, high, starts):
            under_bracket += under
            np.add.at(histogram, bins, 1)

        # before[i] is the total of the bins before bin i. The quantile is in the first bin that
        # brings its bracket's total up to the rank, or at `high` if none does.
        before = np.append(0, np.cumsum(histogram, out=histogram))
        bin_of_quantile = before.searchsorted(before[starts] + rank - under_bracket) - 1
        return np.asarray(low + np.clip(bin_of_quantile - starts, 0, widths))


def _points_of(thresholds: Array) -> Array:
    return np.asarray(2 * thresholds[:, None] + np.arange(2)).ravel()


def _tally(job: Job, anchors: Array | None, blocks: range) -> tuple[Array, KeptCounts]:
    """The `TALLIES` of each row, and each resample's counts at the anchors."""
    totals = np.zeros((len(TALLIES), job.rows.size), dtype=np.int64)
    thresholds = job.counted_points.thresholds()

    def kept_by_block() -> Iterator[KeptCounts]:
        for scores, counts in job.counted(blocks):
            totals[AS_EXTREME] += (scores <= thresholds).sum(axis=0, dtype=np.uint16)
            totals[STEP_AS_EXTREME] += step_down_counts(scores, thresholds)
            if np.isnan(scores.min()):
                defined = ~np.isnan(scores)
                totals[DEFINED] += defined.sum(axis=0)
                from_the_end = np.logical_or.accumulate(defined[:, ::-1], axis=1)
                totals[STEP_DEFINED] += from_the_end.sum(axis=0)[::-1]
            else:
                totals[[DEFINED, STEP_DEFINED]] += len(scores)
            totals[POOLED_AS_EXTREME] += counts.at.sum(axis=0, dtype=np.uint32)[job.points.place]
            yield counts if anchors is None else counts.only(anchors)

    return totals, KeptCounts.joined(kept_by_block(), len(job.resamples_in(blocks)))


def _bracket_bins(
    job: Job, low: Array, high: Array, starts: Array, blocks: range
) -> tuple[Array, Array]:
    """Per point, how many counts are under its bracket; and the bin of each count inside one."""
    under_bracket, bins = np.zeros(low.size, dtype=np.int64), []
    for _, kept in job.counted(blocks):
        counts = kept.by_point()
        under = counts < low
        under_bracket += under.sum(axis=0, dtype=np.int16)
        inside = np.flatnonzero((counts < high) & ~under)
        point = inside % low.size
        bins.append((starts[point] + counts.ravel()[inside] - low[point]).astype(np.uint32))
    return under_bracket, np.concatenate(bins)


def _sums(job: Job, excess: Array, surplus: Array, blocks: range) -> Sums:
    def sums_of(counts: KeptCounts) -> Sums:
        # Another block may have ties where this one has none, so both points are needed.
        by_point = counts.by_point().T
        return Sums.of(Distribution(by_point[0::2]), Distribution(by_point[1::2]), excess, surplus)

    return reduce(operator.add, (sums_of(counts) for _, counts in job.counted(blocks)))
