"""The result of discrete tests: each p-value with the next smaller attainable one."""

import copy
import operator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, cast

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.alignment import matching_order
from fdrkit._core.face import record_of
from fdrkit._core.labels import Layout, shared_layout
from fdrkit._core.origin import HasOrigin, remembering
from fdrkit._core.result import PerTest, Summary
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array, Data, Index, Like, Numbers, Plain, Seed, Values
from fdrkit._core.wording import counted
from fdrkit._exact.record import Intervals
from fdrkit._exact.supports import ROUNDING, Supports, SupportTable, distinct_values

# How closely a user's p and p_prev must match values of the support.
SUPPORT_MATCH = 1e-9


@dataclass(frozen=True, eq=False, repr=False, init=False)
class DiscretePValues(PerTest[Intervals], HasOrigin, Generic[Values]):
    """P-values of discrete tests, each with the next smaller value its test can attain.

    The randomised p-value of a test is uniform on ``(p_prev, p]``. The exact tests return this
    class; build it yourself for any other test.

    Parameters
    ----------
    p, p_prev : array_like or Series
        The p-values, and the next smaller attainable ones (0 where there is none).
        ``p_prev == p`` marks a continuous test. A test is missing if either is.
    supports : sequence of array_like, optional
        Every attainable p-value of each test, or one flat sequence that all tests share.
        `discrete_test` and Tarone's method need them.

    Attributes
    ----------
    p : ndarray or Series
        The natural p-values.
    p_prev : ndarray or Series
        The next smaller attainable ones.

    See Also
    --------
    fuzzy_test, discrete_test : Correct these tests for their number.

    Examples
    --------
    >>> tests = DiscretePValues([0.05, 0.5], [0.01, 0.25])
    >>> tests.mid.round(3)
    array([0.03 , 0.375])
    """

    p: Values
    p_prev: Values
    _record: Intervals

    @remembering
    def __init__(
        self: "DiscretePValues[Like]",
        p: Like | Plain,
        p_prev: Like | Plain,
        *,
        supports: Numbers | None = None,
    ) -> None:
        (upper, lower), layout = checks.broadcast(
            {"p": checks.probabilities("p", p), "p_prev": checks.probabilities("p_prev", p_prev)}
        )
        checks.require("p_prev", lower, layout, lower > upper * (1 + ROUNDING), "not exceed p")
        upper, lower = layout.strip(upper) + 0.0, layout.strip(np.minimum(lower, upper)) + 0.0
        table = None if supports is None else _user_supports(supports, upper, lower, layout)
        _fill(self, Intervals(upper, lower, layout, table))

    def __len__(self) -> int:
        return self._record.layout.size

    @property
    def mid(self) -> Values:
        """The mid-p values, halfway between `p_prev` and `p`."""
        return self.at(0.5)

    @cached_property
    def p_min(self) -> Values:
        """The smallest value in each test's support."""
        return self._restore(self._shown_supports("p_min").smallest())

    def support(self, i: int) -> Array:
        """The attainable p-values of the test at position `i`, ascending; none if it is missing."""
        supports = self._shown_supports("support()")
        if not -len(self) <= operator.index(i) < len(self):
            raise IndexError(f"there is no test at position {i}: there are {len(self)}")
        test = self._record.layout.spread(np.arange(self._record.m), -1)[i]
        return np.empty(0) if test < 0 else supports.of(int(test))

    def at(self, u: Numbers) -> Values:
        """The p-values ``p_prev + u (p - p_prev)``: natural for u = 1, mid for u = 0.5.

        `u` is one number in [0, 1], or one for each test.
        """
        values, u_layout = checks.probabilities("u", u)
        layout = self._record.layout
        if shared_layout({"p": layout, "u": u_layout}).shape != layout.shape:
            raise ValueError(f"u must be one number or one per test; got shape {u_layout.shape}")
        return self._restore(self._record.at(layout.strip(np.broadcast_to(values, layout.shape))))

    def draw(self, rng: Seed = None) -> Values:
        """Randomised p-values, from one independent uniform per test."""
        uniforms = Streams.from_seed(rng).batch(0).random(self._record.m)
        return self._restore(self._record.at(1 - uniforms))

    def estimates(self, level: float = 0.95) -> pd.DataFrame:
        """The size of each effect, with its exact confidence interval.

        The estimate is the conditional maximum likelihood odds ratio for `fisher_test`, the
        proportion for `binom_test`, and the count over its expectation for `poisson_test`. A
        one-sided test has a one-sided interval. Each interval has this `level` on its own: it is
        not adjusted for the number of tests.

        Returns
        -------
        DataFrame
            The columns estimate, low and high, with a row per test.

        Examples
        --------
        >>> from fdrkit import fisher_test
        >>> fisher_test([[8, 2, 1, 9]]).estimates().round(3)
           estimate    low     high
        0    27.327  2.058  1766.95
        """
        level = checks.level(level, "level")
        estimator, layout = self._record.estimator, self._record.layout
        if estimator is None:
            raise ValueError(
                "estimates need the counts, so only the results of fisher_test, binom_test and "
                "poisson_test have them"
            )
        estimate, low, high = map(layout.spread, estimator.at_level(level))
        table = layout.frame(estimate=estimate, low=low, high=high)
        # For plot.intervals. pandas keeps these when rows are picked or sorted.
        table.attrs = {
            "quantity": estimator.quantity,
            "is_ratio": estimator.is_ratio,
            "null": estimator.null_value(),
            "level": level,
        }
        return table

    def to_frame(self) -> pd.DataFrame:
        return self._record.layout.frame(p=self.p, p_prev=self.p_prev, mid=self.mid)

    def _restore(self, values: Array) -> Values:
        return cast(Values, self._record.layout.restore(values))

    def _shown_supports(self, purpose: str) -> Supports:
        return self._record.observed_side or self._record.supports_for(purpose)

    def _ranking(self) -> list[Data]:
        return [self.p, self.p_prev]

    def _summary(self) -> Summary:
        tests = self._record
        small = np.count_nonzero(tests.upper <= 0.05)
        facts = {"found": f"{small:,} with p <= 0.05, before any correction for their number"}
        return Summary("Discrete p-values", facts | tests.facts(), cautions=tests.cautions())

    def _in_words(self) -> str:
        small = int(np.count_nonzero(self._record.upper <= 0.05))
        return (
            f"{self._record.in_words()} Without any correction for multiple testing, "
            f"{counted(small, 'test') if small else 'no test'} had p <= 0.05."
        )


