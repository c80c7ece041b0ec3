"""BH with weights that are learnt from a covariate (Ignatiadis, Klaus, Zaugg & Huber 2016)."""

from dataclasses import dataclass
from typing import Generic

import numpy as np
import pandas as pd

from fdrkit._adjust.kernel import adjust
from fdrkit._adjust.procedures import BH
from fdrkit._core import checks
from fdrkit._core.family import family_of_pvalues
from fdrkit._core.groups import numbered, per_test
from fdrkit._core.labels import Layout, as_floats
from fdrkit._core.methods import Method
from fdrkit._core.result import PerTest, Summary, count_of_tests
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array, Data, Like, PerSample, Plain, Seed, Values
from fdrkit._core.warning import warn
from fdrkit._core.wording import counted, rejections
from fdrkit._ihw.cross_weighting import INNER_FOLDS, Binned, cross_weights

TESTS_PER_BIN, MOST_DEFAULT_BINS, MOST_BINS = 1500, 40, 1000
IHW = Method(
    "ihw",
    "FDR",
    "many independent tests, and a covariate that is independent of the null p-values",
    in_words="independent hypothesis weighting",
    sources="Ignatiadis, Klaus, Zaugg & Huber 2016",
)


@dataclass(frozen=True, eq=False)
class Bins:
    of_test: Array
    # For each bin: its category, or the median of its covariate.
    names: Array
    ordered: bool


@dataclass(frozen=True, eq=False)
class IHWRecord:
    p: Array
    layout: Layout
    alpha: float
    bins: Bins
    # (folds, bins), and each fold's limit on the penalty.
    table: Array
    limits: Array
    streams: Streams

    def shuffles(self) -> Array:
        return random_orders(self.streams, self.p.size)


