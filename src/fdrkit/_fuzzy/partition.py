"""The partition of the support intervals (Kulinskaya & Lewin, section 4.3), as tables."""

from dataclasses import dataclass
from itertools import pairwise
from typing import cast

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.arrays import concatenated_ranges
from fdrkit._core.family import warn_if_bare
from fdrkit._core.types import Array, Data, Numbers
from fdrkit._exact.pvalues import DiscretePValues, intervals_of
from fdrkit._exact.record import Intervals
from fdrkit._exact.supports import distinct_values
from fdrkit._fuzzy.fuzzy_test import fuzzy_test

MOST_MEMBERSHIPS = 20_000_000
# fuzzyFDR numbers the pieces as if ends this close were one.
FUZZYFDR_TOLERANCE = 1e-5


@dataclass(frozen=True)
class _Partition:
    """Piece j = 1.. is (ends[j - 1], ends[j]]; test i covers the pieces first[i]..last[i]."""

    ends: Array
    first: Array
    last: Array
    rank_min: Array
    rank_max: Array

    @classmethod
    def of(cls, tests: Intervals, tolerance: float = 0.0) -> "_Partition":
        """Ends within `tolerance` are one, unless that would shrink an interval to nothing."""
        ends = distinct_values(np.append(tests.lower, tests.upper))
        coarse = ends[np.diff(ends, append=np.inf) > tolerance]
        if (coarse.searchsorted(tests.lower) < coarse.searchsorted(tests.upper)).all():
            ends = coarse
        if ends.size == 1:
            ends = np.repeat(ends, 2)
        # A point belongs to the piece that it closes.
        last = np.maximum(ends.searchsorted(tests.upper), 1)
        first = np.minimum(ends.searchsorted(tests.lower) + 1, last)
        pieces = np.arange(1, ends.size)
        rank_min = np.sort(last).searchsorted(pieces) + 1
        return cls(ends, first, last, rank_min, np.sort(first).searchsorted(pieces, side="right"))

    def pooled(self, alpha: float) -> Array:
        """Each piece's number once the paper's sure rejections, and acceptances, are pooled."""
        pieces, step = np.arange(self.ends.size), alpha / max(self.first.size, 1)
        fuzzy_end = pieces[1:][self.ends[:-1] <= self.rank_max * step].max(initial=0)
        crisp_end = pieces[1:][self.ends[1:] <= self.rank_min * step].max(initial=0)
        start = max(min(int(crisp_end), int(fuzzy_end)), 1)
        return np.asarray(np.clip(pieces, start, fuzzy_end + 1) - start + 1)


def support_partition(tests: DiscretePValues, alpha: float = 0.05) -> pd.DataFrame:
    """Cut the support intervals into pieces that do not overlap: Kulinskaya and Lewin's Table 2.

    Returns
    -------
    DataFrame
        A row per piece, numbered from 1: its ``lower`` and ``upper`` end and ``width``; the
        labels or positions of the ``tests`` that can fall in it (none for a gap); the least and
        greatest rank there, ``rank_min`` and ``rank_max``; and BH's critical values at those
        ranks, ``critical_min`` and ``critical_max``.

    See Also
    --------
    fuzzy_test : The chances of rejection themselves.
    """
    alpha = checks.level(alpha)
    intervals = intervals_of(tests)
    partition = _Partition.of(intervals)
    spans = partition.last - partition.first + 1
    if spans.sum() > MOST_MEMBERSHIPS:
        raise ValueError(
            f"the partition would list {spans.sum():,} pairs of a test and a piece, and the limit "
            f"is {MOST_MEMBERSHIPS:,}; fuzzy_test does not need it"
        )
    piece = concatenated_ranges(partition.first, spans)
    order = np.argsort(piece, kind="stable")
    labels = np.repeat(intervals.layout.strip(intervals.layout.flat_index().to_numpy()), spans)[
        order
    ]
    edges = piece[order].searchsorted(np.arange(1, partition.ends.size + 1))
    step = alpha / max(spans.size, 1)
    return pd.DataFrame(
        {
            "lower": partition.ends[:-1],
            "upper": partition.ends[1:],
            "width": np.diff(partition.ends),
            "tests": [labels[start:stop].tolist() for start, stop in pairwise(edges)],
            "rank_min": partition.rank_min,
            "rank_max": partition.rank_max,
            "critical_min": partition.rank_min * step,
            "critical_max": partition.rank_max * step,
        },
        index=pd.RangeIndex(1, max(partition.ends.size, 1), name="piece"),
    )


def fuzzy_bh_exact(pvals: Numbers, pprev: Numbers, alpha: float = 0.05) -> pd.DataFrame:
    """Exact fuzzy BH with the columns of fuzzyFDR's ``fuzzyBHexact``, but the true, unrounded tau.

    ``z.min`` and ``z.max`` number the first and last piece of `support_partition` that a test
    covers. ``new.z.min`` and ``new.z.max`` number them after the paper's pooling. That pooling
    is unsound, so it is only reported: ``tau`` comes from `fuzzy_test`'s exact engine.
    As in fuzzyFDR, the numbering takes ends within 1e-5 as one, except where an interval would
    vanish (and fuzzyFDR fails).

    See Also
    --------
    fuzzy_test : The same tau, for any method and any number of tests.

    Examples
    --------
    >>> fuzzy_bh_exact([0.03, 0.5, 0.5], [0.01, 0.01, 0.032])["tau"].round(6).tolist()
    [0.367696, 0.048927, 0.005756]
    """
    tests: DiscretePValues = DiscretePValues(cast(Data, pvals), cast(Data, pprev))
    warn_if_bare(np.shape(tests.p))
    tau = fuzzy_test(tests, alpha, engine="exact").tau
    intervals = intervals_of(tests)
    partition = _Partition.of(intervals, FUZZYFDR_TOLERANCE)
    pooled = partition.pooled(alpha)
    pieces = {
        "z.min": partition.first,
        "z.max": partition.last,
        "new.z.min": pooled[partition.first],
        "new.z.max": pooled[partition.last],
    }
    numbered = {name: intervals.layout.spread(z, 0) for name, z in pieces.items()}
    table = intervals.layout.frame(pvals=tests.p, pprev=tests.p_prev, **numbered, tau=tau)
    if intervals.layout.present is not None:
        table = table.astype(dict.fromkeys(pieces, "Int64"))
        table.loc[~intervals.layout.present, list(pieces)] = pd.NA
    return table
