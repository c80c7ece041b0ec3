"""Adjusted fuzzy p-values (Habiger 2015, section 3.3)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fdrkit._core import checks, limits
from fdrkit._core.labels import Layout, shared_layout
from fdrkit._core.result import Result, Summary, count_of_tests
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array, Data, Seed
from fdrkit._discrete.pvalues import DiscretePValues, intervals_of
from fdrkit._discrete.record import Intervals
from fdrkit._fuzzy.procedure import Method, Procedure

CELLS_AT_ONCE = 1 << 17
MOST_DRAWS_HELD = 1 << 25


@dataclass(frozen=True, eq=False, repr=False)
class FuzzyAdjusted(Result):
    """What `fuzzy_adjust` returns. Draws are replayed from their seed when they are needed."""

    lower: Data
    upper: Data
    mid: Data
    spread: Data
    _tests: Intervals
    _procedure: Procedure
    _streams: Streams
    _n_draws: int
    # The tests in `which`: their places among the present tests, and their own layout.
    _chosen: Array
    _chosen_layout: Layout

    @cached_property
    def draws(self) -> Data:
        """Adjusted randomised p-values: a row per draw, a column per test in `which`."""
        if not self._fits:
            raise ValueError(
                f"draws would hold {self._n_draws * self._chosen.size:,} values, and the limit is "
                f"{MOST_DRAWS_HELD:,}; pick tests with which=, or use cdf() and quantile()"
            )
        layout = self._chosen_layout
        draws = np.full((self._n_draws, layout.size), np.nan)
        draws[:, slice(None) if layout.present is None else layout.present] = self._held
        return draws if layout.index is None else pd.DataFrame(draws, columns=layout.flat_index())

    def cdf(self, alpha: float) -> Data:
        """The share of draws at or below `alpha`, for each test in `which`: an estimate of tau."""
        return self._chosen_layout.restore(self._cdf(alpha))

    def cdf_se(self, alpha: float) -> Data:
        """The standard error of `cdf`."""
        share = self._cdf(alpha)
        return self._chosen_layout.restore(np.sqrt(share * (1 - share) / self._n_draws))

    def quantile(self, q: Data) -> Data:
        """A quantile of each test in `which`; for several q, a row per q."""
        levels, _ = checks.probabilities("q", q)
        if levels.ndim > 1 or np.isnan(levels).any():
            raise ValueError(f"q must be a number or a list of numbers in [0, 1]; got {q!r}")
        if self._fits:
            found = np.quantile(self._held, levels.ravel(), axis=0)
        else:
            parts = -(-self._n_draws * self._chosen.size // MOST_DRAWS_HELD)
            found = np.hstack(
                [
                    np.quantile(
                        self._collect(columns), levels.ravel(), axis=0, overwrite_input=True
                    )
                    for columns in np.array_split(self._chosen, parts)
                ]
            )
        layout = self._chosen_layout
        if levels.ndim == 0:
            return layout.restore(found[0])
        rows = np.array([layout.spread(row) for row in found])
        return rows if layout.index is None else pd.DataFrame(rows, levels, layout.flat_index())

    def to_frame(self) -> pd.DataFrame:
        return self._tests.layout.frame(
            lower=self.lower, mid=self.mid, upper=self.upper, spread=self.spread
        )

    @property
    def _fits(self) -> bool:
        return self._n_draws * self._chosen.size <= MOST_DRAWS_HELD

    @cached_property
    def _held(self) -> Array:
        return self._collect(self._chosen)

    def _uniforms(self) -> Iterator[Array]:
        m = self._tests.m
        rows = max(1, CELLS_AT_ONCE // max(m, 1))
        for block, start in enumerate(range(0, self._n_draws, rows)):
            yield 1 - self._streams.block(block).random((min(rows, self._n_draws - start), m))

    def _blocks(self, columns: Array) -> Iterator[Array]:
        for uniforms in self._uniforms():
            yield self._procedure.adjusted(self._tests.at(uniforms))[:, columns]

    def _collect(self, columns: Array) -> Array:
        draws, filled = np.empty((self._n_draws, columns.size)), 0
        for block in self._blocks(columns):
            draws[filled : filled + len(block)] = block
            filled += len(block)
        return draws

    def _cdf(self, alpha: float) -> Array:
        alpha = checks.number("alpha", alpha, 0, 1)
        blocks = [self._held] if self._fits else self._blocks(self._chosen)
        return np.asarray(sum((block <= alpha).sum(axis=0) for block in blocks) / self._n_draws)

    def _summary(self) -> Summary:
        alpha = self._procedure.alpha
        always, ever = (np.count_nonzero(bound <= alpha) for bound in (self.upper, self.lower))
        facts = self._procedure.guarantee() | {
            "tests": count_of_tests(self._tests.m, self._tests.layout.size),
            f"at alpha = {alpha:g}": f"{always:,} rejected for every u, {ever - always:,} for some",
            "draws": f"{self._n_draws:,}; cdf has standard errors of at most "
            f"{0.5 / self._n_draws**0.5:.2g}",
            "note": "spread depends on the order of the tests",
        }
        title = f"Adjusted fuzzy p-values ({self._procedure.name})"
        return Summary(title, facts, cautions=self._tests.cautions(alpha))


def fuzzy_adjust(
    tests: DiscretePValues,
    method: Method = "BH",
    *,
    n_draws: int = 1000,
    which: Data = None,
    alpha: float = 0.05,
    lambda_: float | None = None,
    rng: Seed = None,
) -> FuzzyAdjusted:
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
    result
        For every test, the adjusted p-values at u = 0, 1 and 1/2: ``lower``, ``upper`` and
        ``mid``. The first two bound the distribution for any monotone method, as all the named
        ones are. ``spread`` is at Habiger's u* = (1..m) / (m + 1), so it depends on the order
        of the tests. For the tests in `which`: ``draws``, ``quantile(q)``, ``cdf(alpha)`` and
        ``cdf_se(alpha)``. At most 2^25 draws are held at a time.

    Examples
    --------
    >>> from fdrkit import binom_test
    >>> result = fuzzy_adjust(binom_test([10, 9, 8, 6, 5], 10, alternative="greater"), "holm")
    >>> result.lower[2].round(4), result.upper[2].round(4)
    (np.float64(0.0322), np.float64(0.1641))
    """
    intervals = intervals_of(tests)
    procedure = Procedure.of(method, intervals, checks.level(alpha), lambda_)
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
        _tests=intervals,
        _procedure=procedure,
        _streams=Streams.from_seed(rng),
        _n_draws=n_draws,
        _chosen=chosen,
        _chosen_layout=chosen_layout,
    )


