"""DiscreteFDR's recorded answers, with rational arithmetic as the judge where we differ."""

from bisect import bisect_right
from fractions import Fraction
from functools import cache
from itertools import accumulate
from math import comb

import numpy as np
import pytest
from helpers import assert_close, recorded

import fdrkit

CASES = recorded("discretefdr-2.1.1")
WRONG_CELLS = {
    "critical_values": {
        (2, "DBH_up"): 1,
        (2, "DBH_down"): 2,
        (2, "ADBH_up"): 1,
        (2, "ADBH_down"): 3,
        (2, "DBR"): 2,
        (2, "DBY"): 4,
        (3, "DBH_up"): 1,
        (3, "ADBH_down"): 1,
        (3, "DBR"): 1,
    },
    "adjusted": {(2, "DBH_down"): 2, (2, "ADBH_down"): 2},
}


def rational_test(table, alternative):
    a, b, c, d = table
    row, column, total = a + b, a + c, a + b + c + d
    masses = {
        x: Fraction(comb(column, x) * comb(total - column, row - x), comb(total, row))
        for x in range(max(0, row + column - total), min(row, column) + 1)
    }
    if alternative == "greater":
        p = {x: sum(mass for y, mass in masses.items() if y >= x) for x in masses}
    else:
        p = {x: sum(mass for mass in masses.values() if mass <= masses[x]) for x in masses}
    return p[a], sorted(set(p.values()))


@cache
def rational_answers(number, method, direction):
    case = CASES[number]
    p, supports = zip(*(rational_test(t, case["alternative"]) for t in case["tables"]), strict=True)
    m, alpha = len(p), Fraction(str(case["alpha"]))
    union = sorted(set().union(*supports))

    @cache
    def null_cdf(t):
        return [([0, *support])[bisect_right(support, t)] for support in supports]

    def sums(terms):
        if method in ("ADBH", "DBR"):
            return list(accumulate(sorted(terms, reverse=True)))[::-1]
        return [sum(terms)] * m

    def largest(passes):
        first_failing = bisect_right(union, False, key=lambda t: not passes(t))
        return ([0, *union])[first_failing]

    last = largest(lambda t: t < 1 and sum(f / (1 - f) for f in null_cdf(t)) <= alpha * m)

    @cache
    def left_side(t):
        if method == "DBY":
            return sums([sum(null_cdf(t)) * sum(Fraction(1, k) for k in range(1, m + 1))])
        if method == "DBR":
            return sums([f / (1 - alpha) for f in null_cdf(t)]) if t <= alpha else [np.inf] * m
        if t == 1 or (direction == "up" and t > last):
            return [np.inf] * m
        at = null_cdf(last if direction == "up" else t)
        return sums([f / (1 - g) for f, g in zip(null_cdf(t), at, strict=True)])

    critical = [largest(lambda t, k=k: left_side(t)[k] <= alpha * (k + 1)) for k in range(m)]
    order = sorted(range(m), key=p.__getitem__)
    ratios = [min(1, left_side(p[i])[k] / (k + 1)) for k, i in enumerate(order)]
    monotone = list(
        accumulate(ratios, max) if direction == "down" else accumulate(ratios[::-1], min)
    )
    adjusted = np.empty(m)
    adjusted[order] = monotone if direction == "down" else monotone[::-1]
    return {"critical_values": np.array(critical, dtype=float), "adjusted": adjusted}


@pytest.mark.against("DiscreteFDR, in the cells where it is right", recorded="2.1.1")
@pytest.mark.parametrize("name", CASES[0]["procedures"])
@pytest.mark.parametrize("number", range(len(CASES)))
def test_recorded_case(number, name):
    case = CASES[number]
    method, _, direction = name.partition("_")
    tests = fdrkit.fisher_test(case["tables"], alternative=case["alternative"])
    assert_close(tests.p, case["p"], rtol=1e-10)
    result = fdrkit.discrete_test(tests, case["alpha"], method, direction=direction or "up")
    theirs = case["procedures"][name]
    assert np.flatnonzero(result.reject).tolist() == theirs["rejected"]
    assert (result.adjusted is None) == ("adjusted" not in theirs)
    for field in theirs.keys() - {"rejected"}:
        ours = getattr(result, field)
        assert_close(ours, rational_answers(number, method, direction or "up")[field], rtol=1e-12)
        # Ours are the rational values, so any cell that differs is DiscreteFDR's error.
        wrong = np.abs(ours - theirs[field]) > 1e-10
        assert wrong.sum() == WRONG_CELLS[field].get((number, name), 0)
        assert_close(ours[~wrong], np.array(theirs[field])[~wrong], atol=1e-10)
