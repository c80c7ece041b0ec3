"""The quick ways of counting, against plain comparisons."""

import numpy as np
import pytest
from helpers import assert_close

import fdrkit
from fdrkit._resampling.counting import PointCounter, Points


def assert_counts_equal_comparisons(rows, thresholds, slack=0.0):
    thresholds = np.sort(thresholds)
    points = Points.of(thresholds, thresholds - slack)
    counts = PointCounter(points).counts(rows).by_point()
    np.testing.assert_array_equal(counts, (rows[:, :, None] <= points.values).sum(axis=1))
    if slack == 0:
        finite = thresholds > -np.inf
        below = (rows[:, :, None] < thresholds[finite]).sum(axis=1)
        np.testing.assert_array_equal(counts[:, points.own[finite] - 1], below)


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_ties_gaps_and_infinities(scale):
    rng = np.random.default_rng(0)
    rows = rng.standard_cauchy((7, 300)).round(1) * scale
    rows[0, :3] = np.nan, np.inf, -np.inf
    for thresholds in (rows[1], rows[0, 1:], rows[2, :1], 1e-9 * rows[3], rows[0, :0]):
        assert_counts_equal_comparisons(rows, thresholds)


@pytest.mark.parametrize("slack", [0, 1e-12, 1e-5])
@pytest.mark.parametrize("n_near", [1, 5, 200])
def test_values_closer_to_a_threshold_than_a_key_can_tell(n_near, slack):
    rng = np.random.default_rng(1)
    rows, thresholds = rng.normal(size=(150, 400)), rng.normal(size=300)
    thresholds[:3] = thresholds[3] + np.array([-1e-13, 1e-13, -1e6])
    for row in rows:
        steps = rng.choice([-1, 0, 1], n_near) * 10 ** rng.uniform(-16, -4, n_near)
        row[:n_near] = rng.choice(thresholds, n_near) + steps
    assert_counts_equal_comparisons(rows, thresholds, slack)


@pytest.mark.parametrize("decimals", [2, 4, 15])
def test_many_resamples_that_share_their_counts(decimals):
    rng = np.random.default_rng(2)
    p = np.sort(rng.random(60) ** 6).round(decimals)
    p_star = rng.random((3000, 60)).round(decimals)
    result = fdrkit.local_estimates(p, p_star)

    def equations_9_and_10(x):
        null, r = (p_star <= x).sum(axis=1), (p <= x).sum()
        excess = r - np.sort(null)[2849]
        fwer = (null > 0).mean()
        upper = (null / (null + excess)).mean() if excess > 0 else fwer
        return (null / (null + r - 60 * x)).mean() if excess >= 60 * x else fwer, upper

    assert_close(result.point, [equations_9_and_10(x)[0] for x in p], rtol=1e-12)
    peaks = [max(equations_9_and_10(at)[1] for at in (np.nextafter(x, -1), x)) for x in p]
    assert_close(result.upper, np.maximum.accumulate(peaks), rtol=1e-12)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("block", [np.arange(12) // 2, np.arange(12) % 3])
def test_counting_cosines_equals_counting_t(alternative, block, monkeypatch):
    rng = np.random.default_rng(3)
    groups = np.array([0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 0, 1])
    data = np.vstack([rng.normal(size=(20, 12)), rng.integers(0, 3, (20, 12))])
    data[0] += 1e3 * groups
    # One labelling leaves this row no variance.
    data[1] = np.where(block == 0, 1 - groups, groups)

    def run():
        design = fdrkit.TwoSample(data, groups, blocks=block, alternative=alternative)
        return fdrkit.resample_fdr(design, n_resamples="all").to_frame()

    by_cosines = run()
    monkeypatch.setattr("fdrkit._designs.blocked.BlockedT.cosines", lambda self: None)
    assert by_cosines.equals(run())
