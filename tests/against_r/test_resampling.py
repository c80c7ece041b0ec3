from dataclasses import replace
from functools import partial, wraps

import numpy as np
import pytest
from helpers import ALTERNATIVES, assert_close, in_r, said

import fdrkit
from fdrkit._core.origin import origin_of
from fdrkit.r import compare

COLUMNS = [0, 1, 2, 3, 4, 5, 30, 31, 32, 33]


def subset(golub, form):
    data, rng = golub["data"][:60, COLUMNS].copy(), np.random.default_rng(0)
    if form in ("ties", "coarse"):
        data = data.round(1 if form == "ties" else 0)
    if form == "constant":
        data[3], data[7] = 1.5, 0.1
    if form in ("missing", "sparse"):
        data[np.arange(0, 60, 2), rng.integers(10, size=30)] = np.nan
    if form == "sparse":
        # Some relabellings leave these rows too few values in a group.
        data[np.argsort(-np.abs(data[:, 7:].mean(axis=1) - data[:, 2:6].mean(axis=1)))[:9], :3] = (
            np.nan
        )
    return data, golub["groups"][COLUMNS]


def against_multtest(r, data, groups, statistic, alternative):
    design = fdrkit.TwoSample(data, groups, statistic=statistic, alternative=alternative)
    ours = fdrkit.resample_fdr(design, n_resamples="all")
    return ours, r.call("multtest_maxt", data, groups, statistic, in_r(alternative))


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("statistic", ["welch", "t", "wilcoxon"])
@pytest.mark.parametrize("form", ["plain", "ties", "coarse", "constant", "missing", "sparse"])
@pytest.mark.against("multtest::mt.maxT")
def test_enumeration_equals_multtest(r, golub, form, statistic, alternative):
    data, groups = subset(golub, form)
    if statistic == "wilcoxon":
        data = data[~np.isnan(data).any(axis=1)]  # See the test of multtest's ranks, below.
    elif alternative == "greater":
        data = data[~(np.ptp(data, axis=1) == 0)]  # See the test of its upper tail.
    ours, theirs = against_multtest(r, data, groups, statistic, alternative)
    for field, expected in theirs.items():
        assert_close(getattr(ours, field), expected, atol=1e-12)


def test_multtest_ranks_a_missing_value_as_the_largest(r, golub):
    data, groups = subset(golub, "missing")
    ours, theirs = against_multtest(r, data, groups, "wilcoxon", "two-sided")
    filled, _ = against_multtest(r, np.nan_to_num(data, nan=99), groups, "wilcoxon", "two-sided")
    assert_close(filled.maxt, theirs["maxt"], atol=1e-12)
    assert not np.allclose(ours.statistic, theirs["statistic"])


def test_one_constant_row_costs_multtest_every_upper_tail_maxt(r, golub):
    data, groups = subset(golub, "constant")
    ours, theirs = against_multtest(r, data, groups, "welch", "greater")
    assert np.isnan(theirs["maxt"]).all()
    varying = np.ptp(data, axis=1) > 0
    _, without = against_multtest(r, data[varying], groups, "welch", "greater")
    assert_close(ours.maxt[varying], without["maxt"], atol=1e-12)


DESIGNS = {
    "welch": lambda x, g, **o: fdrkit.TwoSample(x, g, **o),
    "t": lambda x, g, **o: fdrkit.TwoSample(x, g, statistic="t", **o),
    "wilcoxon": lambda x, g, **o: fdrkit.TwoSample(x, g, statistic="wilcoxon", **o),
    "one-sample": lambda x, g, **o: fdrkit.OneSample(x, mu=-0.3, **o),
    "residual-signs": lambda x, g, **o: fdrkit.TwoSample(x, g, resampling="signs", **o),
    "groups-bootstrap": lambda x, g, **o: fdrkit.TwoSample(x, g, resampling="boot", **o),
    "t-bootstrap": lambda x, g, **o: fdrkit.TwoSample(x, g, statistic="t", resampling="b", **o),
    "signs": lambda x, g, **o: fdrkit.OneSample(x, mu=-0.3, resampling="signs", **o),
    "bootstrap-r": lambda x, g, **o: fdrkit.Correlation(x, x[1] + g, **o),
    "permuted-r": lambda x, g, **o: fdrkit.Correlation(x, x[1] + g, replace=False, **o),
}


