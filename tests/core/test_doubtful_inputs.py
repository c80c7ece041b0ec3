"""Input that is off only by rounding is taken; input that is probably a mistake gets a warning."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, assert_refused, mixed_pvalues, written

import fdrkit

JUST_ABOVE_ONE = 1.0000000000000002
OF_PVALUES = {
    "p_adjust": fdrkit.p_adjust,
    "log_p": lambda p: fdrkit.p_adjust(np.log(p), log_p=True),
    "qvalue": lambda p: fdrkit.qvalue(p).qvalues,
    "pi0est": lambda p: fdrkit.pi0est(p).pi0,
    "lfdr": fdrkit.lfdr,
    "hvalue": lambda p: fdrkit.hvalue(p, pi0=1).hvalues,
    "mbh": lambda p: fdrkit.mbh(p, rho=0).reject,
    "local_estimates": lambda p: fdrkit.local_estimates(p, np.full((2, np.size(p)), 0.5)).bh,
    "fuzzy_bh_exact": lambda p: fdrkit.fuzzy_bh_exact(p, p)["tau"],
}


@pytest.mark.filterwarnings("ignore:.*too hopeful")
@pytest.mark.parametrize("name", OF_PVALUES)
def test_a_pvalue_just_above_one_is_one(name):
    p, function = mixed_pvalues(0, 30), OF_PVALUES[name]
    assert_close(function(np.append(p, JUST_ABOVE_ONE)), function(np.append(p, 1)))
    with pytest.raises(ValueError, match="must (lie in|be at most)"):
        function(np.append(p, 1 + 1e-9))


def test_single_precision_has_its_own_allowance():
    assert fdrkit.p_adjust(np.nextafter(np.float32([1]), 2), "none").tolist() == [1]


@pytest.mark.parametrize("count", [0.07 * 100, 7 - 1e-15, np.nextafter(np.float32(7), 8)])
def test_a_count_off_by_rounding_is_that_count(count):
    for test in (
        lambda k: fdrkit.binom_test([k], 7),
        lambda k: fdrkit.binom_test([7], k),
        lambda k: fdrkit.poisson_test([k], 2),
        lambda k: fdrkit.fisher_test(np.array([[k, 1, 0, 5]], dtype=type(k))),
    ):
        assert_close(test(count).p, test(7).p)
    assert fdrkit.p_adjust([0.01], n=0.07 * 100) == fdrkit.p_adjust([0.01], n=7)


@pytest.mark.parametrize("count", [7.00001, 1e12 + 0.5, np.float32(1e6 + 0.5)])
def test_a_real_fraction_is_no_count(count):
    with pytest.raises(ValueError, match="must be a count"):
        fdrkit.poisson_test(np.array([count]), 1)


def test_the_command_allows_for_rounding_too(cli):
    assert written(cli("adjust input", f"p\n0.01\n{JUST_ABOVE_ONE}\n"))["p_BH"].tolist() == [
        0.02,
        1,
    ]
    assert written(cli("discrete input --binom x n", f"x,n\n{0.07 * 100},7\n"))["p"][0] == 2 / 128
    assert_refused(cli("adjust input", "p\n0.01\n1.000001\n"), "line 3")


def test_transform_warns_at_the_users_line():
    with pytest.warns(UserWarning, match="bare number.*transform") as caught:
        pd.Series([0.01, 0.02]).transform(fdrkit.p_adjust, method="BH")
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("ignore:(pi0 cannot|one p-value)")
@pytest.mark.parametrize("name", sorted(set(OF_PVALUES) - {"hvalue"}))
def test_a_bare_number_works_but_warns(name):
    with pytest.warns(UserWarning, match="bare number"):
        bare = OF_PVALUES[name](0.01)
    assert_close(np.ravel(bare), np.ravel(OF_PVALUES[name]([0.01])))


@pytest.mark.filterwarnings("ignore:.*too hopeful")
@pytest.mark.parametrize("name", ["p_adjust", "log_p", "qvalue", "pi0est", "lfdr", "hvalue"])
@pytest.mark.parametrize("diagonal", [1, np.nan])
def test_a_symmetric_matrix_warns(name, diagonal):
    p = np.random.default_rng(0).random((12, 12))
    OF_PVALUES[name](p)
    p = np.triu(p, 1) + np.triu(p, 1).T + np.diag([diagonal] * 12)
    with pytest.warns(UserWarning, match="symmetric matrix"):
        OF_PVALUES[name](p)
    OF_PVALUES[name](np.where(np.tri(12), np.nan, p))


@pytest.mark.parametrize(
    "table",
    [
        pd.crosstab(
            pd.Series(list("mf") * 6, name="sex"), pd.Series([1, 2, 3, 4] * 3, name="grade")
        ),
        pd.crosstab(np.arange(24) % 3, np.arange(24) % 4),
        pd.DataFrame([[1, 2, 3, 4], [4, 3, 2, 1]], ["case", "control"], ["A", "B", "AB", "O"]),
    ],
)
def test_a_crosstab_warns(table):
    with pytest.warns(UserWarning, match="x 4 crosstab"):
        fdrkit.fisher_test(table)
    assert len(fdrkit.fisher_test(table.set_axis(list("abcd"), axis=1))) == len(table)


def test_two_rows_of_a_file_are_no_crosstab(cli):
    result = cli("discrete input --fisher w x y z", "id,w,x,y,z\nu,1,2,3,4\nv,4,3,2,1\n")
    assert result.exit_code == 0 and "crosstab" not in result.stderr


TESTS = fdrkit.binom_test([0, 1, 0, 1, 2, 1, 2], [8, 10, 6, 8, 10, 6, 8], alternative="less")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        *(
            (
                lambda m=m: fdrkit.fuzzy_test(TESTS, 0.05, m, engine="sim", target_se=1e-9),
                "target_se",
            )
            for m in ("BH", "holm", "storey", "hommel", fdrkit.p_adjust)
        ),
        (lambda: fdrkit.fuzzy_test(TESTS, engine="sim", target_se=1e-200), "target_se"),
        (lambda: fdrkit.fuzzy_adjust(TESTS, n_draws=10**9), "n_draws"),
        (
            lambda: fdrkit.fuzzy_adjust(fdrkit.binom_test(np.ones(10**5), 2), n_draws=10**8),
            "n_draws",
        ),
        (
            lambda: fdrkit.resample_fdr(fdrkit.OneSample(np.eye(12)), n_resamples=10**9),
            "n_resamples",
        ),
        # Step-up leaves out the far tails, so it reaches further than step-down.
        (lambda: fdrkit.discrete_test(fdrkit.poisson_test([10**13], 1e13)), "attainable p-values"),
        (
            lambda: fdrkit.discrete_test(fdrkit.poisson_test([10**12], 1e12), direction="down"),
            "attainable p-values",
        ),
        (
            lambda: fdrkit.poisson_test(10**12 + np.arange(10**5), 1e12, alternative="less"),
            "counts as large",
        ),
        (lambda: fdrkit.mbh_constant(10**9, rho=0.5), "at most 2,000"),
        (
            lambda: fdrkit.wilcox_test(*np.random.default_rng(0).integers(99, size=(2, 1000, 250))),
            "exact=False",
        ),
    ],
)
def test_a_hopeless_call_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_an_exact_answer_meets_any_target():
    assert fdrkit.fuzzy_test(TESTS, target_se=1e-9).exact
