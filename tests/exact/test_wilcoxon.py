from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import ALTERNATIVES, assert_close
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fdrkit

X = np.array([21, 20, 46, 51, 57, 33, 85, 30])
Y = np.array([20, 18, 43, 48, 56, 31, 87, 27])


@pytest.mark.parametrize("dtype", [float, np.float32, "Float32"])
@pytest.mark.parametrize("unit", [1, 10, 3, 2.54, 1e-9 / 3, 1e20])
def test_the_unit_does_not_matter(unit, dtype):
    x, y = (pd.Series(values / unit).astype(dtype) for values in (X, Y))
    assert fdrkit.wilcox_test(x, y, paired=True).p.tolist() == [0.0546875]


def test_differences_taken_by_the_user_tie_too():
    assert fdrkit.wilcox_test(X / 10 - Y / 10).p.tolist() == [0.0546875]


@given(
    st.lists(st.tuples(st.integers(-9, 9), st.integers(-9, 9)), min_size=1, max_size=12),
    st.sampled_from([0.1, 1 / 7, 1.8, 1e-30]),
    st.sampled_from([0, 32, 27315]),
    st.sampled_from(["wilcox", "pratt"]),
)
def test_converting_the_unit_keeps_ties_and_zeros(pairs, scale, offset, zero_method):
    x, y = np.array(pairs).T
    converted = (x + offset) * scale, (y + offset) / (1 / scale)
    for paired in (True, False):
        options = {"paired": paired, "zero_method": zero_method}
        assert fdrkit.wilcox_test(*converted, **options).p == fdrkit.wilcox_test(x, y, **options).p


@pytest.mark.parametrize(
    "values",
    [
        1e15 + np.arange(6),
        1 + np.arange(6) * 1e-12,
        10.0 ** np.arange(-200, 100, 50),
        np.float32(16_000_000) + np.arange(6, dtype=np.float32),
        np.float32(1) + np.arange(6, dtype=np.float32) * np.finfo(np.float32).eps,
    ],
)
def test_different_values_do_not_tie(values):
    assert fdrkit.wilcox_test(values[:3], values[3:]).p.tolist() == [0.1]


def test_pratt_ranks_the_zeros_as_r_46_does():
    differences = [0, 0, 0, 0, *range(1, 9), -9]
    assert fdrkit.wilcox_test(differences, zero_method="pratt").p.tolist() == [28 / 512]
    assert fdrkit.wilcox_test(differences).p.tolist() == [66 / 512]


def test_pratt_with_ties_against_every_change_of_sign():
    differences = np.array([0, 0, 1, -1, 2, 2, 3, -4, 4])
    ranks = stats.rankdata(np.abs(differences))[2:]
    sums = np.array(list(product([0, 1], repeat=7))) @ ranks
    tests = fdrkit.wilcox_test(differences, zero_method="pratt", alternative="greater")
    observed = ranks[differences[2:] > 0].sum()
    assert (tests.p[0], tests.p_prev[0]) == (np.mean(sums >= observed), np.mean(sums > observed))


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("zero_method", ["wilcox", "pratt"])
def test_the_approximation_is_scipys(zero_method, alternative):
    rows = np.random.default_rng(0).integers(-4, 6, (8, 25))
    options = {"alternative": alternative, "zero_method": zero_method}
    tests = fdrkit.wilcox_test(rows, exact=False, **options)
    expected = stats.wilcoxon(rows, axis=1, method="approx", correction=True, **options)
    assert_close(tests.p, expected.pvalue, rtol=1e-12)
    assert_close(tests.p_prev, tests.p)


def test_past_the_limit_a_row_is_approximated_with_a_warning():
    x, y = np.random.default_rng(0).normal(size=(2, 2, 300))
    x[1, 4:] = y[1, 5:] = np.nan
    with pytest.warns(UserWarning, match="1 of 2 rows are too large"):
        tests = fdrkit.wilcox_test(x, y)
    expected = stats.mannwhitneyu(x[0], y[0]), stats.mannwhitneyu(x[1, :4], y[1, :5])
    assert_close(tests.p, [test.pvalue for test in expected], rtol=1e-12)
    assert (tests.p == tests.p_prev).tolist() == [True, False]
    with pytest.raises(ValueError, match="no supports"):
        fdrkit.discrete_test(tests)


def test_rows_without_information_are_approximated_as_one():
    assert fdrkit.wilcox_test([0, 0, 0], exact=False).p.tolist() == [1]
    assert fdrkit.wilcox_test([2, 2], [2, 2, 2], exact=False).p.tolist() == [1]


def test_pairs_whose_labels_partly_overlap_warn():
    x, y = pd.Series([1, 2, 4], list("abc")), pd.Series([0, 0, 1], list("bcd"))
    with pytest.warns(UserWarning, match="both have the sample 'b'"):
        fdrkit.wilcox_test(x, y, paired=True)
    assert fdrkit.wilcox_test(x, y.set_axis(list("xyz")), paired=True).p == [0.25]
