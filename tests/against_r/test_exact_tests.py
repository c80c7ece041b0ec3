import numpy as np
import pytest
from helpers import ALTERNATIVES, assert_close, in_r

import fdrkit
from fdrkit._core.face import record_of

# Below this, doubles are subnormal and hold fewer than nine digits.
SUBNORMAL = 1e-305


def assert_same_intervals(tests, expected):
    assert_close(tests.p, expected["p"], rtol=1e-9, atol=SUBNORMAL)
    assert_close(tests.p_prev, expected["p_prev"], rtol=1e-9, atol=SUBNORMAL)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.against("stats::binom.test")
def test_binomial(r, alternative):
    rng = np.random.default_rng(1)
    n = rng.choice([1, 2, 5, 9, 10, 31, 200, 3000], 700)
    chance = rng.choice([0, 1e-6, 0.1, 0.25, 1 / 3, 0.5, 0.5, 0.9, 1], n.size)
    x = np.where(rng.random(n.size) < 0.5, rng.binomial(n, chance), rng.integers(n + 1))
    expected = r.call("binom_intervals", np.column_stack([x, n, chance]), in_r(alternative))
    assert_same_intervals(fdrkit.binom_test(x, n, chance, alternative=alternative), expected)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.against("stats::poisson.test")
def test_poisson(r, alternative):
    rng = np.random.default_rng(2)
    mean = rng.choice([0, 1e-5, 0.3, 1, 2.5, 7, 40, 650.3, 20_000], 400)
    x = rng.poisson(mean * rng.choice([0.2, 0.9, 1, 1, 1.1, 3], mean.size) + 0.3)
    expected = r.call("poisson_intervals", np.column_stack([x, mean]), in_r(alternative))
    assert_same_intervals(fdrkit.poisson_test(x, mean, alternative=alternative), expected)


@pytest.mark.parametrize("alternative", [*ALTERNATIVES, "conditional", "split"])
@pytest.mark.against("stats::fisher.test")
def test_fisher(r, alternative):
    rng = np.random.default_rng(3)
    tables = [rng.integers(top, size=(150, 4)) for top in (3, 8, 30, 700)]
    genes = rng.poisson(rng.choice([1, 20, 3000], (60, 1)) * rng.uniform(0.5, 1.5, (60, 2)))
    tables = np.vstack([*tables, np.hstack([genes, [100_000_000, 95_000_000] - genes])])
    expected = r.call("fisher_intervals", tables, in_r(alternative))
    assert_same_intervals(fdrkit.fisher_test(tables, alternative=alternative), expected)


@pytest.mark.parametrize("z", [-36, -20, -5, -1, 0, 0.001, 2, 9, 30])
def test_tails_when_every_margin_is_1e8(r, z):
    n = 1e8
    x = round(0.3 * n + z * (0.21 * n) ** 0.5)
    assert_close(
        fdrkit.binom_test(x, n, 0.3, alternative="less").p,
        r.call("pbinom", x, n, 0.3)[0],
        rtol=1e-9,
    )
    x = round(n + z * n**0.5)
    assert_close(
        fdrkit.poisson_test(x, n, alternative="greater").p,
        r.call("ppois", x - 1, n, False)[0],
        rtol=1e-9,
    )
    a = round(n / 2 + z * (n / 8) ** 0.5)
    table = [[a, n - a, n - a, a]]
    less = r.call("phyper", a, n, n, n)
    assert_close(fdrkit.fisher_test(table, alternative="less").p, less, rtol=1e-9)
    # fisher.test's own sum, over the only outcomes that do not underflow.
    two_sided = r.call(
        "function(a, n) { d <- dhyper(n / 2 + -2e5:2e5, n, n, n);"
        " sum(d[d <= dhyper(a, n, n, n) * (1 + 1e-7)]) }",
        a,
        n,
    )
    assert_close(fdrkit.fisher_test(table).p, two_sided, rtol=1e-9)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("levels", [3, 8, 10**9])
@pytest.mark.against("stats::wilcox.test")
def test_wilcoxon(r, alternative, levels):
    rng = np.random.default_rng(levels)
    sizes = (25, 31) if levels > 100 else (7, 5)
    x, y = (rng.integers(-levels, levels, (25, n)).astype(float) for n in sizes)
    x[:8] += levels
    x[::4, 0] = y[::3, 1] = np.nan
    for second in (y, None):
        expected = r.call("wilcox_intervals", x, second, in_r(alternative))
        assert_same_intervals(fdrkit.wilcox_test(x, second, alternative=alternative), expected)
    x, y = x[:, : min(sizes)], y[:, : min(sizes)]
    expected = r.call("wilcox_intervals", x - y, None, in_r(alternative))
    assert_same_intervals(fdrkit.wilcox_test(x, y, paired=True, alternative=alternative), expected)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_supports(r, alternative):
    tables = np.random.default_rng(4).integers(9, size=(60, 4))
    tests = fdrkit.fisher_test(tables, alternative=alternative)
    for i, table in enumerate(tables):
        every = np.sort(r.call("fisher_support", table, in_r(alternative)))
        distinct = every[np.diff(every, append=2) > 1e-12]
        assert_close(tests.support(i), distinct, rtol=1e-9)
        assert_close(record_of(tests).supports.table().of(i), distinct, rtol=1e-9)
        assert_close(tests.p_min[i], distinct[0], rtol=1e-9)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    "options", [{}, {"paired": True}, {"paired": True, "zero_method": "pratt"}]
)
def test_wilcoxon_options_on_decimals(r, options, exact, alternative):
    x, y = np.random.default_rng(5).integers(40, 52, (2, 12, 14)) / 10
    x[::3, 0] = np.nan
    report = fdrkit.r.compare(
        fdrkit.wilcox_test, x, y, alternative=alternative, exact=exact, **options
    )
    assert report.agrees, report