def _choose(which: Data, layout: Layout, m: int) -> tuple[Array, Layout]:
    if which is None:
        return np.arange(m), layout
    labels = layout.flat_index()
    positions = select_positions(which, labels)
    places = layout.spread(np.arange(m), -1)[positions]
    chosen = Layout((positions.size,), None if layout.index is None else labels[positions])
    return places[places >= 0], chosen.keeping(places >= 0)


def select_positions(which: Data, labels: pd.Index) -> Array:
    """The positions named by a mask, by positions or by labels."""
    one_key = not pd.api.types.is_list_like(which) or (isinstance(which, tuple) and which in labels)
    given = [which] if one_key else which.to_numpy() if isinstance(which, pd.DataFrame) else which
    keys = pd.Index(np.ravel(given) if isinstance(given, np.ndarray) else list(given))
    if keys.dtype == bool:
        if keys.size != len(labels):
            raise ValueError(f"which has {keys.size} flags for {len(labels)} tests")
        if isinstance(which, pd.Series) and not isinstance(labels, pd.RangeIndex):
            shared_layout(
                {"p": Layout(keys.shape, labels), "which": Layout(keys.shape, which.index)}
            )
        return np.flatnonzero(keys)
    if keys.dtype.kind in "iu" or keys.size == 0:
        outside = [key for key in keys if not -len(labels) <= key < len(labels)]
        if outside:
            raise ValueError(
                f"which names position {outside[0]}, but there are {len(labels)} tests"
            )
        return np.asarray(np.arange(len(labels))[keys.to_numpy(np.intp)])
    unknown = keys[~keys.isin(labels)].tolist()
    if unknown:
        raise ValueError(f"which names {unknown[0]!r}, which is not a label of the tests")
    return np.asarray(labels.get_indexer_for(keys))
