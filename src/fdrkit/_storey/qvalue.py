"""Storey's q-values."""

from dataclasses import dataclass
from typing import Generic

import numpy as np
import pandas as pd

from fdrkit._adjust.sorting import sort_with_order, unsort
from fdrkit._core import checks
from fdrkit._core.arrays import minimum_from_right
from fdrkit._core.face import record_of
from fdrkit._core.family import family_of_pvalues
from fdrkit._core.labels import Layout
from fdrkit._core.methods import RATES
from fdrkit._core.result import PerTest, Summary, count_of_tests
from fdrkit._core.types import Array, Data, Like, Plain, Values
from fdrkit._core.wording import counted, overshoots
from fdrkit._storey.lfdr import LocalFdr
from fdrkit._storey.pi0 import PI0_METHODS, estimate_pi0, given_pi0, lambda_grid

CUT_OFFS = (1e-4, 0.001, 0.01, 0.025, 0.05, 0.1, 1)
USUAL_LEVEL = 0.05
ASSUMPTION = "many tests, independent or weakly dependent"
CAUTION = (
    "q-values estimate the FDR, but do not guarantee it. In simulations with a correlation of only "
    f"0.02 between tests, the real FDR was {overshoots({0.01: 0.014, 0.05: 0.064, 0.1: 0.124})}."
)


@dataclass(frozen=True, eq=False)
class QValueRecord:
    layout: Layout
    pi0_method: str
    fdr_level: float | None
    pfdr: bool

    @property
    def level(self) -> float:
        return self.fdr_level or USUAL_LEVEL

    @property
    def rate(self) -> str:
        return "the positive false discovery rate (pFDR)" if self.pfdr else RATES["FDR"]


@dataclass(frozen=True, eq=False, repr=False)
class QValueResult(PerTest[QValueRecord], Generic[Values]):
    """What `qvalue` returns.

    Attributes
    ----------
    pi0 : float
        The share of true nulls.
    qvalues : ndarray or Series
        The q-values.
    pvalues : ndarray or Series
        The p-values.
    lfdr : ndarray or Series or None
        The local false discovery rates, unless ``lfdr_out=False``.
    significant : ndarray or Series or None
        Whether each q-value is at most ``fdr_level``, if that was given.
    lambda_ : ndarray or None
        As in `Pi0Result`; None if pi0 was given.
    pi0_lambda : ndarray or None
        Likewise.
    pi0_smooth : ndarray or None
        Likewise.
    """

    pi0: float
    qvalues: Values
    pvalues: Values
    lfdr: Values | None
    significant: Values | None
    lambda_: Array | None
    pi0_lambda: Array | None
    pi0_smooth: Array | None
    _record: QValueRecord

    def to_frame(self) -> pd.DataFrame:
        return self._record.layout.frame(
            p=self.pvalues, qvalue=self.qvalues, lfdr=self.lfdr, significant=self.significant
        )

    def _ranking(self) -> list[Data]:
        return [self.pvalues]

    def _counts(self) -> tuple[int, int]:
        """The tests, and those whose q-value is within the level."""
        q = np.asarray(self.qvalues)
        return int(np.sum(~np.isnan(q))), int(np.sum(q <= self._record.level))

    def _in_words(self) -> str:
        (m, found), record = self._counts(), self._record
        return (
            f"{method_in_words(m, record.rate)} The share of true null hypotheses was taken as "
            f"{self.pi0:.3g} ({record.pi0_method}). {finding_in_words(found, record.level)}"
        )

    def _summary(self) -> Summary:
        p, (m, found) = np.asarray(self.pvalues), self._counts()
        facts = {
            "significant": f"{found:,} with q <= {self._record.level:g}",
            "tests": count_of_tests(m, p.size),
            "pi0": f"{self.pi0:.7g}, the share of true nulls ({self._record.pi0_method})",
            "estimates": self._record.rate,
            "assumes": ASSUMPTION,
        }
        rows = {"p-value": p, "q-value": self.qvalues, "local FDR": self.lfdr}
        # Strictly below each cut-off, as in R's summary.
        counts = {
            name: [np.count_nonzero(np.asarray(values) < cut) for cut in CUT_OFFS]
            for name, values in rows.items()
            if values is not None
        }
        columns = [f"<{cut:g}" for cut in CUT_OFFS]
        table = pd.DataFrame(counts, index=columns).T.rename_axis("tests with")
        return Summary("q-values", facts, table, [CAUTION])


def method_in_words(m: int, rate: str) -> str:
    return (
        f"We computed q-values (Storey 2002; Storey & Tibshirani 2003) for {counted(m, 'test')}. "
        f"They estimate {rate}, assuming {ASSUMPTION}."
    )


