"""Each row of "Coming from R" names its test. Here are those of the deliberate differences."""

import re

import numpy as np
import pytest
from helpers import ROOT, assert_close

import fdrkit

HERE = "against_r/test_coming_from_r.py"
# By how the row's first cell begins.
BACKED_BY = {
    "`p.adjust(": "against_r/test_p_adjust.py::test_equals_p_adjust",
    "`qvalue(p)": "against_r/test_qvalue.py::test_qvalue",
    "`pi0est(": "against_r/test_qvalue.py::test_a_straight_line_smoother_is_as_close_as_documented",
    "`lfdr(": "against_r/test_qvalue.py::test_qvalue",
    "`empPvals(": "against_r/test_qvalue.py::test_emp_pvals",
    "`pairwise.t.test(y": "against_r/test_contrasts.py::test_pairwise_t_test_with_missing_values",
    "`pairwise.wilcox.test(": "against_r/test_contrasts.py::test_paired_and_rank_tests",
    "`TukeyHSD(": "against_r/test_contrasts.py::test_tukey_hsd",
    "`glht(": "against_r/test_contrasts.py::test_every_field",
    "`summary(glht(": "against_r/test_contrasts.py::test_max_t_against_glht",
    "`$estimate`": f"{HERE}::test_estimates",
    "`fisher.test`'s odds": f"{HERE}::test_estimates",
    "`pairwise.t.test(paired": f"{HERE}::test_pairs_of_groups",
    "A pair with too few": f"{HERE}::test_pairs_of_groups",
    "`binom.test(": "against_r/test_exact_tests.py::test_binomial",
    "`poisson.test(": "against_r/test_exact_tests.py::test_poisson",
    "`fisher.test(": "against_r/test_exact_tests.py::test_fisher",
    "`wilcox.test(x, y, exact = TRUE": "against_r/test_exact_tests.py::test_wilcoxon",
    "`wilcox.test(x, y, exact = FALSE": f"{HERE}::test_ties",
    "`fuzzyBHexact": "against_r/test_fuzzy.py::test_fuzzyfdr",
    "DiscreteFDR's DBR": f"{HERE}::test_dbr_decisions",
    "DiscreteFDR": "discrete/test_discretefdr.py::test_",
    "`mt.maxT(X, cl, B": "against_r/test_resampling.py::test_enumeration_equals_multtest",
    "`mt.maxT` with `test": "against_r/test_resampling.py::test_f_equals_multtest",
    '`mt.rawp2adjp(p, "Sidak': "against_r/test_structured.py::test_sidak_is_multtests",
    '`mt.rawp2adjp(p, "TSBH': "against_r/test_structured.py::test_bky_rejects",
    "`adj_pvalues(": "against_r/test_structured.py::test_ihw_given_bins_folds_and_lambda",
    "`decideTests(": "against_r/test_structured.py::test_hierarchical_decisions_are_limmas",
    "`discoveries(": "adjust/test_structured.py::test_true_discoveries_are_the_hommel_packages",
    "`DHolm(": "adjust/test_structured.py::test_dholm_is_discretefwers",
    "`p.adjust` on a matrix": f"{HERE}::test_p_adjust",
    "`p.adjust` outside": f"{HERE}::test_p_adjust",
    "`qvalue` when": f"{HERE}::test_lists_on_which_qvalue_stops",
    "`qvalue` of one": f"{HERE}::test_lists_on_which_qvalue_stops",
    "`significant`": f"{HERE}::test_significant_and_pfdr",
    "`pfdr`": f"{HERE}::test_significant_and_pfdr",
    "`lfdr`": f"{HERE}::test_the_density_grid",
    "`empPvals` with": f"{HERE}::test_square_null_statistics",
    "`wilcox.test` with ties": f"{HERE}::test_ties",
    "`wilcox.test` on decimals": f"{HERE}::test_differences_of_decimals",
    "The signed rank test with zeros": f"{HERE}::test_zeros",
    "coin's": f"{HERE}::test_coin_does_not_double_a_tail",
    "`binom.test` with n = 0": f"{HERE}::test_no_trials",
    "`mt.maxT`, Wilcoxon": "against_r/test_resampling.py::test_multtest_ranks_a_missing_value",
    "`mt.maxT`, when the mean": f"{HERE}::test_multtest_loses_ties_under_a_large_mean",
    "`mt.maxT`, upper tail": "against_r/test_resampling.py::test_one_constant_row_costs_multtest",
    "`mt.maxT`, when missing": f"{HERE}::test_multtest_with_a_group_too_small",
}


