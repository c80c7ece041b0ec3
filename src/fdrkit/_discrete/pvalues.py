"""The result of discrete tests: each p-value with the next smaller attainable one."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.labels import Layout, shared_layout
from fdrkit._core.result import Result, Summary, count_of_tests
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array, Data, Seed
from fdrkit._discrete.supports import Supports, SupportTable, distinct_values

# How closely a user's p and p_prev must match values of the support.
SUPPORT_MATCH = 1e-9


@dataclass(frozen=True, eq=False, repr=False, init=False)
class DiscretePValues(Result):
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
    p, p_prev, mid, p_min : ndarray or Series
        The natural, next smaller, mid and smallest attainable p-values.

    Examples
    --------
    >>> tests = DiscretePValues([0.05, 0.5], [0.01, 0.25])
    >>> tests.mid.round(3)
    array([0.03 , 0.375])
    """

    p: Data
    p_prev: Data
    _upper: Array
    _lower: Array
    _layout: Layout
    _supports: Supports | None

    def __init__(self, p: Data, p_prev: Data, *, supports: Sequence[Data] | Data = None) -> None:
        (upper, lower), layout = checks.broadcast(
            {"p": checks.probabilities("p", p), "p_prev": checks.probabilities("p_prev", p_prev)}
        )
        checks.require("p_prev", lower, layout, lower > upper, "not exceed p")
        upper, lower = layout.strip(upper) + 0.0, layout.strip(lower) + 0.0
        table = None if supports is None else _user_supports(supports, upper, lower, layout)
        self._fill(upper, lower, layout, table)

    @classmethod
    def _from_clean(
        cls, upper: Array, lower: Array, layout: Layout, supports: Supports | None
    ) -> "DiscretePValues":
        tests = cls.__new__(cls)
        tests._fill(upper, lower, layout, supports)
        return tests

    def _fill(self, upper: Array, lower: Array, layout: Layout, supports: Supports | None) -> None:
        vars(self).update(
            p=layout.restore(upper.copy()),
            p_prev=layout.restore(lower.copy()),
            _upper=upper,
            _lower=lower,
            _layout=layout,
            _supports=supports,
        )

    def __len__(self) -> int:
        return self._layout.size

    @property
    def mid(self) -> Data:
        return self.at(0.5)

    @cached_property
    def p_min(self) -> Data:
        return self._layout.restore(self._supports_for("p_min").smallest())

    def support(self, i: int) -> Array:
        """The attainable p-values of the test at position `i`, ascending; none if it is missing."""
        supports = self._supports_for("support()")
        if not -len(self) <= operator.index(i) < len(self):
            raise IndexError(f"there is no test at position {i}: there are {len(self)}")
        test = self._layout.spread(np.arange(self._upper.size), -1)[i]
        return np.empty(0) if test < 0 else supports.of(int(test))

    def at(self, u: Data) -> Data:
        """The p-values ``p_prev + u (p - p_prev)``: natural for u = 1, mid for u = 0.5.

        `u` is one number in [0, 1], or one for each test.
        """
        values, layout = checks.probabilities("u", u)
        if shared_layout({"p": self._layout, "u": layout}).shape != self._layout.shape:
            raise ValueError(f"u must be one number or one per test; got shape {layout.shape}")
        weights = self._layout.strip(np.broadcast_to(values, self._layout.shape))
        return self._layout.restore(self._at(weights))

    def draw(self, rng: Seed = None) -> Data:
        """Randomised p-values, from one independent uniform per test."""
        uniforms = Streams.from_seed(rng).block(0).random(self._upper.size)
        return self._layout.restore(self._at(1 - uniforms))

    def to_frame(self) -> pd.DataFrame:
        return self._layout.frame(p=self.p, p_prev=self.p_prev, mid=self.mid)

    def _at(self, u: Array | float) -> Array:
        between = np.minimum(self._lower + u * (self._upper - self._lower), self._upper)
        return np.where(u == 1, self._upper, between)

    def _relabelled(self, index: pd.Index) -> "DiscretePValues":
        layout = replace(self._layout, index=index)
        return self._from_clean(self._upper, self._lower, layout, self._supports)

    def _supports_for(self, purpose: str) -> Supports:
        if self._supports is None:
            raise ValueError(
                f"{purpose} needs each test's attainable p-values, and these tests have no "
                "supports; use one of the exact tests, or pass supports= to DiscretePValues"
            )
        return self._supports

    def _summary(self) -> Summary:
        facts = {"tests": count_of_tests(self._upper.size, len(self))}
        if self._upper.size:
            smallest = int(np.argmin(self._upper))
            facts["smallest p"] = (
                f"{self._upper[smallest]:.6g} (p_prev {self._lower[smallest]:.6g})"
            )
        return Summary("Discrete p-values", facts)


def require_discrete(tests: object) -> DiscretePValues:
    if not isinstance(tests, DiscretePValues):
        raise TypeError(
            "tests must be DiscretePValues, from an exact test such as fisher_test or from "
            f"DiscretePValues(p, p_prev); got {type(tests).__name__}"
        )
    return tests


def _user_supports(supports: Data, upper: Array, lower: Array, layout: Layout) -> SupportTable:
    if not pd.api.types.is_list_like(supports):
        raise ValueError(f"supports must be a sequence of attainable p-values; got {supports!r}")
    size = layout.size
    if isinstance(supports, pd.Series) and layout.index is not None and supports.dtype == object:
        shared_layout({"p": layout, "supports": Layout(supports.shape, supports.index)})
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
