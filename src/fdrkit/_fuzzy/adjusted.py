"""Adjusted fuzzy p-values (Habiger 2015, section 3.3)."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, cast

import numpy as np
import pandas as pd

from fdrkit._core import checks, limits
from fdrkit._core.labels import Layout
from fdrkit._core.result import PerTest, Summary
from fdrkit._core.selection import select_positions
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array, Data, Numbers, Plain, Seed, Values
from fdrkit._core.wording import counted, were
from fdrkit._exact.pvalues import DiscretePValues, intervals_of
from fdrkit._fuzzy.draws import Draws
from fdrkit._fuzzy.procedure import MethodOrFunction, fuzzy_procedure
from fdrkit._fuzzy.report import Decisions, method_in_words


@dataclass(frozen=True, eq=False, repr=False)
class FuzzyAdjusted(PerTest[Draws], Generic[Values]):
    """What `fuzzy_adjust` returns. At most 2^25 draws are held; more are replayed.

    Attributes
    ----------
    lower : ndarray or Series
        The adjusted p-values at u = 0, the least possible for a monotone method. All the named
        methods are monotone.
    upper : ndarray or Series
        Those at u = 1, the greatest possible.
    mid : ndarray or Series
        Those at u = 1/2.
    spread : ndarray or Series
        Those at Habiger's u* = (1..m) / (m + 1), which depend on the order of the tests.
    """

    lower: Values
    upper: Values
    mid: Values
    spread: Values
    _record: Draws

    @cached_property
    def draws(self) -> Data:
        """Adjusted randomised p-values: a row per draw, a column per test in `which`."""
        held, layout = self._record.held, self._record.chosen_layout
        draws = np.full((len(held), layout.size), np.nan)
        draws[:, layout.present_positions()] = held
        return draws if layout.index is None else pd.DataFrame(draws, columns=layout.flat_index())

    def cdf(self, alpha: float) -> Values:
        """The share of draws at or below `alpha`, for each test in `which`: an estimate of tau."""
        share = self._record.share_within(checks.number("alpha", alpha, 0, 1))
        return cast(Values, self._record.chosen_layout.restore(share))

    def cdf_se(self, alpha: float) -> Values:
        """The standard error of `cdf`."""
        share = self._record.share_within(checks.number("alpha", alpha, 0, 1))
        se = np.sqrt(share * (1 - share) / self._record.count)
        return cast(Values, self._record.chosen_layout.restore(se))

    def quantile(self, q: Plain) -> Data:
        """A quantile of each test in `which`; for several q, a row per q."""
        shares, _ = checks.probabilities("q", q)
        if shares.ndim > 1 or np.isnan(shares).any():
            raise ValueError(f"q must be a number or a list of numbers in [0, 1]; got {q!r}")
        found, layout = self._record.quantiles(shares.ravel()), self._record.chosen_layout
        if shares.ndim == 0:
            return layout.restore(found[0])
        rows = np.array([layout.spread(row) for row in found])
        return rows if layout.index is None else pd.DataFrame(rows, shares, layout.flat_index())

    def to_frame(self) -> pd.DataFrame:
        return self._record.layout.frame(
            lower=self.lower, mid=self.mid, upper=self.upper, spread=self.spread
        )

    def _ranking(self) -> list[Data]:
        return [self.mid, self.upper, self._record.layout.spread(self._record.tests.upper)]

    def _columns_printed(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.drop(columns="spread")

    def _not_randomised(self) -> tuple[int, int]:
        """The rejections by natural and by mid-p values."""
        alpha = self._record.procedure.alpha
        natural, mid = (int(np.sum(np.asarray(p) <= alpha)) for p in (self.upper, self.mid))
        return natural, mid

    def _summary(self) -> Summary:
        # `lower` gives no useful count: it needs every test's u to be near 0 at once.
        tests, procedure, count = self._record.tests, self._record.procedure, self._record.count
        alpha, (natural, mid) = procedure.alpha, self._not_randomised()
        facts = {
            "rejected": f"{natural:,} however the p-values are randomised (upper <= {alpha:g}); "
            f"{mid:,} by mid-p values (which can exceed the level)",
            "the others": f"cdf({alpha:g}) gives each one's chance of rejection, tau",
        }
        details = {"draws": f"{count:,}; cdf has standard errors of at most {0.5 / count**0.5:.2g}"}
        return Summary(
            f"Adjusted fuzzy p-values ({procedure.method.name})",
            facts | tests.facts() | procedure.method.guarantee(),
            cautions=tests.cautions(alpha, procedure.null_cut()),
            details=details,
        )

    def _in_words(self) -> str:
        record, (natural, mid) = self._record, self._not_randomised()
        tests, chosen = record.tests, record.chosen
        tau = record.share_within(record.procedure.alpha)
        decisions = Decisions.of(tau, tests.lower[chosen], tests.upper[chosen])
        some = f", for {chosen.size:,} of the tests" * (chosen.size != tests.m)
        return (
            f"{method_in_words(tests, record.procedure)} We estimated tau from "
            f"{counted(record.count, 'draw')} of the adjusted p-values{some}. "
            f"{decisions.in_words(record.chosen_layout)} Without randomising, {were(natural)} "
            f"rejected in all with the ordinary p-values, which is conservative, and {mid:,} with "
            "mid-p values, which can exceed the level."
        )


def fuzzy_adjust(
    tests: DiscretePValues[Values],
    method: MethodOrFunction = "BH",
    *,
    n_draws: int = 1000,
    which: Numbers | Hashable = None,
    alpha: float = 0.05,
    lambda_: float | None = None,
    rng: Seed = None,
) -> FuzzyAdjusted[Values]:
    """The distribution of each adjusted p-value when the p-values are randomised.

    Parameters
    ----------
    tests : DiscretePValues
    method : str or callable
        As in `fuzzy_test`.
    n_draws : int
    which : array_like, optional
        The tests whose distribution is wanted, all by default: a boolean mask, integer
        positions, or labels that are not integers.
    alpha : float
        Only "tarone", whose family depends on the level, and the default of `lambda_` use it.
    lambda_ : float, optional
        The tuning value of "storey"; `alpha` by default.
    rng : int or Generator, optional

    Returns
    -------
    FuzzyAdjusted
        With each test's bounds, and the draws of the tests in `which`.

    See Also
    --------
    fuzzy_test : Each test's chance of rejection at one level, exactly where it can be.
    fdrkit.plot.adjusted_histogram : The distribution for one test.

    Examples
    --------
    >>> from fdrkit import binom_test
    >>> result = fuzzy_adjust(binom_test([10, 9, 8, 6, 5], 10, alternative="greater"), "holm")
    >>> result.lower[2].round(4), result.upper[2].round(4)
    (np.float64(0.0322), np.float64(0.1641))
    """
    intervals = intervals_of(tests)
    procedure = fuzzy_procedure(method, intervals, alpha, lambda_)
    n_draws = checks.whole_number("n_draws", n_draws, 1)
    layout, m = intervals.layout, intervals.m
    limits.require_few_enough("n_draws", n_draws)
    limits.require_feasible(
        n_draws * m, f"n_draws asks for {n_draws:,} draws of {m:,} tests", "give fewer"
    )
    chosen, chosen_layout = _choose(which, layout, m)

    def adjusted_at(u: Array | float) -> Data:
        return layout.restore(procedure.adjusted(intervals.at(u)))

    return FuzzyAdjusted(
        lower=adjusted_at(0.0),
        upper=adjusted_at(1.0),
        mid=adjusted_at(0.5),
        spread=adjusted_at(np.arange(1, m + 1) / (m + 1)),
        _record=Draws(intervals, procedure, Streams.from_seed(rng), n_draws, chosen, chosen_layout),
    )


def _choose(which: Data, layout: Layout, m: int) -> tuple[Array, Layout]:
    if which is None:
        return np.arange(m), layout
    labels = layout.flat_index()
    positions = select_positions("which", which, layout)
    places = layout.spread(np.arange(m), -1)[positions]
    chosen = Layout((positions.size,), None if layout.index is None else labels[positions])
    return places[places >= 0], chosen.keeping(places >= 0)
