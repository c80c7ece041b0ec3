"""Exact tests on counts: binomial, Poisson and Fisher's."""

from typing import overload

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.arrays import distinct_rows
from fdrkit._core.labels import Layout, as_floats
from fdrkit._core.origin import remembering
from fdrkit._core.types import Array, Like, Numbers, Plain, Series
from fdrkit._exact.distributions import (
    LARGEST_TOTAL,
    Binomial,
    Conditional,
    Distribution,
    Hypergeometric,
    Poisson,
)
from fdrkit._exact.estimates import Estimator, OddsRatios, Proportions, RateRatios
from fdrkit._exact.intervals import intervals
from fdrkit._exact.pvalues import DiscretePValues, as_pvalues
from fdrkit._exact.record import Intervals
from fdrkit._exact.tables import table_rows
from fdrkit._exact.unimodal_supports import EitherSide, UnimodalSupports

SIDES = {"two-sided": 0, "greater": 1, "less": -1}
CONDITIONAL = {"conditional": Conditional.SHARED_MODE, "split": Conditional.SPLIT_MODE}
FISHER_ALTERNATIVES = (*checks.ALTERNATIVES, *CONDITIONAL)


@remembering
def binom_test(
    x: Like | Plain, n: Like | Plain, p: Like | Plain = 0.5, *, alternative: str = "two-sided"
) -> DiscretePValues[Like]:
    """Exact binomial tests, as R's ``binom.test``.

    Parameters
    ----------
    x, n, p : array_like or Series
        Successes, trials, and the chance of success under the null. They broadcast.
    alternative : {"two-sided", "greater", "less"}
        Two-sided sums the outcomes that are no more likely than the observed one.

    See Also
    --------
    fuzzy_test, discrete_test : Correct these tests for their number.
    DiscretePValues.estimates : The size of each effect, with its exact interval.

    Examples
    --------
    >>> tests = binom_test([8, 9], 10, alternative="greater")
    >>> (tests.p * 1024).round(9), (tests.p_prev * 1024).round(9)
    (array([56., 11.]), array([11.,  1.]))
    """
    alternative = checks.alternative_name(alternative)
    (successes, trials, chance), layout = checks.broadcast(
        {"x": checks.counts("x", x), "n": checks.counts("n", n), "p": checks.probabilities("p", p)}
    )
    checks.require("x", successes, layout, successes > trials, "not exceed n")
    checks.require("n", trials, layout, trials > LARGEST_TOTAL, f"be at most {LARGEST_TOTAL:g}")
    successes, trials, chance = (layout.strip(part).copy() for part in (successes, trials, chance))
    estimator = Proportions(alternative, successes, trials, chance)
    return _test(Binomial(trials, chance), successes, SIDES[alternative], layout, estimator)


@remembering
def poisson_test(
    x: Like | Plain, expected: Like | Plain, *, alternative: str = "two-sided"
) -> DiscretePValues[Like]:
    """Exact Poisson tests, as R's ``poisson.test(x, r=expected)``.

    Parameters
    ----------
    x, expected : array_like or Series
        The counts, and their means under the null. They broadcast.
    alternative : {"two-sided", "greater", "less"}

    See Also
    --------
    fuzzy_test, discrete_test : Correct these tests for their number.
    DiscretePValues.estimates : The size of each effect, with its exact interval.

    Examples
    --------
    >>> poisson_test([10], 4.0, alternative="greater").p.round(6)
    array([0.008132])
    """
    alternative = checks.alternative_name(alternative)
    means, means_layout = as_floats("expected", expected)
    out_of_range = (means < 0) | (means > LARGEST_TOTAL)
    checks.require("expected", means, means_layout, out_of_range, f"lie in [0, {LARGEST_TOTAL:g}]")
    (observed, means), layout = checks.broadcast(
        {"x": checks.counts("x", x), "expected": (means, means_layout)}
    )
    checks.require("x", observed, layout, observed > LARGEST_TOTAL, f"be at most {LARGEST_TOTAL:g}")
    observed, means = (layout.strip(part).copy() for part in (observed, means))
    estimator = RateRatios(alternative, observed, means)
    return _test(Poisson(means), observed, SIDES[alternative], layout, estimator)


