import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, example_3

import fdrkit
from fdrkit._fuzzy.procedure import fuzzy_methods

NAMES = [method.name for method in fuzzy_methods()]


def sidak(p):
    return 1 - (1 - p) ** p.size


@pytest.mark.parametrize("method", [*NAMES, sidak])
def test_cdf_agrees_with_tau(method):
    tests = example_3()
    adjusted = fdrkit.fuzzy_adjust(tests, method, n_draws=5000, rng=1)
    fuzzy = fdrkit.fuzzy_test(tests, 0.05, method, target_se=2e-3, rng=2)
    se = np.sqrt(fuzzy.se**2 + fuzzy.tau * (1 - fuzzy.tau) / 5000)
    assert (np.abs(adjusted.cdf(0.05) - fuzzy.tau) <= 4 * se + 1e-12).all()
    assert (adjusted.lower <= adjusted.draws).all() and (adjusted.draws <= adjusted.upper).all()


def test_one_test_is_uniform_on_its_interval():
    adjusted = fdrkit.fuzzy_adjust(fdrkit.DiscretePValues([0.3], [0.1]), n_draws=10_000, rng=0)
    assert_close(adjusted.quantile([0.25, 0.5]), [[0.15], [0.2]], atol=4 * 0.2 * 0.005)
    assert_close(adjusted.cdf_se(0.2), [0.005], rtol=1e-3)
    assert_close(adjusted.to_frame(), [[0.1, 0.2, 0.3, 0.2]], rtol=1e-12)


@pytest.mark.parametrize("which", [["c", "b"], [2, 1], [-1, -2]])
def test_which_picks_the_same_draws(which):
    tests = fdrkit.DiscretePValues(pd.Series([0.02, np.nan, 0.2], list("abc")), 0.01)
    every, some = (fdrkit.fuzzy_adjust(tests, which=w, n_draws=9, rng=4) for w in (None, which))
    pd.testing.assert_frame_equal(some.draws, every.draws[["c", "b"]])
    pd.testing.assert_series_equal(some.quantile(0.5), every.quantile(0.5)[["c", "b"]])
    assert some.cdf(0.1).isna().tolist() == [False, True]
    assert list(fdrkit.fuzzy_adjust(tests, which=tests.p > 0.1).draws) == ["c"]


@pytest.mark.parametrize(
    "labels",
    [pd.MultiIndex.from_tuples([("a", 1), ("a", 2)]), pd.date_range("2020", periods=2, unit="ns")],
)
def test_which_takes_any_labels_and_never_misaligns_a_mask(labels):
    tests = fdrkit.DiscretePValues(pd.Series([0.1, 0.2], labels), 0)
    for which in (labels[1], [labels[1]], labels[1:]):
        assert fdrkit.fuzzy_adjust(tests, which=which).cdf(0.5).index.equals(labels[1:])
    with pytest.raises(ValueError, match="different labels"):
        fdrkit.fuzzy_adjust(tests, which=(tests.p > 0.1)[::-1])


def test_too_many_draws_are_streamed(monkeypatch):
    held = fdrkit.fuzzy_adjust(example_3(), n_draws=300, rng=1)
    expected = held.cdf(0.05), held.quantile([0.1, 0.9])
    monkeypatch.setattr("fdrkit._fuzzy.draws.MOST_DRAWS_HELD", 700)
    streamed = fdrkit.fuzzy_adjust(example_3(), n_draws=300, rng=1)
    assert_close(streamed.cdf(0.05), expected[0])
    assert_close(streamed.quantile([0.1, 0.9]), expected[1])
    with pytest.raises(ValueError, match="pick tests with which="):
        _ = streamed.draws


def test_no_tests():
    adjusted = fdrkit.fuzzy_adjust(fdrkit.DiscretePValues([np.nan], [0]), n_draws=3)
    assert np.isnan([adjusted.cdf(0.05), adjusted.quantile(0.5), *adjusted.draws]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"which": [7]}, "position 7"),
        ({"which": ["x"]}, "not a label"),
        ({"which": [True]}, "1 flags for 7"),
        ({"n_draws": 0}, "n_draws"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fdrkit.fuzzy_adjust(example_3(), **options)
