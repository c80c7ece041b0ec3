"""For every public function: reordering a labelled argument reorders the answer with it, warns or
is refused. It never changes the answer in silence."""

import inspect
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close
from hypothesis import given, settings
from hypothesis import strategies as st

import fdrkit

M = 6
RNG = np.random.default_rng(0)
P = pd.Series([0.9, 0.8, 0.04, 1e-6, 0.012, 1e-3])
X, N = pd.Series([0, 1, 9, 3, 12, 2]), pd.Series([20, 14, 15, 16, 13, 30])
GROUPS, BLOCKS = pd.Series(list("aaabbb")), pd.Series([1, 2, 3, 3, 1, 2])
SQUARE, OTHER = (pd.DataFrame(RNG.normal(size=(M, M))) for _ in range(2))
TALL = pd.DataFrame(RNG.random((40, M)) ** np.arange(1, M + 1), [f"draw {b}" for b in range(40)])
LOADINGS = np.array([0.1, 0.3, 0.5, 0.7, 0.8, 0.9])
CORR = pd.DataFrame(np.where(np.eye(M), 1, np.outer(LOADINGS, LOADINGS)))
CORR_P = pd.Series([0.03, np.nan, 0.05, np.nan, 0.06, 0.07])
SUPPORTS = pd.DataFrame({"low": P / 2, "p": P, "one": 1.0})
TABLES = pd.DataFrame({"a": X, "b": N - X, "c": N, "d": 3})


def resampled(design):
    return fdrkit.resample_fdr(design, n_resamples="all").to_frame()[["statistic", "maxt"]]


