"""The modified Benjamini-Hochberg procedure on p-values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Generic

import numpy as np
import pandas as pd

from fdrkit._adjust.procedures import BH
from fdrkit._adjust.rules import stepwise_rejections
from fdrkit._core import checks
from fdrkit._core.alignment import matching_order
from fdrkit._core.face import record_of
from fdrkit._core.family import family_of_pvalues
from fdrkit._core.labels import Layout
from fdrkit._core.result import PerTest, Summary, count_of_tests
from fdrkit._core.types import Array, Data, Like, Numbers, Plain, Seed, Values
from fdrkit._core.wording import SIDES, counted, rejections
from fdrkit._mbh.constant import (
    MBHConstant,
    constant_cautions,
    constant_details,
    mbh_constant,
    method_of,
)
from fdrkit._mbh.drawn_null import Sampler, checked_draws, require_sampler
from fdrkit._mbh.null import correlation_matrix

# A simulation calls `mbh` many times with one design, and the constant is nearly all the work.
remembered_constant: Callable[..., MBHConstant] = lru_cache(maxsize=16)(mbh_constant)


@dataclass(frozen=True, eq=False)
class MBHRecord:
    p: Array
    layout: Layout
    cap: float
    alternative: str


@dataclass(frozen=True, eq=False, repr=False)
class MBHResult(PerTest[MBHRecord], Generic[Values]):
    """What `mbh` returns.

    Attributes
    ----------
    reject : ndarray or Series
        The decisions.
    reject_bh : ndarray or Series
        Those of ordinary BH.
    critical_values : ndarray
        By rank. Only the last differs from BH's.
    constant : MBHConstant
        r* and its parts.
    """

    reject: Values
    reject_bh: Values
    critical_values: Array
    constant: MBHConstant
    _record: MBHRecord

    def to_frame(self) -> pd.DataFrame:
        p = self._record.layout.spread(self._record.p)
        return self._record.layout.frame(p=p, reject=self.reject, reject_bh=self.reject_bh)

    def _ranking(self) -> list[Array]:
        return [self._record.layout.spread(self._record.p)]

    def _counts(self) -> tuple[int, int]:
        """The rejections, and ordinary BH's."""
        ours, by_bh = (int(np.sum(np.asarray(r))) for r in (self.reject, self.reject_bh))
        return ours, by_bh

    def _summary(self) -> Summary:
        record, (ours, by_bh) = self._record, self._counts()
        alpha, details = record_of(self.constant).alpha, {}
        facts = {
            "rejected": f"{ours:,} (BH: {by_bh:,})",
            "tests": count_of_tests(record.p.size, record.layout.size),
            "alternative": SIDES[record.alternative],
        }
        if record.p.size:
            last = f"{self.critical_values[-1]:.6g}"
            if record.cap < self.constant.r_star * alpha:
                last += " (capped)"
            if ours > by_bh:
                last += f"; it made the difference, as the largest p-value is {record.p.max():.6g}"
            details["last critical value"] = last
        return Summary(
            f"Modified BH at alpha = {alpha:g}",
            facts | method_of(self.constant).guarantee(),
            cautions=constant_cautions(self.constant, record.cap),
            details=details | constant_details(self.constant),
        )

    def _tests_in_words(self) -> str:
        side = SIDES[self._record.alternative]
        return f"We analysed the p-values of {counted(self._record.p.size, f'{side} test')}."

    def _in_words(self) -> str:
        record, method = self._record, method_of(self.constant)
        alpha, holds = record_of(self.constant).alpha, not self._summary().cautions
        last = "".join(
            f" It compares the largest p-value with {value:.3g} in place of {alpha:g}."
            for value in self.critical_values[-1:]
        )
        return (
            f"{self._tests_in_words()} We applied {method.cited}, which "
            f"{method.claim(alpha, holds=holds)}.{last} "
            + rejections(self._counts()[0], record.p.size)
        )


def mbh(
    p: Like | Plain,
    alpha: float = 0.05,
    *,
    cap: float = 0.5,
    rho: float | None = None,
    corr: Numbers | None = None,
    df: float = np.inf,
    alternative: str = "greater",
    engine: str = "auto",
    rng: Seed = None,
    null: Sampler | None = None,
) -> MBHResult[Like]:
    """Modified Benjamini-Hochberg, for tests with a known, positively dependent distribution.

    It is BH, except that it rejects everything when the largest p-value is at most r* alpha.
    The correlation must be right: understating it breaks control of the FDR.

    Parameters
    ----------
    p : array_like or Series
        A missing p-value is left out, with its row and column of `corr`, or its column of `null`.
    alpha : float
    cap : float
        The last critical value is at most this, and never below `alpha`. ``cap=1`` is the
        procedure as published, whose FDR can slightly exceed `alpha`.
    rho, corr, df, alternative, engine, rng, null
        As in `mbh_constant`.

    Returns
    -------
    MBHResult
        With the decisions, BH's decisions and the constant.

    See Also
    --------
    mbh_dunnett : Treatments against a control, from the raw data.
    mbh_constant : The factor r* on its own.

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
        present = _present_columns("corr", corr, layout)
        corr = matrix[np.ix_(present, present)] if m else np.eye(1)
    if null is not None:
        null = _of_present_tests(null, layout)
    reusable = corr is None and null is None and rng is None and engine == "auto"
    reusable &= all(type(value) in (int, float, str) for value in (alpha, rho, df, alternative))
    constant = (remembered_constant if reusable else mbh_constant)(
        max(m, 1),
        alpha,
        rho=rho,
        corr=corr,
        df=df,
        alternative=alternative,
        engine=engine,
        rng=rng,
        null=null,
    )
    usual = BH.critical_values(m, alpha)
    critical = usual.copy()
    critical[-1:] = np.maximum(usual[-1:], min(constant.r_star * alpha, cap))
    return MBHResult(
        reject=layout.restore(stepwise_rejections(values, critical, step_up=True)),
        reject_bh=layout.restore(stepwise_rejections(values, usual, step_up=True)),
        critical_values=critical,
        constant=constant,
        _record=MBHRecord(values.copy(), layout, cap, checks.alternative_name(alternative)),
    )


def _present_columns(name: str, table: Data, layout: Layout) -> Array:
    """The column of `table` that belongs to each p-value that is not missing."""
    labels = None if layout.index is None else layout.flat_index()
    order = matching_order(name, getattr(table, "columns", None), "p", labels)
    return layout.strip(np.arange(layout.size)[order])


def _of_present_tests(null: Sampler, layout: Layout) -> Sampler:
    require_sampler(null)

    def draw(rng: np.random.Generator, size: int) -> Array:
        drawn = null(rng, size)
        p = checked_draws(drawn, layout.size, size)[:, _present_columns("null", drawn, layout)]
        return p if p.size else np.ones((size, 1))

    return draw
