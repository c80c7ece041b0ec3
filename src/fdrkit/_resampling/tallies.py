"""For each row, how many resamples are as extreme as the data: alone, in max-T, and pooled."""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.compiled import compiled
from fdrkit._core.types import Array


@dataclass(frozen=True)
class Tallies:
    """The rows are in order, most extreme first."""

    # The resamples in which a row's statistic is as extreme as the observed one.
    as_extreme: Array
    # The same for Westfall and Young's maximum over the row and those after it.
    step_as_extreme: Array
    # The resamples in which a row has a statistic, and those in which it is the last that has.
    defined: Array
    last_defined: Array
    # The statistics of all rows that lie between each distinct threshold and the one before.
    histogram: Array

    @classmethod
    def empty(cls, n_rows: int, n_thresholds: int) -> "Tallies":
        return cls(*(np.zeros(size, np.int64) for size in [n_rows] * 4 + [n_thresholds]))

    def add(self, other: "Tallies") -> None:
        for total, more in zip(vars(self).values(), vars(other).values(), strict=True):
            total += more

    def add_scores(self, scores: Array, thresholds: Array) -> None:
        """`scores` is (resamples, rows), and each row has a threshold."""
        totals = self.as_extreme, self.step_as_extreme, self.defined, self.last_defined
        _tally(scores, thresholds, totals)

    def p_permutation(self) -> Array:
        return np.asarray(self.as_extreme / self.defined)

    def maxt(self) -> Array:
        step_defined = self.last_defined[::-1].cumsum()[::-1]
        return np.maximum.accumulate(self.step_as_extreme / step_defined)

    def pooled_p(self) -> Array:
        """At each distinct threshold."""
        return np.asarray(self.histogram.cumsum() / max(self.defined.sum(), 1))


@compiled
def _tally(scores: Array, thresholds: Array, totals: tuple[Array, ...]) -> None:
    as_extreme, step_as_extreme, defined, last_defined = totals
    defined += len(scores)
    for b in range(len(scores)):
        own, end = scores[b], thresholds.size
        for row in range(end):
            as_extreme[row] += own[row] <= thresholds[row]
        while end > 0 and np.isnan(own[end - 1]):
            end -= 1
            defined[end] -= 1
        if end > 0:
            last_defined[end - 1] += 1

        # From the last row back, the least score so far stays the same for long runs.
        while end > 0:
            start = end - 1
            least = own[start]
            while start > 0:
                score = own[np.uint64(start - 1)]
                if not score >= least:
                    if score < least:
                        break
                    defined[start - 1] -= 1
                start -= 1
            reached, limits = step_as_extreme[start:end], thresholds[start:end]
            for row in range(end - start):
                reached[row] += least <= limits[row]
            end = start
