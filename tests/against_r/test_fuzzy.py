import numpy as np
import pytest
from helpers import assert_close, example_3, random_intervals, recorded

import fdrkit
from fdrkit._core.face import record_of

EXACT = ["bonferroni", "holm", "hochberg", "BH", "BY"]
Z_COLUMNS = ["z.min", "z.max", "new.z.min", "new.z.max"]


def enumerated(r, tests, method, alpha, **options):
    return r.call("fuzzy_enumerate", tests.p, tests.p_prev, method, alpha, **options)


@pytest.mark.parametrize("method", EXACT)
def test_exact_engine_equals_enumeration(r, method):
    for seed in range(120):
        alpha = [0.05, 0.1, 0.2][seed // 40]
        tests = random_intervals(seed, 1 + seed % 7, alpha)
        result = fdrkit.fuzzy_test(tests, alpha, method, engine="exact")
        assert result.exact
        assert_close(result.tau, enumerated(r, tests, method, alpha), atol=1e-9)


@pytest.mark.parametrize("method", [*EXACT, "hommel", "storey"])
def test_simulation_is_within_its_standard_errors(r, method):
    for seed in range(12):
        tests = random_intervals(seed, 2 + seed % 3, 0.1)
        result = fdrkit.fuzzy_test(tests, 0.1, method, engine="simulate", target_se=2e-3, rng=seed)
        expected = enumerated(r, tests, method, 0.1, **{"lambda": 0.1})
        assert result.se.max() <= 2e-3
        assert (np.abs(result.tau - expected) <= 4.5 * result.se + 1e-12).all()


@pytest.mark.parametrize("lambda_", [0, 0.03, 0.5])
def test_storey_on_either_side_of_lambda(r, lambda_):
    for seed in range(24):
        tests = random_intervals(seed, 1 + seed % 4, 0.2)
        result = fdrkit.fuzzy_test(tests, 0.2, "storey", lambda_=lambda_, rng=seed)
        expected = enumerated(r, tests, "storey", 0.2, **{"lambda": lambda_})
        assert (np.abs(result.tau - expected) <= 4.5 * result.se + 1e-12).all(), seed


def test_tarone(r):
    rng = np.random.default_rng(1)
    for _ in range(20):
        n = rng.integers(3, 12, 6)
        tests = fdrkit.binom_test(rng.binomial(n, 0.9), n, alternative="greater")
        expected = enumerated(r, tests, "tarone", 0.05, p_min=0.5**n)
        assert_close(fdrkit.fuzzy_test(tests, method="tarone").tau, expected, atol=1e-9)


def test_the_papers_own_algorithm(r):
    tests = example_3()
    expected = r.call("kl_fuzzy_bh", tests.p, tests.p_prev, 0.05)
    assert_close(fdrkit.fuzzy_test(tests).tau, expected, atol=1e-9)


def test_partition(r):
    for seed in range(30):
        tests = random_intervals(seed, 2 + seed % 9, 0.05)
        expected = r.call("kl_partition", tests.p, tests.p_prev, 0.05)
        table = fdrkit.support_partition(tests)
        for column in table.columns.drop(["width", "tests"]):
            assert_close(table[column], expected[column], rtol=1e-12)
        for piece, members in table["tests"].items():
            inside = (expected["first"] <= piece) & (piece <= expected["last"])
            assert members == np.flatnonzero(inside).tolist()


@pytest.mark.parametrize("method", [*EXACT, "hommel", "storey", "tarone", "none"])
def test_the_same_uniforms_give_the_same_adjusted_values(r, method):
    rng = np.random.default_rng(2)
    n = rng.integers(3, 25, 40)
    tests = fdrkit.binom_test(rng.binomial(n, 0.75), n, alternative="greater")
    result = fdrkit.fuzzy_adjust(tests, method, n_draws=50, rng=1)
    fixed = [np.zeros(40), np.ones(40), np.full(40, 0.5), np.arange(1, 41) / 41]
    uniforms = np.vstack([*fixed, *record_of(result).uniforms()])
    expected = r.call("fuzzy_adjusted", tests.p, tests.p_prev, uniforms, method, 0.05, 0.05, 0.5**n)
    ours = np.vstack([result.lower, result.upper, result.mid, result.spread, result.draws])
    assert_close(ours, expected, rtol=1e-12)


@pytest.fixture(scope="module")
def live_fuzzyfdr():
    """The original package, which Debian does not carry; None where it is not installed."""
    from fdrkit.r import RUnavailableError
    from fdrkit.r._session import session

    try:
        return session() if session().has("fuzzyFDR") else None
    except RUnavailableError:
        return None


@pytest.mark.parametrize("case", recorded("fuzzyfdr-1.0"), ids=lambda case: case["name"])
@pytest.mark.against("fuzzyFDR::fuzzyBHexact", recorded="1.0")
def test_fuzzyfdr(case, live_fuzzyfdr):
    arguments = case["pvals"], case["pprev"], case["alpha"]
    table = fdrkit.fuzzy_bh_exact(*arguments)
    assert list(table) == ["pvals", "pprev", *Z_COLUMNS, "tau"]
    assert_close(table["tau"], case["exact_tau"], atol=1e-9)
    if case["verdict"] != "agrees":
        return
    outputs = [case["output"]]
    if live_fuzzyfdr:
        source = "function(...) { capture.output(x <- fuzzyFDR::fuzzyBHexact(...)); as.list(x) }"
        outputs.append(live_fuzzyfdr.call(source, *arguments))
    for output in outputs:
        for column in table:
            # fuzzyFDR rounds to four decimals.
            assert_close(
                table[column], output[column], atol=0 if column in Z_COLUMNS else 5.0001e-5
            )
