"""Both sides of each size at which the code changes its way of working, or splits its work."""

import importlib
import pkgutil

import numpy as np
import pytest
from helpers import ALTERNATIVES, assert_close, mixed_pvalues, product_correlations
from scipy import stats

import fdrkit
from fdrkit._core.streams import Streams
from fdrkit.r import compare

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PAST_16_BITS = 70_000


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    monkeypatch.setattr("fdrkit.r._budget.SAMPLE_SHARE", 0.005)


def assert_agrees(function, *args, **kwargs):
    report = compare(function, *args, **kwargs)
    assert report.agrees, report
    return report.result


@pytest.mark.parametrize("m", [1000, 1001, 4095, 4096, PAST_16_BITS])
@pytest.mark.parametrize("method", ["holm", "holm-sidak", "BY", "BKY"])
def test_adjusting(r, method, m):
    p = mixed_pvalues(m, m)
    for values in (p, p.round(3), 0.5 + p * 1e-12):
        assert_agrees(fdrkit.p_adjust, values, method, m + 9)


def test_more_tests_than_16_bits_can_count(r):
    p, labels = mixed_pvalues(0, PAST_16_BITS, 0.02) ** 4, np.arange(PAST_16_BITS)
    assert_agrees(fdrkit.qvalue, p, lambda_=0.01)
    assert_agrees(fdrkit.p_adjust, p, "holm", weights=labels % 7)
    assert_agrees(fdrkit.hierarchical_fdr, p, labels[::-1] % 66_000)
    assert_agrees(fdrkit.emp_pvals, p[:5], p.reshape(5, -1))
    assert assert_agrees(fdrkit.true_discoveries, p**3).total > 1 << 16
    tests = fdrkit.binom_test(labels % 50 // 48 + labels % 3, 20 + labels % 2, alternative="less")
    decided = assert_agrees(fdrkit.discrete_test, tests, method="ADBH", direction="down")
    assert decided.reject.sum() > 1 << 16


def test_exact_fuzzy_bh_of_more_tests_than_16_bits_can_count():
    """The last test is rejected just when its own randomised p-value is at most alpha."""
    p = np.append(np.full(PAST_16_BITS, 1e-9), 0.2)
    tau = fdrkit.fuzzy_test(fdrkit.DiscretePValues(p, 0)).tau
    assert_close(tau, np.append(np.ones(PAST_16_BITS), 0.25), atol=1e-9)


def test_no_batch_of_draws_repeats_another():
    streams, numbers = Streams.from_seed(0), [*range(600), *(1 << np.arange(10, 33)).tolist()]
    assert len({streams.batch(number).random() for number in numbers}) == len(numbers)
    tests = fdrkit.DiscretePValues(np.ones(5000), 0)
    draws = fdrkit.fuzzy_adjust(tests, "none", n_draws=1000, which=[0, 4999], rng=0).draws
    assert np.unique(draws).size == draws.size


@pytest.mark.parametrize(
    ("m", "bins"), [(2999, 1), (3000, 2), (59_999, 39), (60_000, 40), (61_500, 40)]
)
def test_the_default_number_of_bins(r, m, bins):
    x = np.random.default_rng(m).random(m)
    ours = fdrkit.ihw(mixed_pvalues(m, m), x, lambdas=0, rng=0)
    theirs = r.call(
        "function(p, x) IHW::nbins(IHW::ihw(p, x, 0.1, lambdas = 0, nfolds = 2L))", x, x
    )
    assert ours.bins.max() == bins == theirs[0]


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_counts_around_those_worked_in_whole_numbers_or_from_tables(r, alternative):
    n = np.repeat([20, 21, 63, 64, 65, 100, 101, 240, 242, 5000], 3)
    x = (n * np.tile([0.1, 0.45, 0.8], 10)).round()
    for chance in (0.5, 0.3):
        assert_agrees(fdrkit.binom_test, x, n, chance, alternative=alternative)
    assert_agrees(fdrkit.poisson_test, x, n / 2, alternative=alternative)
    for other in (n, 40 * n):
        tables = np.column_stack([x, n - x, n - x, other])
        assert_agrees(fdrkit.fisher_test, tables, alternative=alternative)


def test_odds_ratios_by_sums_and_by_quadrature(r):
    cells = np.geomspace(300, 60_000, 12).round()
    assert_agrees(fdrkit.fisher_test, np.column_stack([cells, cells + 90, 2 * cells, 2 * cells]))


def test_wilcoxons_tests_are_exact_up_to_their_limits():
    def is_exact(*samples):
        tests = fdrkit.wilcox_test(*samples)
        return tests.p_prev[0] < tests.p[0]

    values = np.random.default_rng(0).normal(size=125_001)
    assert is_exact(values[:1000]) and not is_exact(values[:1001])
    assert is_exact([2.0], values[2:]) and not is_exact([2.0], values[1:])
    # Such a row once needed 58 GB, for a table of every sum of the larger group.
    tests = fdrkit.wilcox_test(values[2:], [2.0], alternative="less")
    assert_close(tests.p, [(np.sum(values[2:] > 2) + 1) / 125_000], rtol=1e-10)


@pytest.mark.parametrize("m", [15, 16, 17, 25, 26])
def test_the_constant_of_equal_correlations(r, m):
    assert_agrees(fdrkit.mbh_constant, m, rho=0.4)


def test_the_constant_of_unequal_correlations_is_exact_up_to_40_tests():
    def constant(m):
        corr = product_correlations(np.append(np.full(m - 1, 0.7), 0.7001))
        return fdrkit.mbh_constant(m, 0.2, corr=corr, rng=0)

    for m, engine in ((40, "exact"), (41, "simulate")):
        ours, equal = constant(m), fdrkit.mbh_constant(m, 0.2, rho=0.49)
        assert ours.engine == engine and abs(ours.r_star - equal.r_star) < 1e-3 + 5 * ours.se


@pytest.mark.parametrize(
    ("loadings", "is_simulated"),
    [
        (np.linspace(0.1, 0.6, 50), False),
        (np.linspace(0.1, 0.6, 51), True),
        ([0.998, 0.9, 0.3], False),
        ([0.9995, 0.9, 0.3], True),
    ],
)
def test_max_t_by_quadrature_and_by_simulation(loadings, is_simulated, monkeypatch):
    monkeypatch.setattr("fdrkit._contrasts.sphere.TARGET_SE", 2e-3)
    b, z = np.array(loadings)[:, None], np.linspace(-8, 8, 20_001)
    result = fdrkit.max_t(
        np.full(b.size, 2.5), product_correlations(loadings), alternative="g", rng=0
    )
    none = stats.norm.cdf((2.5 - b * z) / np.sqrt(1 - b**2)).prod(axis=0) @ stats.norm.pdf(z) * 8e-4
    assert result.adjusted_se.any() == is_simulated
    assert abs(result.adjusted[0] - (1 - none)) < 1e-9 + 5 * result.adjusted_se[0]


def several_answers():
    rng = np.random.default_rng(0)
    tests = fdrkit.fisher_test(rng.poisson([30, 50, 20, 60], (40, 4)))
    y, groups = rng.normal(size=20), np.arange(20) % 4
    return [
        tests.p,
        tests.estimates(),
        fdrkit.discrete_test(tests, 0.2, "ADBH", direction="down").adjusted,
        fdrkit.discrete_test(tests, 0.2, "ADBH").critical_values,
        fdrkit.discrete_test(tests, 0.2, "DHolm").adjusted,
        fdrkit.mbh_constant(12, rho=0.3, df=9).r_star,
        fdrkit.pairwise_test(y, groups, method="tukey").adjusted,
    ]


def set_everywhere(monkeypatch, packages, names, value):
    """Set constants in every module that has them, and say how many there were."""
    changed = 0
    for module in pkgutil.walk_packages(fdrkit.__path__, "fdrkit."):
        if module.name.split(".")[1] in packages:
            constants = vars(importlib.import_module(module.name))
            for name in constants.keys() & set(names):
                monkeypatch.setitem(constants, name, value)
                changed += 1
    return changed


def test_the_size_of_a_piece_of_work_changes_no_answer(monkeypatch):
    expected, packages = several_answers(), ["_exact", "_discrete", "_mbh", "_contrasts"]
    assert set_everywhere(monkeypatch, packages, ["VALUES_AT_ONCE"], 300) >= 7
    for ours, whole in zip(several_answers(), expected, strict=True):
        assert_close(ours, whole, rtol=1e-9)


def overlapping_tests():
    rng = np.random.default_rng(0)
    n = rng.integers(5, 14, 120)
    return fdrkit.binom_test(rng.binomial(n, np.resize([0.9, 0.5], 120)), n, alternative="greater")


@pytest.mark.parametrize(
    ("name", "value"),
    [("SHORT_AXIS", 0), ("SHORT_AXIS", 99), ("LONG_WINDOW", 0), ("LONGEST_AXIS", 12)],
)
def test_the_layout_of_the_exact_fuzzy_engine_changes_no_answer(monkeypatch, name, value):
    expected = fdrkit.fuzzy_test(overlapping_tests(), engine="exact").tau
    assert set_everywhere(monkeypatch, ["_fuzzy"], [name], value)
    assert_close(fdrkit.fuzzy_test(overlapping_tests(), engine="exact").tau, expected, atol=2e-9)


@pytest.mark.parametrize(
    ("name", "value"), [("LARGE_GROUP", 0), ("LARGE_GROUP", 999), ("VALUES_AT_ONCE", 2000)]
)
def test_the_layout_of_a_fuzzy_simulation_changes_only_its_noise(monkeypatch, name, value):
    expected = fdrkit.fuzzy_test(overlapping_tests(), engine="exact").tau
    assert set_everywhere(monkeypatch, ["_fuzzy"], [name], value)
    result = fdrkit.fuzzy_test(overlapping_tests(), engine="simulate", target_se=3e-3, rng=0)
    assert not result.exact and (np.abs(result.tau - expected) <= 5 * result.se + 1e-4).all()


@pytest.mark.parametrize(
    ("call", "most", "message"),
    [
        (
            lambda k: fdrkit.pairwise_test(np.arange(2 * k), np.arange(2 * k) // 2, control=0),
            1000,
            "from 2 to",
        ),
        (
            lambda k: fdrkit.ihw(mixed_pvalues(0, 2000), range(2000), nbins=k, folds=2, lambdas=0),
            1000,
            "nbins must",
        ),
        (lambda n: fdrkit.binom_test(3, n, 1e-13), 10**13, "at most"),
        (lambda n: fdrkit.fisher_test([[1, 2, 3, n - 6]]), 10**13, "at most"),
    ],
)
def test_the_largest_input_is_taken_and_the_next_is_refused(call, most, message):
    assert call(most).to_frame()["p"].notna().all()
    with pytest.raises(ValueError, match=message):
        call(most + 1)


def test_a_long_window_is_still_planned_if_it_can_be_quick(monkeypatch):
    monkeypatch.setattr("fdrkit._fuzzy.block_sweep.plan.LONG_WINDOW", 0)
    monkeypatch.setattr("fdrkit._fuzzy.stepwise.predicted_seconds", lambda *_: np.inf)
    assert fdrkit.fuzzy_test(overlapping_tests()).exact
