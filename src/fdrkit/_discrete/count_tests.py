"""Exact tests on counts: binomial, Poisson and Fisher's."""

import numpy as np

from fdrkit._core import checks
from fdrkit._core.arrays import distinct_rows
from fdrkit._core.labels import Layout, as_floats
from fdrkit._core.types import Array, Data
from fdrkit._discrete.distributions import Binomial, Distribution, Hypergeometric, Poisson
from fdrkit._discrete.intervals import intervals
from fdrkit._discrete.pvalues import DiscretePValues
from fdrkit._discrete.unimodal_supports import UnimodalSupports

SIDES = {"two-sided": 0, "greater": 1, "less": -1}
FISHER_ALTERNATIVES = (*checks.ALTERNATIVES, "conditional")

# A tail sum takes time in proportion to the standard deviation.
LARGEST_TOTAL = 1e13


def binom_test(
    x: Data, n: Data, p: Data = 0.5, *, alternative: str = "two-sided"
) -> DiscretePValues:
    """Exact binomial tests, as R's ``binom.test``.

    Parameters
    ----------
    x, n, p : array_like or Series
        Successes, trials, and the chance of success under the null. They broadcast.
    alternative : {"two-sided", "greater", "less"}
        Two-sided sums the outcomes that are no more likely than the observed one.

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
    null = Binomial(layout.strip(trials), layout.strip(chance))
    return _test(null, layout.strip(successes), alternative, layout)


def poisson_test(x: Data, expected: Data, *, alternative: str = "two-sided") -> DiscretePValues:
    """Exact Poisson tests, as R's ``poisson.test(x, r=expected)``.

    Parameters
    ----------
    x, expected : array_like or Series
        The counts, and their means under the null. They broadcast.
    alternative : {"two-sided", "greater", "less"}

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
    return _test(Poisson(layout.strip(means)), layout.strip(observed), alternative, layout)


def fisher_test(tables: Data, *, alternative: str = "two-sided") -> DiscretePValues:
    """Fisher's exact tests of 2x2 tables, as R's ``fisher.test``.

    Parameters
    ----------
    tables : array_like or DataFrame, of shape (m, 2, 2), (m, 4) or (2, 2)
        A row ``a, b, c, d`` is the table ``[[a, b], [c, d]]``.
    alternative : {"two-sided", "greater", "less", "conditional"}
        "greater" tests for an odds ratio above 1. "conditional" is the one-sided p-value given
        the sign of the correlation (Kulinskaya & Lewin 2009, section 5). It is slightly liberal:
        its size is up to ``alpha (1 + P(mode))``.

    Examples
    --------
    >>> fisher_test([[3, 1, 1, 3]], alternative="greater").p.round(6)
    array([0.242857])
    """
    alternative = checks.alternative_name(alternative, FISHER_ALTERNATIVES)
    cells, layout = table_rows(tables)
    a, b, c, d = (layout.strip(cell) for cell in cells.T)
    return _test(Hypergeometric(a + b, a + c, a + b + c + d), a, alternative, layout)


def table_rows(tables: Data) -> tuple[Array, Layout]:
    """Checked tables as rows a, b, c, d."""
    cells, layout = checks.counts("tables", tables)
    if cells.shape in ((2, 2), (4,), (0,)):
        layout = Layout((cells.size // 4,))
    elif cells.shape[1:] not in ((2, 2), (4,)):
        raise ValueError(f"tables must have shape (m, 2, 2) or (m, 4); got {cells.shape}")
    cells, layout = cells.reshape(-1, 4), layout.rows()
    totals = cells.sum(axis=1)
    too_large = totals > LARGEST_TOTAL
    checks.require("a table's total", totals, layout, too_large, f"be at most {LARGEST_TOTAL:g}")
    return cells, layout.keeping(~np.isnan(totals))


def _test(null: Distribution, x: Array, alternative: str, layout: Layout) -> DiscretePValues:
    examples, case_of_test = distinct_rows(x, *null.parameters())
    null, x = null[examples], x[examples]
    conditional = alternative == "conditional"
    if conditional:
        sides = np.where(x >= null.extended().mean(), 1, -1)
    else:
        sides = np.full(x.size, SIDES[alternative])
    p, p_prev = intervals(null, x, sides, conditional)
    supports = UnimodalSupports(null, sides, conditional, case_of_test)
    return DiscretePValues._from_clean(p[case_of_test], p_prev[case_of_test], layout, supports)
