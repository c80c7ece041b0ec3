from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, example_3, random_intervals
from scipy import stats

import fdrkit
from fdrkit._adjust.procedures import PROCEDURES
from fdrkit._fuzzy.disjoint import disjoint_tau
from fdrkit._fuzzy.full_sweep.plan import Plan
from fdrkit._fuzzy.full_sweep.sweep import swept_tau
from fdrkit._fuzzy.problem import StepUpProblem

STEPWISE = ["holm", "hochberg", "BH", "BY"]
EVERY = [*STEPWISE, "bonferroni", "none", "hommel", "storey"]


def tied(upper, lower, sizes):
    return fdrkit.DiscretePValues(np.repeat(upper, sizes), np.repeat(lower, sizes))


def test_example_3():
    expected = [1, 1, 1, 0.934031362, 0.632484786, 0.281455307, 0.080134284]
    result = fdrkit.fuzzy_test(example_3())
    assert result.exact and not result.se.any()
    assert_close(result.tau, expected, atol=1e-9)
    assert result.reject_natural.tolist() == [True] * 3 + [False] * 4
    with pytest.raises(FrozenInstanceError):
        result.tau = 0


@pytest.mark.parametrize("sizes", [(3, 4, 2), (40, 150, 300), (100, 900, 50)])
def test_the_sweep_agrees_with_the_closed_form(sizes):
    tests = tied([0.004, 0.035, 0.14], [0, 0.004, 0.035], sizes)
    critical = PROCEDURES.named("BH").critical_values(
        sum(sizes), 0.035 / sum(sizes[:2]) * sum(sizes) * 0.99
    )
    problem = StepUpProblem.build(tests.p_prev, tests.p, critical, linear=True)
    expected = disjoint_tau(problem)
    assert 0.01 < expected[1] < 0.99, "the case must be fuzzy to test anything"
    assert_close(swept_tau(problem, Plan.of(problem)), expected, atol=1e-10)


def test_shared_axes_agree_with_one_axis_per_lower_end(monkeypatch):
    tests = tied([0.03, 0.08, 0.5, 0.2, 0.02], [0, 1e-4, 2e-4, 3e-4, 0.01], [9, 14, 30, 1, 6])
    shared = fdrkit.fuzzy_test(tests, 0.1, engine="exact").tau
    monkeypatch.setattr(
        "fdrkit._fuzzy.full_sweep.plan._worth_splitting",
        lambda lower, *_: np.zeros(lower.size, dtype=bool),
    )
    assert_close(shared, fdrkit.fuzzy_test(tests, 0.1, engine="exact").tau, atol=1e-11)


@pytest.mark.parametrize("method", STEPWISE)
def test_both_engines_agree_with_plain_simulation_on_many_tests(method):
    rng = np.random.default_rng(5)
    n = rng.choice([2, 6, 9, 14], 400)
    tests = fdrkit.binom_test(
        rng.binomial(n, rng.choice([0.5, 0.95], 400)), n, alternative="greater"
    )
    exact = fdrkit.fuzzy_test(tests, method=method, engine="exact").tau
    simulated = fdrkit.fuzzy_test(tests, method=method, engine="simulate", rng=1)
    assert not simulated.exact and simulated.se.max() <= 1e-3
    assert (np.abs(simulated.tau - exact) <= 4.5 * simulated.se + 1e-12).all()

    draws = 4000
    randomised = tests.p - rng.random((draws, 400)) * (tests.p - tests.p_prev)
    rejections = (fdrkit.p_adjust(randomised, method, axis=1) <= 0.05).sum(axis=1)
    assert rejections.mean() == pytest.approx(exact.sum(), abs=4 * rejections.std() / draws**0.5)