def finding_in_words(found: int, level: float) -> str:
    return f"Of the tests, {f'{found:,}' if found else 'none'} had a q-value of at most {level:g}."


def qvalue(
    p: Like | Plain,
    *,
    fdr_level: float | None = None,
    pfdr: bool = False,
    lfdr_out: bool = True,
    pi0: float | None = None,
    lambda_: Plain | None = None,
    pi0_method: str = "smoother",
    smooth_df: float = 3,
    smooth_log_pi0: bool = False,
    trunc: bool = True,
    monotone: bool = True,
    transf: str = "probit",
    adj: float = 1.5,
    eps: float = 1e-8,
    old_coords: bool = False,
) -> QValueResult[Like]:
    """q-values and local false discovery rates, as Bioconductor's ``qvalue``.

    The q-value of a test is the least estimated FDR of any threshold that rejects it. The
    estimate suits many tests that are independent or weakly dependent.

    Parameters
    ----------
    p : array_like, Series or DataFrame
    fdr_level : float, optional
        Flag the q-values at or below this in ``significant``.
    pfdr : bool
        Estimate the positive FDR, which is conditional on at least one rejection.
    lfdr_out : bool
        Compute the local FDR.
    pi0 : float, optional
        The share of true nulls, instead of an estimate. With 1, the q-values are BH's.
    lambda_, pi0_method, smooth_df, smooth_log_pi0
        As in `pi0est`.
    trunc, monotone, transf, adj, eps, old_coords
        As in `lfdr`.

    Returns
    -------
    QValueResult
        With ``pi0``, the ``qvalues`` and the ``lfdr``.

    See Also
    --------
    p_adjust : BH, which controls the FDR, and suits short lists too.
    pi0est, lfdr : The share of true nulls and the local FDR on their own.
    fdrkit.plot.qvalue_histogram : A check that the p-values suit the method.

    References
    ----------
    Storey (2002), J. R. Statist. Soc. B 64, 479-498. Storey & Tibshirani (2003), PNAS 100, 9440.

    Examples
    --------
    >>> qvalue([0.001, 0.01, 0.04, 0.2, 0.5, 0.9], pi0=1).qvalues.round(3)
    array([0.006, 0.03 , 0.08 , 0.3  , 0.6  , 0.9  ])
    """
    values, layout = family_of_pvalues(p)
    checks.flags(pfdr=pfdr, lfdr_out=lfdr_out, smooth_log_pi0=smooth_log_pi0)
    if fdr_level is not None:
        fdr_level = checks.number("fdr_level", fdr_level, 0, 1, "(]")
    local = LocalFdr.checked(trunc, monotone, transf, adj, eps, old_coords)
    ordered, order = sort_with_order(values)
    if pi0 is None:
        estimate = estimate_pi0(ordered, lambda_, pi0_method, smooth_df, smooth_log_pi0)
        share = estimate.pi0
    else:
        # Unused options are still checked, so that a misspelling never passes.
        lambda_grid(lambda_)
        checks.choice("pi0_method", pi0_method, PI0_METHODS)
        estimate, share = None, given_pi0(pi0)

    q = unsort(sorted_qvalues(ordered, share, pfdr=pfdr), order)
    return QValueResult(
        pi0=share,
        qvalues=layout.restore(q),
        pvalues=layout.restore(values.copy()),
        lfdr=layout.restore(unsort(local.of_sorted(ordered, share), order)) if lfdr_out else None,
        significant=None if fdr_level is None else layout.restore(q <= fdr_level),
        lambda_=estimate.lambda_ if estimate else None,
        pi0_lambda=estimate.pi0_lambda if estimate else None,
        pi0_smooth=estimate.pi0_smooth if estimate else None,
        _record=QValueRecord(layout, record_of(estimate) if estimate else "given", fdr_level, pfdr),
    )


def sorted_qvalues(ordered: Array, pi0: float, *, pfdr: bool = False) -> Array:
    m = ordered.size
    false_per_pi0 = ordered * m
    if pfdr:
        with np.errstate(divide="ignore"):
            any_rejection = -np.expm1(m * np.log1p(-ordered))
        # The ratio tends to 1 as p tends to 0.
        false_per_pi0 = np.divide(false_per_pi0, any_rejection, out=np.ones(m), where=ordered > 0)
    false_per_pi0 /= np.arange(1.0, m + 1)
    return np.asarray(pi0 * np.minimum(minimum_from_right(false_per_pi0), 1.0))
