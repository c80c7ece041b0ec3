import numpy as np
import pytest
from helpers import assert_close, mixed_pvalues

import fdrkit

METHODS = ["holm", "hochberg", "hommel", "bonferroni", "BH", "BY", "fdr", "none"]


def families():
    rng = np.random.default_rng(1)
    for m in (1, 2, 3, 7, 60, 400):
        p = mixed_pvalues(m, m)
        yield from (p, p.round(2), p**40, np.sort(p), p / 50)
        yield np.where(rng.random(m) < 0.3, np.nan, p)
        yield rng.choice([0, 1e-300, 1e-20, 0.01, 0.5, 1], m)
    yield np.arange(1, 101) / 2000


@pytest.mark.parametrize("extra", [None, 1, 250])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.against("stats::p.adjust")
def test_equals_p_adjust(r, method, extra):
    for p in families():
        n = None if extra is None else p.size + extra
        expected = r.call("p.adjust", p, method, *([n] if n else []))
        assert_close(fdrkit.p_adjust(p, method, n), expected, rtol=1e-12)


@pytest.mark.parametrize("method", ["BH", "holm", "hochberg"])
def test_large_families_are_bit_identical(r, method):
    p = mixed_pvalues(3, 200_000)
    np.testing.assert_array_equal(fdrkit.p_adjust(p, method), r.call("p.adjust", p, method))


@pytest.mark.parametrize("method", ["holm", "hochberg", "bonferroni", "BH", "BY", "none"])
def test_logarithms(r, method):
    p = mixed_pvalues(5, 5000) ** 3
    ours = fdrkit.p_adjust(np.log(p), method, 9000, log_p=True)
    assert_close(np.exp(ours), r.call("p.adjust", p, method, 9000), rtol=1e-12)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.against("stats::p.adjust")
def test_one_family_per_slice(r, method, axis):
    p = mixed_pvalues(2, 120).reshape(8, 15)
    p[p > 0.85] = np.nan
    expected = r.call("function(p, m, by) apply(p, by, p.adjust, m)", p, method, 2 - axis)
    assert_close(
        fdrkit.p_adjust(p, method, axis=axis), expected.T if axis else expected, rtol=1e-12
    )