@pytest.mark.parametrize("lambda_", [0, 0.01, 0.05, 0.5])
@pytest.mark.parametrize("m", [30, 600])
def test_storey_agrees_with_plain_simulation(m, lambda_):
    rng = np.random.default_rng(m)
    n = rng.choice([0, 2, 6, 9, 14], m)
    tests = fdrkit.binom_test(rng.binomial(n, rng.choice([0.5, 0.95], m)), n, alternative="greater")
    tests = fdrkit.DiscretePValues(tests.p, np.where(np.arange(m) % 9, tests.p_prev, tests.p))
    ours = fdrkit.fuzzy_test(tests, 0.1, "storey", lambda_=lambda_, rng=1)
    plain = (
        fdrkit.fuzzy_adjust(tests, "storey", lambda_=lambda_, n_draws=10_000, rng=2).draws <= 0.1
    )
    se = np.sqrt(ours.se**2 + ours.tau * (1 - ours.tau) / 10_000)
    assert (np.abs(ours.tau - plain.mean(axis=0)) <= 4.5 * se + 2e-4).all()
    total_se = plain.sum(axis=1).std() / 100 + ours.se.sum()
    assert ours.tau.sum() == pytest.approx(plain.sum(axis=1).mean(), abs=4 * total_se)


def test_standard_errors_are_calibrated():
    exact = fdrkit.fuzzy_test(example_3()).tau[3:]
    runs = [
        fdrkit.fuzzy_test(example_3(), engine="simulate", target_se=5e-3, rng=seed)
        for seed in range(150)
    ]
    z = np.array([(run.tau[3:] - exact) / run.se[3:] for run in runs])
    assert_close(z.std(axis=0), np.ones(4), atol=4 / 300**0.5)


@pytest.mark.parametrize("method", EVERY)
def test_identical_tests_get_identical_tau_and_one_seed_one_answer(method):
    tests = tied([0.03, 0.08], [0, 0.01], [3, 20])
    first, again = (
        fdrkit.fuzzy_test(tests, 0.1, method, engine="simulate", target_se=0.01, rng=3).tau
        for _ in range(2)
    )
    np.testing.assert_array_equal(first, again)
    assert len(set(first[:3])) == len(set(first[3:])) == 1


def test_a_tie_of_ten_thousand():
    m, upper = 10_000, 0.051
    tests = fdrkit.DiscretePValues(np.full(m, upper), 0)
    # With slope a = alpha / upper, R is quasi-binomial (Finner & Roters 2002).
    k, a = np.arange(1, m + 1), 0.05 / upper
    chances = stats.binom.pmf(k, m, a * k / m) * (1 - a) / (1 - a * k / m)
    result = fdrkit.fuzzy_test(tests, engine="exact")
    assert_close(result.tau, np.full(m, chances @ k / m), atol=1e-9)
    simulated = fdrkit.fuzzy_test(tests, engine="simulate", target_se=5e-3, rng=0)
    assert abs(simulated.tau[0] - result.tau[0]) <= 4 * simulated.se[0]
    for method in ("holm", "hochberg"):
        tau = fdrkit.fuzzy_test(tests, method=method, engine="exact").tau
        assert tau[0] == pytest.approx(0.05 / m / upper, rel=1e-3)


@pytest.mark.parametrize("engine", ["auto", "simulate"])
@pytest.mark.parametrize("method", EVERY)
@pytest.mark.parametrize(
    ("p", "p_prev", "expected"),
    [
        ([], [], []),
        ([np.nan, np.nan], [0, np.nan], [np.nan, np.nan]),
        ([0.0, 0.9], [0.0, 0.8], [1, 0]),
        ([1e-300, 3e-300, 0.9], [0, 2e-300, 0.9], [1, 1, 0]),
        ([0.01, 0.9], [0.01, 0.9], [1, 0]),
        ([0.9], [0.5], [0]),
    ],
)
def test_degenerate_families(p, p_prev, expected, method, engine):
    result = fdrkit.fuzzy_test(fdrkit.DiscretePValues(p, p_prev), method=method, engine=engine)
    assert_close(result.tau, expected)
    assert result.reject_natural.tolist() == [value == 1 for value in expected]
    assert len(result.to_frame()) == len(p) and "Fuzzy" in repr(result)


