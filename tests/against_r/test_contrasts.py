"""Pairwise comparisons and max-t, against R's own functions on R's own data."""

import numpy as np
import pandas as pd
import pytest
from helpers import ALTERNATIVES, assert_close, in_r, product_correlations
from scipy import linalg

import fdrkit
from fdrkit._adjust.procedures import PROCEDURES
from fdrkit.r import compare

PLANTS, OZONE = ("PlantGrowth", "weight", "group"), ("airquality", "Ozone", "Month")
CHICKS, ORCHARD = (
    ("chickwts", "weight", "feed"),
    ("OrchardSprays", "decrease", "treatment", "rowpos"),
)
COLUMNS = """function(name, columns) {
  unname(lapply(getExportedValue("datasets", name)[columns], as.numeric))
}"""


def data(r, name, *columns):
    return r.call(COLUMNS, name, np.array(columns))


def r_pairs(r, function, *args, **options):
    lower = f"function(...) {{ p <- {function}(...)$p.value; p[lower.tri(p, TRUE)] }}"
    return r.call(lower, *args, **options)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("method", ["holm", "hochberg", "hommel", "bonferroni", "BH", "BY", "none"])
@pytest.mark.against("stats::pairwise.t.test")
def test_pairwise_t_test_with_missing_values(r, method, alternative):
    y, g = data(r, *OZONE)
    for test in ("t", "welch"):
        options = {"p.adjust.method": method, "pool.sd": test == "t"}
        theirs = r_pairs(r, "pairwise.t.test", y, g, alternative=in_r(alternative), **options)
        ours = fdrkit.pairwise_test(y, g, test=test, method=method, alternative=alternative)
        assert_close(ours.adjusted, theirs, rtol=1e-10)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_paired_and_rank_tests(r, alternative):
    y, g, block = data(r, *ORCHARD)
    y[[3, 20]] = np.nan
    untied = y + np.random.default_rng(0).random(y.size)
    for values, test, exact in ((y, "t", None), (y, "wilcox", False), (untied, "wilcox", None)):
        for blocks in (None, block):
            more = {"alternative": in_r(alternative), "paired": blocks is not None}
            more |= {} if exact is None else {"exact": exact}
            # R pairs by position, and the rows are in one order of blocks within each group.
            order = np.argsort(block, kind="stable")
            theirs = r_pairs(r, f"pairwise.{test}.test", values[order], g[order], **more)
            options = {"test": test, "blocks": blocks, "alternative": alternative, "exact": exact}
            ours = fdrkit.pairwise_test(values, g, **options)
            assert_close(ours.adjusted, theirs, rtol=1e-9)


@pytest.mark.against("stats::pairwise.wilcox.test")
def test_wilcoxon_is_exact_below_50_as_in_r(r):
    g = np.repeat([0, 1, 2], [49, 8, 50])
    y = np.random.default_rng(0).normal(g / 2)
    ours = fdrkit.pairwise_test(y, g, test="wilcox")
    assert_close(ours.adjusted, r_pairs(r, "pairwise.wilcox.test", y, g), rtol=1e-9)
    theirs = r.call(
        "function(x, y) with(wilcox.test(x, y, conf.int = TRUE), c(estimate, statistic))",
        y[g == 1],
        y[g == 0],
    )
    assert_close([ours.estimate[1, 0], ours.statistic[1, 0]], theirs, rtol=1e-12)


