import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, mixed_pvalues, recorded

import fdrkit


@pytest.mark.parametrize("transf", ["probit", "logit"])
@pytest.mark.parametrize("case", recorded("lfdr-r-4.6"), ids=lambda case: str(len(case["p"])))
@pytest.mark.against("qvalue::lfdr", recorded="2.30.0 on R 4.6.0")
def test_default_lfdr_is_that_of_r_46(case, transf):
    assert_close(fdrkit.lfdr(case["p"], case["pi0"], transf=transf), case[transf], atol=1e-7)


def test_a_short_list_warns_and_uses_pi0_of_one():
    with pytest.warns(UserWarning, match="no p-value reaches lambda = 0.95") as caught:
        result = fdrkit.qvalue([0.001, 0.01, 0.04, 0.2, 0.5, 0.9])
    assert caught[0].filename == __file__
    assert result.pi0 == 1
    assert_close(result.qvalues, [0.006, 0.03, 0.08, 0.3, 0.6, 0.9], rtol=1e-12)


def test_an_estimate_below_zero_warns():
    with pytest.warns(UserWarning, match="is not positive"):
        assert fdrkit.pi0est(np.append(np.linspace(0, 0.6, 900), 0.99)).pi0 == 1


def test_one_pvalue_and_none():
    with pytest.warns(UserWarning, match="no density estimate"):
        result = fdrkit.qvalue([0.03], pi0=0.5)
    assert (result.qvalues[0], result.lfdr[0]) == (0.015, 0.5)
    assert_close(fdrkit.qvalue([np.nan]).qvalues, [np.nan])


def test_pfdr_is_finite_at_zero():
    result = fdrkit.qvalue([0, 1], pi0=1, pfdr=True)
    assert result.qvalues.tolist() == [1, 1]


def test_labels_missing_values_and_fields():
    p = pd.Series(mixed_pvalues(0, 200), index=[f"g{i}" for i in range(200)])
    p["g3"] = np.nan
    result = fdrkit.qvalue(p, fdr_level=1)
    table = result.to_frame()
    assert table.index.equals(p.index) and table.loc["g3"].isna().tolist() == [True] * 3 + [False]
    assert result.significant.sum() == 199
    pd.testing.assert_series_equal(result.lfdr, fdrkit.lfdr(p))
    bare = fdrkit.qvalue(p, pi0=1, lfdr_out=False)
    assert bare.lfdr is bare.significant is bare.pi0_smooth is None
    assert_close(bare.qvalues, fdrkit.p_adjust(p, "BH"), rtol=1e-14)
    assert "local FDR" in repr(result) and "local FDR" not in repr(bare)
    assert len(fdrkit.pi0est(p).to_frame()) == 19


def test_emp_pvals_keeps_a_square_matrix_as_it_is():
    stat0 = [[0, 0, 0], [9, 9, np.nan], [9, 9, 0]]
    assert_close(fdrkit.emp_pvals([5, 5, np.nan], stat0, pool=False), [1 / 3, 1, np.nan])
    with pytest.raises(ValueError, match="a row for each of the 2"):
        fdrkit.emp_pvals([5, 5], stat0, pool=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lambda_": 1}, r"lambda_ must lie in \[0, 1\), but is 1"),
        ({"lambda_": [0.1, np.nan, 0.3, 0.4]}, "lambda_ must lie in"),
        ({"lambda_": [0.1, 0.2]}, "lambda_ must be one value or at least four"),
        ({"lambda_": [0.1, 0.2, 0.2, 0.3]}, "0.2 twice"),
        ({"pi0_method": "smoothr"}, "pi0_method .* 'smoothr'"),
        ({"pi0_method": "smoothr", "pi0": 1}, "pi0_method"),
        ({"smooth_df": 20}, "smooth_df"),
        ({"transf": "log-it"}, "transf"),
        ({"pi0": 0}, "pi0 must be"),
        ({"fdr_level": 5}, "fdr_level"),
        ({"adj": 0}, "adj"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fdrkit.qvalue(mixed_pvalues(0, 200), **options)


def test_a_misspelt_option_is_named():
    with pytest.raises(TypeError, match="smoth_df"):
        fdrkit.qvalue([0.5], smoth_df=3)


def test_a_qvalue_on_the_level_is_significant():
    result = fdrkit.qvalue([0.025, 0.5], pi0=1, fdr_level=0.05, lfdr_out=False)
    assert result.significant.tolist() == [True, False]
