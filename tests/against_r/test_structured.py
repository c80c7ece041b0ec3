"""Sidak, BKY, weights, IHW, groups and sets, against R's packages and full closed testing."""

import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from helpers import assert_close, mixed_pvalues
from scipy import special
from statsmodels.stats.multitest import multipletests

import fdrkit
from fdrkit.r import compare

SEEDS = range(12)
RAWP = """function(p, method, alpha) {
  found <- multtest::mt.rawp2adjp(p, method, alpha = alpha, na.rm = TRUE)
  found$adjp[order(found$index), 2]
}"""


def with_ties(seed, m):
    p = mixed_pvalues(seed, m, share_null=seed % 4 / 4)
    return p.round(3) + 1e-4 * (p < 0.9) if seed % 2 else p


def covariate_study(seed, m):
    rng = np.random.default_rng(seed)
    x = rng.random(m)
    return special.ndtr(-rng.normal(2.5 * (rng.random(m) < 0.6 * x**2))), x


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.against("multtest::mt.rawp2adjp")
def test_sidak_is_multtests(r, seed):
    p = np.append(with_ties(seed, 30), np.nan)
    for method, name in (("sidak", "SidakSS"), ("holm-sidak", "SidakSD")):
        # multtest gives the missing p-value a number.
        expected = np.append(r.call(RAWP, p, name, 0.05)[:-1], np.nan)
        assert_close(fdrkit.p_adjust(p, method), expected, atol=1e-13)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.2])
def test_bky_rejects_what_multtest_and_statsmodels_reject(r, seed, alpha):
    p = with_ties(seed, 60)
    ours = fdrkit.p_adjust(p, "BKY") <= alpha
    assert_close(ours, (1 + alpha) * r.call(RAWP, p, "TSBH", alpha) <= alpha)
    assert_close(ours, multipletests(p, alpha, "fdr_tsbky")[0])


