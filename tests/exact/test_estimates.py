"""Odds ratios, proportions and rate ratios."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import ALTERNATIVES, assert_close, assert_refused, in_r, written
from scipy import stats

import fdrkit

# The last ones have sums on both sides of the length at which the Gauss rule takes over.
TABLES = [
    *product([0, 1, 6], repeat=4),
    *([1000, 0, 1000, 1000], [1, 10**9, 3, 10**12], [10**6, 1, 1, 40]),
    *([n, 2 * n, n + 90, 3 * n] for n in (300, 3000, 14_000, 40_000)),
]


@pytest.mark.parametrize(
    ("alternative", "level"),
    [("two-sided", 0.95), ("greater", 0.3), ("less", 0.99), ("two-sided", 1 - 1e-12)],
)
def test_odds_ratios_solve_rs_equations(r, alternative, level):
    ours = fdrkit.fisher_test(TABLES, alternative=alternative).estimates(level)
    solve = "function(x, ...) t(apply(x, 1, fisher_estimate, ...))"
    assert_close(ours, r.call(solve, np.array(TABLES), in_r(alternative), level), rtol=1e-10)


def test_fisher_test_itself_agrees_to_its_few_digits(r):
    theirs = r.call("function(x) with(fisher.test(x), c(estimate, conf.int))", [[8, 2], [1, 9]])
    assert_close(fdrkit.fisher_test([8, 2, 1, 9]).estimates().iloc[0], theirs, rtol=0.02)


def test_huge_tables_have_the_normal_interval():
    cells = np.array([1e12, 2e12, 3e12, 1.5e12])
    margin = stats.norm.isf(0.025) * np.sqrt((1 / cells).sum())
    ours = fdrkit.fisher_test(cells, alternative="less").estimates(0.975).iloc[0]
    assert_close(ours, [0.25, 0, 0.25 * np.exp(margin)], rtol=1e-11)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_proportions_and_rate_ratios(r, alternative):
    x, n = np.array([[0, 0, 3, 9, 2, 40_000, 99_999], [0, 9, 9, 9, 1e5, 1e5, 1e5]])
    side = f"MoreArgs = list('{in_r(alternative)}', 0.9)"
    for test, reference in ((fdrkit.binom_test, "binom"), (fdrkit.poisson_test, "poisson")):
        theirs = r.call(f"function(x, n) t(mapply({reference}_estimate, x, n, {side}))", x, n)
        assert_close(test(x, n, alternative=alternative).estimates(0.9), theirs, rtol=1e-10)


def test_proportions_of_huge_counts(r):
    x, n = np.array(list(product([1, 2, 1000, 10**6, 9_999_998], [1e7, 1e10, 1e13]))).T
    limits = "function(x, n) cbind(qbeta(0.025, x, n - x + 1), qbeta(0.975, x + 1, n - x))"
    ours = fdrkit.binom_test(x, n, x / n).estimates()[["low", "high"]]
    assert_close(ours, r.call(limits, x, n), rtol=1e-10)


def test_an_interval_leaves_out_1_just_when_its_one_sided_test_rejects():
    tests = fdrkit.fisher_test(list(product(range(0, 12, 2), repeat=4)), alternative="greater")
    np.testing.assert_array_equal(tests.estimates(0.937)["low"] > 1, tests.p < 0.063)


def test_labels_and_missing_tests_stay_and_later_changes_do_not_reach_them():
    x = pd.Series([3, None, 1], list("zax"))
    tests = fdrkit.binom_test(x, 4)
    x[:] = 0
    assert_close(tests.estimates()["estimate"][list("zax")], [0.75, np.nan, 0.25])
    assert fdrkit.fisher_test([]).estimates().shape == (0, 3)


def test_refusals():
    with pytest.raises(ValueError, match="estimates need the counts"):
        fdrkit.wilcox_test([1, 2]).estimates()
    with pytest.raises(ValueError, match="level must be a number in"):
        fdrkit.binom_test(1, 2).estimates(95)


@pytest.mark.parametrize("command", ["fuzzy", "discrete"])
def test_the_command(cli, command):
    result = cli(f"{command} input --events 1 2 3 4 --estimates", "w,x,y,z\n8,10,1,10\n")
    theirs = stats.contingency.odds_ratio([[8, 2], [1, 9]])
    expected = [theirs.statistic, *theirs.confidence_interval()]
    assert_close(written(result).loc[0, ["estimate", "low", "high"]], expected, rtol=1e-9)
    assert "estimate is the odds ratio" in result.stderr
    assert_refused(cli("fuzzy input --intervals 1 2 --estimates"), "--estimates needs counts")