@pytest.mark.parametrize("method", STEPWISE)
def test_one_test_is_the_randomised_test(method):
    tests = fdrkit.binom_test([8], 10, alternative="greater")
    assert fdrkit.fuzzy_test(tests, method=method).tau == pytest.approx([67 / 75])


@pytest.mark.parametrize("method", STEPWISE)
def test_a_point_on_a_critical_value_is_rejected(method):
    point = PROCEDURES.named(method).critical_values(2, 0.05)[0]
    for value, tau in ((point, 1), (np.nextafter(point, 1), 0)):
        tests = fdrkit.DiscretePValues([value, 0.9], [value, 0.5])
        assert fdrkit.fuzzy_test(tests, method=method).tau[0] == tau


def test_past_its_budget_exact_refuses_and_auto_simulates():
    lower = np.linspace(0, 0.04, 300)
    tests = fdrkit.DiscretePValues(lower + 0.02, lower)
    with pytest.raises(ValueError, match=r'about 120 seconds.*engine="simulate"'):
        fdrkit.fuzzy_test(tests, 0.058, engine="exact")
    result = fdrkit.fuzzy_test(tests, 0.058, target_se=0.01, rng=0)
    assert not result.exact and "simulated" in repr(result)


def test_a_callable_may_treat_identical_tests_differently():
    tests = fdrkit.DiscretePValues([0.1, 0.1], [0, 0])
    result = fdrkit.fuzzy_test(tests, method=lambda p: p / [0.8, 0.2], rng=0)
    assert (np.abs(result.tau - [0.4, 0.1]) <= 4 * result.se).all()


def test_labels_missing_values_and_the_summary():
    p = pd.Series([0.1, np.nan, 1], index=["<a>", "b", "c"])
    result = fdrkit.fuzzy_test(fdrkit.DiscretePValues(p, 0), method="bonferroni")
    assert_close(result.tau, [0.25, np.nan, 0.025], rtol=1e-12)
    assert list(result.to_frame().index) == list(result.reject_mid.index) == list(p.index)
    assert "1, whose only possible p-value is 1; they account for 0.025" in repr(result)
    assert "FWER" in result._repr_html_()
    table = fdrkit.fuzzy_bh_exact(p, 0)
    assert table.loc["b"].isna().all() and table.loc["c", "z.max"] == 2
    assert fdrkit.support_partition(fdrkit.DiscretePValues(p, 0))["tests"][1] == ["<a>", "c"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0}, "alpha must be a number in"),
        ({"method": "stoery"}, "got 'stoery'"),
        ({"engine": "fast"}, "engine must be one of"),
        ({"target_se": 0}, "target_se"),
        ({"method": "hommel", "engine": "exact"}, "no exact engine"),
        ({"method": "storey", "lambda_": 1}, "lambda_ must be a number in"),
        ({"lambda_": 0.5}, "lambda_ belongs to the method storey"),
        ({"method": "tarone"}, "no supports"),
        ({"method": lambda p: p[:1]}, "one adjusted p-value for each"),
        ({"method": lambda p: p < 0.05}, "got bool values"),
        ({"rng": -1}, "rng must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fdrkit.fuzzy_test(random_intervals(2, 4, 0.05), **options)


def test_plain_pvalues_are_refused():
    with pytest.raises(TypeError, match="DiscretePValues"):
        fdrkit.fuzzy_test([0.01, 0.2])


@pytest.mark.parametrize("method", ["BH", "storey", "hommel"])
def test_a_long_simulation_shows_its_progress_to_a_terminal(method, monkeypatch, capsys):
    tests = fdrkit.DiscretePValues(np.linspace(0.001, 0.3, 50), 0)
    for silent_seconds, is_terminal, shown in ((1e6, True, 0), (0, False, 0), (0, True, 1)):
        monkeypatch.setattr("fdrkit._core.progress.SILENT_SECONDS", silent_seconds)
        monkeypatch.setattr("sys.stderr.isatty", lambda answer=is_terminal: answer)
        fdrkit.fuzzy_test(tests, method=method, engine="simulate", target_se=0.02, rng=0)
        assert ("simulating tau" in capsys.readouterr().err) == shown