@pytest.mark.filterwarnings("ignore:.*(too few for the bootstrap|p-values are too small)")
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    ("form", "alternative"),
    [("plain", "two-sided"), ("ties", "less"), ("constant", "greater"), ("sparse", "two-sided")],
)
def test_the_same_resamples_give_the_same_estimates(r, golub, design, form, alternative):
    data, groups = subset(golub, form)
    data = data[:30] + np.arange(30)[:, None] % 3 * groups * (form != "constant")
    data[1] = golub["data"][1, COLUMNS]
    design = DESIGNS[design](data, groups, alternative=alternative)
    report = compare(fdrkit.resample_fdr, design, n_resamples=120, beta=0.1, rng=1)
    assert report.agrees, report
    exact = report.to_frame().drop(["statistic", "se", "reject", "random draws"])
    assert exact["difference"].max() <= 1e-12


@pytest.mark.parametrize("grid", [None, [0.5, 0, 0.001, 0.02, 0.1, 1]])
@pytest.mark.parametrize("beta", [0.05, 0.3])
def test_local_estimates(r, beta, grid):
    rng = np.random.default_rng(1)
    p, p_star = (rng.random(50) ** 4).round(3), rng.random((200, 50)).round(3)
    p_star[:, :25] = p_star[:, :1]
    p_star[::9, 30] = np.nan
    ours = fdrkit.local_estimates(p, p_star, beta=beta, grid=grid)
    for field, expected in r.call("yb_local_estimates", p, p_star, beta, grid or p).items():
        assert_close(getattr(ours, field), expected, atol=1e-7 if field == "se" else 1e-12)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.against("multtest::mt.maxT")
def test_pairs_equal_multtest(r, golub, alternative):
    data, (blocks, groups) = golub["data"][:50, :16], np.divmod(np.arange(16), 2)
    # R needs a block's columns side by side; ours may come in any order.
    order = np.random.default_rng(0).permutation(16)
    design = fdrkit.TwoSample(
        data[:, order], groups[order], blocks=blocks[order], alternative=alternative
    )
    ours = fdrkit.resample_fdr(design, n_resamples="all")
    for field, expected in r.call(
        "multtest_maxt", data, groups, "pairt", in_r(alternative)
    ).items():
        assert_close(getattr(ours, field), expected, atol=1e-11)