@dataclass(frozen=True, eq=False, repr=False)
class IHWResult(PerTest[IHWRecord], Generic[Values]):
    """What `ihw` returns.

    Attributes
    ----------
    adjusted : ndarray or Series
        BH's adjustment of the weighted p-values. The weights are tuned to the given `alpha`.
    reject : ndarray or Series
        The decisions.
    weights : ndarray or Series
        Each test's weight. Their mean is 1 in every fold.
    bins : ndarray or Series
        Its bin, numbered from 1 as the covariate or its sorted categories ascend.
    folds : ndarray or Series
        Its fold, numbered from 1.
    """

    adjusted: Values
    reject: Values
    weights: Values
    bins: Values
    folds: Values
    _record: IHWRecord

    def to_frame(self) -> pd.DataFrame:
        return self._record.layout.frame(
            p=self._record.layout.spread(self._record.p),
            adjusted=self.adjusted,
            reject=self.reject,
            weight=self.weights,
            bin=self.bins,
            fold=self.folds,
        )

    def _ranking(self) -> list[Data]:
        return [self.adjusted, self._record.layout.spread(self._record.p)]

    def _columns_printed(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.drop(columns=["bin", "fold"])

    def _summary(self) -> Summary:
        record, (n_folds, n_bins) = self._record, self._record.table.shape
        by_bh = np.count_nonzero(adjust(record.p, BH) <= record.alpha)
        facts = {
            "rejected": f"{np.count_nonzero(np.asarray(self.reject)):,} (BH: {by_bh:,})",
            "tests": count_of_tests(record.p.size, record.layout.size),
        }
        bins = counted(n_bins, "ordered bin" if record.bins.ordered else "unordered bin")
        details = {
            "weights": f"learnt for this alpha, in {bins} and {counted(n_folds, 'fold')}; the "
            "seed changes them a little"
        }
        title = f"Independent hypothesis weighting at alpha = {record.alpha:g}"
        return Summary(title, facts | IHW.guarantee(), details=details)

    def _in_words(self) -> str:
        record, (n_folds, n_bins) = self._record, self._record.table.shape
        return (
            f"We adjusted {counted(record.p.size, 'p-value')} by {IHW.cited}, with the covariate "
            f"in {counted(n_bins, 'bin')} and the tests in {counted(n_folds, 'fold')}. This "
            f"{IHW.claim(record.alpha)}. "
            + rejections(int(np.count_nonzero(np.asarray(self.reject))), record.p.size)
        )


def ihw(
    p: Like | Plain,
    covariate: PerSample | pd.DataFrame,
    alpha: float = 0.05,
    *,
    nbins: int | None = None,
    folds: int | PerSample = 5,
    lambdas: Plain | None = None,
    rng: Seed = None,
) -> IHWResult[Like]:
    """Independent hypothesis weighting, as Bioconductor's ``ihw``: BH with learnt weights.

    The covariate must say something about power, yet be independent of the p-value under the
    null, as a gene's mean count is. The guarantee on the FDR is for many tests.

    Parameters
    ----------
    p : array_like or Series
        P-values. Missing ones stay missing and are not counted as tests.
    covariate : array_like or Series
        A number for each test; or text or a Categorical, whose values are unordered bins.
    alpha : float
    nbins : int, optional
        The number of equal bins of a numeric covariate: by default one for each 1,500 tests, and
        at most 40. Ties are broken at random.
    folds : int or array_like
        A number of folds to deal at random, or each test's fold. A fold's weights are learnt from
        the others, so dependent tests belong in one fold.
    lambdas : float or array_like, optional
        Limits on the weights' total variation, or for unordered bins on their total distance from
        1. Each fold picks one by a nested split. For G bins they are 0, 1, G/8, G/4, G/2, G and
        infinity by default.
    rng : int or Generator, optional

    Returns
    -------
    IHWResult
        With the adjusted p-values, the decisions and the weights.

    Warns
    -----
    FdrkitWarning
        If there are too few tests for two bins, so that this is plain BH; or if the covariate is
        an ordered Categorical, whose order R would use.

    See Also
    --------
    p_adjust : Takes weights that you fix in advance.
    fdrkit.plot.ihw_weights : The weights that were learnt.

    References
    ----------
    Ignatiadis, Klaus, Zaugg & Huber (2016), Nature Methods 13, 577-580.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> rng = np.random.default_rng(0)
    >>> power = rng.random(6000)
    >>> p = norm.sf(rng.normal(size=6000) + 3 * (rng.random(6000) < power**4))
    >>> result = ihw(p, power, rng=1)
    >>> print(result.weights[power > 0.8].min() > 1 > result.weights[power < 0.2].max())
    True
    """
    values, layout = family_of_pvalues(p)
    alpha, streams = checks.level(alpha), Streams.from_seed(rng)
    tie_break, for_folds, for_inner_folds = random_orders(streams, values.size)
    bins = _bins(covariate, layout, nbins, tie_break)
    fold, limits = _folds(folds, layout, for_folds), penalty_limits(lambdas, bins.names.size)

    if bins.names.size > 1:
        order = np.lexsort((values, bins.of_test))
        tests = Binned(values[order], bins.of_test[order], bins.names.size, alpha, bins.ordered)
        inner_fold = for_inner_folds[order] % INNER_FOLDS
        table, chosen = cross_weights(tests, fold[order], inner_fold, limits)
    else:
        table, chosen = np.ones((fold.max(initial=0) + 1, 1)), np.zeros(1)
    weights = table[fold, bins.of_test]
    weighted = np.divide(values, weights, out=np.where(values > 0, 1.0, 0.0), where=weights > 0)
    adjusted = adjust(weighted, BH)
    return IHWResult(
        adjusted=layout.restore(adjusted),
        reject=layout.restore(adjusted <= alpha),
        weights=layout.restore(weights),
        bins=layout.restore(bins.of_test + 1.0),
        folds=layout.restore(fold + 1.0),
        _record=IHWRecord(values.copy(), layout, alpha, bins, table, chosen, streams),
    )


def random_orders(streams: Streams, m: int) -> Array:
    """One to break ties, as files are often sorted by p, and two to deal the folds."""
    return np.array([streams.batch(k).permutation(m) for k in range(3)])


def _bins(covariate: Data, layout: Layout, nbins: int | None, tie_break: Array) -> Bins:
    labels, m = per_test("covariate", covariate, layout), tie_break.size
    kind = pd.api.types.infer_dtype(labels)
    if kind in ("string", "categorical", "boolean"):
        if nbins is not None:
            raise ValueError("nbins is for a numeric covariate; this one's categories are its bins")
        codes, names = numbered(labels, layout)
        if names.size > min(MOST_BINS, max(m / 2, 1)):
            raise ValueError(
                f"covariate has {names.size:,} categories for {m:,} tests; merge some, or if they "
                "are numbers, give them as numbers"
            )
        if names.size > 1 and getattr(labels.dtype, "ordered", False):
            warn(
                "covariate is an ordered Categorical, but its categories are taken as unordered "
                "bins, which R's ihw does not do. For ordered bins pass its codes with "
                f"nbins={names.size}: they are R's bins if the categories are equally large. "
                "To keep this reading, pass it as_unordered()"
            )
        return Bins(codes, names.to_numpy(), ordered=False)

    values = layout.strip(as_floats("covariate", labels)[0])
    count = min(m // TESTS_PER_BIN, MOST_DEFAULT_BINS) or 1
    if nbins is not None:
        count = checks.whole_number("nbins", nbins, 1)
        if count > min(MOST_BINS, max(m, 1)):
            raise ValueError(f"nbins must be at most {min(MOST_BINS, m):,} here; got {count:,}")
    elif count == 1:
        warn(f"{m:,} tests are too few to learn weights, so this is plain BH; see nbins")
    order, codes = np.lexsort((tie_break, values)), np.empty(m, dtype=np.intp)
    codes[order] = (count * np.arange(1, m + 1) - 1) // max(m, 1)
    middles = values[order[(2 * np.arange(count) + 1) * m // (2 * count)]] if m else np.zeros(1)
    return Bins(codes, middles, ordered=True)


def _folds(folds: Data, layout: Layout, shuffled: Array) -> Array:
    if not pd.api.types.is_list_like(folds):
        return np.asarray(shuffled % checks.whole_number("folds", folds, 2))
    codes, names = numbered(per_test("folds", folds, layout), layout)
    if names.size == 1:
        raise ValueError("folds must have at least two values, as each learns from the others")
    return codes


def penalty_limits(lambdas: Data, n_bins: int) -> Array:
    if lambdas is None:
        return np.unique([0, 1, n_bins / 8, n_bins / 4, n_bins / 2, n_bins, np.inf])
    values, layout = as_floats("lambdas", lambdas)
    checks.require("lambdas", values, layout, ~(values >= 0), "not be negative or missing")
    if values.size == 0:
        raise ValueError("lambdas must hold at least one value")
    return np.unique(values)