# By the public name: what to call, and its labelled arguments.
CALLS = {
    "p_adjust": (lambda p, w: fdrkit.p_adjust(p, weights=w), P, N),
    "p_adjust by rows": (lambda p, w: fdrkit.p_adjust(p, axis=1, weights=w), TALL, N),
    "p_adjust of a matrix": (lambda p, w: fdrkit.p_adjust(p, weights=w), TALL, TALL + 1),
    "qvalue": (lambda p: fdrkit.qvalue(p, lambda_=0.5).qvalues, P),
    "pi0est": (lambda p: fdrkit.pi0est(p, lambda_=0.5).pi0, P),
    "lfdr": (lambda p: fdrkit.lfdr(p, 0.5), P),
    "hvalue": (lambda p: fdrkit.hvalue(p, pi0=0.5).hvalues, P),
    "emp_pvals": (lambda s, s0: fdrkit.emp_pvals(s, s0, pool=False), P, TALL.T),
    "emp_pvals by columns": (lambda s, s0: fdrkit.emp_pvals(s, s0, pool=False), P, TALL),
    "hierarchical_fdr": (lambda p, g: fdrkit.hierarchical_fdr(p, g).adjusted, P, GROUPS),
    "ihw": (
        lambda p, x, f: fdrkit.ihw(p, x, folds=f, lambdas=0, rng=0).adjusted,
        P,
        GROUPS,
        BLOCKS,
    ),
    "true_discoveries": (lambda p, mask: fdrkit.true_discoveries(p).of(mask), P, P > 0.03),
    "true_discoveries of a matrix": (
        lambda p, mask: fdrkit.true_discoveries(p).of(mask),
        TALL,
        TALL < 1e-4,
    ),
    "her": (lambda m, size: fdrkit.her(m, 0.8, size, 0.95), N, P),
    "binom_test": (lambda x, n, p: fdrkit.binom_test(x, n, p).p, X, N, P),
    "poisson_test": (lambda x, e: fdrkit.poisson_test(x, e).p, X, N),
    "fisher_test": (lambda tables: fdrkit.fisher_test(tables).p, TABLES),
    "wilcox_test": (lambda x, y: fdrkit.wilcox_test(x, y).p, SQUARE, OTHER),
    "wilcox_test in pairs": (lambda x, y: fdrkit.wilcox_test(x, y, paired=True).p, SQUARE, OTHER),
    "DiscretePValues": (lambda p, q, u: fdrkit.DiscretePValues(p, q).at(u), P, P * 1e-6, X / N),
    "DiscretePValues with supports": (
        lambda p, s: fdrkit.DiscretePValues(p, p / 2, supports=s).p_min,
        P,
        SUPPORTS,
    ),
    "fuzzy_bh_exact": (lambda p, q: fdrkit.fuzzy_bh_exact(p, q)["tau"], P, P * 1e-6),
    "fuzzy_test": (lambda p: fdrkit.fuzzy_test(fdrkit.DiscretePValues(p, p / 9)).tau, P),
    "support_partition": (
        lambda p: fdrkit.support_partition(fdrkit.DiscretePValues(p, p / 9)).select_dtypes(
            "number"
        ),
        P,
    ),
    "fuzzy_adjust": (
        lambda p, which: fdrkit.fuzzy_adjust(fdrkit.DiscretePValues(p, p), which=which).quantile(
            0.5
        ),
        P,
        P > 0.03,
    ),
    "discrete_test": (lambda x, n: fdrkit.discrete_test(fdrkit.binom_test(x, n)).reject, X, N),
    "mbh": (lambda p, corr: fdrkit.mbh(p, corr=corr).constant.r_star, CORR_P, CORR),
    "mbh_constant": (lambda corr: fdrkit.mbh_constant(M, corr=corr).r_star, CORR),
    "mbh_dunnett": (lambda x, c: fdrkit.mbh_dunnett(x, x + 1, control=c).pvalues, N, X),
    "max_t": (lambda b, cov: fdrkit.max_t(b, cov).adjusted, X / 4, CORR),
    "max_t of contrasts": (
        lambda b, cov, weights: fdrkit.max_t(b, cov, contrasts=weights).statistic,
        X / 4,
        CORR,
        TALL[:2],
    ),
    "pairwise_test": (
        lambda y, g, b: fdrkit.pairwise_test(y, g, blocks=b).adjusted,
        N,
        GROUPS,
        BLOCKS,
    ),
    "local_estimates": (lambda p, p_star: fdrkit.local_estimates(p, p_star).point, P, TALL),
    "TwoSample": (
        lambda d, g, b: fdrkit.TwoSample(d, g, blocks=b).statistic(),
        SQUARE,
        GROUPS,
        BLOCKS,
    ),
    "KSample": (lambda d, g, b: fdrkit.KSample(d, g, blocks=b).statistic(), SQUARE, GROUPS, BLOCKS),
    "OneSample": (lambda d: fdrkit.OneSample(d).statistic(), SQUARE),
    "Correlation": (lambda d, y: fdrkit.Correlation(d, y).statistic(), SQUARE, N),
    "Regression": (
        lambda d, x, z, c, b: fdrkit.Regression(
            d, x, covariates=z, clusters=c, blocks=b
        ).statistic(),
        SQUARE,
        N,
        TABLES[["a"]],
        BLOCKS,
        GROUPS,
    ),
    "resample_fdr": (lambda d, g: resampled(fdrkit.TwoSample(d, g)), SQUARE, GROUPS),
}
# What replaces the default labels 0..5.
LABELS = {"default": None, "text": dict(enumerate("fbdeac")), "integers": dict(enumerate(N))}


def takes_data(item):
    is_result = inspect.isclass(item) and hasattr(item, "to_frame")
    others = fdrkit.ResamplingDesign, fdrkit.FdrkitWarning
    return item is fdrkit.DiscretePValues or not (is_result or item in others)


def test_every_public_function_is_here():
    public = {name for name in fdrkit.__all__ if takes_data(getattr(fdrkit, name))}
    assert public == {name.split()[0] for name in CALLS}


def relabelled(argument, labels):
    for axis in range(argument.ndim) if labels else ():
        if isinstance(argument.axes[axis], pd.RangeIndex):
            argument = argument.rename(labels, axis=axis)
    return argument


