from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, product_correlations, said
from scipy import linalg, optimize, stats

import fdrkit
from fdrkit._mbh import subsets
from fdrkit._mbh.equal import EqualModel
from fdrkit._mbh.null import Null
from fdrkit._mbh.product import ProductModel
from fdrkit._mbh.quadrature import Nodes


@pytest.mark.parametrize("engine", ["auto", "exact", "simulate", "bound"])
@pytest.mark.parametrize("options", [{"rho": 0}, {"corr": np.eye(5)}])
def test_independence_gives_bh(engine, options):
    p = [0.01, 0.02, 0.04, 0.045, 0.051]
    result = fdrkit.mbh(p, engine=engine, rng=0, **options)
    assert result.constant.r_star == 1 and result.constant.se == 0
    np.testing.assert_array_equal(result.reject, fdrkit.p_adjust(p, "BH") <= 0.05)


@pytest.mark.parametrize("engine", ["exact", "simulate", "bound"])
def test_one_and_two_tests(engine):
    assert fdrkit.mbh([0.05], rho=0.5, df=3, engine=engine).reject.tolist() == [True]
    constant = fdrkit.mbh_constant(2, rho=0.5, engine=engine, rng=0)
    assert constant.r_prime == np.inf
    # With two tests, acceptance is a union of two orthants.
    orthant = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf
    low, high = stats.norm.isf([constant.s * 0.05, 0.025])
    level = 1 - 2 * orthant([low, high]) + orthant([low, low])
    assert level == pytest.approx(0.05, abs=5e-4 if engine == "simulate" else 1e-8)


def test_s_is_steep_at_independence_and_says_when_it_cannot_be_resolved():
    assert fdrkit.mbh_constant(20, rho=1e-8).s == pytest.approx(6.02, abs=0.005)
    with pytest.warns(UserWarning, match="nearly independent"):
        fdrkit.mbh_constant(20, rho=1e-14)


@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
def test_the_renewal_equation_agrees_with_the_positive_recursion(alternative):
    null, loading = Null.checked(60, 0.49, None, np.inf, alternative), np.array([0.7])
    nodes = Nodes.of(null, loading, 10**6)
    equal, product = (
        EqualModel(nodes, 0.7, 0.05),
        ProductModel(nodes, loading, np.array([60]), 0.05),
    )
    for t in (0.05, 0.4):
        expected = product.crossing + product.rescued(t)
        assert equal.crossing + equal.rescued(t) == pytest.approx(expected, abs=1e-13)
    assert_close(equal.worst_subsets(0.4), product.worst_subsets(0.4), rtol=1e-10)


@pytest.mark.parametrize(
    "options",
    [
        {"m": 1000, "rho": 0.5},
        {"m": 300, "rho": 0.0, "df": 15, "alternative": "two-sided"},
        {"m": 30, "rho": 0.9, "df": 2, "alternative": "two-sided"},
        {"m": 6, "corr": product_correlations(np.linspace(0.2, 0.95, 6)), "df": 3},
    ],
)
def test_a_finer_grid_changes_nothing(options, monkeypatch):
    usual = fdrkit.mbh_constant(**options, engine="exact")
    monkeypatch.setattr("fdrkit._mbh.quadrature.STEP", 0.45)
    finer = fdrkit.mbh_constant(**options, engine="exact")
    assert_close([usual.s, usual.r_prime], [finer.s, finer.r_prime], atol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"m": 400, "rho": 0.6},
        {"m": 10, "corr": product_correlations(np.linspace(0.4, 0.85, 10)), "df": 40},
        # The subset that binds is the tight block.
        {"m": 24, "corr": product_correlations(np.tile([0.2, 0.2, 0.97], 8))},
    ],
)
def test_the_engines_agree(options):
    exact, simulated, bound = (
        fdrkit.mbh_constant(**options, engine=engine, rng=2)
        for engine in ("auto", "simulate", "bound")
    )
    assert (exact.engine, simulated.engine, bound.engine) == ("exact", "simulate", "bound")
    assert abs(simulated.s - exact.s) <= 4 * simulated.s_se
    assert abs(simulated.r_prime - exact.r_prime) <= 4 * simulated.r_prime_se
    assert abs(simulated.r_star - exact.r_star) <= 4 * simulated.se
    assert 1 < bound.r_prime <= exact.r_prime and bound.s == exact.s


