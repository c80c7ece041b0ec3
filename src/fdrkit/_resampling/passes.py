"""From blocks of resamples to the estimates, without ever needing all of them at once.

If every resample's counts fit in memory, one pass is enough. Otherwise the first pass keeps them
only at anchor thresholds. The quantile r_beta rises with the threshold, so the anchors bracket it
everywhere else; a second pass finds it inside the brackets, and a third sums the estimates.
"""

import math
from dataclasses import dataclass

import numpy as np

from fdrkit._core.types import Array
from fdrkit._resampling import estimates
from fdrkit._resampling.counting import count_type
from fdrkit._resampling.job import Job, counts_in_brackets, estimate_sums, tally
from fdrkit._resampling.workers import Runner

MOST_COUNTS_KEPT = 1 << 26


def anchors_of(job: Job) -> Array:
    m = job.rows.size
    if m * job.n_resamples <= MOST_COUNTS_KEPT:
        return np.arange(m)
    # Fewer anchors than m / sqrt(B) would cost more in brackets than they save in counts.
    count = max(MOST_COUNTS_KEPT // 2 // job.n_resamples, math.ceil(m / job.n_resamples**0.5), 2)
    return np.unique(np.linspace(0, m - 1, count).round().astype(np.intp))


@dataclass(frozen=True)
class FirstPass:
    p_permutation: Array
    maxt: Array
    pooled_p: Array
    anchors: Array
    counts: Array

    @classmethod
    def run(cls, runner: Runner, anchors: Array) -> "FirstPass":
        m = runner.job.rows.size
        totals = np.zeros((5, m), dtype=np.int64)
        counts = np.empty((runner.job.n_resamples, anchors.size), dtype=count_type(m))
        for resamples, (part, kept) in runner.run(tally, anchors) if m else ():
            totals += part
            counts[resamples.start : resamples.stop] = kept
        if m and not totals[1].any():
            raise ValueError("no resample gave a statistic")
        with np.errstate(invalid="ignore"):
            raw, step_down = totals[0] / totals[1], totals[2] / totals[3]
        return cls(
            raw, np.fmax.accumulate(step_down), totals[4] / max(totals[1].sum(), 1), anchors, counts
        )

    def estimate(self, runner: Runner, r: Array, mx: Array, beta: float) -> estimates.Estimates:
        if self.anchors.size == r.size:
            return estimates.estimates_from_counts(self.counts, r, mx, beta, runner.local_map)
        s = estimates.true_rejections(r, mx, self._quantiles(runner, beta))
        sums = sum((part for _, part in runner.run(estimate_sums, s)), np.zeros((4, r.size)))
        return estimates.Estimates.from_sums(r, mx, sums, runner.job.n_resamples)

    def _quantiles(self, runner: Runner, beta: float) -> Array:
        rank = estimates.quantile_rank(runner.job.n_resamples, beta)
        at_anchors = estimates.column_quantiles(self.counts, rank, runner.local_map).astype(
            np.int32
        )
        places = np.arange(runner.job.rows.size)
        low = at_anchors[self.anchors.searchsorted(places, side="right") - 1]
        high = at_anchors[self.anchors.searchsorted(places)]
        widths = high - low
        below, histogram = (
            np.zeros(places.size, dtype=np.int64),
            np.zeros(widths.sum() + 1, dtype=np.int64),
        )
        for _, (under, cells) in runner.run(counts_in_brackets, low, high):
            below += under
            np.add.at(histogram[1:], cells, 1)
        running, starts = np.cumsum(histogram, out=histogram), np.cumsum(widths) - widths
        reached = running.searchsorted(running[starts] + rank - below) - 1 - starts
        return np.asarray(low + np.clip(reached, 0, widths))