def outcome(function, arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            answer = function(*arguments)
        except ValueError:
            # Taken by position, as the warning said, the data may no longer make sense.
            if not caught:
                raise
            answer = None
    answer = answer.sort_index() if isinstance(answer, pd.Series | pd.DataFrame) else answer
    answer = answer.sort_index(axis=1) if isinstance(answer, pd.DataFrame) else answer
    return answer, any("by position" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("name", CALLS)
@settings(max_examples=3)
@given(seed=st.integers(1, 10**6))
def test_order_never_matters_in_silence(name, labels, seed):
    function, *arguments = CALLS[name]
    arguments = [relabelled(argument, LABELS[labels]) for argument in arguments]
    expected, warned = outcome(function, arguments)
    assert not warned
    for k, argument in enumerate(arguments):
        for axis, size in enumerate(argument.shape):
            if argument.axes[axis].equals(SUPPORTS.columns):
                continue  # Each row of these is one test's sequence.
            # A reversed RangeIndex is still a RangeIndex, which a shuffled one is not.
            for order in (np.random.default_rng(seed).permutation(size), slice(None, None, -1)):
                moved = argument.iloc[(slice(None), order) if axis else order]
                try:
                    answer, warned = outcome(function, [*arguments[:k], moved, *arguments[k + 1 :]])
                except ValueError:
                    continue
                assert labels == "default" or not warned
                if not warned:
                    assert_close(answer, expected, rtol=1e-7)


def test_default_labels_keep_their_released_reading_and_say_how_to_get_the_other():
    table = pd.DataFrame({"p": [0.9, 0.8, 0.7, 1e-6, 1e-7, 1e-8], "hit": [True] * 3 + [False] * 3})
    bounds, hit = fdrkit.true_discoveries(table["p"]), table.sort_values("p")["hit"]
    with pytest.warns(UserWarning, match=r"by position.*\.reindex\(\).*\.to_numpy\(\)"):
        assert bounds.of(hit) == 3
    assert (bounds.of(hit.reindex(table.index)), bounds.of(hit.to_numpy())) == (0, 3)


def test_an_integer_that_is_also_a_label_warns():
    tests = fdrkit.DiscretePValues(P[::-1], P[::-1])
    with pytest.warns(UserWarning, match="labels or positions"):
        assert fdrkit.fuzzy_adjust(tests, which=[0]).quantile(0.5).index.tolist() == [5]
    codes = P.set_axis(N)
    fdrkit.fuzzy_adjust(fdrkit.DiscretePValues(codes, codes), which=[0])


def test_a_set_in_a_matrix():
    p = np.array([[0.96, 0.69, 0.41, 0.33], [1e-5, 1e-5, 0.6, 0.61], [0.27, 2e-4, 0.32, 0.86]])
    bounds = fdrkit.true_discoveries(p)
    assert bounds.of(np.where(p < 0.001)) == bounds.of(p < 0.001) == 3
    for doubtful in (
        (p < 0.001) * 1,
        (p < 0.001) * 1.0,
        np.argwhere(p < 0.001),
        (p.ravel() < 0.1) * 1,
    ):
        with pytest.raises(ValueError, match="boolean mask"):
            bounds.of(doubtful)
    with pytest.raises(ValueError, match="shape"):
        bounds.of(p.T < 0.001)


def test_tests_are_no_pvalues():
    with pytest.raises(ValueError, match=r"pass its \.p$"):
        fdrkit.p_adjust(fdrkit.fisher_test(TABLES))


SWITCHED = {
    "Correlation": (SQUARE, N),
    "emp_pvals": (P, TALL),
    "fisher_test": (TABLES,),
    "pairwise_test": (N, GROUPS),
    "resample_fdr": (fdrkit.TwoSample(SQUARE, GROUPS),),
    "wilcox_test": (SQUARE, OTHER),
}
SWITCHES = [
    (name, option.name)
    for name in fdrkit.__all__
    if takes_data(getattr(fdrkit, name))
    for option in inspect.signature(getattr(fdrkit, name)).parameters.values()
    if isinstance(option.default, bool) or option.name == "exact"
]


@pytest.mark.parametrize(("name", "option"), SWITCHES)
def test_text_is_no_switch(name, option):
    with pytest.raises(ValueError, match=f"{option} must be True or False"):
        getattr(fdrkit, name)(*SWITCHED.get(name, (P,)), **{option: "False"})


def test_labels_with_nothing_in_common_are_refused():
    with pytest.raises(ValueError, match="labels of groups do not match"):
        fdrkit.pairwise_test(N.set_axis(list("abcdef")), GROUPS.set_axis(list("uvwxyz")))