def test_every_row_has_a_test():
    page = (ROOT / "docs" / "from-r.md").read_text(encoding="utf-8")
    page = re.sub(r"^\| In R \|.*?\n(?!\|)", "", page, flags=re.M | re.S)  # Jobs left to others.
    rows = set(re.findall(r"^\| (.*?) \|", page, re.M)) - {"R", "Where"}
    used = {next((key for key in BACKED_BY if row.startswith(key)), row) for row in rows}
    assert used == set(BACKED_BY)
    for file, name in (place.split("::") for place in BACKED_BY.values()):
        assert f"def {name}" in (ROOT / "tests" / file).read_text(encoding="utf-8")


def test_p_adjust(r):
    p = np.array([[0.01, 0.02], [0.03, 0.5]])
    assert_close(r.call("p.adjust", p, "BH"), fdrkit.p_adjust(p, "BH").ravel("F"))
    assert_close(r.call("p.adjust", [-0.1, 1.5], "bonferroni"), [-0.2, 1])
    with pytest.raises(ValueError, match="must lie in"):
        fdrkit.p_adjust([-0.1, 1.5])


@pytest.mark.parametrize("p", [[0.001, 0.2, 0.5], [0.97]])
def test_lists_on_which_qvalue_stops(r, p):
    with pytest.raises(RuntimeError, match="R stopped"):
        r.call("qvalue_fields", p)
    with pytest.warns(UserWarning):
        assert fdrkit.qvalue(p).pi0 == 1


def test_significant_and_pfdr(r):
    p = [0, np.nan, 0.01, 0.6]
    options = {"pi0": 1, "lfdr.out": False}
    assert r.call("qvalue_fields", p, **options, **{"fdr.level": 0.05})["significant"].size == 3
    assert fdrkit.qvalue(p, pi0=1, fdr_level=0.05).significant.tolist() == [1, 0, 1, 0]
    assert np.isnan(r.call("qvalue_fields", p, pfdr=True, **options)["qvalues"][0])
    assert fdrkit.qvalue(p, pi0=1, pfdr=True).qvalues[0] == pytest.approx(0.03 / 2 / (1 - 0.99**3))


def test_the_density_grid(r, hedenfalk):
    theirs, old = r.call("qvalue::lfdr", hedenfalk["p"]), r.is_older_than(4, 4)
    assert_close(fdrkit.lfdr(hedenfalk["p"], old_coords=old), theirs, atol=1e-7)
    assert 1e-4 < np.abs(fdrkit.lfdr(hedenfalk["p"], old_coords=not old) - theirs).max() < 1e-2


def test_square_null_statistics(r):
    stat, stat0 = [1.0, 1.0], np.array([[2.0, 2.0], [0.0, 0.0]])
    assert fdrkit.emp_pvals(stat, stat0, pool=False).tolist() == [1, 0.5]
    assert r.call("qvalue::empPvals", stat, stat0.T, pool=False).tolist() == [1, 0.5]


def wilcox_in_r(r, *args, **options):
    return r.call("function(...) wilcox.test(...)$p.value", *args, **options)


def test_ties(r):
    x, y = [1, 1, 3, 5], [3, 6, 7, 8, 9]
    exact, approximate = fdrkit.wilcox_test(x, y).p, fdrkit.wilcox_test(x, y, exact=False).p
    assert_close(exact, [6 / 126], rtol=1e-12)
    assert_close(approximate, wilcox_in_r(r, x, y, exact=False), rtol=1e-9)
    assert_close(approximate if r.is_older_than(4, 6) else exact, wilcox_in_r(r, x, y), rtol=1e-9)


def test_differences_of_decimals(r):
    x, y = np.array([[21, 20, 46, 51, 57, 33, 85, 30], [20, 18, 43, 48, 56, 31, 87, 27]])
    whole, tenths = (wilcox_in_r(r, x / k, y / k, paired=True, exact=False) for k in (1, 10))
    assert_close(fdrkit.wilcox_test(x / 10, y / 10, paired=True, exact=False).p, whole, rtol=1e-9)
    assert abs(whole - tenths) > 1e-3


def test_zeros(r):
    differences = [0, 0, 0, 0, *range(1, 9), -9]
    for zeros, expected in (("wilcox", 66 / 512), ("pratt", 28 / 512)):
        assert fdrkit.wilcox_test(differences, zero_method=zeros).p.tolist() == [expected]
        by_coin = r.call(
            "function(x, zeros) { zero <- 0 * x; as.numeric(coin::pvalue(coin::wilcoxsign_test("
            "x ~ zero, zero.method = zeros, distribution = 'exact'))) }",
            differences,
            {"wilcox": "Wilcoxon", "pratt": "Pratt"}[zeros],
        )
        assert_close(by_coin, [expected], rtol=1e-9)
    if not r.is_older_than(4, 6):
        assert_close(wilcox_in_r(r, differences), [28 / 512], rtol=1e-9)


