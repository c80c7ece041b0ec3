"""Weights, covariates, groups and sets, without R. The worked values are from the definitions."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, mixed_pvalues, recorded, said

import fdrkit

P, W = np.array([0.001, 0.008, 0.02, 0.045, 0.3]), np.array([1, 1, 2, 4, 2])
LABELLED = pd.Series(P, list("abcde"))
MANY, X = mixed_pvalues(0, 600), np.arange(600.0)


@pytest.mark.parametrize(
    ("method", "weights", "expected"),
    [
        ("sidak", None, 1 - (1 - P) ** 5),
        ("holm-sidak", None, [0.00499, 0.03162, 0.05881, 0.08798, 0.3]),
        ("BKY", None, [0.005025, 0.01626, 0.02041, 0.03448, 0.06383]),
        ("BH", W, [0.01, 0.028125, 0.028125, 0.028125, 0.3]),
        ("BY", W, np.array([0.01, 0.028125, 0.028125, 0.028125, 0.3]) * 137 / 60),
        ("holm", W, [0.01, 0.072, 0.08, 0.08, 0.3]),
        ("bonferroni", W, [0.01, 0.08, 0.1, 0.1125, 1]),
    ],
)
def test_worked_values_in_every_form(method, weights, expected):
    def adjusted(p, spread=lambda w: w, **options):
        given = None if weights is None else spread(weights)
        return fdrkit.p_adjust(p, method, weights=given, **options)

    assert_close(adjusted(P), expected, atol=6e-6)
    assert_close(np.exp(adjusted(np.log(P), log_p=True)), expected, atol=6e-6)
    assert_close(adjusted(np.column_stack([P, P]), axis=0)[:, 1], expected, atol=6e-6)
    holed = adjusted(np.append(np.nan, P), lambda w: np.append(100, w))
    assert_close(holed, np.append(np.nan, expected), atol=6e-6)
    assert list(adjusted(LABELLED).index) == list("abcde")


def test_each_family_scales_its_own_weights():
    adjusted = fdrkit.p_adjust([P, P], "bonferroni", axis=1, weights=[W, 3 * W])
    assert_close(adjusted, [[0.01, 0.08, 0.1, 0.1125, 1]] * 2, rtol=1e-12)


def test_sidak_keeps_tiny_values():
    assert_close(fdrkit.p_adjust([1e-20, 0.5], "sidak"), [2e-20, 0.75], rtol=1e-14)


def test_a_weight_of_zero_gives_one_and_counts():
    assert_close(fdrkit.p_adjust([0, 0.02], "BH", weights=[0, 3]), [1, 0.02], rtol=1e-14)


@pytest.mark.parametrize("method", ["sidak", "holm-sidak", "BKY"])
def test_fuzzy_tau_is_the_share_of_draws_rejected(method):
    lower = np.array([0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4])
    tests = fdrkit.DiscretePValues(2 * lower + 0.05, lower)
    result, rng = fdrkit.fuzzy_test(tests, 0.2, method, rng=1), np.random.default_rng(0)
    draws = rng.uniform(tests.p_prev, tests.p, (100_000, 7))
    assert result.exact == (method != "BKY")
    assert_close(
        result.tau, (fdrkit.p_adjust(draws, method, axis=1) <= 0.2).mean(axis=0), atol=7e-3
    )


@pytest.mark.parametrize("case", recorded("hommel-1.8"))
@pytest.mark.against("hommel::discoveries", recorded="1.8")
def test_true_discoveries_are_the_hommel_packages(case):
    for expected in case["results"]:
        result = fdrkit.true_discoveries(case["p"], expected["alpha"], simes=expected["simes"])
        assert_close([result.total, *result.curve], [expected["all"], *expected["curve"]])
        assert_close([result.of(subset) for subset in case["sets"]], expected["sets"])


@pytest.mark.parametrize("case", recorded("discretefwer-1.0.0"))
@pytest.mark.against("DiscreteFWER::DHolm", recorded="1.0.0")
def test_dholm_is_discretefwers(case):
    options, data = {"alternative": case["alternative"]}, np.array(case["data"])
    if case["test"] == "fisher":
        tests = fdrkit.fisher_test(data, **options)
    else:
        tests = fdrkit.binom_test(*data.T, **options)
    results = [result for result in case["results"] if result["method"] == "holm"]
    assert results
    for expected in results:
        ours = fdrkit.discrete_test(tests, expected["alpha"], "DHolm")
        assert_close(ours.adjusted, np.minimum(expected["adjusted"], 1), rtol=1e-9)
        assert list(np.flatnonzero(ours.reject)) == sorted(expected["rejected"])


def test_a_subset_by_label_position_or_mask():
    result = fdrkit.true_discoveries(
        pd.Series([0.001, 0.03, 0.031, 0.035, 0.6, None], list("abcdef"))
    )
    mask = [False, True, True, True, False, True]
    assert [result.of(s) for s in (list("bcd"), set("bcdf"), [1, 2, 3], mask, [])] == [
        1,
        1,
        1,
        1,
        0,
    ]
    assert result.total == 2 and "at least 2" in said(result)


def test_groups_with_labels_and_missing_values():
    p = pd.Series([0.3, 0.001, np.nan, 0.01, 0.04, 0.6, 0.03], list("tuvwxyz"))
    result = fdrkit.hierarchical_fdr(p, list("cadbacb"))
    assert_close(result.adjusted, [0.6, 0.006, np.nan, 0.03, 0.06, 0.6, 0.045], rtol=1e-12)
    assert_close(result.group_adjusted[list("abcd")], [0.006, 0.03, 0.6, np.nan], rtol=1e-12)
    assert "not the FDR over all tests" in said(result)


def test_a_folds_weights_do_not_depend_on_its_own_pvalues():
    options, own = {"nbins": 3, "folds": X % 3, "rng": 0}, X % 3 == 0
    p = np.sort(MANY)
    first, second = (fdrkit.ihw(q, X, **options) for q in (p, np.where(own, p[::-1], p)))
    assert np.ptp(first.weights[own]) > 0 and first.weights[own].mean() == pytest.approx(1)
    assert_close(first.weights[own], second.weights[own])


def test_a_file_sorted_by_p_with_a_tied_covariate_gives_nothing_away():
    result = fdrkit.ihw(np.sort(MANY), np.zeros(600), nbins=3, lambdas=np.inf, rng=0)
    assert abs(np.corrcoef(result.bins, X)[0, 1]) < 0.15 > abs(np.corrcoef(result.folds, X)[0, 1])


def test_too_few_tests_for_weights_is_bh():
    with pytest.warns(UserWarning, match="plain BH"):
        assert_close(fdrkit.ihw(MANY, X).adjusted, fdrkit.p_adjust(MANY, "BH"), rtol=1e-14)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fdrkit.p_adjust(P, "hommel", weights=W), "weights"),
        (lambda: fdrkit.p_adjust(P, "BH", 9, weights=W), "weights"),
        (lambda: fdrkit.p_adjust(P, weights=-W), "weights must be finite and not negative"),
        (lambda: fdrkit.p_adjust(P, weights=W * np.inf), "weights must be finite"),
        (lambda: fdrkit.p_adjust(P, weights=W * 0), "must not all be 0"),
        (lambda: fdrkit.p_adjust(P, weights=W[1:]), r"shape \(5,\)"),
        (lambda: fdrkit.p_adjust(P, weights=[1, 1, None, 1, 1]), "given for every p-value"),
        (lambda: fdrkit.p_adjust(LABELLED, weights=pd.Series(W, list("vwxyz"))), "weights"),
        (lambda: fdrkit.ihw(MANY, X[1:]), "covariate must have the shape of p"),
        (lambda: fdrkit.ihw(MANY, np.append(X[1:], np.nan)), "covariate"),
        (lambda: fdrkit.ihw(MANY, X.astype(str)), "600 categories"),
        (lambda: fdrkit.ihw(MANY, X, nbins=2, folds=1), "folds"),
        (lambda: fdrkit.ihw(MANY, X, nbins=2, folds=X * 0), "at least two values"),
        (lambda: fdrkit.ihw(MANY, X, nbins=2, lambdas=-1), "lambdas must not be negative"),
        (lambda: fdrkit.hierarchical_fdr(P, list("aab")), "groups must have the shape of p"),
        (lambda: fdrkit.hierarchical_fdr(P, ["a", "a", None, "b", "b"]), "groups"),
        (lambda: fdrkit.true_discoveries(P).of([1, 1]), "twice"),
        (lambda: fdrkit.true_discoveries(P).of([7]), "subset"),
        (lambda: fdrkit.true_discoveries(LABELLED).of(["z"]), "'z'"),
        (lambda: fdrkit.true_discoveries(P, simes="no"), "simes must be True or False"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
