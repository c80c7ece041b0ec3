import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, mixed_pvalues, said

import fdrkit
from fdrkit._core.result import summary_of

P_STAR = np.random.default_rng(0).random((300, 60))


def test_a_case_worked_by_hand():
    p_star = [[0.005, 0.9, 0.9], [0.9, 0.9, 0.9], [0.9, 0.9, 0.9], [0.015, 0.02, 0.9]]
    result = fdrkit.local_estimates([0.02, 0.01, 0.6], p_star, beta=0.25)
    # At 0.02: r = 2, the counts are 1, 0, 0, 2, and their 75% quantile is 1.
    assert_close(result.fwer, [0.5, 0.25, 0.5])
    assert_close(result.point[0], (1 / 2.94 + 2 / 3.94) / 4, rtol=1e-14)
    # Just below 0.02: r = 1 and the quantile of 1, 0, 0, 1 is 1, so upper has reached fwer.
    assert_close(result.upper, [0.5, 0.25, 0.5])


def test_the_bh_estimate_gives_bh():
    p = pd.Series(mixed_pvalues(1, 60).round(2))
    p[5] = np.nan
    result = fdrkit.local_estimates(p, P_STAR)
    pd.testing.assert_series_equal(result.adjusted("bh"), fdrkit.p_adjust(p, "BH"), rtol=1e-14)


@pytest.mark.parametrize("estimator", ["point", "upper", "bh", "fwer"])
@pytest.mark.parametrize("grid", [None, np.linspace(0.2, 0, 400)])
def test_the_rule_is_step_up(estimator, grid):
    p = mixed_pvalues(2, 60, share_null=0.4)
    result = fdrkit.local_estimates(p, P_STAR, grid=grid)
    cut = result.p[getattr(result, estimator) <= 0.1].max()
    np.testing.assert_array_equal(result.reject(0.1, estimator), p <= cut)
    assert len(result.to_frame()) == (60 if grid is None else 400)


def test_bad_input():
    with pytest.raises(ValueError, match=r"p_star must have shape \(resamples, 2\)"):
        fdrkit.local_estimates([0.1, 0.2], P_STAR)
    with pytest.raises(ValueError, match="different labels"):
        fdrkit.local_estimates({"a": 0.1, "b": 0.2}, pd.DataFrame({"b": [0.5], "a": [0.5]}))
    with pytest.raises(ValueError, match="estimator must be one of"):
        fdrkit.local_estimates([0.1], [[0.5]]).reject(0.05, "mean")


def test_the_summary_counts_at_three_levels_and_says_when_no_resample_reaches_a_point():
    p_star = np.random.default_rng(0).uniform(0.01, 1, (50, 3))
    result = fdrkit.local_estimates([1e-6, 0.02, 0.5], p_star)
    assert "only below 0.02" in said(result)
    assert "only below" not in said(fdrkit.local_estimates([0.3, 0.4, 0.5], p_star))
    table = summary_of(result).table
    assert list(table.index) == ["0.01", "0.05", "0.1"]
    assert list(table["bh"]) == [result.reject(q, "bh").sum() for q in (0.01, 0.05, 0.1)]