def test_coin_does_not_double_a_tail(r):
    x, y = [1, 1, 3, 5], [3, 6, 7, 8, 9]
    source = (
        "function(x, y, side) { v <- c(x, y); g <- gl(2, 1)[rep(1:2, lengths(list(x, y)))];"
        " as.numeric(coin::pvalue(coin::wilcox_test(v ~ g, alternative = side,"
        " distribution = 'exact'))) }"
    )
    assert_close(r.call(source, x, y, "less"), fdrkit.wilcox_test(x, y).p / 2, rtol=1e-9)
    assert_close(r.call(source, x, y, "two.sided"), [5 / 126], rtol=1e-9)


def test_estimates(r):
    def by(test, *args, **options):
        return r.call(f"function(...) with({test}(...), c(estimate, conf.int))", *args, **options)

    assert_close(fdrkit.binom_test([3], 11).estimates().iloc[0], by("binom.test", 3, 11), rtol=1e-9)
    ours = fdrkit.poisson_test([3], 1.5).estimates().iloc[0]
    assert_close(ours, by("poisson.test", 3, T=1.5), rtol=1e-9)
    table = [[8, 2], [1, 9]]
    assert_close(by("fisher.test", table), [27.3263, 2.0580, 1740.08], rtol=1e-5)
    assert_close(
        fdrkit.fisher_test(table).estimates().iloc[0], [27.3268, 2.0580, 1766.95], rtol=2e-5
    )


def test_pairs_of_groups(r):
    y, g = [1, 4, 9, 11, 5, 3], [0, 0, 0, 1, 1, 1]
    source = "function(...) pairwise.t.test(...)$p.value[1]"
    in_step, crossed = (
        fdrkit.pairwise_test(y, g, blocks=[1, 2, 3, *b]).p for b in ([1, 2, 3], [3, 2, 1])
    )
    assert_close(in_step, r.call(source, y, g, paired=True), rtol=1e-9)
    assert_close(crossed, r.call(source, [1, 4, 9, 3, 5, 11], g, paired=True), rtol=1e-9)
    with pytest.raises(RuntimeError, match="not enough"):
        r.call(source, [*y, 2], [*g, 2], **{"pool.sd": False})
    with pytest.warns(UserWarning, match="cannot be tested"):
        assert fdrkit.pairwise_test([*y, 2], [*g, 2], test="welch").p.count() == 1


def test_no_trials(r):
    with pytest.raises(RuntimeError, match="R stopped"):
        r.call("binom.test", 0, 0)
    assert fdrkit.binom_test(0, 0).p == 1


def test_dbr_decisions(r):
    tests = fdrkit.binom_test([9, 8, 5], [11, 10, 5], alternative="greater")
    report = fdrkit.r.compare(fdrkit.discrete_test, tests, method="DBR")
    result = report.result
    assert report.agrees and result.reject.tolist() == [True, False, True]
    assert (result.reject == (result.adjusted <= 0.05)).all()
    assert np.count_nonzero(np.sort(tests.p) <= result.critical_values * (1 + 1e-12)) == 1


def both(r, data, groups):
    ours = fdrkit.resample_fdr(fdrkit.TwoSample(data, groups), n_resamples="all")
    return ours, r.call("multtest_maxt", data, groups, "welch", "two.sided")


def test_multtest_loses_ties_under_a_large_mean(r):
    data, groups = np.random.default_rng(0).integers(4, size=(40, 9)) / 10, [0] * 4 + [1] * 5
    (ours, theirs), (_, unshifted) = both(r, data + 1000, groups), both(r, data, groups)
    assert_close(ours.p_permutation, unshifted["p_permutation"], atol=1e-12)
    assert (theirs["p_permutation"] < ours.p_permutation - 1e-3).any()


def test_multtest_with_a_group_too_small(r):
    data = np.random.default_rng(0).normal(size=(6, 8))
    data[0, :3] = np.nan
    ours, theirs = both(r, data, [0] * 4 + [1] * 4)
    assert np.isnan(ours.p_permutation[0]) and theirs["p_permutation"][0] == 0
    assert (ours.maxt[1:] >= ours.p_permutation[1:]).all()
