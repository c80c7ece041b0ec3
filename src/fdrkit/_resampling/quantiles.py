"""One quantile of the resamples' counts at every point, without having all the counts at once.

A count never falls as the point rises, and so neither does its quantile. The quantiles of the
anchors therefore bracket those of the panel between them. Most resamples lie wholly under or over
a panel's bracket; the others are unpacked into a histogram of the counts inside it.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from fdrkit._core.compiled import compiled
from fdrkit._core.types import Array
from fdrkit._resampling.packed_counts import SPARE, PackedCounts, unpack

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

# How much of the work one call does, and so one thread.
ANCHORS_AT_ONCE = 1 << 15
# How far a guessed bracket reaches on each side, in standard errors of the quantile's rank.
GUESS_REACH = 5


def quantile_rank(n_resamples: int, beta: float) -> int:
    """r_beta is the count of this rank among the resamples, 1 being the smallest."""
    return max(1, math.ceil((1 - beta) * n_resamples * (1 - 1e-12)))


def likely_ranks(rank: int, n_resamples: int, n_seen: int) -> tuple[int, int]:
    """Between which ranks, among the first `n_seen` resamples, the count of `rank` should lie."""
    share = rank / n_resamples
    error = math.sqrt(n_seen * share * (1 - share) * (1 - n_seen / n_resamples))
    reach = GUESS_REACH * (error + 1)
    return math.floor(share * n_seen - reach), math.ceil(share * n_seen + reach)


@dataclass(frozen=True)
class Brackets:
    # For each panel, the least and the greatest count in its bracket.
    low: Array
    high: Array
    panel_width: int
    n_thresholds: int

    @classmethod
    def between(
        cls,
        ranks: tuple[int, int],
        anchors: Sequence[Array],
        panel_width: int,
        n_thresholds: int,
        mapper: Mapper,
    ) -> "Brackets":
        """`anchors` are those of runs of resamples. A rank past either end is taken as that end."""
        n_resamples = sum(map(len, anchors))
        places = np.clip(ranks, 1, n_resamples) - 1

        def ranked(panels: slice) -> Array:
            counts = np.ascontiguousarray(np.concatenate([part[:, panels] for part in anchors]).T)
            counts.sort(axis=1)
            return counts[:, places].astype(np.int64)

        runs = _runs(anchors[0].shape[1], n_resamples)
        low, high = np.concatenate(list(mapper(ranked, runs))).T
        low = np.append(0, low)[:-1] if ranks[0] >= 1 else 0 * low
        return cls(low, high.copy(), panel_width, n_thresholds)

    @cached_property
    def _starts(self) -> Array:
        """Where each panel's histograms start. Each has a first bin for the counts under it."""
        return np.append(0, np.cumsum(self.panel_width * (self.high - self.low + 2)))

    @property
    def nbytes(self) -> int:
        return 2 * 4 * int(self._starts[-1])

    @cached_property
    def _state(self) -> tuple[Array, ...]:
        # Just below the thresholds and at them: the resamples wholly under each panel's bracket,
        # and the histograms of the others.
        under = np.zeros((2, self.low.size), np.int32)
        return self.low, self.high, self._starts, under, np.zeros((2, self._starts[-1]), np.int32)

    def add(self, parts: Sequence[PackedCounts], mapper: Mapper = map) -> None:
        """Each thread takes its own panels of every part, so no two write to one histogram."""
        shape, state = (self.panel_width, self.n_thresholds), self._state
        arrays = [(part.bits, part.anchors, part.rows()) for part in parts]

        def add_panels(panels: slice) -> None:
            for bits, anchors, rows in arrays:
                _add(bits, anchors, rows, shape, state, panels.start, panels.stop)

        n_resamples = sum(part.tied.size for part in parts)
        list(mapper(add_panels, _runs(self.low.size, n_resamples)))

    def quantiles(self, rank: int) -> Array | None:
        """At each point, the count of this rank among those added; None if a bracket missed it."""
        found = np.empty((self.n_thresholds, 2), np.int64)
        _read(self._state, self.panel_width, rank, found)
        return None if (found < 0).any() else found.ravel()


def _runs(n_panels: int, n_resamples: int) -> list[slice]:
    step = max(ANCHORS_AT_ONCE // n_resamples, 1)
    return [slice(at, min(at + step, n_panels)) for at in range(0, max(n_panels, 1), step)]


@compiled
def _add(
    bits: Array,
    anchors: Array,
    rows: Array,
    shape: tuple[int, int],
    state: tuple[Array, ...],
    first_panel: int,
    end_panel: int,
) -> None:
    (panel_width, n_thresholds), (lows, highs, starts, under, histograms) = shape, state
    counts = np.zeros(panel_width + SPARE, np.int32)
    # Counted apart, since threads that write next to each other in `under` slow each other.
    own_under = np.zeros(2, np.int32)
    for panel in range(first_panel, end_panel):
        start, low, high = panel * panel_width, lows[panel], highs[panel]
        size, n_bins = min(panel_width, n_thresholds - start), high - low + 2
        for b in range(len(rows)):
            unpacked = -1
            for side in range(2):
                row = rows[b, side]
                previous = anchors[row, panel - 1] if panel else 0
                if anchors[row, panel] < low:
                    own_under[side] += 1
                elif previous <= high:
                    if row != unpacked:
                        unpack(bits, row, start, size, previous, counts)
                        unpacked = row
                    for j in range(size):
                        if counts[j] > high:
                            break
                        own_bin = starts[panel] + j * n_bins + max(counts[j] - low + 1, 0)
                        histograms[side, np.uint64(own_bin)] += 1
        for side in range(2):
            under[side, panel] += own_under[side]
            own_under[side] = 0


@compiled
def _read(state: tuple[Array, ...], panel_width: int, rank: int, found: Array) -> None:
    """The first count whose bin brings the total up to `rank`; -1 if it is outside the bracket."""
    lows, highs, starts, under, histograms = state
    for threshold in range(len(found)):
        panel, j = divmod(threshold, panel_width)
        n_bins = highs[panel] - lows[panel] + 2
        for side in range(2):
            total, found[threshold, side] = under[side, panel], -1
            for own_bin in range(n_bins):
                total += histograms[side, starts[panel] + j * n_bins + own_bin]
                if total >= rank:
                    found[threshold, side] = lows[panel] + own_bin - 1 if own_bin else -1
                    break
