import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, mixed_pvalues
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fdrkit

pytestmark = pytest.mark.filterwarnings("ignore:.*least HER is far too hopeful")

chance = st.floats(0, 1)
inside = st.floats(1e-6, 1 - 1e-6)


def region(eta1, eta2, rejected):
    """pi0, size and power with these error rates."""
    pi0 = rejected * eta1 + (1 - rejected) * (1 - eta2)
    return pi0, rejected * eta1 / pi0, rejected * (1 - eta1) / (1 - pi0)


def equation_3_5(m, eta1, eta2, rejected):
    ks = np.arange(max(1, stats.binom.ppf(1e-13, m, rejected)), m, dtype=int)
    ks = ks[ks <= stats.binom.isf(1e-13, m, rejected)]
    terms = []
    for k in ks:
        v = np.arange(stats.binom.ppf(1e-14, k - 1, eta1), stats.binom.isf(1e-14, k, eta1) + 1)
        first = stats.binom.pmf(v, k - 1, eta1) @ stats.binom.cdf(
            (m - k) * (v + 1) // k, m - k, eta2
        )
        second = stats.binom.pmf(v, k, eta1) @ stats.binom.cdf(
            (m - k) * v // k - 1, m - k - 1, eta2
        )
        terms.append(eta1 * first - eta2 * second)
    return eta2 + np.average(terms, weights=stats.binom.pmf(ks, m, rejected))


def test_published_values():
    assert_close(fdrkit.her([2, 10], *region(0.1, 0.2, 0.3)), [0.28, 0.254801248840178], atol=1e-14)


@pytest.mark.parametrize(("m", "tolerance"), [(10_000, 1e-9), (10_001, 2e-5), (200_000, 2e-5)])
@pytest.mark.parametrize(
    ("eta1", "eta2", "expected_rejections"),
    [(0.2, 0.2, 5000), (0.05, 0.06, 700), (0.002, 0.001, 300), (0.3, 0.1, 4), (0.9, 0.88, 1500)],
)
def test_large_m_against_the_papers_formula(m, tolerance, eta1, eta2, expected_rejections):
    arguments = eta1, eta2, expected_rejections / m
    assert fdrkit.her(m, *region(*arguments)) == pytest.approx(
        equation_3_5(m, *arguments), abs=tolerance
    )


def test_end_cases():
    assert fdrkit.her(5, 0.8, 0, 0) == pytest.approx(0.2)
    assert fdrkit.her(5, 0.8, 1, 1) == pytest.approx(0.8)
    assert fdrkit.her(5, [0, 1], 0.1, 0.7).tolist() == [1, 1]
    assert fdrkit.her(5, 0.8, 0, 1) == 0
    assert fdrkit.her(5, 0.8, pd.Series({"a": np.nan}), 1).isna().to_dict() == {"a": True}
    with pytest.raises(ValueError, match="m must be at least 2"):
        fdrkit.her(1, 0.5, 0.5, 0.5)


@given(st.integers(2, 30_000), inside, inside, inside)
def test_her_lies_between_the_larger_error_and_their_sum(m, pi0, size, power):
    pfdr = pi0 * size / (pi0 * size + (1 - pi0) * power)
    pfnr = (1 - pi0) * (1 - power) / ((1 - pi0) * (1 - power) + pi0 * (1 - size))
    assert max(pfdr, pfnr) - 1e-12 <= fdrkit.her(m, pi0, size, power) <= min(pfdr + pfnr + 1e-9, 1)


@given(st.lists(chance, min_size=2, max_size=25), st.floats(0.01, 1), st.none() | st.floats(0, 6))
def test_hvalue_properties(p, pi0, effect):
    p = np.sort(p)
    result = fdrkit.hvalue(p, pi0=pi0, effect=effect)
    assert (result.her >= np.maximum(result.pfdr, result.pfnr)).all()
    assert (np.diff(result.hvalues) >= 0).all() and (result.hvalues <= result.her).all()
    assert (result.hvalues >= result.qvalues).all()
    assert_close(result.qvalues, pi0 * fdrkit.p_adjust(p, "BH"), rtol=1e-12, atol=1e-300)
    np.testing.assert_array_equal(result.hvalues == result.hvalues[0], p <= result.threshold)


def test_zeros_ones_missing_values_and_labels():
    p = pd.Series([0, np.nan, 1, 0.3, 0], list("abcde"))
    for options in ({"pi0": 1}, {"pi0": 0.5, "effect": 2}):
        result = fdrkit.hvalue(p, **options)
        assert result.to_frame().isna().sum(axis=1).to_dict() == dict(
            zip(p.index, [0, 6, 0, 0, 0], strict=True)
        )
        assert result.hvalues["c"] == options["pi0"]
        assert "share that h-value" in repr(result)


def test_a_short_list_warns():
    with pytest.warns(UserWarning, match="no p-value exceeds"):
        assert fdrkit.hvalue([0.01, 0.5]).pi0 == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": [0.1, np.nan]}, "at least two p-values"),
        ({"alt_cdf": lambda u: 1 - u}, "never decrease"),
        ({"alt_cdf": lambda u: 2 * u}, r"lie in \[0, 1\]"),
        ({"alt_cdf": lambda u: u / 2}, "to 1 at 1"),
        ({"alt_cdf": lambda u: 0.5}, "one value per input"),
        ({"alt_cdf": np.sqrt, "effect": 1}, "not both"),
        ({"effect": -1}, "effect must be"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        fdrkit.hvalue(**{"p": mixed_pvalues(0, 300)} | options)


def test_the_least_rate_is_called_hopeful():
    with pytest.warns(UserWarning, match="short list the least HER is far too hopeful.* of 200"):
        short = fdrkit.hvalue(mixed_pvalues(0, 200))
    with pytest.warns(UserWarning, match="pi0 is estimated as 1, so the least HER is far too"):
        flat = fdrkit.hvalue(np.linspace(0.1, 1, 1500))
    with warnings.catch_warnings(action="error"):
        long = fdrkit.hvalue(mixed_pvalues(0, 20_000))
    assert all("Caution" in repr(result) for result in (short, flat, long))


@pytest.mark.parametrize("eta2", [0.045, 0.055])
def test_the_normal_formula_allows_for_skewness(eta2):
    m, arguments = 20_000, (0.05, eta2, 0.1)
    assert fdrkit.her(m, *region(*arguments)) == pytest.approx(
        equation_3_5(m, *arguments), abs=2e-6
    )


@pytest.mark.parametrize("eta2", [0.795, 0.805])
def test_the_normal_formula_allows_for_the_skewness_of_the_misses_too(eta2):
    m, arguments = 20_000, (0.8, eta2, 0.9)
    assert fdrkit.her(m, *region(*arguments)) == pytest.approx(
        equation_3_5(m, *arguments), abs=2e-6
    )


def test_m_must_be_held_exactly():
    assert fdrkit.her(2**53, *region(0.1, 0.2, 0.3)) == pytest.approx(0.2)
    with pytest.raises(ValueError, match=r"at most 2\^53"):
        fdrkit.her(2**53 + 2, *region(0.1, 0.2, 0.3))