CLUSTERS = linalg.block_diag(*(np.full((n, n), r) for n, r in [(2, 0.95), (14, 0.45), (6, 0.9)]))


@pytest.mark.parametrize("unevenness", [0, 1e-6])
def test_a_hidden_cluster_limits_r_prime(unevenness):
    """Equation (4.3) for the last six tests alone is a one-dimensional integral."""
    scale = 1 - unevenness * np.arange(22)
    corr = np.where(np.eye(22), 1, CLUSTERS * np.outer(scale, scale))
    constant = fdrkit.mbh_constant(22, corr=corr, rng=0)

    def excess(r):
        cutoff = stats.norm.isf(r * 0.05)
        below = stats.norm.expect(lambda z: stats.norm.cdf((0.9**0.5 * z - cutoff) / 0.1**0.5) ** 6)
        return (1 - 1 / r) * below - 0.05 * 16 / 6

    limit = optimize.brentq(excess, 2, 15)
    if unevenness:
        assert 0.7 * limit < constant.r_prime < limit and "lower bound" in said(constant)
    else:
        assert abs(constant.r_prime - limit) < 4 * constant.r_prime_se


@pytest.mark.parametrize("seed", range(5))
def test_the_bounds_are_never_below_the_worst_subset(seed):
    rng = np.random.default_rng(seed)
    corr = np.corrcoef(
        rng.random((7, 3)) ** 3 @ rng.normal(size=(3, 500)) + rng.normal(size=(7, 500)) / 9
    )
    below = rng.multivariate_normal(np.zeros(7), corr, 2000).T > 0.5
    by_size = [[list(subset) for subset in combinations(range(7), m0)] for m0 in range(2, 7)]
    worst = [max(below[s].all(axis=0).mean() for s in found) for found in by_size]
    assert_close(subsets.worst_listed(below, subsets.exchangeable_classes(corr)), worst)
    assert (subsets.worst_bounded(below) >= worst).all()
    links = [max(corr[np.ix_(s, s)].min() for s in found) for found in by_size]
    assert (subsets.weakest_links(corr) >= links).all()


def test_auto_simulates_what_has_no_product_form():
    corr = linalg.toeplitz(0.6 ** np.arange(4))
    assert fdrkit.mbh_constant(4, corr=corr, rng=0).engine == "simulate"
    with pytest.raises(ValueError, match='engine="simulate"'):
        fdrkit.mbh_constant(4, corr=corr, engine="exact")


def test_a_tiny_alpha_is_exact_or_refused():
    assert fdrkit.mbh_constant(5, 1e-7, rho=0.5).r_star == 5
    with pytest.raises(ValueError, match="too small to simulate"):
        fdrkit.mbh_constant(5, 1e-7, rho=0.5, engine="simulate")


def test_the_cap_and_the_summary():
    p = np.full(20, 0.6)
    capped, published = (fdrkit.mbh(p, rho=0, df=20, cap=cap) for cap in (0.5, 1))
    assert (
        capped.critical_values[-1] == 0.5 and not capped.reject.any() and "capped" in repr(capped)
    )
    assert published.reject.all() and "made the difference" in repr(published)
    assert "20 (BH: 0)" in repr(published) and "made the difference" not in repr(capped)
    assert fdrkit.mbh(p, rho=0.2, cap=0.01).critical_values[-1] == pytest.approx(0.05)
    assert "can exceed the level" in said(published) and "Caution" not in said(capped)
    assert "proves nothing" in repr(fdrkit.mbh(p, rho=0.2, alternative="two-sided"))


def test_a_missing_pvalue_takes_its_correlations_with_it():
    p = pd.Series([0.01, np.nan, 0.06], list("abc"))
    result = fdrkit.mbh(p, corr=product_correlations([0.9, 0.1, 0.8]))
    assert result.constant.s == pytest.approx(fdrkit.mbh_constant(2, rho=0.72).s)
    assert result.reject.to_dict() == {"a": True, "b": False, "c": True}
    assert fdrkit.mbh([np.nan], corr=[[1]]).reject.tolist() == [False]


