from itertools import combinations

import numpy as np
import pytest
from helpers import assert_close
from hypothesis import given
from hypothesis import strategies as st

import fdrkit
from fdrkit._adjust.hommel import hommel_threshold
from fdrkit._adjust.procedures import PROCEDURES
from fdrkit._adjust.sorting import sort_with_order, unsort

pvalues = st.lists(st.floats(0, 1), min_size=1, max_size=7).map(np.array)


@pytest.mark.parametrize(
    ("method", "expected"),
    [("holm", [0.06, 0.16, 0.15]), ("HOMMEL", [0.06, 0.16, 0.12]), ("fdr", [0.06, 0.08, 0.08])],
)
def test_rs_values_with_a_larger_n(method, expected):
    assert_close(fdrkit.p_adjust([0.01, 0.04, 0.03], method, 6), expected, rtol=1e-12)


@given(pvalues)
def test_hommel_is_the_closure_of_simes(p):
    expected = np.zeros(p.size)
    for size in range(1, p.size + 1):
        for subset in map(list, combinations(range(p.size), size)):
            simes = (np.sort(p[subset]) * size / np.arange(1, size + 1)).min()
            expected[subset] = np.maximum(expected[subset], simes)
    assert_close(fdrkit.p_adjust(p, "hommel"), expected, rtol=1e-12, atol=1e-320)


def test_hommel_threshold_gives_the_adjusted_values_decisions():
    p = np.sort(np.random.default_rng(0).random((500, 9)) ** 3 * 0.12)
    rejected = p <= hommel_threshold(p, 0.05, p.shape[1])[:, None]
    np.testing.assert_array_equal(rejected, fdrkit.p_adjust(p, "hommel", axis=1) <= 0.05)


@given(pvalues)
def test_the_methods_are_ordered_by_power(p):
    order = ["none", "BH", "hommel", "hochberg", "holm", "bonferroni"]
    adjusted = np.array([fdrkit.p_adjust(p, method) for method in order])
    assert (adjusted[:-1] <= adjusted[1:] * (1 + 1e-12) + 1e-320).all()


@pytest.mark.parametrize("method", ["BH", "BY", "holm"])
def test_critical_values_are_the_last_doubles_that_pass(method):
    procedure = PROCEDURES.named(method)
    critical, factors = procedure.critical_values(999, 0.05), procedure.factors(999, 999)
    assert (critical * factors <= 0.05).all()
    assert (np.nextafter(critical, 1) * factors > 0.05).all()


@pytest.mark.parametrize(
    "reshape",
    [
        lambda u: u,
        np.sort,
        lambda u: np.sort(u)[::-1],
        lambda u: u.round(2),
        lambda u: u**300,
        lambda u: 0.5 + u * 1e-12,
        lambda u: np.where(u < 0.01, -0.0, 0.5 + u * 1e-10),
        lambda u: np.where(u < 0.01, u, np.where(u < 0.012, 0.5 + u * 1e-9, u)),
        np.log,
    ],
)
def test_sorting(reshape):
    p = reshape(np.random.default_rng(0).random(300_000))
    ordered, order = sort_with_order(p)
    np.testing.assert_array_equal(ordered, np.sort(p))
    np.testing.assert_array_equal(unsort(ordered, order), p)


def test_logarithms_carry_what_underflows():
    adjusted = fdrkit.p_adjust([-2000, -np.inf, np.nan, -0.1], "BH", log_p=True)
    assert_close(adjusted, [-2000 + np.log(1.5), -np.inf, np.nan, -0.1], rtol=1e-15)


@pytest.mark.parametrize("p", [[], [np.nan, np.nan], np.empty((0, 3))])
@pytest.mark.parametrize("axis", [None, 0])
def test_no_pvalues(p, axis):
    assert_close(fdrkit.p_adjust(p, "hommel", axis=axis), p)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ho"}, "method must be one of .* got 'ho'"),
        ({"n": 1}, "n must be at least the number of p-values, 2"),
        ({"n": 2.5}, "whole number"),
        ({"log_p": True}, "at most 0 with log_p"),
        ({"log_p": True, "method": "hommel"}, "hommel cannot work on logarithms"),
        ({"axis": 1}, "axis 1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fdrkit.p_adjust([0.1, 0.2], **options)


@pytest.mark.parametrize("seed", range(5))
def test_bky_rounded_up_is_andersons_sharpened_q_value(seed):
    """Anderson (2008): the least of the levels 0.001, ..., 1 at which the two stages reject."""
    p = np.random.default_rng(seed).beta(0.3, 1 + 3 * seed, 12)

    def bh_rejects(level):
        passing = np.sort(p)[np.sort(p) <= level * np.arange(1, 13) / 12]
        return p <= passing.max(initial=-1)

    sharpened = np.ones(12)
    for q in np.arange(1000, 0, -1) / 1000:
        first = bh_rejects(q / (1 + q))
        sharpened[first if first.all() else bh_rejects(q / (1 + q) * 12 / np.sum(~first))] = q
    assert (np.ceil(fdrkit.p_adjust(p, "BKY") * 1000) / 1000).tolist() == sharpened.tolist()
