import numpy as np
import pytest
from helpers import assert_close, mixed_pvalues
from scipy import stats

import fdrkit

pytestmark = pytest.mark.filterwarnings("ignore:.*least HER is far too hopeful")


def test_her(r):
    rng = np.random.default_rng(0)
    m = rng.choice([2, 3, 4, 9, 30, 90], 400)
    chances = np.where(
        rng.random((3, 400)) < 0.2, rng.choice([0, 1e-12, 1], (3, 400)), rng.random((3, 400))
    )
    assert_close(fdrkit.her(m, *chances), r.call("her_of_region", m, *chances), atol=1e-9)


def test_her_where_only_the_bulk_is_summed(r):
    size = np.array([1e-4, 0.01, 0.05, 0.1, 0.15, 0.2, 0.3, 0.9])
    arguments = 400, 0.6, size, stats.norm.cdf(stats.norm.ppf(size) + 1.5)
    assert_close(fdrkit.her(*arguments), r.call("her_of_region", *arguments), atol=1e-9)


def assert_same_hvalues(r, p, **options):
    ours = fdrkit.hvalue(p, **options)
    for field, expected in r.call("her_hvalues", p, **options, claimed=ours.threshold).items():
        assert_close(np.atleast_1d(getattr(ours, field)), expected, atol=1e-9)


@pytest.mark.parametrize("digits", [2, 12])
@pytest.mark.parametrize(("m", "pi0"), [(2, 0.5), (5, 1), (40, 0.3), (60, None), (130, None)])
def test_hvalue_without_g(r, m, pi0, digits):
    assert_same_hvalues(r, np.append(mixed_pvalues(m, m - 1), 0.99).round(digits), pi0=pi0)


@pytest.mark.parametrize("seed", range(12))
def test_hvalue_with_g(r, seed):
    m, pi0 = [2, 3, 6, 12, 18, 25][seed // 2], [0.3, 0.6, 0.85][seed % 3]
    p = mixed_pvalues(seed, m, pi0).round(2 if seed % 4 == 1 else 12)
    assert_same_hvalues(r, p, pi0=pi0, effect=[0.5, 1.5, 3, 5][seed % 4])


def test_hvalue_with_a_users_g(r):
    assert_same_hvalues(
        r, np.array([0, 0.01, 0.01, 0.2, 0.7, 1]), pi0=0.5, alt_cdf=lambda u: u**0.2
    )