@pytest.mark.parametrize("source", [PLANTS, OZONE, CHICKS, ORCHARD], ids=lambda s: s[0])
@pytest.mark.against("stats::TukeyHSD")
def test_tukey_hsd(r, source):
    y, g, *block = data(r, *source)
    model = "y ~ " + "factor(b) + " * len(block) + "g"
    tukey = (
        f"function(y, g, b) {{ g <- factor(g); TukeyHSD(aov({model}), 'g', conf.level = 0.9)$g }}"
    )
    theirs = r.call(tukey, y, g, *block)
    ours = fdrkit.pairwise_test(y, g, method="tukey", alpha=0.1, blocks=(*block, None)[0])
    assert_close(ours.adjusted, theirs[:, 3], atol=1e-7)
    # qtukey promises four decimals.
    assert_close(
        ours.to_frame()[["estimate", "low", "high"]], theirs[:, :3], atol=1e-4 * ours.se.max()
    )


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.against("multcomp::glht")
def test_dunnett_against_glht(r, alternative):
    y, g = (column[2:] for column in data(r, *PLANTS))
    glht = """function(y, g, side) {
      model <- lm(y ~ g, data.frame(y, g = factor(g)))
      fit <- multcomp::glht(model, multcomp::mcp(g = "Dunnett"), alternative = side)
      as.vector(summary(fit)$test$pvalues)
    }"""
    ours = fdrkit.pairwise_test(y, g, control=1, method="dunnett", alternative=alternative)
    # In two dimensions mvtnorm is exact.
    assert_close(ours.adjusted, r.call(glht, y, g, in_r(alternative)), atol=1e-10)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (CHICKS, {"method": "tukey", "alpha": 0.01}),
        (OZONE, {"method": "dunnett", "control": 7}),
        (OZONE, {"method": "dunnett", "control": 8, "alternative": "less"}),
        (OZONE, {"test": "wilcox", "control": 5, "method": "BH"}),
        (ORCHARD, {"test": "wilcox", "alternative": "greater"}),
        (ORCHARD, {"method": "sidak", "control": 3}),
        *((OZONE, {"test": "welch", "method": procedure.name}) for procedure in PROCEDURES),
    ],
)
def test_every_field(r, source, options):
    y, g, *block = data(r, *source)
    report = compare(fdrkit.pairwise_test, y, g, blocks=(*block, None)[0], **options)
    assert report.agrees and report.tolerances["adjusted"] <= 1e-6, report


@pytest.mark.parametrize("options", [{"method": "tukey"}, {"method": "dunnett", "control": 2}])
@pytest.mark.parametrize("missing", [[], [0, 5, 6]])
def test_the_model_with_blocks(r, options, missing):
    y, g, block = (column[data(r, *ORCHARD)[1] < 5] for column in data(r, *ORCHARD))
    y[missing] = np.nan
    report = compare(fdrkit.pairwise_test, y, g, blocks=block, rng=0, **options)
    assert report.agrees and (missing or not report.result.adjusted_se.any()), report


CHAIN = linalg.toeplitz([1, -0.6, 0.3, 0.1])
SINGULAR = [[1, -1, 0, 0], [1, 0, -1, 0], [0, 1, -1, 0], [0, 0, 0, 2], [1, 1, 1, -3]]


@pytest.mark.parametrize("method", ["single-step", "step-down"])
@pytest.mark.parametrize(
    ("cov", "options"),
    [
        (CHAIN, {"df": 7}),
        (CHAIN, {"alternative": "less", "alpha": 0.2}),
        (CHAIN, {"contrasts": SINGULAR, "alternative": "greater", "df": 20}),
        (product_correlations([0.5, -0.7, 0.9, 0]), {"df": 3}),
        (np.eye(4) - 0.25, {}),
    ],
)
def test_max_t_against_glht(r, cov, options, method):
    report = compare(fdrkit.max_t, [0.3, -2.4, 1.9, 2.2], cov, method=method, rng=0, **options)
    assert report.agrees and report.tolerances["adjusted"] < 2e-3, report


def test_r_matches_the_labels_itself(r):
    names = list("cadb")
    estimates = pd.Series([0.3, -2.4, None, 2.2], names)
    cov = pd.DataFrame(CHAIN, names, names).loc[list("abcd"), list("dcab")]
    contrasts = pd.DataFrame(SINGULAR, list("vwxyz"), names)[list("bdca")]
    assert compare(fdrkit.max_t, estimates, cov, contrasts=contrasts, rng=0).agrees
    y = pd.Series([1, 4, 2, 8, 5, 7.0], list("uvwxyz"))
    groups = pd.Series(pd.Categorical(list("aabbcc"), list("cab")), list("zuyvxw"))
    assert compare(fdrkit.pairwise_test, y, groups, control="a").agrees


@pytest.mark.parametrize("groups", [2, 3, 4])
def test_the_report_names_multcomp_when_blocks_are_incomplete(r, groups):
    y, g, block = (column[data(r, *ORCHARD)[1] <= groups] for column in data(r, *ORCHARD))
    y[0] = np.nan
    report = compare(fdrkit.pairwise_test, y, g, blocks=block, method="dunnett", control=1, rng=0)
    assert report.agrees and "multcomp" in report.versions, report