def test_dunnett_statistics_are_scipys():
    rng = np.random.default_rng(0)
    control, *samples = (pd.Series(rng.normal(size=n), name=n) for n in (9, 4, 5, 6))
    result = fdrkit.mbh_dunnett(*samples, control=np.append(control, np.nan))
    assert_close(result.statistic, stats.dunnett(*samples, control=control).statistic, rtol=1e-12)
    assert list(result.to_frame().index) == [4, 5, 6] and result.constant.engine == "exact"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one of rho"),
        ({"rho": 0.5, "corr": np.eye(3)}, "exactly one of rho"),
        ({"rho": -0.1}, "needs positive dependence"),
        ({"rho": 1}, r"rho must be a number in \[0, 1\)"),
        ({"corr": np.eye(2)}, r"shape \(3, 3\)"),
        ({"corr": np.eye(3) / 2}, "ones on its diagonal"),
        ({"corr": np.eye(3) * 2}, "hold correlations"),
        ({"corr": np.triu(np.ones((3, 3)))}, "symmetric"),
        ({"corr": product_correlations([0.5, -0.5, 0.5])}, "no negative entry"),
        ({"corr": [[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]]}, "not positive semi-definite"),
        ({"rho": 0.5, "df": 0}, "df must be"),
        ({"rho": 0.5, "cap": 0}, "cap must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fdrkit.mbh([0.1, 0.2, 0.3], **options)


@pytest.mark.parametrize(
    ("samples", "message"),
    [([], "at least one"), ([[np.nan]], "no observations"), ([[2, 2]], "cannot be estimated")],
)
def test_bad_samples(samples, message):
    with pytest.raises(ValueError, match=message):
        fdrkit.mbh_dunnett(*samples, control=[1, 1])


PRESSURE = {
    "placebo": [148, 152, 150, 155, 149],
    "low": [138, 141, 136, 140, 143],
    "high": [131, 135, 129, 134, 133],
}


def test_dunnett_names_its_side_and_warns_when_every_difference_is_on_the_other(cli):
    placebo, low, high = PRESSURE.values()
    with pytest.warns(UserWarning, match="every treatment's mean is below.*'less'"):
        result = fdrkit.mbh_dunnett(low, high, control=placebo)
    assert "greater (one-sided)" in repr(result) and "raw; for Dunnett's" in repr(result)
    with pytest.warns(UserWarning, match="is above.*'greater'"):
        fdrkit.mbh_dunnett(low, placebo, control=high, alternative="less")
    assert fdrkit.mbh_dunnett(low, high, control=placebo, alternative="less").reject.all()
    assert fdrkit.mbh_dunnett(placebo, high, control=low).reject.tolist() == [True, False]

    rows = "".join(f"{arm},{value}\n" for arm, values in PRESSURE.items() for value in values)
    shown = cli("mbh input --value sbp --group arm --control placebo", f"arm,sbp\n{rows}").stderr
    assert "greater (one-sided)" in shown and "Warning: every treatment's mean is below" in shown


def test_every_subset_of_18_unlike_tests_is_examined_but_not_of_19():
    def classes(m):
        return subsets.exchangeable_classes(product_correlations(np.linspace(0.1, 0.9, m)))

    assert len(classes(18)) == 18 and classes(19) is None


def test_rows_of_corr_with_unrelated_names_go_by_position():
    """As R writes a matrix that has only column names."""
    corr = product_correlations([0.3, 0.6, 0.9])
    named = pd.DataFrame(corr, ["1", "2", "3"], list("cab"))
    assert fdrkit.mbh_constant(3, corr=named).r_star == fdrkit.mbh_constant(3, corr=corr).r_star


def test_dropping_spent_nodes_changes_no_digit_that_matters(monkeypatch):
    def s():
        return fdrkit.mbh_constant(60, 0.4, rho=0.3, rng=0).s

    usual = s()
    monkeypatch.setattr("fdrkit._mbh.equal.RANKS_BETWEEN_DROPS", 10**6)
    assert usual == pytest.approx(s(), abs=1e-9)


def test_reject_bh_steps_up():
    """The smallest p-value misses its own critical value, alpha / 3."""
    assert fdrkit.mbh([0.03, 0.9, 0.02], rho=0.5).reject_bh.tolist() == [True, False, True]