@overload
def fisher_test(
    tables: Plain | Series, *, alternative: str = ..., totals: bool = ...
) -> DiscretePValues[Array]: ...
@overload
def fisher_test(
    tables: pd.DataFrame, *, alternative: str = ..., totals: bool = ...
) -> DiscretePValues[Series]: ...
@remembering
def fisher_test(
    tables: Numbers, *, alternative: str = "two-sided", totals: bool = False
) -> DiscretePValues:
    """Fisher's exact tests of 2x2 tables, as R's ``fisher.test``.

    Parameters
    ----------
    tables : array_like or DataFrame, of shape (m, 2, 2), (m, 4) or (2, 2)
        A row ``a, b, c, d`` is the table ``[[a, b], [c, d]]``. Columns named a, b, c, d (or
        n11, n12, n21, n22, or tp, fp, fn, tn) are taken by name, and others by position.
    alternative : {"two-sided", "greater", "less", "conditional", "split"}
        "greater" tests for an odds ratio above 1. "conditional" is the one-sided p-value given
        the sign of the correlation (Kulinskaya & Lewin 2009, section 5). Its size is up to
        ``alpha (1 + P(mode))``, which nears twice the level on sparse tables. "split" is
        that test with the mode divided between the sides, so that its size is exact.
    totals : bool
        Each row is events, size, events, size, of the first group and then the second.

    Warns
    -----
    FdrkitWarning
        For a DataFrame that looks like one crosstab with four columns, or whose columns' names
        suggest sizes or another order.

    See Also
    --------
    fuzzy_test, discrete_test : Correct these tests for their number.
    DiscretePValues.estimates : The size of each effect, with its exact interval.

    Examples
    --------
    >>> fisher_test([[3, 1, 1, 3]], alternative="greater").p.round(6)
    array([0.242857])
    """
    alternative = checks.alternative_name(alternative, FISHER_ALTERNATIVES)
    checks.flags(totals=totals)
    cells, layout = table_rows(tables, totals, one_sided=alternative in ("greater", "less"))
    a, b, c, d = (layout.strip(cell) for cell in cells.T)
    null, x, turned = _turned(a, b, c, d)
    conditional = CONDITIONAL.get(alternative)
    if conditional is Conditional.SPLIT_MODE:
        sides = np.where(x >= null.mode(), 1, -1)
    elif conditional:
        sides = np.where(null.above_mean(x) * turned >= 0, turned, -turned)
    else:
        sides = SIDES[alternative] * turned
    # The middle of a symmetric distribution has two equal tails.
    sides = np.where((2 * null.column == null.total) & (2 * x == null.row), np.abs(sides), sides)
    estimator = OddsRatios(alternative, np.column_stack([a, b, c, d]))
    return _test(null, x, sides, layout, estimator, conditional)


def _turned(a: Array, b: Array, c: Array, d: Array) -> tuple[Hypergeometric, Array, Array]:
    """One standard form for all eight ways to write a table, so that they give the same digits.

    Returns the null distribution, the first cell, and -1 where turning swapped the two tails.
    """
    row, column, total = a + b, a + c, a + b + c + d
    swap_rows = 2 * row > total
    x, row = np.where(swap_rows, c, a), np.minimum(row, total - row)
    swap_columns = 2 * column > total
    x, column = np.where(swap_columns, row - x, x), np.minimum(column, total - column)
    row, column = np.minimum(row, column), np.maximum(row, column)
    mirror = (2 * column == total) & (2 * x > row)
    turned = np.where(swap_rows ^ swap_columns ^ mirror, -1, 1)
    return Hypergeometric(row, column, total), np.where(mirror, row - x, x), turned


def _test(
    null: Distribution,
    x: Array,
    sides: Array | int,
    layout: Layout,
    estimator: Estimator,
    conditional: Conditional | None = None,
) -> DiscretePValues:
    sides = np.broadcast_to(sides, x.shape)
    examples, case_of_test = distinct_rows(x, sides, *null.parameters())
    null, x, sides = null[examples], x[examples], sides[examples]
    p, p_prev = intervals(null, x, sides, conditional)
    supports = UnimodalSupports(null, sides, conditional, case_of_test)
    shared_mode = conditional is Conditional.SHARED_MODE
    return as_pvalues(
        Intervals(
            p[case_of_test],
            p_prev[case_of_test],
            layout,
            supports=EitherSide(supports) if conditional else supports,
            observed_side=supports if shared_mode else None,
            excess=_largest_chance_of_a_mode(null) if shared_mode else 0.0,
            estimator=estimator,
            test_name=estimator.test_name,
            alternative=estimator.alternative,
        )
    )


def _largest_chance_of_a_mode(null: Distribution) -> float:
    """A conditional test counts the mode in both tails, unless no other outcome is possible."""
    null = null[null.bounds()[1] > 0]
    return float(np.exp(null.log_pmf(null.mode())).max(initial=0))
