"""Which number is which cell."""

from itertools import permutations

import pandas as pd
import pytest
from helpers import assert_refused, written
from scipy import stats

import fdrkit
from fdrkit.r import compare

CELLS = [8, 2, 1, 9]
P = stats.fisher_exact([[8, 2], [1, 9]]).pvalue
TRIAL = "events_A,n_A,events_B,n_B\n8,10,1,10\n"


@pytest.mark.parametrize("names", ["a b c d", "A B C D", "n11 n12 n21 n22", "TP FP FN TN"])
def test_named_cells_are_taken_by_name_in_any_order(names):
    for order in permutations(zip(names.split(), CELLS, strict=True)):
        for tables in (pd.DataFrame([dict(order)]), pd.Series(dict(order)), dict(order)):
            assert list(fdrkit.fisher_test(tables).p) == pytest.approx([P])


def test_two_levels_of_names_are_matched(r):
    columns = pd.MultiIndex.from_tuples([("A", "yes"), ("A", "no"), ("B", "no"), ("B", "yes")])
    for names in (columns, list("abdc"), ["x11", "x12", "x22", "x21"]):
        report = compare(fdrkit.fisher_test, pd.DataFrame([[8, 2, 9, 1]], columns=names))
        assert report.agrees and report.result.p[0] == pytest.approx(P)


def test_an_order_that_may_be_meant_to_turn_the_side_warns():
    swapped = pd.DataFrame([[1, 9, 8, 2]], columns=list("cdab"))
    with pytest.warns(UserWarning, match="would test the other side"):
        assert fdrkit.fisher_test(swapped, alternative="greater").p[0] == pytest.approx(P / 2)


@pytest.mark.parametrize(
    ("names", "cells", "message"),
    [
        ("events_A n_A events_B n_B", [8, 10, 1, 10], "'n_A', 'n_B' look like the groups' sizes"),
        ("event.e n.e event.c n.c", [8, 10, 1, 10], "totals=True"),
        ("n_events_1 n_1 n_events_2 n_2", [8, 10, 1, 10], "totals=True"),
        ("x1 x2 Total1 Total2", [8, 1, 10, 10], "totals=True"),
        ("A_yes A_no B_no B_yes", [8, 2, 9, 1], "suggest 'A_yes', 'A_no', 'B_yes', 'B_no'"),
        ("A_yes A_no B_yes B_no", CELLS, None),
        ("A_y A_n B_y B_n", CELLS, None),
        ("n_a n_b n_c n_d", [1, 9, 2, 8], None),
    ],
)
def test_names_that_suggest_another_reading_warn(names, cells, message):
    tables = pd.DataFrame([cells], columns=names.split())
    if message:
        with pytest.warns(UserWarning, match=message):
            p = fdrkit.fisher_test(tables).p
    else:
        p = fdrkit.fisher_test(tables).p
    assert p[0] == pytest.approx(stats.fisher_exact([cells[:2], cells[2:]]).pvalue)


def test_totals(r):
    tables = pd.DataFrame([[8, 10, 1, 10], [0, 0, 3, 3], [None, 4, 1, 2]], list("zyx"))
    report = compare(fdrkit.fisher_test, tables, totals=True)
    assert report.agrees and report.result.p["z"] == pytest.approx(P)
    assert fdrkit.fisher_test([[8, 10], [1, 10]], totals=True).p == pytest.approx([P])
    with pytest.raises(ValueError, match="exceed the second group's size, but is 9 at position 0"):
        fdrkit.fisher_test([[2, 8, 9, 1]], totals=True)
    with pytest.raises(ValueError, match="totals must be True or False"):
        fdrkit.fisher_test([CELLS], totals="False")
    with pytest.warns(UserWarning, match="taken as events, size, events, size"):
        fdrkit.fisher_test(pd.Series({"x1": 1, "x2": 8, "n1": 10, "n2": 10}), totals=True)


@pytest.mark.parametrize("command", ["fuzzy", "discrete"])
def test_the_command_takes_events_and_sizes(cli, command):
    right = cli(f"{command} input --events events_A n_A events_B n_B", TRIAL)
    assert written(right)["p"][0] == pytest.approx(P) and "Warning" not in right.stderr
    assert (
        "use --events events_A n_A events_B n_B" in cli(f"{command} input --fisher 1 2 3 4").stderr
    )
    assert_refused(cli(f"{command} input --events 2 1 4 3"), "exceed the first group's size")


def test_the_flag_beats_the_names(cli):
    result = cli("fuzzy input --fisher a b d c", "a,b,d,c\n8,2,1,9\n")
    assert written(result)["p"][0] == pytest.approx(P)
