import numpy as np
import pytest
from helpers import assert_close, mixed_pvalues

import fdrkit
from fdrkit._storey.spline import knot_count

OPTIONS = [
    {},
    {"pfdr": True},
    {"fdr_level": 0.1},
    {"pi0": 0.8},
    {"lambda_": 0.5},
    {"lambda_": 0.0},
    {"lambda_": [0.8, 0.1, 0.35, 0.5]},
    {"lambda_": np.arange(96) / 100},
    {"lambda_": np.linspace(0, 0.9, 300), "smooth_df": 5},
    {"pi0_method": "bootstrap"},
    {"pi0_method": "bootstrap", "lambda_": np.arange(9) / 10},
    {"smooth_df": 2.2},
    {"smooth_df": 4},
    {"smooth_df": 7.5},
    {"smooth_df": 19},
    {"smooth_log_pi0": True},
    {"transf": "logit"},
    {"adj": 0.6},
    {"adj": 3, "transf": "logit", "eps": 1e-4},
    {"eps": 1e-3},
    {"trunc": False},
    {"monotone": False, "trunc": False},
]


def r_options(options):
    return {name.rstrip("_").replace("_", "."): value for name, value in options.items()}


@pytest.fixture(scope="module")
def inputs(hedenfalk):
    p = hedenfalk["p"]
    gaps = np.where(np.arange(p.size) % 7 == 0, np.nan, p)
    rounded = np.maximum(p.round(2), 0.01)
    return [p, rounded, gaps, np.repeat(p[::20], 9), mixed_pvalues(1, 150) + 1e-6]


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "-".join(options) or "default")
@pytest.mark.against("qvalue::qvalue")
def test_qvalue(r, inputs, options):
    for p in inputs:
        ours = fdrkit.qvalue(p, old_coords=r.is_older_than(4, 4), **options)
        theirs = r.call("qvalue_fields", p, **r_options(options))
        assert ours.pi0 == pytest.approx(theirs["pi0"][0], abs=1e-8)
        assert_close(ours.qvalues, theirs["qvalues"], atol=1e-8)
        assert_close(ours.lfdr, theirs["lfdr"], atol=1e-7)
        for name in ("pi0_lambda", "pi0_smooth"):
            expected = theirs.get(name.replace("_", "."))
            assert (getattr(ours, name) is None) == (expected is None)
            if expected is not None:
                assert_close(getattr(ours, name), expected, atol=1e-8)
        if "fdr_level" in options:
            np.testing.assert_array_equal(ours.significant[~np.isnan(p)], theirs["significant"])


@pytest.mark.parametrize("df", [1.5, 2])
@pytest.mark.against("qvalue::pi0est")
def test_a_straight_line_smoother_is_as_close_as_documented(r, inputs, df):
    for p in inputs:
        expected = r.call("qvalue::pi0est", p, **{"smooth.df": df})["pi0"][0]
        assert_close(fdrkit.pi0est(p, smooth_df=df).pi0, expected, atol=1e-6)


def test_hedenfalk_as_published(hedenfalk):
    result = fdrkit.qvalue(hedenfalk["p"], fdr_level=0.05)
    assert result.pi0 == pytest.approx(0.669926026474838, abs=1e-10)
    assert result.significant.sum() == 162


def test_the_summary_table(r, inputs):
    source = (
        "function(p) { text <- capture.output(summary(qvalue::qvalue(p)));"
        " rows <- grep('^(p-value|q-value|local FDR)', text, value = TRUE);"
        " as.matrix(read.table(text = substring(rows, 10))) }"
    )
    for p in inputs[:2]:
        ours = fdrkit.qvalue(p, old_coords=r.is_older_than(4, 4))._summary().table
        assert_close(ours, r.call(source, p))


@pytest.mark.parametrize("p", [[0.2, 0.7], [0.0, 0.5, 1.0], [0.3] * 5, [0.5] * 4, [1] * 9 + [0.1]])
@pytest.mark.parametrize("transf", ["probit", "logit"])
@pytest.mark.against("qvalue::lfdr")
def test_lfdr_of_degenerate_lists(r, p, transf):
    ours = fdrkit.lfdr(p, 0.4, transf=transf, old_coords=r.is_older_than(4, 4))
    assert_close(ours, r.call("qvalue::lfdr", p, 0.4, transf=transf), atol=1e-7)


@pytest.mark.parametrize("pool", [True, False])
@pytest.mark.against("qvalue::empPvals")
def test_emp_pvals(r, hedenfalk, pool):
    for digits in (1, 12):
        stat, stat0 = hedenfalk["stat"].round(digits), hedenfalk["stat0"].round(digits)
        expected = r.call("qvalue::empPvals", stat, stat0, pool=pool)
        assert_close(fdrkit.emp_pvals(stat, stat0, pool=pool), expected, rtol=1e-12)


def test_knot_counts(r):
    sizes = np.arange(4, 4000)
    assert_close([knot_count(n) for n in sizes], r.call("Vectorize(.nknots.smspl)", sizes))