@pytest.mark.parametrize(
    ("kind", "groups", "blocks"),
    [("f", [0, 1, 2, 0, 1, 2, 1, 2, 2], None), ("blockf", [0, 1, 2] * 4, np.arange(12) // 3)],
)
@pytest.mark.against("multtest::mt.maxT")
def test_f_equals_multtest(r, golub, kind, groups, blocks):
    data = golub["data"][12:60, 22 : 22 + len(groups)]
    data = data + np.random.default_rng(0).normal(size=data.shape) / 100
    ours = fdrkit.resample_fdr(fdrkit.KSample(data, groups, blocks=blocks), n_resamples="all")
    for field, expected in r.call("multtest_maxt", data, np.array(groups), kind, "greater").items():
        assert_close(getattr(ours, field), expected, atol=1e-11)


@pytest.mark.parametrize("form", ["plain", "ties", "constant", "missing"])
@pytest.mark.parametrize(
    "build",
    [
        lambda x: fdrkit.TwoSample(x, [0, 1] * 5, blocks=np.arange(10) // 2),
        lambda x: fdrkit.TwoSample(x, [0, 1] * 5, blocks=[1] * 4 + [2] * 6, alternative="less"),
        lambda x: fdrkit.KSample(x, list("aaabbbcccc")),
        lambda x: fdrkit.KSample(x[:, :9], list("abc") * 3, blocks=np.arange(9) // 3),
    ],
)
def test_blocks_and_many_groups_on_the_same_resamples(r, golub, build, form):
    report = compare(fdrkit.resample_fdr, build(subset(golub, form)[0][:12]), n_resamples=30, rng=1)
    assert report.agrees, report


INTERLEAVED = np.random.default_rng(0).permutation(12)
EVERY_DESIGN = {
    "welch": lambda x: fdrkit.TwoSample(x, INTERLEAVED < 5),
    "t": lambda x: fdrkit.TwoSample(x, INTERLEAVED < 5, statistic="t", alternative="less"),
    "wilcoxon": lambda x: fdrkit.TwoSample(x, INTERLEAVED < 5, statistic="wilcoxon"),
    "residual-signs": lambda x: fdrkit.TwoSample(x, INTERLEAVED < 5, resampling="signs"),
    "groups-bootstrap": lambda x: fdrkit.TwoSample(x, INTERLEAVED < 5, resampling="bootstrap"),
    "pairs": lambda x: fdrkit.TwoSample(x, INTERLEAVED % 2, blocks=-(INTERLEAVED // 2)),
    "blocks": lambda x: fdrkit.TwoSample(x, INTERLEAVED % 2, blocks=INTERLEAVED < 5),
    "f": lambda x: fdrkit.KSample(x, INTERLEAVED % 3),
    "blockf": lambda x: fdrkit.KSample(x, INTERLEAVED % 3, blocks=-(INTERLEAVED // 3)),
    "one-sample": lambda x: fdrkit.OneSample(x, mu=100),
    "signs": lambda x: fdrkit.OneSample(x, mu=100, resampling="signs"),
    "r": lambda x: fdrkit.Correlation(x, 100 + INTERLEAVED / 1000),
    "regression": lambda x: fdrkit.Regression(x, 100 + INTERLEAVED / 1000, blocks=INTERLEAVED % 2),
}


@pytest.mark.filterwarnings("ignore::fdrkit.FdrkitWarning")
@pytest.mark.parametrize("design", EVERY_DESIGN)
@pytest.mark.parametrize("form", ["complete", "gaps"])
def test_no_false_alarm_on_constant_rows_or_a_small_spread(r, design, form, monkeypatch):
    monkeypatch.setattr("fdrkit.r._resampling.DRAWS_CHECKED", 200)
    data = 100 + np.random.default_rng(1).normal(size=(20, 12)) / 1000
    data[3], data[7] = 100, 0.1
    if form == "gaps":
        data[3, :7] = data[7, 2] = np.nan
    made = EVERY_DESIGN[design](data)
    origin = origin_of(made)
    for report in (
        compare(type(made), **origin.arguments | {"data": data}),
        compare(fdrkit.resample_fdr, made, n_resamples=30, rng=0),
    ):
        assert report.agrees, report


@pytest.mark.parametrize("n_resamples", [900, "all"])
def test_too_many_resamples_are_checked_on_a_shorter_run_and_some_rows(r, golub, n_resamples):
    design = fdrkit.TwoSample(golub["data"][:400, 20:32], golub["groups"][20:32])

    def spoilt(*args, **kwargs):
        result = fdrkit.resample_fdr(*args, **kwargs)
        return replace(result, p_permutation=result.p_permutation * 1.001)

    with fdrkit.r.time_limit(0.7):
        right, wrong = (
            compare(wraps(fdrkit.resample_fdr)(function), design, n_resamples=n_resamples, rng=0)
            for function in (partial(fdrkit.resample_fdr), spoilt)
        )
    assert right.agrees and not wrong.agrees, right
    assert "another run with" in said(right) and "of the 400 rows" in said(right)
