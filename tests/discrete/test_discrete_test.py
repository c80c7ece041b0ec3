from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import DISCRETE_PROCEDURES, assert_close
from scipy import stats

import fdrkit

TRIALS = np.array([2, 3, 4, 6])


@cache
def every_outcome():
    outcomes = np.array(list(product(*(range(n + 1) for n in TRIALS))))
    return outcomes, [fdrkit.binom_test(x, TRIALS, alternative="greater") for x in outcomes]


@pytest.mark.parametrize(("method", "direction"), DISCRETE_PROCEDURES)
def test_the_error_rate_holds_over_every_outcome(method, direction):
    alpha = 0.2
    outcomes, tests = every_outcome()
    reject = np.array(
        [fdrkit.discrete_test(t, alpha, method, direction=direction).reject for t in tests]
    )
    rates = []
    for null, power in product(product([False, True], repeat=4), [0.7, 0.9, 1.0]):
        chances = stats.binom.pmf(outcomes, TRIALS, np.where(null, 0.5, power)).prod(axis=1)
        false = reject[:, list(null)].sum(axis=1)
        loss = false > 0 if method == "tarone" else false / np.maximum(reject.sum(axis=1), 1)
        rates.append(chances @ loss)
    assert alpha / 10 < max(rates) <= alpha


@pytest.mark.parametrize(("method", "direction"), DISCRETE_PROCEDURES)
def test_a_users_own_supports_labels_and_missing_values(method, direction):
    x, n = pd.Series([9, None, 7, 2, 12], list("abcde")), [9, 3, 8, 6, 14]
    built_in = fdrkit.binom_test(x, n, alternative="greater")
    supports = [stats.binom.sf(np.arange(size), size, 0.5) for size in n]
    own = fdrkit.DiscretePValues(built_in.p, built_in.p_prev, supports=supports)
    ours, expected = (
        fdrkit.discrete_test(t, 0.05, method, direction=direction) for t in (own, built_in)
    )
    pd.testing.assert_frame_equal(ours.to_frame(), expected.to_frame(), rtol=1e-12)
    assert ours.reject["a"] and not ours.reject["b"]
    assert "assumes" in repr(ours)
    if ours.adjusted is not None:
        assert ((ours.adjusted <= 0.05) == ours.reject).all()

    nothing = fdrkit.discrete_test(fdrkit.binom_test([None], 3), 0.05, method, direction=direction)
    assert nothing.reject.tolist() == [False] and nothing.critical_values.size == 0


def test_one_shared_support_gives_tarone_and_gilbert_their_usual_form():
    tests = fdrkit.DiscretePValues([0.01, 0.02, 1], [0, 0.01, 0.02], supports=[0.01, 0.02, 1])
    assert fdrkit.discrete_test(tests, method="tarone").reject.tolist() == [True, False, False]
    gilbert = fdrkit.discrete_test(tests, method="gilbert")
    assert gilbert.reject.tolist() == [True, True, False]
    assert_close(gilbert.critical_values, np.array([1, 2, 3]) * 0.05 / 3, rtol=1e-15)


def test_tiny_pvalues_keep_their_digits():
    tests = fdrkit.binom_test([1000, 1100], [1000, 1100], alternative="greater")
    adjusted = fdrkit.discrete_test(tests, method="DBY").adjusted
    assert adjusted[1] == 0 and 0.75 * 0.5**1000 <= adjusted[0] <= 1.5 * 0.5**1000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "BH"}, "method must be one of"),
        ({"method": "DBY", "direction": "down"}, "only DBH and ADBH"),
        ({"lambda_": 0.1}, "lambda_ belongs to the method DBR"),
        ({}, "DBH needs each test's attainable p-values"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fdrkit.discrete_test(fdrkit.DiscretePValues([0.1], [0]), **options)


@pytest.mark.parametrize(
    ("method", "direction"), [("DBY", "up"), ("DBR", "up"), ("ADBH", "down"), ("DHolm", "down")]
)
def test_an_impossible_outcome_is_rejected(method, direction):
    """Its p-value of 0 was once taken for the nearest attainable one, which is 1."""
    tests = fdrkit.poisson_test([2, 0, 4], [0, 0, 3])
    result = fdrkit.discrete_test(tests, method=method, direction=direction)
    assert result.reject.tolist() == [True, False, False] and result.adjusted[0] == 0