@pytest.mark.parametrize("seed", SEEDS)
def test_weighted_holm_is_closed_testing(r, seed):
    p, weights = (
        with_ties(seed, 7),
        np.random.default_rng(seed).permutation([0, 1, 1, 2, 5, 0.1, 9]),
    )
    expected = r.call("closed_weighted_bonferroni", p, weights)
    assert_close(fdrkit.p_adjust(p, "holm", weights=weights), expected, rtol=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("simes", [True, False])
def test_true_discoveries_are_closed_testings(r, seed, simes):
    p, rng = with_ties(seed, 8), np.random.default_rng(seed)
    result = fdrkit.true_discoveries(p, 0.2, simes=simes)
    for size in (1, 3, 5, 8):
        subset = rng.permutation(8)[:size]
        assert result.of(subset) == r.call("closed_testing_bound", p, subset + 1, 0.2, simes)[0]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.against("limma::decideTests")
def test_hierarchical_decisions_are_limmas(r, seed):
    p = with_ties(seed, 120).reshape(30, 4)
    decide = "function(p, q) unclass(limma::decideTests(p, method = 'hierarchical', p.value = q))"
    for alpha in (0.013, 0.051, 0.21):
        ours = fdrkit.hierarchical_fdr(p.ravel(), np.repeat(range(30), 4), alpha)
        assert_close(ours.reject.reshape(p.shape), r.call(decide, p, alpha) != 0)


@pytest.mark.parametrize(("ordered", "limit"), [(True, np.inf), (True, 1), (True, 0), (False, 1.5)])
@pytest.mark.against("IHW::ihw")
def test_ihw_given_bins_folds_and_lambda(r, ordered, limit):
    p, x = covariate_study(1, 4000)
    covariate = x if ordered else np.array(list("dcab"))[(4 * x).astype(int)]
    options = {"folds": np.arange(4000) % 3, "lambdas": limit, "nbins": 4 if ordered else None}
    ours = fdrkit.ihw(p, covariate, 0.1, **options)
    theirs = r.call(
        """function(p, bins, ...) {
          fit <- ihw_with(p, factor(bins), ...)
          list(adjusted = IHW::adj_pvalues(fit), weights = IHW::weights(fit))
        }""",
        *(p, ours.bins, ours.folds, 0.1, limit, ordered),
    )
    assert_close(ours.adjusted, theirs["adjusted"], atol=1e-8)
    assert_close(ours.weights, theirs["weights"], atol=1e-8)


def test_ihw_by_default_finds_as_many_as_r(r):
    studies = [covariate_study(seed, 6000) for seed in range(6)]
    ours = [fdrkit.ihw(p, x, 0.1, rng=0).reject.sum() for p, x in studies]
    theirs = [r.call("function(p, x) IHW::rejections(IHW::ihw(p, x, 0.1))", *s) for s in studies]
    assert np.mean(ours) == pytest.approx(np.mean(theirs), rel=0.02)
    assert np.mean(ours) > 1.05 * np.mean(
        [sum(fdrkit.p_adjust(p, "BH") <= 0.1) for p, _ in studies]
    )


def test_ihw_chooses_the_lambdas_that_r_would(r):
    report = compare(
        fdrkit.ihw, *covariate_study(2, 3000), 0.1, folds=2, lambdas=[0, 0.5, 9], rng=0
    )
    assert report.agrees, report


def with_tiny_pvalues(seed, m):
    rng = np.random.default_rng(seed)
    x = rng.random(m)
    return np.where(rng.random(m) < 0.5 * x, 10.0 ** (-20 * rng.random(m) ** 6), rng.random(m)), x


def give_up(monkeypatch, times):
    """Make the solver give up `times` times before each answer."""
    solve, calls = scipy.optimize.milp, itertools.count()
    failure = scipy.optimize.OptimizeResult(success=False, status=4, x=None, message="gave up")
    monkeypatch.setattr(
        scipy.optimize,
        "milp",
        lambda *args, **kwargs: (
            solve(*args, **kwargs) if next(calls) % (times + 1) == times else failure
        ),
    )


# A search found these: on each, the HiGHS of SciPy 1.17 gives up on one linear programme.
@pytest.mark.parametrize(
    ("seed", "m", "nbins", "alpha"), [(176, 3000, 9, 0.1), (34, 9000, 12, 0.05)]
)
def test_ihw_answers_where_the_solver_first_gives_up(seed, m, nbins, alpha):
    p, x = with_tiny_pvalues(seed, m)
    result = fdrkit.ihw(p, x, alpha, nbins=nbins, rng=seed)
    assert_close(pd.Series(result.weights).groupby(result.folds).mean(), np.ones(5), rtol=1e-12)
    assert result.reject.sum() > np.sum(fdrkit.p_adjust(p, "BH") <= alpha)


@pytest.mark.parametrize("times", [1, 2, 3])
def test_each_further_attempt_gives_the_weights_of_r(r, monkeypatch, times):
    give_up(monkeypatch, times)
    report = compare(fdrkit.ihw, *covariate_study(3, 2000), 0.1, nbins=4, lambdas=1, rng=0)
    assert report.agrees, report


def test_without_the_solver_ihw_shrinks_the_free_weights_to_the_limit(monkeypatch):
    p, x = covariate_study(3, 2000)
    free = fdrkit.ihw(p, x, 0.1, nbins=4, lambdas=np.inf, rng=0).to_frame()
    give_up(monkeypatch, 10**9)
    with pytest.warns(UserWarning, match="shrunk towards 1"):
        shrunk = fdrkit.ihw(p, x, 0.1, nbins=4, lambdas=0.5, rng=0)
    variation = (
        free.groupby(["fold", "bin"]).weight.first().unstack().diff(axis=1).abs().sum(axis=1)
    )
    assert_close(shrunk.weights, 1 + (free.weight - 1) * 0.5 / free.fold.map(variation), rtol=1e-12)


def test_an_ordered_categorical_warns_and_the_advice_gives_the_reading_of_r(r):
    p, x = covariate_study(4, 2000)
    depth = pd.qcut(x, 4, labels=["none", "low", "some", "high"])
    folds = np.arange(2000) % 3
    with pytest.warns(UserWarning, match="ordered Categorical.*codes with nbins=4"):
        warned = fdrkit.ihw(p, depth, 0.1, folds=folds, lambdas=1)
    unordered = fdrkit.ihw(p, depth.as_unordered(), 0.1, folds=folds, lambdas=1)
    advised = fdrkit.ihw(p, depth.codes, 0.1, nbins=4, folds=folds, lambdas=1)
    theirs = r.call(
        """function(p, x, folds) IHW::weights(
          IHW::ihw(p, ordered(x), 0.1, folds = as.integer(folds), nfolds = 3L, lambdas = 1))""",
        *(p, depth.codes.astype(float), folds + 1.0),
    )
    assert_close(advised.weights, theirs, atol=1e-8)
    assert_close(warned.weights, unordered.weights)
    assert np.abs(warned.weights - theirs).max() > 0.01
