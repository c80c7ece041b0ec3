"""What a check tells its reader, and how much time it is allowed."""

import re

import numpy as np
import pytest
from helpers import ROOT, assert_refused, example_3, said

import fdrkit
from fdrkit.r import TooSlowForRError, _budget, compare, time_limit

COUNTS = (ROOT / "examples" / "counts.csv").read_text(encoding="utf-8")


def test_the_command_names_each_call_and_the_difference_in_its_answer(r, cli):
    text = cli("fuzzy input --binom x n --alternative less --alpha 0.1 --check-r", COUNTS).stderr
    assert (
        "fuzzy_test(binom_test(<7 values>, <7 values>, p=0.5, alternative='less'), alpha=0.1"
        in text
    )
    found = re.search(r"fuzzy_test agrees with R .*in tau is (\S+) \(tolerance 1e-09\)", text)
    assert float(found[1]) < 1e-13


def test_a_yes_or_no_is_not_reported_as_a_number(r):
    report = compare(fdrkit.fuzzy_test, example_3())
    assert report.to_frame().loc["exact"].tolist() == [0, 0, "yes or no", True]
    assert "sampled nothing" in said(report)


def test_each_method_has_its_verdict_and_many_families_have_one(r, cli):
    table = "g,p\n" + "".join(f"{g},0.0{i}\n" for g in "abcde" for i in (1, 2))
    text = cli("adjust input --method BH --method holm --check-r", table).stderr
    assert "method='BH'" in text and "method='holm'" in text
    text = cli("adjust input --by g --check-r", table).stderr
    assert text.count("agrees with R") == 1 and "5, which all agree" in text


def test_the_time_limit(r, cli):
    with time_limit(1e-9), pytest.raises(TooSlowForRError, match=r"1e-09 s\. Allow more with"):
        compare(fdrkit.fuzzy_test, example_3())
    assert compare(fdrkit.fuzzy_test, example_3()).agrees
    assert_refused(cli("fuzzy input --binom x n --check-r-seconds 1e-9", COUNTS), "too slow")
    assert "agrees with R" in cli("fuzzy input --binom x n --check-r-seconds inf").stderr
    assert_refused(cli("fuzzy input --binom x n --check-r-seconds nan"), "seconds must")
    with pytest.raises(ValueError, match="seconds must"), time_limit(0):
        pass


def test_a_sample_has_the_essential_outputs_and_fills_its_time():
    seconds, essential = np.append(np.full(999, 0.125), 50), np.array([998, 3, 3])
    with time_limit(10 / _budget.SAMPLE_SHARE + 1e-9):
        chosen = _budget.affordable(seconds, essential)
        assert chosen.tolist() == _budget.affordable(seconds, essential).tolist()
    assert chosen.size == 80 and {3, 998} < set(chosen) and np.median(chosen) > 300
    with time_limit(np.inf):
        assert _budget.affordable(seconds, essential).size == 1000


def test_a_running_extreme_is_the_same_on_a_sample_with_its_sources():
    values, ranks = np.random.default_rng(0).normal(np.arange(200) / 20), np.arange(3, 200, 17)
    for from_right, running in (
        (False, np.maximum.accumulate),
        (True, lambda x: np.minimum.accumulate(x[::-1])[::-1]),
    ):
        sample = _budget.with_sources(ranks, running(values), from_right=from_right)
        assert running(values[sample]).tolist() == running(values)[sample].tolist()
