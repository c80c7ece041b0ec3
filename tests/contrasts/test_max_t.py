import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, product_correlations, said
from scipy import linalg, stats
from statsmodels.formula.api import ols

import fdrkit

NAMES = list("cadb")
ESTIMATES = pd.Series([0.3, -2.4, 1.9, 3.0], NAMES)
COV = pd.DataFrame(
    linalg.toeplitz([1, -0.6, 0.3, 0.1]) * np.outer(*[[1, 1.2, 0.9, 1.1]] * 2), NAMES, NAMES
)


def all_pairs(k):
    against, group = np.triu_indices(k, 1)
    return np.eye(k)[group] - np.eye(k)[against]


@pytest.mark.parametrize(("k", "df"), [(3, 2), (5, 30), (9, np.inf)])
def test_all_pairs_give_the_studentised_range(k, df):
    result = fdrkit.max_t(
        np.linspace(0, 2.4, k) ** 2, np.eye(k), df=df, contrasts=all_pairs(k), rng=0
    )
    tukey = stats.studentized_range(k, df)
    assert_close(result.adjusted, tukey.sf(np.sqrt(2) * result.statistic), atol=5e-4)
    assert_close(tukey.sf(result.high[0] - result.estimate[0]), 0.05, atol=5e-4)
    assert 0 < result.adjusted_se.max() <= 1.5e-4 and "simulated" in said(result)


@pytest.mark.parametrize("method", ["single-step", "step-down"])
def test_tiny_p_values_keep_their_digits(method):
    """This far out two normal statistics hardly ever pass together, so Bonferroni is exact."""
    result = fdrkit.max_t([0] * 7 + [30], np.eye(8), contrasts=all_pairs(8), method=method, rng=0)
    assert_close(result.adjusted[-1], 28 * result.p[-1], rtol=0.01)


@pytest.mark.parametrize("method", ["single-step", "step-down"])
@pytest.mark.parametrize("variances", [[1, 1, 1, 1, 1], [1, 2, 1, 1, 3], [1, 2, 3, 4, 5]])
def test_a_seed_gives_the_same_digits_in_any_parametrisation(method, variances):
    """Like another processor, another parametrisation gives other eigenvectors."""
    means, cov, pairs = np.array([0, 2.6, 1, 4, 3.1]), np.diag(variances), all_pairs(5)
    turn = stats.ortho_group.rvs(5, random_state=0)
    plain = fdrkit.max_t(means, cov, contrasts=pairs, method=method, rng=0)
    for other in (
        fdrkit.max_t(pairs @ means, pairs @ cov @ pairs.T, method=method, rng=0),
        fdrkit.max_t(
            turn @ means, turn @ cov @ turn.T, contrasts=pairs @ turn.T, method=method, rng=0
        ),
    ):
        assert_close(other.adjusted, plain.adjusted, atol=1e-7)


def test_simulation_agrees_with_quadrature_on_either_side_of_0():
    """A repeated contrast changes no maximum, but hides the common factor."""
    corr, t = product_correlations([0.3, 0.8, 0.6, 0.9]), [-1.5, 0, 0.7, 9]
    exact = fdrkit.max_t(t, corr, df=6, alternative="greater")
    repeated = np.eye(4)[[0, 1, 2, 3, 3]]
    drawn = fdrkit.max_t(t, corr, df=6, alternative="greater", contrasts=repeated, rng=0)
    assert not exact.adjusted_se.any() and drawn.adjusted_se.all()
    assert (np.abs(drawn.adjusted[:4] - exact.adjusted) < 5 * drawn.adjusted_se[:4]).all()


@pytest.mark.parametrize(("method", "like"), [("single", "sidak"), ("step", "holm-sidak")])
@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_independent_normal_estimates_give_sidaks_values(method, like, alternative):
    result = fdrkit.max_t([-2, 0.1, -25, 2, -2], np.eye(5), method=method, alternative=alternative)
    assert_close(result.adjusted, fdrkit.p_adjust(result.p, like), rtol=1e-12)


def test_one_direction():
    same = fdrkit.max_t([2], [[1]], df=5, contrasts=[[1], [3]], alternative="greater")
    assert_close(same.adjusted, [stats.t.sf(2, 5)] * 2, rtol=1e-12)
    assert_close(same.low, np.array([1, 3]) * (2 - stats.t.isf(0.05, 5)), rtol=1e-9)
    opposed = fdrkit.max_t([2], [[1]], df=5, contrasts=[[1], [-1]], alternative="greater")
    assert_close(opposed.adjusted, [2 * stats.t.sf(2, 5), 1], rtol=1e-12)


def test_an_interval_leaves_out_0_just_when_its_hypothesis_is_rejected():
    adjusted = fdrkit.max_t(ESTIMATES, COV, rng=3).adjusted["a"]
    for factor, rejected in ((1 + 1e-9, True), (1 - 1e-9, False)):
        result = fdrkit.max_t(ESTIMATES, COV, alpha=adjusted * factor, rng=3)
        assert result.reject["a"] == rejected == (result.high["a"] < 0)


