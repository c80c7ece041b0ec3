"""Modified BH for a distribution that the user draws, and for labelled arguments."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import product_correlations
from scipy import special, stats

import fdrkit
from fdrkit.r import compare

LOADINGS = np.array([0.3, 0.9, 0.8, 0.5])


def normal(loadings):
    def null(rng, size):
        own = rng.standard_normal((size, len(loadings))) * np.sqrt(1 - loadings**2)
        return special.ndtr(rng.standard_normal((size, 1)) * loadings + own)

    return null


def exponential_ratios(rng, size):
    """Three lifetimes against one control's: each ratio is F on 2 and 2 degrees of freedom."""
    lifetimes = rng.exponential(size=(size, 4))
    return 1 / (1 + lifetimes[:, 1:] / lifetimes[:, :1])


def test_normal_draws_give_the_constant_of_quadrature():
    drawn = fdrkit.mbh_constant(4, null=normal(LOADINGS), rng=0)
    exact = fdrkit.mbh_constant(4, corr=product_correlations(LOADINGS))
    assert abs(drawn.s - exact.s) < 4 * drawn.s_se < 0.05 * exact.s
    assert abs(drawn.r_prime - exact.r_prime) < 4 * drawn.r_prime_se < 0.05 * exact.r_prime
    assert "given joint null distribution" in repr(drawn) and "lower bound" not in repr(drawn)


def test_one_test_has_no_simulation_error():
    drawn = fdrkit.mbh_constant(1, null=lambda rng, size: rng.random((size, 1)), rng=0)
    assert (drawn.s, drawn.s_se) == (1, 0)


def test_past_18_tests_r_prime_is_a_lower_bound():
    drawn = fdrkit.mbh_constant(19, null=normal(np.full(19, 0.7)), rng=0)
    assert 1 < drawn.r_prime < fdrkit.mbh_constant(19, rho=0.49).r_prime + 4 * drawn.r_prime_se
    assert "safe lower bound" in repr(drawn)


def test_another_distribution_against_r(r):
    report = compare(fdrkit.mbh, [0.03, 0.06, 0.09], null=exponential_ratios, rng=0)
    assert report.agrees and report.result.reject.all(), report


def test_discrete_p_values_do_not_overspend():
    """Two independent sign tests of 4, whose rate is summed over all the outcomes."""
    p, masses = stats.binom.cdf(range(5), 4, 0.5), stats.binom.pmf(range(5), 4, 0.5)
    drawn = fdrkit.mbh_constant(2, null=lambda rng, n: p[rng.binomial(4, 0.5, (n, 2))], rng=0)
    last = drawn.s * 0.05
    rate = sum(masses[[*x]].prod() for x in product(range(5), repeat=2) if p[max(x)] <= last)
    assert rate <= 0.05 and last == pytest.approx(p[1])


def test_labels_are_matched_and_missing_tests_left_out(r):
    p, order = pd.Series([0.02, None, 0.07, 0.08], list("wxyz")), list("zxwy")
    corr = pd.DataFrame(product_correlations(LOADINGS), p.index, p.index)
    expected = fdrkit.mbh_constant(3, corr=product_correlations(LOADINGS[[0, 2, 3]])).r_star
    report = compare(fdrkit.mbh, p, corr=corr.loc[order[::-1], list("xwzy")])
    assert report.agrees and report.result.constant.r_star == pytest.approx(expected)

    def null(rng, size):
        return pd.DataFrame(normal(LOADINGS)(rng, size), columns=p.index)[order[1:] + order[:1]]

    drawn = fdrkit.mbh(p, null=null, rng=0).constant
    assert abs(drawn.r_star - expected) < 4 * drawn.se
    with pytest.warns(UserWarning, match="same integers in different orders"):
        fdrkit.mbh(p.set_axis([3, 1, 0, 2]), corr=pd.DataFrame(corr.to_numpy()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"null": np.ones((9, 3))}, "null must be a function"),
        ({"null": lambda rng, n: rng.random((3, n))}, "a column per test"),
        ({"null": lambda rng, n: rng.normal(size=(n, 3))}, "must lie in"),
        ({"null": lambda rng, n: np.full((n, 3), np.nan)}, "not be missing"),
        ({"null": lambda rng, n: rng.random((n, 3)) / 2}, "true null hypotheses"),
        ({"null": normal(np.array([0.7, 0.1, -0.7]))}, "columns 0 and 2 have the correlation -0.4"),
        ({"null": exponential_ratios, "df": 5}, "takes no rho, corr or df"),
        ({"null": exponential_ratios, "engine": "exact"}, "only be simulated"),
    ],
)
def test_refusals(options, message):
    for call, first in ((fdrkit.mbh, [0.1, 0.2, 0.3]), (fdrkit.mbh_constant, 3)):
        with pytest.raises(ValueError, match=message):
            call(first, **options)
