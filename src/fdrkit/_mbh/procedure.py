"""The modified Benjamini-Hochberg procedure on p-values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdrkit._adjust.rules import critical_values, stepwise_rejections
from fdrkit._core import checks
from fdrkit._core.family import family_of_pvalues
from fdrkit._core.labels import Layout, shared_layout
from fdrkit._core.result import Result, Summary, count_of_tests
from fdrkit._core.types import Array, Data, Seed
from fdrkit._mbh.constant import MBHConstant, mbh_constant
from fdrkit._mbh.null import correlation_matrix


@dataclass(frozen=True, eq=False, repr=False)
class MBHResult(Result):
    """What `mbh` returns."""

    reject: Data
    reject_bh: Data
    critical_values: Array
    constant: MBHConstant
    _p: Array
    _layout: Layout
    _cap: float

    def to_frame(self) -> pd.DataFrame:
        p = self._layout.spread(self._p)
        return self._layout.frame(p=p, reject=self.reject, reject_bh=self.reject_bh)

    def _summary(self) -> Summary:
        ours, by_bh = np.count_nonzero(self.reject), np.count_nonzero(self.reject_bh)
        alpha = self.constant._alpha
        facts = self.constant._facts() | {
            "tests": count_of_tests(self._p.size, np.size(self.reject)),
            "rejected": f"{ours:,} (BH: {by_bh:,})",
        }
        if self._p.size:
            last = f"{self.critical_values[-1]:.6g}"
            if self._cap < self.constant.r_star * alpha:
                last += " (capped)"
            if ours > by_bh:
                last += f"; it made the difference, as the largest p-value is {self._p.max():.6g}"
            facts["last critical value"] = last
        return Summary(
            f"Modified BH at alpha = {alpha:g}", facts, cautions=self.constant._cautions(self._cap)
        )


def mbh(
    p: Data,
    alpha: float = 0.05,
    *,
    cap: float = 0.5,
    rho: float | None = None,
    corr: Data = None,
    df: float = np.inf,
    alternative: str = "greater",
    engine: str = "auto",
    rng: Seed = None,
) -> MBHResult:
    """Modified Benjamini-Hochberg, for t or normal statistics with a known positive correlation.

    It is BH, except that it rejects everything when the largest p-value is at most r* alpha.
    The correlation must be right: understating it breaks control of the FDR.

    Parameters
    ----------
    p : array_like or Series
        A missing p-value is left out, with its row and column of `corr`.
    alpha : float
    cap : float
        The last critical value is at most this, and never below `alpha`. ``cap=1`` is the
        procedure as published, whose FDR can slightly exceed `alpha`.
    rho, corr, df, alternative, engine, rng
        As in `mbh_constant`.

    Returns
    -------
    result
        With ``reject``, BH's decisions ``reject_bh``, the ``critical_values`` by rank, and the
        ``constant``.

    Examples
    --------
    >>> result = mbh([0.03, 0.06, 0.09, 0.12], rho=0.4, df=20)
    >>> result.reject, result.reject_bh
    (array([ True,  True,  True,  True]), array([False, False, False, False]))
    """
    values, layout = family_of_pvalues(p)
    cap, m = checks.number("cap", cap, 0, 1, "(]"), values.size
    if corr is not None and rho is None:
        size = layout.size
        matrix = correlation_matrix(corr, size) if size else np.empty((0, 0))
        if isinstance(corr, pd.DataFrame) and not isinstance(corr.columns, pd.RangeIndex):
            shared_layout({"p": layout, "corr": Layout((size,), corr.columns)})
        present = layout.present_positions()
        corr = matrix[np.ix_(present, present)] if m else np.eye(1)
    constant = mbh_constant(
        max(m, 1), alpha, rho=rho, corr=corr, df=df, alternative=alternative, engine=engine, rng=rng
    )
    usual = critical_values("BH", m, alpha)
    critical = usual.copy()
    critical[-1:] = np.maximum(usual[-1:], min(constant.r_star * alpha, cap))
    return MBHResult(
        reject=layout.restore(stepwise_rejections(values, critical, step_up=True)),
        reject_bh=layout.restore(stepwise_rejections(values, usual, step_up=True)),
        critical_values=critical,
        constant=constant,
        _p=values.copy(),
        _layout=layout,
        _cap=cap,
    )
