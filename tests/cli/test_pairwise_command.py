from pathlib import Path

import pytest
from helpers import assert_close, assert_refused, written
from scipy import stats

DOSES = {"10": [9, 10, 12, 9.5], "0": [5, 6, 7, 5.5], "2.5": [7, 9, 8, 6]}
ROWS = [f"{dose},s{i},{values[i]}\n" for i in range(4) for dose, values in DOSES.items()]
TRIAL = "dose,subject,score\n" + "".join(ROWS)
COMMAND = "pairwise input --value score --group dose"


def test_tukey_with_numbers_in_their_own_order(cli):
    result = cli(f"{COMMAND} --method tukey --plot forest.png", TRIAL + ",s9,\n0,s9,NA\n")
    table, theirs = written(result), stats.tukey_hsd(DOSES["0"], DOSES["2.5"], DOSES["10"])
    assert table[["group", "against"]].to_numpy().tolist() == [[2.5, 0], [10, 0], [10, 2.5]]
    pairs = [1, 2, 2], [0, 0, 1]
    assert_close(table["adjusted"], theirs.pvalue[pairs], rtol=1e-8)
    assert_close(table["low"], theirs.confidence_interval().low[pairs], rtol=1e-8)
    assert "2 left out as missing" in result.stderr and Path("forest.png").stat().st_size


def test_paired_against_a_control(cli):
    options = "--blocks subject --control 10.0 --method none --alternative less"
    table = written(cli(f"{COMMAND} {options}", TRIAL))
    tests = [stats.ttest_rel(DOSES[dose], DOSES["10"], alternative="less") for dose in ("0", "2.5")]
    assert_close(table["p"], [test.pvalue for test in tests], rtol=1e-10)


@pytest.mark.parametrize(
    "options", ["--control 0 --method dunnett", "--test wilcox --no-exact --blocks 2"]
)
def test_against_r(cli, r, options):
    assert "pairwise_test agrees with R" in cli(f"{COMMAND} {options} --check-r", TRIAL).stderr


@pytest.mark.parametrize(
    ("options", "content", "message"),
    [
        ("--control placebo", TRIAL, "--control 'placebo' is not in"),
        ("--method dunnett", TRIAL, "needs a control"),
        ("--blocks dose", TRIAL, "different columns"),
        ("", TRIAL + "NA,s9,3\n", "line 14, column 'dose': the group is missing"),
        ("", TRIAL + "0,s9,high\n", "line 14"),
        ("--blocks subject", TRIAL + "0,s1,3\n", "the block 's1' has more than one value"),
        ("--control 0", "dose,score\n", "groups with values; got 0"),
    ],
)
def test_refusals(cli, options, content, message):
    assert_refused(cli(f"{COMMAND} {options}", content), message)