def as_pvalues(intervals: Intervals) -> DiscretePValues:
    """`DiscretePValues` from intervals that need no checking."""
    return _fill(object.__new__(DiscretePValues), intervals)


def relabelled(tests: DiscretePValues, index: Index) -> DiscretePValues:
    """The same tests under other labels. They keep their origin, for a check against R."""
    intervals, other = record_of(tests), copy.copy(tests)
    vars(other).pop("p_min", None)
    return _fill(other, replace(intervals, layout=replace(intervals.layout, index=index)))


def _fill(tests: DiscretePValues, intervals: Intervals) -> DiscretePValues:
    p, p_prev = (intervals.layout.restore(end.copy()) for end in (intervals.upper, intervals.lower))
    vars(tests).update(p=p, p_prev=p_prev, _record=intervals)
    return tests


def intervals_of(tests: object) -> Intervals:
    """The record of an argument that should be `DiscretePValues`."""
    if not isinstance(tests, DiscretePValues):
        raise TypeError(
            "tests must be DiscretePValues, from an exact test such as fisher_test or from "
            f"DiscretePValues(p, p_prev); got {type(tests).__name__}"
        )
    return record_of(tests)


def _user_supports(supports: Data, upper: Array, lower: Array, layout: Layout) -> SupportTable:
    if not pd.api.types.is_list_like(supports):
        raise ValueError(f"supports must be a sequence of attainable p-values; got {supports!r}")
    size = layout.size
    if isinstance(supports, pd.Series) and layout.index is not None and supports.dtype == object:
        shared_layout({"p": layout, "supports": Layout(supports.shape, supports.index)})
    if isinstance(supports, pd.DataFrame) and layout.columns is None:
        order = matching_order("supports", supports.index, "p", layout.index, may_be_unrelated=True)
        supports = supports.iloc[order]
    given = list(supports.to_numpy() if isinstance(supports, pd.DataFrame) else supports)
    if given and all(item is not None and np.ndim(item) == 0 for item in given):
        given = [given] * size
    if len(given) != size:
        raise ValueError(f"supports must hold one sequence per test: {size}, not {len(given)}")

    positions = layout.present_positions()
    group_of_object: dict[int, int] = {}
    arrays: list[Array] = []
    for position in positions.tolist():
        if id(given[position]) not in group_of_object:
            group_of_object[id(given[position])] = len(arrays)
            values, _ = checks.present_pvalues(given[position], f"supports[{position}]")
            arrays.append(distinct_values(np.append(values, 1.0)))
    group = np.array([group_of_object[id(given[i])] for i in positions.tolist()], dtype=np.intp)
    table = SupportTable.from_arrays(arrays, group)

    own = table.first_above(upper * (1 + SUPPORT_MATCH), group) - 1
    first = table.offsets[group]
    previous = np.where(own > first, table.values[own - 1], 0.0)
    for name, values, bad, rule in (
        ("p", upper, (own < first) | (table.values[own] < upper * (1 - SUPPORT_MATCH)), "a value"),
        ("p_prev", lower, _differ(lower, previous) & _differ(lower, upper), "the value before p"),
    ):
        checks.require(
            name, layout.spread(values), layout, layout.spread(bad), f"be {rule} in its support"
        )
    return table


def _differ(a: Array, b: Array) -> Array:
    return np.asarray(np.abs(a - b) > SUPPORT_MATCH * b)
