"""The compiled loops, against plain NumPy."""

import numpy as np
import plain_resampling as plain
import pytest
from helpers import assert_close

import fdrkit
from fdrkit._resampling import passes
from fdrkit._resampling.counting import PointCounter, Points
from fdrkit._resampling.quantiles import Brackets


def unpacked(packed):
    """(resamples, points): the number of 0s before each 1."""
    bits = np.unpackbits(packed.bits, axis=1, bitorder="little")
    rows = np.array([np.flatnonzero(row) - np.arange(row.sum(dtype=int)) for row in bits])
    return rows[packed.rows()].transpose(0, 2, 1).reshape(len(packed.tied), -1)


def assert_counts_equal_comparisons(rows, thresholds, slack=0.0):
    thresholds = np.sort(thresholds)
    points = Points.of(thresholds, thresholds - slack)
    counts = unpacked(PointCounter(points, 16).counts(rows))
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
def test_values_and_thresholds_that_share_a_bucket(n_near, slack):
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


@pytest.mark.parametrize("width", [1, 7, 16, 500])
@pytest.mark.parametrize("decimals", [1, 3, 15])
def test_a_quantile_is_right_or_known_to_be_missed(width, decimals):
    rng = np.random.default_rng(3)
    null = (rng.normal(size=(90, 200)) + rng.normal(size=(90, 1))).round(decimals)
    thresholds = np.sort(rng.normal(size=100).round(decimals))
    points = Points.of(thresholds, thresholds)
    packed = PointCounter(points, width).counts(null)
    ranked, answers = np.sort(plain.counts(null, points.values), axis=0), []
    for bracketed in (1, 45, 86, 90):
        brackets = Brackets.between(
            (bracketed, bracketed), [packed.own_anchors()], width, points.n_thresholds, map
        )
        brackets.add([packed])
        np.testing.assert_array_equal(brackets.quantiles(bracketed), ranked[bracketed - 1])
        answers += [(rank, brackets.quantiles(rank)) for rank in range(1, 91)]
    assert any(found is None for _, found in answers)
    assert all(found is None or (found == ranked[rank - 1]).all() for rank, found in answers)


class Recorded:
    """A design that notes what it draws. The rows share a factor, and a fifth have an effect."""

    alternative = "less"

    def __init__(self, m, kind):
        self.m, self.kind, self.drawn = m, kind, []

    def _scores(self, rng, size, shift=0):
        scores = rng.normal(size=(size, self.m)) + rng.normal(size=(size, 1)) / 2 + shift
        if self.kind == "outliers":
            scores = np.where(scores > 2.5, np.inf, np.where(scores < -3, -(10**-scores), scores))
        # Values are equal, or further apart than rounding could make them.
        return scores.round(1 if self.kind == "ties" else 6)

    def statistic(self):
        return self._scores(np.random.default_rng(4), 1, -3 * (np.arange(self.m) % 5 == 0))[0]

    def resample(self, rng, size):
        scores = self._scores(rng, size)
        if self.kind == "gaps":
            scores[rng.random(scores.shape) < rng.random((size, 1)) * 1.1] = np.nan
        self.drawn.append(scores)
        return scores


def assert_fields_are_plain(result, design, beta=0.05):
    observed, null = design.statistic(), np.vstack(design.drawn)[: result.n_resamples]
    null[0] = observed
    for name, expected in plain.fields(observed, null, beta=beta).items():
        assert_close(getattr(result, name), expected, rtol=1e-12)


@pytest.mark.parametrize("kind", ["continuous", "ties", "gaps", "outliers"])
@pytest.mark.parametrize(
    ("m", "n_resamples"), [(1, 50), (15, 2100), (257, 65), (1025, 1100), (66_000, 5)]
)
def test_every_field_is_that_of_its_definition(m, n_resamples, kind):
    design = Recorded(m, kind)
    assert_fields_are_plain(fdrkit.resample_fdr(design, n_resamples=n_resamples, rng=0), design)


@pytest.mark.parametrize("kind", ["continuous", "ties"])
@pytest.mark.parametrize("guess", ["right", "wrong", "too wide"])
def test_counts_that_do_not_fit_are_drawn_once_more(guess, kind, monkeypatch, capsys):
    monkeypatch.setattr(passes, "MOST_BYTES_KEPT", 1)
    if guess == "wrong":
        monkeypatch.setattr(passes, "likely_ranks", lambda *_: (1, 2))
    if guess == "too wide":
        monkeypatch.setattr(passes, "MOST_BYTES_GUESSED", 1)
    design = Recorded(2000, kind)
    result = fdrkit.resample_fdr(design, n_resamples=1300, beta=0.1, rng=0, progress=True)
    assert_fields_are_plain(result, design, beta=0.1)
    # The first task, of 600 resamples, is kept.
    drawn = 1300 + 700 * (1 if guess == "right" else 2)
    assert sum(map(len, design.drawn)) == drawn
    assert f"{drawn}/{drawn}" in capsys.readouterr().err


def test_a_design_that_cannot_be_drawn_again_is_named(monkeypatch):
    class Drifting(Recorded):
        def resample(self, rng, size):
            return super().resample(rng, size) - 9 * (len(self.drawn) > 13)

    monkeypatch.setattr(passes, "MOST_BYTES_KEPT", 1)
    monkeypatch.setattr(passes, "MOST_BYTES_GUESSED", 1)
    with pytest.raises(ValueError, match="no randomness but that of rng"):
        fdrkit.resample_fdr(Drifting(2000, "continuous"), n_resamples=1300, rng=0)
