"""From batches of resamples to the estimates, without ever needing all of them at once.

The first pass tallies each row and keeps the packed counts. The estimates then read the counts
twice: for the quantile r_beta, and for the sums that need it.

Counts that do not fit in memory are dropped, and their resamples drawn again for the sums. So that
the quantile needs no pass of its own, the kept counts guess brackets for it, and the others are
added to those before they are dropped. A guess that misses, or is too wide, costs one more pass.
"""

import operator
from dataclasses import dataclass, field
from functools import reduce

from fdrkit._core.types import Array
from fdrkit._resampling.estimates import Estimates, Observed, estimates_from_sums
from fdrkit._resampling.job import Job
from fdrkit._resampling.packed_counts import PackedCounts, panel_width_for
from fdrkit._resampling.quantiles import Brackets, likely_ranks, quantile_rank
from fdrkit._resampling.sums import Sums
from fdrkit._resampling.tallies import Tallies
from fdrkit._resampling.workers import Runner

MOST_BYTES_KEPT = 3 << 28
MOST_BYTES_GUESSED = 1 << 29


@dataclass
class Passes:
    runner: Runner
    beta: float
    # The counts of the first tasks, and the tasks after those.
    _kept: list[PackedCounts] = field(default_factory=list)
    _dropped: list[range] = field(default_factory=list)
    # Of every task.
    _anchors: list[Array] = field(default_factory=list)
    _guess: Brackets | None = None

    def first(self) -> Tallies:
        job = self.runner.job
        tasks, total, room = job.tasks(), _no_tallies(job), MOST_BYTES_KEPT
        for number, (tallies, counts) in enumerate(self.runner.run(_tally, tasks)):
            total.add(tallies)
            self._anchors.append(counts.own_anchors())
            if room > 0:
                self._kept.append(counts)
                room -= counts.nbytes
                continue
            if not self._dropped:
                self._dropped = tasks[number:]
                self.runner.expect(self._dropped)
                self._guess = self._guessed_brackets()
            if self._guess is not None:
                self._guess.add([counts])
        if total.defined.max(initial=0) == 1 < job.n_resamples:
            raise ValueError("no resample gave a statistic")
        return total

    def estimates(self, observed: Observed) -> Estimates:
        excess, surplus = observed.r - self._quantiles(), observed.surplus()
        kept = self.runner.local_map(lambda counts: Sums.of(counts, excess, surplus), self._kept)
        sums = reduce(operator.add, kept)
        for more in self.runner.run(_sums, self._dropped, excess, surplus):
            sums += more
        return estimates_from_sums(observed, sums, self.runner.job.n_resamples, self.beta)

    @property
    def _rank(self) -> int:
        return quantile_rank(self.runner.job.n_resamples, self.beta)

    def _quantiles(self) -> Array:
        """r_beta at every point."""
        if self._guess is not None and (found := self._guess.quantiles(self._rank)) is not None:
            return found
        self._guess = None
        self.runner.expect(self._dropped)
        brackets = self._brackets((self._rank, self._rank))
        brackets.add(self._kept, self.runner.local_map)
        for counts in self.runner.run(_counts, self._dropped):
            brackets.add([counts])
        found = brackets.quantiles(self._rank)
        if found is None:
            raise ValueError(
                "the design's resample gave another answer for an equal generator; it must use no "
                "randomness but that of rng"
            )
        return found

    def _guessed_brackets(self) -> Brackets | None:
        n_seen = sum(map(len, self._anchors))
        brackets = self._brackets(likely_ranks(self._rank, self.runner.job.n_resamples, n_seen))
        if brackets.nbytes > MOST_BYTES_GUESSED:
            return None
        brackets.add(self._kept, self.runner.local_map)
        return brackets

    def _brackets(self, ranks: tuple[int, int]) -> Brackets:
        job = self.runner.job
        width = panel_width_for(job.n_resamples)
        return Brackets.between(
            ranks, self._anchors, width, job.points.n_thresholds, self.runner.local_map
        )


def _no_tallies(job: Job) -> Tallies:
    return Tallies.empty(job.rows.size, job.points.n_thresholds)


def _tally(job: Job, batches: range) -> tuple[Tallies, PackedCounts]:
    tallies, parts = _no_tallies(job), []
    for positions, holds_observed in job.positions(batches):
        tallies.add_positions(positions, job.points)
        parts.append(job.counts(positions, holds_observed, tallies.histogram))
    return tallies, PackedCounts.joined(parts)


def _counts(job: Job, batches: range) -> PackedCounts:
    return PackedCounts.joined([job.counts(*each) for each in job.positions(batches)])


def _sums(job: Job, excess: Array, surplus: Array, batches: range) -> Sums:
    return Sums.of(_counts(job, batches), excess, surplus)
