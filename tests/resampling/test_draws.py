"""Each design's resamples against their exact distribution, and `se` against its definition."""

from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

import fdrkit

ROW, Y = np.array([0.3, 1.1, 2.9, 7.0]), np.array([1.0, 2.0, 4.0, 8.5])
SIGNS, DRAWN = (
    np.array(list(product([1, -1], repeat=4))),
    np.array(list(product(range(4), repeat=4))),
)
UNEQUAL = np.append(ROW, 4.6)
ORDERS = np.array(list(permutations(range(4))))


def t(samples):
    return samples.mean(axis=1) / samples.std(axis=1, ddof=1) * 2


def welch(samples):
    return stats.ttest_ind(samples[:, 2:], samples[:, :2], axis=1, equal_var=False).statistic


def bootstrapped_welch():
    first, second = (x - x.mean() for x in (UNEQUAL[1::2], UNEQUAL[::2]))
    pairs = product(product(first, repeat=2), product(second, repeat=3))
    pairs = [(np.array(a), np.array(b)) for a, b in pairs if np.ptp(a) + np.ptp(b) > 0]
    return [(b.mean() - a.mean()) / np.hypot(a.std(), b.std() / 2**0.5) for a, b in pairs]


def correlations(ys):
    return np.array([np.corrcoef(ROW, y)[0, 1] for y in ys if np.ptp(y) > 0])


@pytest.mark.parametrize(
    ("design", "every_statistic"),
    [
        (fdrkit.OneSample([ROW]), lambda: t(ROW[DRAWN] - ROW.mean())),
        (fdrkit.OneSample([ROW], resampling="signs"), lambda: t(SIGNS * ROW)),
        (fdrkit.TwoSample([ROW], [0, 0, 1, 1]), lambda: welch(ROW[ORDERS])),
        (fdrkit.TwoSample([UNEQUAL], list("babab"), resampling="bootstrap"), bootstrapped_welch),
        (fdrkit.Correlation([ROW], Y), lambda: correlations(Y[DRAWN])),
        (fdrkit.Correlation([ROW], Y, replace=False), lambda: correlations(Y[ORDERS])),
    ],
)
def test_resamples_have_the_distribution_of_the_definition(design, every_statistic):
    with np.errstate(divide="ignore"):
        exact = np.sort(every_statistic())
    drawn = design.resample(np.random.default_rng(0), 40_000)[:, 0]
    drawn = np.sort(drawn[~np.isnan(drawn)])
    at = np.append(exact + 1e-9, exact - 1e-9)
    gap = np.abs(drawn.searchsorted(at) / drawn.size - exact.searchsorted(at) / exact.size).max()
    # Dvoretzky, Kiefer and Wolfowitz: a larger gap has a chance below 1e-6.
    assert gap < np.sqrt(np.log(2e6) / 2 / drawn.size)


def test_the_standard_error_of_point_is_that_of_a_mean():
    p_star = np.random.default_rng(0).random((500, 40))
    result = fdrkit.local_estimates([0.05] * 30 + [0.9] * 10, p_star)
    counts = (p_star <= 0.05).sum(axis=1)
    assert result.se[0] == pytest.approx(stats.sem(counts / (counts + 30 - 40 * 0.05), ddof=0))
