"""Conditional tests count the mode in both tails, or split it between them."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import fdrkit

MASSES = stats.hypergeom(100, 3, 3).pmf(range(4))


def conditional(*first_cells):
    return fdrkit.fisher_test([[a, 3 - a, 3 - a, 94 + a] for a in first_cells], alternative="cond")


@pytest.mark.parametrize(
    "analyse", [lambda t: t, fdrkit.fuzzy_test, fdrkit.fuzzy_adjust, fdrkit.discrete_test]
)
def test_every_summary_gives_the_bound(analyse):
    size = sum(mass * fdrkit.fuzzy_test(conditional(a)).tau[0] for a, mass in enumerate(MASSES))
    assert f"can reach {size:.3g} instead of 0.05" in " ".join(
        repr(analyse(conditional(0, 1))).split()
    )
    assert "Caution" not in repr(analyse(fdrkit.fisher_test([[1, 2, 2, 95]])))


@pytest.mark.parametrize("method", ["tarone", "gilbert", "DBH", "DBY"])
def test_the_observed_sides_do_not_pick_the_family(method):
    """A table at its mode could have been significant, so it must count as a test."""
    alpha, others = 0.05, [0] * 39
    critical = [
        fdrkit.discrete_test(conditional(a, *others), alpha, method).critical_values for a in (0, 2)
    ]
    np.testing.assert_array_equal(*critical)
    rejected = fdrkit.discrete_test(conditional(2, *others), alpha, method).reject[0]
    assert not rejected, 1 - (1 - MASSES[2:].sum()) ** 40


def test_tarones_fuzzy_rate_stays_within_the_bound():
    rate = 0
    for cells in product(range(3), repeat=4):
        tau = fdrkit.fuzzy_test(conditional(*cells), 0.05, "tarone").tau
        rate += MASSES[list(cells)].prod() * (1 - np.prod(1 - tau))
    assert 0.05 < rate <= 0.05 * (1 + MASSES[0])


def test_each_side_of_a_large_table_with_two_modes_starts_at_its_own():
    """The modes are 500 and 501, so each side has exactly half the probability."""
    tables = [[480, 521, 521, 480], [521, 480, 480, 521]]
    expected = 2 * stats.hypergeom.cdf(480, 2002, 1001, 1001)
    assert fdrkit.fisher_test(tables, alternative="conditional").p == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    "margins",
    [
        (3, 3, 100),
        (5, 5, 10),
        (4, 5, 10),
        (7, 20, 31),
        (0, 4, 9),
        (150, 170, 500),
        (101, 101, 202),
        (120, 130, 10**6),
    ],
)
def test_the_split_test_has_exact_size(margins):
    """Small and large tables, with one mode or two, at the edge or inside."""
    row, column, total = margins
    a = np.arange(row + 1)
    masses = stats.hypergeom(total, column, row).pmf(a)
    tables = np.column_stack([a, row - a, column - a, total - row - column + a])
    tests = fdrkit.fisher_test(tables, alternative="split")
    width = np.maximum(tests.p - tests.p_prev, 1e-300)
    for alpha in (1e-6, 0.01, 0.05, 0.5, 0.95):
        size = masses @ (np.clip(alpha - tests.p_prev, 0, width) / width)
        assert size == pytest.approx(alpha, rel=1e-9)
    support, shown = tests.support(0), tests.p > 1e-280
    assert np.isclose(tests.p[shown, None], support, rtol=1e-11, atol=0).any(axis=1).all()
    assert (
        np.isclose(support[support > 1e-280, None], tests.p, rtol=1e-11, atol=0).any(axis=1).all()
    )
    assert tests.p_min == pytest.approx(tests.p.min(), rel=1e-12, abs=0)
    assert "Caution" not in repr(fdrkit.fuzzy_test(tests, engine="simulate", target_se=0.1, rng=0))
