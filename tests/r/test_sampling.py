"""When R can afford only some outputs, the check still agrees, says so, and can still fail."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, mixed_pvalues, said
from scipy import special

import fdrkit
from fdrkit.r import compare, time_limit

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
P = np.where(np.arange(400) == 3, np.nan, mixed_pvalues(0, 400).round(4))
COUNTS = np.where(np.arange(150)[:, None] == 2, np.nan, RNG.poisson([9, 20, 4, 25], (150, 4)))
TESTS = fdrkit.fisher_test(COUNTS)


@pytest.fixture(autouse=True)
def little_time(monkeypatch):
    monkeypatch.setattr("fdrkit.r._budget.SAMPLE_SHARE", 1e-4)


def spoilt(function, spoil):
    return functools.wraps(function)(lambda *args, **kwargs: spoil(function(*args, **kwargs)))


def scaled(field):
    return lambda result: replace(result, **{field: getattr(result, field) * (1 - 1e-6)})


@pytest.mark.parametrize(
    ("function", "args", "kwargs", "spoil"),
    [
        (fdrkit.p_adjust, [np.tile(P, 4) ** 3, "hommel", 1700], {}, lambda p: p * (1 - 1e-9)),
        (fdrkit.p_adjust, [np.tile(P, (3, 2)) ** 3, "hommel"], {"axis": 1}, np.fliplr),
        (fdrkit.true_discoveries, [P], {}, scaled("curve")),
        (fdrkit.hvalue, [P], {}, scaled("hvalues")),
        (fdrkit.hvalue, [P[:30]], {"pi0": 0.6, "effect": 2}, scaled("hvalues")),
        (fdrkit.her, [50, 0.7, P, 0.8], {}, lambda rate: rate + 1e-8),
        (fdrkit.discrete_test, [TESTS, 0.3], {}, scaled("critical_values")),
        (fdrkit.discrete_test, [TESTS, 0.3, "ADBH"], {"direction": "down"}, scaled("adjusted")),
        (fdrkit.discrete_test, [TESTS, 0.3, "DBR"], {}, scaled("adjusted")),
        (fdrkit.discrete_test, [TESTS, 0.3, "DHolm"], {}, scaled("adjusted")),
    ],
)
def test_a_sample_agrees_and_can_fail(r, function, args, kwargs, spoil):
    report = compare(function, *args, **kwargs)
    assert report.agrees and "and others at random" in said(report), report
    assert not compare(spoilt(function, spoil), *args, **kwargs).agrees


@pytest.mark.parametrize("direction", ["up", "down"])
@pytest.mark.parametrize("more", [-1, 1])
def test_one_rejection_too_many_or_too_few_is_noticed(r, direction, more):
    def moved(result):
        ranks = pd.Series(TESTS.p).rank(method="first").to_numpy()
        return replace(result, reject=ranks <= result.reject.sum() + more)

    report = compare(spoilt(fdrkit.discrete_test, moved), TESTS, 0.3, direction=direction)
    assert report.differences["reject"] == 1


def test_every_p_value_on_counts_is_checked_but_only_some_by_rs_own_test(r):
    report = compare(fdrkit.fisher_test, COUNTS)
    assert report.agrees and "by fisher.test, and the rest by phyper" in said(report), report
    wrong = COUNTS + (np.arange(150) == 77)[:, None]
    swapped = functools.wraps(fdrkit.fisher_test)(lambda _: fdrkit.fisher_test(wrong))
    assert compare(swapped, COUNTS).differences["p"] > 0.01
    with time_limit(np.inf):
        assert "sampled nothing" in said(compare(fdrkit.fisher_test, COUNTS))


def test_a_sample_of_rank_tests(r):
    report = compare(fdrkit.wilcox_test, COUNTS - 12)
    assert report.agrees and "of the 149 tests" in said(report), report


@pytest.mark.parametrize("alternative", ["two.sided", "less", "greater", "conditional", "split"])
def test_rs_tails_are_rs_own_tests(r, alternative):
    tables = np.random.default_rng(1).integers(0, [[3]] * 40 + [[9]] * 40 + [[200]] * 10, (90, 4))
    ours = r.call(
        "function(cases, side) tail_intervals(fisher_null(cases), side)", tables, alternative
    )
    own = r.call("fisher_intervals", tables, alternative)
    assert_close(ours, np.column_stack([own["p"], own["p_prev"]]), rtol=1e-11)


def covariate_study(m=1500):
    rng = np.random.default_rng(3)
    x = rng.random(m)
    return special.ndtr(-rng.normal(2.5 * (rng.random(m) < 0.6 * x**2))), x


@pytest.mark.parametrize(
    ("spoil", "field"),
    [
        (lambda w: 1 + 0.99 * (w - 1), "weights"),
        (lambda w: 1 + 1.01 * (w - 1), "constraints"),
        (lambda w: w * 1.001, "constraints"),
    ],
)
@pytest.mark.parametrize("has_rare_category", [False, True])
def test_weights_that_are_worse_or_not_allowed_are_noticed(r, spoil, field, has_rare_category):
    p, x = covariate_study()
    covariate = np.array(list("dcab"))[(4 * x).astype(int)]
    covariate[0] = "r" if has_rare_category else covariate[0]
    options = {"lambdas": 1, "folds": 2, "rng": 0}
    report = compare(fdrkit.ihw, p, covariate, 0.1, **options)
    assert report.agrees and ("IHW stops" in said(report)) == has_rare_category, report
    wrong = spoilt(fdrkit.ihw, lambda result: replace(result, weights=spoil(result.weights)))
    assert not compare(wrong, p, covariate, 0.1, **options).to_frame().loc[field, "agrees"]
