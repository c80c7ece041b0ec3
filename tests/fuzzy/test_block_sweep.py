"""The block sweep, against the full sweep, the paper's enumeration in R, and plain simulation."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_close, random_intervals

import fdrkit
from fdrkit._adjust.procedures import PROCEDURES
from fdrkit._fuzzy import stepwise
from fdrkit._fuzzy.block_sweep import engine
from fdrkit._fuzzy.block_sweep.members import SPAN, Box
from fdrkit._fuzzy.block_sweep.plan import plan_segments
from fdrkit._fuzzy.block_sweep.sweep import SegmentSweep
from fdrkit._fuzzy.full_sweep.plan import Plan
from fdrkit._fuzzy.full_sweep.sweep import swept_tau
from fdrkit._fuzzy.problem import StepUpProblem

STEPWISE = ["BH", "BY", "hochberg", "holm", "holm-sidak"]


def problem_of(tests, alpha):
    critical = PROCEDURES.named("BH").critical_values(len(tests), alpha)
    return StepUpProblem.build(tests.p_prev, tests.p, critical, linear=True)


def two_arms(seed, m):
    rng = np.random.default_rng(seed)
    n = rng.integers(15, 41, (2, m))
    a, c = rng.binomial(n[0], np.where(rng.random(m) < 0.2, 0.6, 0.2)), rng.binomial(n[1], 0.2)
    return fdrkit.fisher_test(np.column_stack([a, n[0] - a, c, n[1] - c]), alternative="greater")


@pytest.fixture
def forced(monkeypatch):
    """tau by a chosen engine, wherever the closed form for disjoint intervals would do too."""

    def by_segments(problem, insist):
        if problem.ranks.size == 0 or problem.uncertain_groups().size == 0:
            return by_full_sweep(problem, insist)
        tau = engine.certified_tau(problem, plan_segments(problem, 1e-9, 60), 60)
        assert tau is not None
        return tau

    def by_full_sweep(problem, insist):
        return swept_tau(problem, Plan.of(problem))

    def tau(which, *arguments):
        monkeypatch.setattr(
            stepwise, "_exact", by_segments if which == "segments" else by_full_sweep
        )
        return fdrkit.fuzzy_test(*arguments).tau

    return tau


@pytest.mark.parametrize("seed", range(60))
def test_equals_the_full_sweep(forced, seed):
    alpha, method = (0.05, 0.3)[seed % 4 // 2], STEPWISE[seed % 5]
    tests = random_intervals(seed, 3 + seed % 11, alpha if method == "BH" else alpha / 3)
    # Every third case has a point at 0.
    zeros = [0.0] * (seed % 3 == 1)
    tests = fdrkit.DiscretePValues([*tests.p, *zeros], [*tests.p_prev, *zeros])
    assert_close(
        *(forced(which, tests, alpha, method) for which in ("segments", "full")), atol=1e-9
    )


@pytest.mark.parametrize("seed", range(3))
def test_narrow_intervals_wholly_inside_a_long_window(forced, seed):
    rng = np.random.default_rng(seed)
    lower = np.maximum(0.1 * (1.06 * np.arange(150) + rng.normal(-6, 1, 150)) / 150, 0)
    tests = fdrkit.DiscretePValues(lower + 0.1 / 150 * rng.uniform(1, 6, 150), lower)
    segments, full = (forced(which, tests, 0.1) for which in ("segments", "full"))
    assert np.sum((full > 1e-6) & (full < 1 - 1e-6)) > 20
    assert_close(segments, full, atol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_equals_the_papers_enumeration(r, forced, seed):
    rng = np.random.default_rng(seed)
    tests = fdrkit.binom_test(rng.integers(3, size=5), rng.integers(6, 12, 5), alternative="less")
    expected = r.call("kl_fuzzy_bh", tests.p, tests.p_prev, 0.05)
    assert_close(forced("segments", tests, 0.05), expected, atol=1e-9)


@pytest.mark.parametrize(("m", "method"), [(1500, "BH"), (1500, "BY"), (1500, "holm")])
def test_a_large_study_is_exact_by_default_and_equals_simulation(m, method):
    tests, rng = two_arms(0, m), np.random.default_rng(0)
    result = fdrkit.fuzzy_test(tests, 0.05, method)
    assert result.exact and not result.se.any()
    rejected = (
        fdrkit.p_adjust(rng.uniform(tests.p_prev, tests.p, (4000, m)), method, axis=1) <= 0.05
    )
    se = np.sqrt(result.tau * (1 - result.tau) / 4000)
    assert (np.abs(rejected.mean(axis=0) - result.tau) <= 4.5 * se + 1e-3).all()
    assert abs(rejected.sum(axis=1).mean() - result.tau.sum()) < 4 * rejected.sum(axis=1).std() / 63


def test_the_worked_example_of_the_manual():
    tests = fdrkit.DiscretePValues([0.4, 0.5, 0.65], [0, 0, 0.15])
    (segment,) = plan_segments(problem_of(tests, 0.3), 1e-9, 60)
    assert segment.members.kinds()[0].size == 3 and segment.members.horizon == 2
    sweep = SegmentSweep(segment)
    sweep.run()
    assert_close([sweep.none, *sweep.stops], [0.49, 0.205, 0.17, 0.135], atol=1e-12)
    assert_close(sweep.rejected, [0.42, 0.365, 0.165], atol=1e-12)
    # The state at rank 1. The code scales the span of 0.2, and so each unnamed point's weight.
    assert_close(sweep.tape.state[0, :2, 0, 0], [0.9, 0.07 * SPAN / 0.2], atol=1e-12)


def test_the_certificate_bounds_the_error_of_a_careless_plan():
    problem = problem_of(two_arms(1, 600), 0.05)
    careful, careless = (
        engine.sweep_segments(problem, plan_segments(problem, aim, 60)) for aim in (1e-12, 1e-1)
    )
    assert careful.is_exact and not careless.is_exact
    assert 1e-9 < np.abs(careless.tau - careful.tau).max() <= careless.certificate


def test_a_fault_in_the_backward_pass_is_not_called_exact(monkeypatch):
    class Faulty(SegmentSweep):
        def run(self):
            super().run()
            self.rejected *= 1 + 1e-5

    problem = problem_of(two_arms(1, 200), 0.05)
    monkeypatch.setattr(engine, "SegmentSweep", Faulty)
    swept = engine.sweep_segments(problem, plan_segments(problem, 1e-11, 60))
    assert replace(swept, imbalance=0).is_exact and not swept.is_exact


def test_a_thousand_tied_tests_go_to_another_exact_engine():
    tests = fdrkit.DiscretePValues([0.06] * 1000 + [0.03], [0.0] * 1000 + [0.01])
    assert plan_segments(problem_of(tests, 0.058), 1e-9, 5) is None
    assert fdrkit.fuzzy_test(tests, 0.058, engine="exact").exact


@pytest.mark.parametrize("n_apart", [1, 2, 5])
@pytest.mark.parametrize("seed", range(4))
def test_prefix_groups_may_have_axes_of_their_own(seed, n_apart):
    rng = np.random.default_rng(seed)
    ends = np.array([[0, 0.03], [0.001, 0.035], [0.004, 0.04], [0.012, 0.2], [0.028, 0.6]])
    lower, upper = np.repeat(ends, rng.multinomial(40, np.array([7, 3, 2, 10, 18]) / 40), 0).T
    problem = problem_of(fdrkit.DiscretePValues(upper, lower), 0.1)

    def set_apart(segment):
        members = replace(segment.members, n_apart=n_apart)
        return replace(
            segment, members=members, box=Box.of(members, segment.box.deficit, 0, 1, 1e-14)
        )

    plain = plan_segments(problem, 1e-10, 60)
    segments = [set_apart(segment) for segment in plain]
    assert sum(len(segment.box.own) for segment in segments) > sum(
        len(segment.box.own) for segment in plain
    )
    swept = engine.sweep_segments(problem, segments)
    assert swept.is_exact
    assert_close(swept.tau, swept_tau(problem, Plan.of(problem)), atol=1e-9)


def test_thousands_of_tests_with_few_distinct_intervals_equal_simulation():
    rng = np.random.default_rng(0)
    n = rng.integers(5, 16, 4000)
    x = rng.binomial(n, np.where(rng.random(n.size) < 0.3, 0.85, 0.5))
    tests = fdrkit.binom_test(x, n, alternative="greater")
    exact = fdrkit.fuzzy_test(tests)
    drawn = fdrkit.fuzzy_test(tests, engine="simulate", rng=0)
    assert exact.exact
    assert (np.abs(exact.tau - drawn.tau) <= 4.5 * drawn.se + 1e-4).all()