def test_step_down_rejects_more_and_has_no_intervals():
    single, down = (fdrkit.max_t(ESTIMATES, COV, method=m, rng=0) for m in ("single", "step"))
    assert (down.adjusted <= single.adjusted + 5e-4).all() and down.low.isna().all()
    assert down.adjusted["c"] == down.p["c"] and "low" not in said(down).split()


def test_a_statsmodels_fit_goes_straight_in():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"g": list("cab") * 9, "x": 1e6 * rng.random(27), "y": rng.random(27)})
    fit = ols("y ~ g + x", data).fit()
    result = fdrkit.max_t(fit.params, fit.cov_params(), df=fit.df_resid, rng=0)
    pd.testing.assert_series_equal(result.p, fit.pvalues)
    assert "g[T.b]" in repr(result) and "g[T.b]" in result._repr_html_()


def test_labels_are_matched():
    contrasts = pd.DataFrame([[1, -1, 0, 0], [0, 2, 0, -1]], ["z", "y"], NAMES)
    expected = fdrkit.max_t(ESTIMATES.to_numpy(), COV.to_numpy(), contrasts=contrasts.to_numpy())
    for estimates, cov in (
        (ESTIMATES[::-1], COV.loc[list("abcd"), list("dcab")]),
        (list(ESTIMATES), COV),
    ):
        result = fdrkit.max_t(estimates, cov, contrasts=contrasts[list("bdca")])
        assert list(result.p.index) == ["z", "y"]
        assert_close(result.to_frame(), expected.to_frame(), atol=1e-10)
    assert fdrkit.max_t(ESTIMATES, COV, contrasts=contrasts.loc["y"][::-1]).estimate["y"] == -7.8
    with pytest.warns(UserWarning, match="same integers in different orders"):
        fdrkit.max_t(pd.Series([1, 2], [1, 0]), pd.DataFrame(np.eye(2)))


def test_a_missing_estimate_is_no_test():
    cov = np.where([[0, 0, 1], [0, 0, 1], [1, 1, 1]], np.nan, np.eye(3))
    result = fdrkit.max_t([2, 1, None], cov)
    assert_close(
        result.adjusted, fdrkit.p_adjust([*2 * stats.norm.sf([2, 1]), None], "sidak"), rtol=1e-12
    )
    assert "2 (and 1 missing)" in said(result)
    assert "tests 0" in said(fdrkit.max_t([], np.empty((0, 0))))


def test_a_long_table_shows_its_smallest_p_values():
    shown = said(fdrkit.max_t(pd.Series(np.arange(60) / 10).add_prefix("row"), np.eye(60)))
    assert "row59 " in shown and "row55 " in shown and "row54 " not in shown


@pytest.mark.parametrize(
    ("cov", "options", "message"),
    [
        ([[1, 0.5], [0.4, 1]], {}, r"symmetric, but is 0.5 at row 'a', column 'b' and 0.4"),
        ([[1e-20, 2e-10], [2e-10, 1]], {}, "not positive semidefinite"),
        ([[0, 1], [1, 1]], {}, "not positive semidefinite"),
        ([[-1, 0], [0, 1]], {}, "have variances on its diagonal"),
        ([[1, 0], [0, np.nan]], {}, "cov must be finite"),
        ([1, 1], {}, "np.diag"),
        ([[1, 0], [0, 0]], {}, "the estimate at label 'b' has no variance"),
        (np.ones((2, 2)), {"contrasts": [1, -1]}, "the contrast at position 0 has no variance"),
        (np.eye(2), {"contrasts": [[1, 0, 0]]}, "a column for each of the 2"),
        (np.eye(2), {"contrasts": pd.DataFrame({"a": [1], "x": [1]})}, "'b' has no value"),
        (pd.DataFrame(np.eye(2), list("ax"), list("ax")), {}, "'b' has no value"),
        (np.eye(2), {"df": 0}, "df must be"),
        (np.eye(2), {"method": "free"}, "single-step, step-down"),
    ],
)
def test_refusals(cov, options, message):
    with pytest.raises(ValueError, match=message):
        fdrkit.max_t(pd.Series({"a": 1, "b": 2}), cov, **options)


@pytest.mark.parametrize("rank", [64, 65])
def test_many_dimensions(rank, monkeypatch):
    """A repeated contrast changes no maximum, but needs simulation. Past 64 the bins are finer."""
    monkeypatch.setattr("fdrkit._contrasts.sphere.TARGET_SE", 2e-3)
    repeated = np.eye(rank)[[*range(rank), 0]]
    result = fdrkit.max_t(np.full(rank, 3), np.eye(rank), contrasts=repeated, rng=0)
    sidak = 1 - (1 - 2 * stats.norm.sf(3)) ** rank
    assert 0 < result.adjusted_se[0] < 2e-3
    assert abs(result.adjusted[0] - sidak) < 5 * result.adjusted_se[0]
