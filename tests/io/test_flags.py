"""Scales, families, selections, several files, and the flags that overrule each guess."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, assert_refused, mixed_pvalues, written
from scipy.stats import false_discovery_control as bh

import fdrkit

AS_TEXT = {"dtype": str, "keep_default_na": False}
FRAME = pd.DataFrame(
    {"chr": np.arange(300) % 3 + 1, "test": ["ADD", "AGE"] * 150, "p": mixed_pvalues(1, 300)}
)
CSV = FRAME.to_csv(index=False)


def test_logarithms_are_carried_without_underflow(cli):
    content = "id,score\na,400\nb,123456.5\nc,2\nd,NA\ne,Inf\n"
    options = "input --column score --scale neglog10"
    table = written(cli(f"adjust {options} --method bonferroni", content), **AS_TEXT)
    assert table["p_bonferroni"].tolist() == ["4e-400", "1.26491106e-123456", "0.04", "NA", "0.0"]
    for command in ("qvalue", "hvalue"):
        assert written(cli(f"{command} {options} --pi0 0.75"), **AS_TEXT)["qvalue"][0] == "1e-400"
    assert written(cli(f"mbh {options} --rho 0.5"))["reject"].tolist() == [True] * 3 + [False, True]
    assert_refused(cli("adjust input --column score --scale ln"), "line 2", "'400' is not ln(p)")
    assert_refused(cli("adjust input --column score"), "line 2", "--scale")


def test_by_makes_a_family_of_each_value(cli):
    result = cli("adjust input --by chr --plot by.png", CSV)
    assert_close(written(result)["p_BH"], FRAME.groupby("chr")["p"].transform(bh), rtol=1e-14)
    assert "within each" in result.stderr
    expected = FRAME.groupby("chr")["p"].transform(lambda p: fdrkit.qvalue(p).qvalues)
    assert_close(written(cli("qvalue input --by 1 --plot by.png"))["qvalue"], expected)
    assert_refused(cli("adjust input --by chr --n 400"), "--n")
    assert_refused(cli("adjust input --by p --plot by.png"), "300", "--where")
    assert_refused(cli("adjust input --by g", "g,p\na,0.1\n,0.2\n"), "line 3", "group is missing")
    tiny = written(cli("adjust input --by g", "g,p\na,1e-400\nb,1e-400\na,0.5\n"), **AS_TEXT)
    assert tiny["p_BH"].tolist() == ["2e-400", "1e-400", "0.5"]


def test_where_keeps_rows_that_meet_every_column_and_any_value(cli):
    table = written(cli("adjust input --where test=ADD --where chr=1 --where 1=3", CSV))
    kept = (FRAME["test"] == "ADD") & (FRAME["chr"] != 2)
    assert_close(table["p_BH"][kept], bh(FRAME["p"][kept]), rtol=1e-14)
    assert table["p_BH"][~kept].isna().all() and len(table) == 300
    assert_refused(cli("adjust input --where test=add"), "no row meets", "'ADD', 'AGE'")
    assert_refused(cli("adjust input --where test"), "COLUMN=VALUE")


@pytest.mark.parametrize(
    "command",
    [
        "qvalue input --pi0 1",
        "hvalue input --pi0 0.5",
        "mbh input --rho 0.5",
        "fuzzy input --binom x n",
        "discrete input --binom 2 3",
        "resample input --one-sample --resampling signs --resamples all",
        "mbh input --value x --group n --control 9",
    ],
)
def test_where_is_like_a_file_without_the_other_rows(cli, command):
    rows = "id,x,n,p\na,0,9,0.01\nbad,x,y,z\na,1,9,0.3\na,2,8,0.5\n"
    expected = written(cli(command, rows.replace("bad,x,y,z\n", "")), **AS_TEXT)
    table = written(
        cli(f"{command} --where id=a" + " --id none" * ("resample" in command), rows), **AS_TEXT
    )
    if "--value" not in command:
        assert set(table.iloc[1, 4:]) == {"NA"}
        table = table.drop(1).reset_index(drop=True)
    pd.testing.assert_frame_equal(table, expected)


def test_several_files_are_one_family(cli):
    FRAME[:100].to_csv("1.csv", index=False)
    FRAME[100:200].to_csv("2.tsv.gz", sep="\t", index=False)
    FRAME[200:].reset_index(drop=True).to_parquet("3.parquet")
    for command in ("adjust", "qvalue"):
        assert (
            cli(f"{command} 1.csv 2.tsv.gz 3.parquet").stdout == cli(f"{command} input", CSV).stdout
        )
    assert cli("adjust 1.csv 3.parquet -o out.parquet").exit_code == 0
    assert pd.read_parquet("out.parquet")["p"].tolist() == [*FRAME["p"][:100], *FRAME["p"][200:]]
    assert_refused(cli("adjust 1.csv ./1.csv"), "given twice")
    assert_refused(cli("adjust 1.csv input", "chr,p\n1,0.5\n"), "1.csv and input", "'test'")
    assert_refused(cli("adjust 1.csv input", "chr,test,p\n1,a,7\n"), "input: line 2")


def test_a_name_comes_before_a_position(cli):
    assert written(cli("adjust input --column 1 --header", "x,1\n0.5,0.25\n"))["p_BH"][0] == 0.25
    assert_refused(cli("adjust input --column 2", "2,0.5\n3,0.25\n"), "--header or --no-header")
    assert written(cli("adjust input --column 2 --no-header"))["p_BH"].tolist() == [0.5, 0.5]
    assert_refused(cli("adjust input --column 3 --no-header"), "no column '3'")


def test_flags_alone_read_any_table(cli):
    content = 'a "title\n7~8\nunit~unit\n"x~0,01\n%% a~0,001\ny"~?\nz~0,4\nsum~0,41\nend "\n'
    flags = "--encoding utf-16-le --sep ~ --quoting none --decimal comma --skip 1 --header"
    flags += " --skip-under-header 1 --skip-footer 2 --comment %% --na ? --column 2"
    table = written(cli(f"adjust input {flags}", content.encode("utf-16-le")), **AS_TEXT)
    assert table.to_dict("list") == {
        "7": ['"x', 'y"', "z"],
        "8": ["0,01", "?", "0,4"],
        "p_BH": ["0.02", "NA", "0.4"],
    }


def test_stray_quotes_among_commas_stop(cli):
    content = 'gene,note,p\na,",0.01\nb,",0.02\nc,x,0.5\n'
    assert_refused(cli("adjust input", content), "line 2", "--quoting")
    assert written(cli("adjust input --quoting none"))["p_BH"].tolist() == [0.03, 0.03, 0.5]
    assert Path("input").read_text(encoding="utf-8") == content
