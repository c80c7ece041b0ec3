"""The exact tests against rational arithmetic, from the smallest tables to the stated limit."""

from fractions import Fraction
from itertools import product
from math import comb

import numpy as np
import pytest
from helpers import ALTERNATIVES, ROOT, assert_close, rational_pvalues
from hypothesis import example, given
from hypothesis import strategies as st

import fdrkit

OPPOSITE = {"greater": "less", "less": "greater"}


def rational_fisher(table, alternative):
    """p and p_prev. Sums run over the smallest margin, so the other cells may be huge."""
    a, b, c, d = table
    outcomes = range(-min(a, d), min(b, c) + 1)
    masses = [Fraction(1)]
    for k in outcomes[:-1]:
        masses.append(masses[-1] * Fraction((b - k) * (c - k), (a + k + 1) * (d + k + 1)))
    total = sum(masses)
    p = rational_pvalues([mass / total for mass in masses], alternative)
    own = p[outcomes.index(0)]
    return float(own), float(max((other for other in p if other < own), default=0))


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_every_small_table_is_correctly_rounded(alternative):
    tables = [*product(range(7), repeat=4), (2, 2, 0, 12), (1, 0, 0, 999), (40, 60, 55, 45)]
    tests = fdrkit.fisher_test(tables, alternative=alternative)
    expected = np.array([rational_fisher(table, alternative) for table in tables])
    np.testing.assert_array_equal(np.column_stack([tests.p, tests.p_prev]), expected)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize(("n", "chance"), [(1, 0.05), (3, 0.1), (20, 0.3), (57, 0.5), (100, 0.25)])
def test_small_binomial_tests_are_correctly_rounded(n, chance, alternative):
    share = Fraction(chance)
    masses = [comb(n, k) * share**k * (1 - share) ** (n - k) for k in range(n + 1)]
    expected = [float(p) for p in rational_pvalues(masses, alternative)]
    tests = fdrkit.binom_test(np.arange(n + 1), n, chance, alternative=alternative)
    assert tests.p.tolist() == expected
    assert set(tests.support(0)) <= set(expected) and tests.p_min[0] == min(expected)


def test_one_twentieth_is_rejected():
    tests = fdrkit.fisher_test([[2, 2, 0, 12]], alternative="greater")
    assert tests.p[0] == 0.05 and fdrkit.fuzzy_test(tests).reject_natural[0]


def test_a_first_cell_near_the_limit():
    tests = fdrkit.fisher_test([[9999999999892, 68, 38, 2]])
    assert tests.p[0] == pytest.approx(3.7674e-20, rel=1e-4, abs=0)


SIZES = st.integers(0, 12).flatmap(lambda digits: st.integers(0, 2 * 10**digits))


@given(st.integers(0, 90), st.integers(0, 90), SIZES, SIZES, st.sampled_from(ALTERNATIVES))
@example(2, 68, 38, 9999999999892, "two-sided")
@example(3, 120, 40, 20_000_000_000, "greater")
@example(3, 120, 140, 300_000_000, "less")
def test_lopsided_tables_against_rational_arithmetic(a, b, c, d, alternative):
    expected = rational_fisher((a, b, c, d), alternative)
    tests = fdrkit.fisher_test([[d, c, b, a]], alternative=alternative)
    assert_close([tests.p[0], tests.p_prev[0]], expected, rtol=1e-11, atol=1e-300)
    assert np.isclose(tests.support(0), expected[0], rtol=1e-11, atol=1e-300).any()


@given(
    st.tuples(SIZES, SIZES, SIZES, SIZES), st.sampled_from([*ALTERNATIVES, "conditional", "split"])
)
@example((9999999999892, 68, 38, 2), "two-sided")
@example((2_500_000_900_000, 2_499_999_100_000, 2_499_999_000_000, 2_500_001_000_000), "less")
def test_turning_or_transposing_a_table_changes_nothing(table, alternative):
    a, b, c, d = table
    same = fdrkit.fisher_test(
        [table, (a, c, b, d), (d, c, b, a), (d, b, c, a)], alternative=alternative
    )
    swapped = fdrkit.fisher_test(
        [(b, a, d, c), (c, d, a, b), (b, d, a, c), (c, a, d, b)],
        alternative=OPPOSITE.get(alternative, alternative),
    )
    assert 0 <= same.p_prev[0] <= same.p[0] <= 1
    assert len({*same.p, *swapped.p}) == 1
    # With no correlation at all, the conditional test takes the upper tail by convention.
    if alternative != "conditional" or a * d != b * c:
        assert len({*same.p_prev, *swapped.p_prev}) == 1


@pytest.mark.parametrize("z", [-30, -3, 0.5, 12])
def test_huge_binomial_tails_keep_their_digits(z):
    """P(X = x) is the gap between two tails; Stirling's series gives it in 60-digit decimals."""
    from decimal import Decimal, localcontext

    n, chance = 10**12 + 7, 0.3
    x = round(n * chance + z * (n * 0.21) ** 0.5)
    with localcontext(prec=60):
        p = Decimal(chance)

        def log_factorial(k):
            return (k + Decimal("0.5")) * Decimal(k).ln() - k + 1 / Decimal(12 * k)

        log_mass = log_factorial(n) - log_factorial(x) - log_factorial(n - x)
        mass = float((log_mass + x * p.ln() + (n - x) * (1 - p).ln()).exp()) / (2 * np.pi) ** 0.5
    steps = np.arange(4_000_000)
    if z > 0:
        ratios = (n - x - steps) / (x + steps + 1) * (chance / (1 - chance))
    else:
        ratios = (x - steps) / (n - x + steps + 1) * ((1 - chance) / chance)
    tests = fdrkit.binom_test([x], n, chance, alternative="greater" if z > 0 else "less")
    assert tests.p[0] == pytest.approx(mass * (1 + np.cumprod(ratios).sum()), rel=3e-10, abs=0)


def test_only_one_line_names_the_wide_type():
    """Otherwise the run with tests/plain_double.py would miss some of its uses."""
    sources = (ROOT / "src").rglob("*.py")
    assert sum(path.read_text(encoding="utf-8").count("longdouble") for path in sources) == 1
