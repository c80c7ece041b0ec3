"""Bounds on the true discoveries in any set (Goeman & Solari 2011; Goeman et al. 2019).

This is closed testing with Simes' test. h is the size of the largest set that the test accepts, and
s_h is h, or h (1 + 1/2 + ... + 1/h) under any dependence. A p-value's category is the least u with
s_h p <= u alpha, and a set's bound is the largest 1 - u + #{its categories up to u}.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdrkit._adjust.hommel import tangent_slopes
from fdrkit._core import checks
from fdrkit._core.family import family_of_pvalues
from fdrkit._core.labels import Layout
from fdrkit._core.methods import ANY_DEPENDENCE, POSITIVE_DEPENDENCE
from fdrkit._core.result import PerTest, Summary, count_of_tests
from fdrkit._core.selection import select_positions
from fdrkit._core.types import Array, Numbers
from fdrkit._core.wording import counted

RATE = "the chance that any set's bound is too high"
# A product that equals its limit but for rounding is a tie, and ties reject.
UP_TO_ROUNDING = 1 + 1e-13


@dataclass(frozen=True, eq=False)
class DiscoveriesRecord:
    p: Array
    layout: Layout
    alpha: float
    simes: bool
    s_h: float

    @property
    def assumption(self) -> str:
        return POSITIVE_DEPENDENCE if self.simes else ANY_DEPENDENCE

    @property
    def confidence(self) -> str:
        return f"{100 * (1 - self.alpha):g}%"

    def bounds(self, ordered: Array) -> Array:
        """For the first 1, 2, ... of these ascending p-values."""
        categories = np.maximum(np.ceil(self.s_h / (self.alpha * UP_TO_ROUNDING) * ordered), 1)
        surplus = np.maximum(np.arange(2, ordered.size + 2) - categories, 0)
        return np.asarray(np.maximum.accumulate(surplus).astype(np.int64))


@dataclass(frozen=True, eq=False, repr=False)
class TrueDiscoveries(PerTest[DiscoveriesRecord]):
    """What `true_discoveries` returns. With confidence 1 - alpha, all its bounds hold at once.

    Attributes
    ----------
    total : int
        At least this many of all the null hypotheses are false.
    curve : ndarray
        The bound for the k smallest p-values, for k = 1..m.
    """

    total: int
    curve: Array
    _record: DiscoveriesRecord

    def of(self, subset: Numbers | set[Any] | Hashable) -> int:
        """At least this many nulls are false in `subset`, which may be chosen from the data.

        It is a boolean mask, integer positions (``np.where``'s too), or labels that are not
        integers.
        """
        layout = self._record.layout
        positions = select_positions("subset", subset, layout, refuse_doubt=True)
        if (repeats := np.bincount(positions) > 1).any():
            raise ValueError(f"subset names {layout.describe(int(repeats.argmax()))} twice")
        p = layout.spread(self._record.p)[positions]
        return int(self._record.bounds(np.sort(p[~np.isnan(p)])).max(initial=0))

    def to_frame(self) -> pd.DataFrame:
        """Each p-value, the number that are at most it, and the bound for those."""
        p, layout = self._record.p, self._record.layout
        size = np.sort(p).searchsorted(p, side="right")
        columns = {"p": p, "size": size, "true_discoveries": self.curve[size - 1]}
        return layout.frame(**{name: layout.spread(v * 1.0) for name, v in columns.items()})

    def _ranking(self) -> list[Array]:
        return [self._record.layout.spread(self._record.p)]

    def _finding(self) -> str:
        sure = int(np.count_nonzero(self.curve == np.arange(1, self.curve.size + 1)))
        if not self.total:
            return "no real effect can be claimed"
        are_real = "is a real effect" if self.total == 1 else "are real effects"
        finding = f"at least {self.total:,} of the tests {are_real}"
        if sure > 1:
            return f"{finding}, including all those with the {sure:,} smallest p-values"
        return finding + ", including the one with the smallest p-value" * sure

    def _summary(self) -> Summary:
        record = self._record
        facts = {
            "found": self._finding(),
            "tests": count_of_tests(record.p.size, record.layout.size),
            "controls": RATE,
            "assumes": record.assumption,
        }
        return Summary(f"True discoveries, with {record.confidence} confidence", facts)

    def _in_words(self) -> str:
        record = self._record
        return (
            f"We bounded the number of real effects (false null hypotheses) among "
            f"{counted(record.p.size, 'test')} by closed testing (Goeman & Solari 2011; Goeman, "
            f"Meijer, Krebs & Solari 2019), assuming {record.assumption}. The bounds hold for all "
            f"sets of tests at once. With {record.confidence} confidence, {self._finding()}."
        )


def true_discoveries(p: Numbers, alpha: float = 0.05, *, simes: bool = True) -> TrueDiscoveries:
    """Lower bounds on the false nulls in any set of tests, as R's ``hommel`` package gives them.

    The bounds hold for all sets at once, so a set may be chosen after seeing the p-values.

    Parameters
    ----------
    p : array_like or Series
        P-values. Missing ones are not counted as tests.
    alpha : float
        The bounds have confidence 1 - alpha.
    simes : bool
        True assumes independent or positively dependent tests. False allows any dependence.

    Returns
    -------
    TrueDiscoveries
        With the ``total``, the ``curve`` for the smallest p-values, and ``of(subset)``.

    See Also
    --------
    p_adjust : A decision for each test; its Hommel method rests on the same local test.
    fdrkit.plot.true_discoveries : The bound for each number of smallest p-values.

    References
    ----------
    Goeman & Solari (2011), Statistical Science 26, 584-597.
    Goeman, Meijer, Krebs & Solari (2019), Biometrika 106, 841-856.

    Examples
    --------
    >>> result = true_discoveries([0.001, 0.03, 0.031, 0.035, 0.6])
    >>> result.total, result.of([1, 2, 3])
    (2, 1)
    """
    values, layout = family_of_pvalues(p)
    alpha, ordered = checks.level(alpha), np.sort(values)
    if not isinstance(simes, bool | np.bool_):
        raise ValueError(f"simes must be True or False; got {simes!r}")
    record = DiscoveriesRecord(
        values.copy(), layout, alpha, bool(simes), _s_h(ordered, alpha, simes)
    )
    curve = record.bounds(ordered)
    return TrueDiscoveries(int(curve.max(initial=0)), curve, record)


def _s_h(ordered: Array, alpha: float, simes: bool) -> float:
    """The local test of the i largest p-values accepts if s_i p_(j) > j alpha for all their j."""
    positive = ordered[ordered.searchsorted(0.0, side="right") :]
    if positive.size == 0:
        return 0.0
    sizes = np.arange(1.0, positive.size + 1)
    s = sizes if simes else sizes * np.cumsum(1 / sizes)
    return float(s[s * tangent_slopes(positive)[::-1] > alpha * UP_TO_ROUNDING].max(initial=0))
