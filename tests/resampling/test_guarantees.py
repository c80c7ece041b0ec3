"""What calibration found, each as a case with a known answer."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from helpers import assert_close, said
from scipy import stats

import fdrkit
from fdrkit._designs import spread


def upper_by_definition(p, p_star, x, beta=0.05):
    """Equation (10), with the supremum taken over every value at which anything changes."""
    changes = np.append(p, p_star)
    values = []
    for point in np.unique([x, *changes[changes <= x]]):
        null = (p_star <= point).sum(axis=1)
        s = np.sum(p <= point) - np.sort(null)[int(np.ceil((1 - beta) * null.size)) - 1]
        values.append(np.mean(null / (null + s)) if s > 0 else np.mean(null > 0))
    return max(values)


@pytest.mark.parametrize("decimals", [2, 3, 15])
@pytest.mark.parametrize("grid", [None, [0.3, 0.004, 0.05]])
def test_upper_is_the_supremum_over_every_smaller_point(decimals, grid):
    rng = np.random.default_rng(decimals)
    p, p_star = (rng.random(12) ** 5).round(decimals), rng.random((101, 12)).round(decimals)
    expected = [upper_by_definition(p, p_star, x) for x in grid or p]
    assert_close(fdrkit.local_estimates(p, p_star, grid=grid).upper, expected, atol=1e-14)


def test_upper_of_an_enumerated_design_is_equation_10():
    data = np.random.default_rng(0).normal(size=(15, 9))
    data[:6, 4:] += 3
    p_star = np.array(
        [
            stats.ttest_ind(data[:, first], np.delete(data, first, axis=1), axis=1).pvalue
            for first in combinations(range(9), 4)
        ]
    )
    design = fdrkit.TwoSample(data, np.arange(9) >= 4, statistic="t")
    expected = [upper_by_definition(p_star[0], p_star, x) for x in p_star[0]]
    result = fdrkit.resample_fdr(design, n_resamples="all")
    assert_close(result.upper, expected, atol=1e-12)
    assert not result.se.any()


def test_upper_rejects_nothing_unless_the_complete_null_is_rejected():
    for seed in range(20):
        data = np.random.default_rng(seed).normal(size=(3, 40))
        result = fdrkit.resample_fdr(fdrkit.OneSample(data), n_resamples=200, rng=seed)
        assert result.upper.min() >= result.fwer.min()


def test_the_standard_error_covers_the_switch_of_formula():
    # One p-value, whose chance of being reached is the 0.05 at which (9) switches.
    results = [
        fdrkit.local_estimates([0.05], np.random.default_rng(seed).random((10_000, 1)))
        for seed in range(100)
    ]
    spread = np.std([result.point for result in results])
    reported = np.sqrt(np.mean([result.se**2 for result in results]))
    assert spread > 0.01 and spread / 1.15 < reported < 1.5 * spread


class NeverReached:
    def statistic(self):
        return [9.0, 1.0]

    def resample(self, rng, size):
        return rng.random((size, 2))


@pytest.mark.parametrize(
    "design",
    [
        fdrkit.OneSample([np.arange(12) + 100]),
        fdrkit.OneSample([np.arange(30) + 1e9], resampling="signs"),
        fdrkit.Correlation([np.arange(30) ** 2], np.arange(30)),
        fdrkit.TwoSample(
            [np.arange(30) + 99 * (np.arange(30) > 14)], np.arange(30) > 14, resampling="s"
        ),
        NeverReached(),
    ],
)
def test_no_resampled_pvalue_is_zero(design):
    result = fdrkit.resample_fdr(design, n_resamples=100, rng=0)
    assert result.p_permutation[0] == result.maxt[0] == result.fwer[0] == 0.01
    assert min(result.p.min(), result.point.min(), result.upper.min()) > 0


def test_the_bootstrap_of_three_samples():
    with pytest.warns(UserWarning, match="3 samples are too few for the bootstrap.*signs"):
        result = fdrkit.resample_fdr(fdrkit.OneSample([[1, 2, 3]]), n_resamples=40_000, rng=0)
    # Of the 27 resamples, 1 1 1 and 3 3 3 are infinitely extreme, and 2 2 2 has no t.
    assert result.p_permutation[0] == pytest.approx(2 / 26, abs=4 * (2 / 26 / 40_000) ** 0.5)
    assert "too few for the bootstrap" in said(result) and "assume normal data" in said(result)


def enumerated(statistic, resamples):
    """p_permutation and single-step fwer, two-sided."""
    reach = np.abs(statistic) * (1 - 1e-9)
    null = np.abs(resamples)
    return (null >= reach).mean(axis=0), (null.max(axis=1)[:, None] >= reach).mean(axis=0)


DATA = np.random.default_rng(0).normal(size=(6, 8)) + np.arange(6)[:, None] * (np.arange(8) > 2)
DATA[1, 4] = np.nan
SIGNS = np.array(list(product([1, -1], repeat=8)))


def test_one_sample_signs_against_every_pattern():
    t = np.array(
        [stats.ttest_1samp(s * (DATA - 0.5), 0, axis=1, nan_policy="omit")[0] for s in SIGNS]
    )
    design = fdrkit.OneSample(DATA, mu=0.5, resampling="signs")
    result = fdrkit.resample_fdr(design, n_resamples="all")
    assert_close([result.p_permutation, result.fwer], enumerated(t[0], t), atol=1e-15)
    assert "all 256 sign patterns" in said(result)


@pytest.mark.parametrize("statistic", ["welch", "t"])
def test_two_sample_signs_against_every_pattern(statistic):
    def t(data):
        options = {"equal_var": statistic == "t", "nan_policy": "omit"}
        return stats.ttest_ind(data[:, 3:], data[:, :3], axis=1, **options)[0]

    residuals = np.hstack([x - np.nanmean(x, 1, keepdims=True) for x in (DATA[:, :3], DATA[:, 3:])])
    null = np.array([t(DATA), *(t(signs * residuals) for signs in SIGNS[1:])])
    design = fdrkit.TwoSample(DATA, np.arange(8) > 2, statistic=statistic, resampling="signs")
    result = fdrkit.resample_fdr(design, n_resamples="all")
    assert_close([result.p_permutation, result.fwer], enumerated(t(DATA), null), atol=1e-15)


def test_a_permuted_correlation_against_every_order():
    data, y = DATA[2:, :6], [1, 2, 2, 4, 7, 9]
    r = np.array([np.corrcoef(data, order)[-1, :-1] for order in permutations(y)])
    result = fdrkit.resample_fdr(fdrkit.Correlation(data, y, replace=False), n_resamples="all")
    assert_close([result.p_permutation, result.fwer], enumerated(r[0], r), atol=1e-15)
    assert result.n_resamples == 360


@pytest.mark.parametrize("statistic", ["welch", "t", "wilcoxon"])
@pytest.mark.parametrize(("sizes", "ratio"), [((11, 27), 2), ((6, 6), 3), ((4, 12), 3)])
def test_unequal_variances_are_noticed(sizes, ratio, statistic):
    groups, rng = np.repeat(["a", "b"], sizes), np.random.default_rng(0)
    data = rng.normal(size=(200, groups.size)) + 5 * (groups == "b") * (rng.random((200, 1)) < 0.3)
    result = fdrkit.resample_fdr(fdrkit.TwoSample(data, groups, statistic=statistic), n_resamples=9)
    assert "equal variances" in said(result) and "variances differ" not in said(result)
    data[:, groups == "a"] *= ratio
    with pytest.warns(UserWarning, match="variances differ.* of 'a' is about .*bootstrap"):
        result = fdrkit.resample_fdr(
            fdrkit.TwoSample(data, groups, statistic=statistic), n_resamples=9
        )
    assert "variances differ" in said(result)
    assert "differ" not in said(
        fdrkit.resample_fdr(fdrkit.TwoSample(data, groups, resampling="signs"), n_resamples=9)
    )


@pytest.mark.parametrize("offset", [0, 500])
@pytest.mark.parametrize(
    "design",
    [
        lambda x, _: fdrkit.TwoSample(x, [0, 1] * 4),
        lambda x, _: fdrkit.TwoSample(x, [0, 1] * 4, statistic="t"),
        lambda x, mu: fdrkit.OneSample(x, mu=mu, resampling="signs"),
        lambda x, _: fdrkit.Correlation(x[1:, :7], x[0, :7], replace=False),
    ],
)
def test_single_precision_keeps_its_ties(design, offset):
    counts = np.random.default_rng(0).integers(-9, 10, size=(40, 8))
    whole, tenths = (
        fdrkit.resample_fdr(design(data, mu), n_resamples="all")
        for data, mu in ((counts, 0), (np.float32((counts + offset) / 10), offset / 10))
    )
    assert_close(tenths.p_permutation, whole.p_permutation)
    # Statistics of different rows may be so close that single precision cannot tell them apart.
    assert (tenths.maxt >= whole.maxt).all() and np.mean(tenths.maxt - whole.maxt) < 1e-3


def test_the_evidence_of_unequal_spread_is_the_ratio_and_a_t_test_of_the_rows():
    rng, group = np.random.default_rng(0), np.arange(60) % 2
    wide, narrow, ratio = spread.unequal_spread(rng.normal(0, 1 + 0.3 * group, (400, 60)), group)
    assert (wide, narrow) == (1, 0) and ratio == pytest.approx(1.3, abs=0.03)
    differences = rng.normal(1, size=5)
    assert_close(
        spread._p_of_rows(differences), stats.ttest_1samp(differences, 0).pvalue, rtol=1e-10
    )
