from fractions import Fraction
from math import comb

import numpy as np
import pandas as pd
import pytest
from helpers import ALTERNATIVES, assert_close, rational_pvalues, said
from hypothesis import given
from hypothesis import strategies as st

import fdrkit

PAIRS = pd.Series({"a": 1, "b": 2})


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize(("n", "chance"), [(1, 0.5), (7, 0.25), (20, 0.5), (150, 0.125)])
def test_binomial_against_rational_arithmetic(n, chance, alternative):
    share = Fraction(chance)
    masses = [comb(n, k) * share**k * (1 - share) ** (n - k) for k in range(n + 1)]
    p = rational_pvalues(masses, alternative)
    p_prev = [max((other for other in p if other < value), default=0) for value in p]
    tests = fdrkit.binom_test(np.arange(n + 1), n, chance, alternative=alternative)
    assert_close(tests.p, p, rtol=1e-13)
    assert_close(tests.p_prev, p_prev, rtol=1e-13)


def test_a_pvalue_of_exactly_alpha_is_rejected():
    tests = fdrkit.fisher_test([[3, 0], [0, 3]], alternative="greater")
    assert fdrkit.fuzzy_test(tests).tau == pytest.approx([1], abs=1e-14)


@given(
    st.lists(st.integers(0, 60), min_size=4, max_size=4),
    st.sampled_from([*ALTERNATIVES, "conditional"]),
)
def test_p_and_p_prev_are_neighbours_in_the_support(table, alternative):
    tests = fdrkit.fisher_test([table], alternative=alternative)
    support = np.append(0, tests.support(0))
    at = np.argmin(np.abs(support - tests.p[0]))
    assert support[at] == pytest.approx(tests.p[0], rel=1e-11, abs=0)
    assert support[at - 1] == pytest.approx(tests.p_prev[0], rel=1e-10, abs=0)
    assert support[1] == pytest.approx(tests.p_min[0], rel=1e-11, abs=0)
    assert support[-1] == 1


def test_poisson_support_reaches_underflow():
    tests = fdrkit.poisson_test([3], 2.0, alternative="greater")
    assert tests.support(0)[0] == tests.p_min[0] == 0
    assert tests.support(0)[-2] == pytest.approx(1 - np.exp(-2))


def test_underflow_gives_a_point_at_zero():
    tests = fdrkit.fisher_test([[5000, 0, 0, 5000]])
    assert (tests.p[0], tests.p_prev[0]) == (0, 0)


def test_labels_and_missing_values():
    tables = pd.DataFrame([[3, 1, 1, 3], [1, None, 2, 2]], index=["u", "v"])
    tests = fdrkit.fisher_test(tables)
    for field in (tests.p, tests.p_prev, tests.mid, tests.p_min, tests.draw(1), tests.at(0.2)):
        assert field.isna().to_dict() == {"u": False, "v": True}
    assert tests.support(1).size == 0
    assert "1 (and 1 missing)" in repr(tests)


def test_at_and_draw():
    tests = fdrkit.DiscretePValues(np.full(4000, 0.3), 0.1)
    assert (tests.at(1) == 0.3).all() and (tests.at(0) == 0.1).all()
    drawn = tests.draw(7)
    np.testing.assert_array_equal(drawn, tests.draw(7))
    assert 0.1 < drawn.min() < 0.101 and 0.299 < drawn.max() <= 0.3
    assert drawn.mean() == pytest.approx(0.2, abs=4 * 0.2 / (12 * 4000) ** 0.5)


def test_wilcoxon_with_ties_gives_r_46s_value():
    assert fdrkit.wilcox_test([1, 1, 3, 5], [3, 6, 7, 8, 9]).p == pytest.approx([6 / 126])


def test_wilcoxon_rows_without_information():
    x = pd.DataFrame([[0, 0, 0], [np.nan] * 3, [1, 2, 3]], index=list("abc"))
    assert_close(fdrkit.wilcox_test(x).p, [1, np.nan, 0.25])
    assert_close(fdrkit.wilcox_test(x, x).p, [1, np.nan, 1])
    assert fdrkit.wilcox_test(np.empty((0, 3))).p.size == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fdrkit.binom_test([1, -1], 5), "x must be a count, but is -1 at position 1"),
        (lambda: fdrkit.binom_test([1], [2.5]), "n must be a count, but is 2.5"),
        (lambda: fdrkit.binom_test([6], 5), "x must not exceed n"),
        (lambda: fdrkit.binom_test([1, 2], [3, 4, 5]), "shapes do not fit"),
        (lambda: fdrkit.binom_test(1, 2, alternative="conditional"), "alternative must be one of"),
        (lambda: fdrkit.poisson_test([1], [-2]), "expected must lie in"),
        (lambda: fdrkit.poisson_test([np.inf], 1), "x must be at most"),
        (lambda: fdrkit.fisher_test([[1, 2, 3]]), r"shape \(m, 2, 2\) or \(m, 4\)"),
        (lambda: fdrkit.wilcox_test(PAIRS, PAIRS[::-1], paired=True), "different orders"),
        (lambda: fdrkit.DiscretePValues([0.5], [0], supports=3), "supports must be a sequence"),
        (lambda: fdrkit.wilcox_test([1, 2], paired=True), "needs y"),
        (lambda: fdrkit.wilcox_test([1, 2], [1], paired=True), "shapes do not fit"),
        (lambda: fdrkit.wilcox_test(np.arange(1, 1002), exact=True), "at most 1,000 values"),
        (lambda: fdrkit.wilcox_test(np.arange(300), np.arange(300), exact=True), "too large"),
        (lambda: fdrkit.wilcox_test([1], exact="no"), "exact must be True or False"),
        (lambda: fdrkit.wilcox_test([1], zero_method="split"), "zero_method must be one of"),
        (lambda: fdrkit.DiscretePValues([0.1], [0.2]), "p_prev must not exceed p"),
        (lambda: fdrkit.DiscretePValues([0.1], [0]).p_min, "no supports"),
        (lambda: fdrkit.DiscretePValues([0.1], [0]).at([0.1, 0.2]), "one per test"),
        (lambda: fdrkit.DiscretePValues([0.1], [0], supports=[[0.2]]), "p must be a value in its"),
        (lambda: fdrkit.DiscretePValues([0.2], [0], supports=[0.1, 0.2]), "the value before p"),
        (lambda: fdrkit.DiscretePValues([0.2], [0], supports=[[1], [1]]), "one sequence per test"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_summary_counts_the_small_p_values():
    # Of 10 tosses, 8 or more heads has the chance 56 / 1024, and 9 or more 11 / 1024.
    tests = fdrkit.binom_test([9, 8, 10, 3], 10, alternative="greater")
    assert "2 with p <= 0.05" in said(tests)


def test_a_large_count_may_miss_a_whole_number_by_four_roundings():
    n = 2.0**36
    assert fdrkit.binom_test(0, n + 4 * np.spacing(n), 0.0).p == 1
    with pytest.raises(ValueError, match="must be a count"):
        fdrkit.binom_test(0, n + 5 * np.spacing(n), 0.0)
