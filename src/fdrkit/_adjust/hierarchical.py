"""Testing groups first, and then the tests in the groups selected (Benjamini & Bogomolov 2014)."""

from dataclasses import dataclass
from typing import Generic

import numpy as np
import pandas as pd

from fdrkit._adjust.kernel import adjust
from fdrkit._adjust.procedures import BH
from fdrkit._adjust.sorting import sort_with_order, unsort
from fdrkit._core import checks
from fdrkit._core.family import family_of_pvalues
from fdrkit._core.groups import per_test
from fdrkit._core.labels import Layout
from fdrkit._core.methods import INDEPENDENCE, Method
from fdrkit._core.result import PerTest, Summary, count_of_tests
from fdrkit._core.types import Array, Data, Like, PerSample, Plain, Series, Values
from fdrkit._core.wording import counted, were

HIERARCHICAL = Method(
    "hierarchical",
    "the FDR of the groups and the mean share of false rejections in the groups selected (but not "
    "the FDR over all tests)",
    INDEPENDENCE,
    in_words="hierarchical testing by the Benjamini-Hochberg procedure",
    sources="Benjamini & Bogomolov 2014",
)


@dataclass(frozen=True, eq=False)
class HierarchicalRecord:
    p: Array
    # Each test's place in `group_adjusted`.
    group: Array
    layout: Layout
    alpha: float


@dataclass(frozen=True, eq=False, repr=False)
class HierarchicalResult(PerTest[HierarchicalRecord], Generic[Values]):
    """What `hierarchical_fdr` returns.

    Attributes
    ----------
    adjusted : ndarray or Series
        For each test, the least level at which it is rejected.
    reject : ndarray or Series
        The decisions.
    group_adjusted : Series
        For each group, the least level at which it is selected. The groups are the index, in the
        order in which they first appear; one without a p-value is missing.
    """

    adjusted: Values
    reject: Values
    group_adjusted: Series
    _record: HierarchicalRecord

    def to_frame(self) -> pd.DataFrame:
        record, layout = self._record, self._record.layout
        return layout.frame(
            p=layout.spread(record.p),
            adjusted=self.adjusted,
            reject=self.reject,
            group_adjusted=layout.spread(self.group_adjusted.to_numpy()[record.group]),
        )

    def _ranking(self) -> list[Data]:
        return [self.adjusted, self._record.layout.spread(self._record.p)]

    def _counts(self) -> tuple[int, int]:
        """The tests rejected, and the groups selected."""
        selected = self.group_adjusted <= self._record.alpha
        return int(np.count_nonzero(np.asarray(self.reject))), int(selected.sum())

    def _summary(self) -> Summary:
        record, (rejected, selected) = self._record, self._counts()
        facts = {
            "rejected": f"{rejected:,}",
            "groups": f"{selected:,} selected of {self.group_adjusted.count():,}",
            "tests": count_of_tests(record.p.size, record.layout.size),
        }
        return Summary(
            f"Hierarchical FDR at alpha = {record.alpha:g}", facts | HIERARCHICAL.guarantee()
        )

    def _in_words(self) -> str:
        record, (rejected, selected) = self._record, self._counts()
        return (
            f"We analysed {counted(record.p.size, 'test')} in "
            f"{counted(self.group_adjusted.count(), 'group')} with {HIERARCHICAL.cited}, which "
            f"{HIERARCHICAL.claim(record.alpha)}. Of the "
            f"groups, {were(selected)} selected, and of the null hypotheses, {were(rejected)} "
            "rejected."
        )


def hierarchical_fdr(
    p: Like | Plain, groups: PerSample | pd.DataFrame, alpha: float = 0.05
) -> HierarchicalResult[Like]:
    """Select groups by BH, and test within those, as limma's hierarchical ``decideTests`` does.

    With R of the G groups selected, each is tested by BH at ``alpha R / G``. For independent tests
    this controls the FDR of the groups, and the mean share of false rejections in the groups
    selected. It does **not** control the FDR over all tests.

    Parameters
    ----------
    p : array_like or Series
        P-values. Missing ones stay missing and are not counted as tests.
    groups : array_like or Series
        Each test's group, such as the gene of a transcript. The groups may differ in size.
    alpha : float

    Returns
    -------
    HierarchicalResult
        With the adjusted values of the tests and of the groups.

    See Also
    --------
    p_adjust : The FDR over all tests, or with `axis` within each group.

    References
    ----------
    Benjamini & Bogomolov (2014), J. R. Statist. Soc. B 76, 297-318.

    Examples
    --------
    >>> hierarchical_fdr([0.001, 0.04, 0.01, 0.03, 0.3, 0.6], list("aabbcc")).adjusted
    array([0.006, 0.06 , 0.03 , 0.045, 0.6  , 0.6  ])
    """
    values, layout = family_of_pvalues(p)
    alpha = checks.level(alpha)
    codes, labels = pd.factorize(per_test("groups", groups, layout))
    group, of_groups = layout.strip(codes), np.full(len(labels), np.nan)
    sizes = np.bincount(group, minlength=len(labels))
    adjusted = np.empty(0)
    if values.size:
        adjusted, of_groups[sizes > 0] = _adjusted(values, group, sizes[sizes > 0])
    return HierarchicalResult(
        adjusted=layout.restore(adjusted),
        reject=layout.restore(adjusted <= alpha),
        group_adjusted=pd.Series(of_groups, pd.Index(labels)),
        _record=HierarchicalRecord(values.copy(), group, layout, alpha),
    )


def _adjusted(p: Array, group: Array, sizes: Array) -> tuple[Array, Array]:
    """The adjusted values of the tests, and of the groups that have any."""
    ordered, order = sort_with_order(p)
    # Sorting integers that hold the group and then the rank is far faster than a lexsort.
    ranks = np.sort(group[order].astype(np.int64) << 32 | np.arange(p.size)) & 0xFFFFFFFF
    starts = np.cumsum(sizes) - sizes
    within = _bh_within(ordered.take(ranks), starts, sizes)
    of_groups = adjust(within[starts], BH)

    # Selecting k of the G groups takes a level of at least the k-th smallest of `of_groups`, and a
    # test then needs one of at least `within` G / k. The first rises with k and the second falls,
    # so the least level is where they cross.
    selecting, count = np.append(np.sort(of_groups), np.inf), sizes.size
    k = (selecting[:-1] * np.arange(1, count + 1) / count).searchsorted(within)
    least = np.minimum(
        selecting.take(k), np.where(k > 0, within * count / np.maximum(k, 1), np.inf)
    )
    by_rank = np.empty(p.size)
    by_rank[ranks] = np.maximum(least, np.repeat(of_groups, sizes))
    return unsort(by_rank, order), of_groups


def _bh_within(p: Array, starts: Array, sizes: Array) -> Array:
    """BH in each group; `p` is sorted by group, and then by value."""
    first = np.repeat(starts, sizes)
    # Complex numbers are ordered by their real part first, so the minimum restarts at each group.
    keyed = np.empty(p.size, dtype=complex)
    keyed.real, keyed.imag = first, np.repeat(sizes, sizes) / (np.arange(1, p.size + 1) - first) * p
    return np.ascontiguousarray(np.minimum.accumulate(keyed[::-1])[::-1].imag)
