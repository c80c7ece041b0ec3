"""A row per subject, and what the flags say of each sample."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, assert_refused, written
from scipy import stats

RNG = np.random.default_rng(0)
OUTCOMES = pd.DataFrame(RNG.normal(size=(12, 3)).round(3), columns=["RT", "mass", "score"])
SUBJECTS = pd.DataFrame(
    {
        "name": list("lkjihgfedcba"),
        "arm": list("yxxyyxxyxyyx"),
        "dose": list("cabbcaacbabc"),
        "pair": [3, 1, 3, 1, 6, 2, 6, 2, 5, 4, 5, 4],
        "litter": list("pppqqqrrrsss"),
        "age": RNG.uniform(20, 60, 12).round(1),
    }
)
WIDE = pd.concat([SUBJECTS, OUTCOMES], axis=1)
ROWS = "resample input --samples-in rows --resamples 50 --seed 1"


def by(column):
    return [part[OUTCOMES.columns] for _, part in WIDE.sort_values("pair").groupby(column)]


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        ("--groups arm", stats.ttest_ind(*by("arm")[::-1], equal_var=False)[0]),
        ("--groups arm --reference y --statistic t", stats.ttest_ind(*by("arm"))[0]),
        ("--groups arm --blocks pair", stats.ttest_rel(*by("arm")[::-1])[0]),
        ("--groups dose", stats.f_oneway(*by("dose"))[0]),
        ("--groups dose --blocks litter", None),
        ("--correlate age", OUTCOMES.corrwith(SUBJECTS["age"])),
        ("--one-sample --mu 1", stats.ttest_1samp(OUTCOMES, 1)[0]),
    ],
)
def test_every_design_with_a_row_per_subject(cli, design, expected):
    table = written(cli(f"{ROWS} {design} --outcome RT:score", WIDE.to_csv(index=False)))
    assert table["outcome"].tolist() == list(OUTCOMES)
    if expected is not None:
        assert_close(table["statistic"], expected, rtol=1e-12)
    # The same study as a matrix and a sheet in another order.
    SUBJECTS[::-1].to_csv("sheet.csv", index=False)
    matrix = OUTCOMES.set_axis(SUBJECTS["name"]).T.to_csv(index_label="outcome")
    flags = design.replace("--groups", "--groups sheet.csv --variable")
    flags = flags.replace("--correlate", "--correlate sheet.csv --variable")
    other = written(cli(f"resample input --resamples 50 --seed 1 {flags}", matrix))
    assert_close(table.iloc[:, 1:], other[table.columns[1:]], rtol=1e-12)


def test_which_columns_are_outcomes(cli):
    content = WIDE.assign(patient_id=7).to_csv(index=False)
    for flags, expected in {
        "--blocks pair": ["age", "RT", "mass", "score"],
        "--id pair --id age": ["RT", "mass", "score"],
        "--outcome score,RT --outcome age": ["score", "RT", "age"],
    }.items():
        assert written(cli(f"{ROWS} --groups arm {flags}", content))["outcome"].tolist() == expected
    assert_refused(cli(f"{ROWS} --groups arm --outcome arm"), "'arm' is named twice")
    assert_refused(cli("resample input --one-sample --outcome RT"), "--samples-in rows")
    numbered = WIDE.assign(name=RNG.permutation(12) + 100).rename(columns={"name": "mouse"})
    assert_refused(cli(f"{ROWS} --groups arm", numbered.to_csv(index=False)), "--id mouse")


def test_where_picks_subjects_and_a_missing_group_stops(cli):
    content = WIDE.assign(arm=WIDE["arm"].mask(WIDE["dose"] == "c", "NA")).to_csv(index=False)
    command = f"{ROWS} --groups arm --outcome score"
    assert_refused(cli(command, content), "'line 2'", "--keep-labels")
    x, y = (part["score"] for _, part in WIDE[WIDE["dose"] != "c"].groupby("arm"))
    table = written(cli(f"{command} --where dose=a --where dose=b"))
    assert_close(table["statistic"], [stats.ttest_ind(y, x, equal_var=False)[0]], rtol=1e-12)


MATRIX = "gene,a,b,c,d\ng,1.5,2.5,7,9\nh,0,2.2,3,1\n"


def test_reading_flags_reach_the_sheet(cli):
    def run(sheet, flags):
        Path("sheet").write_text(sheet, encoding="utf-8")
        return cli(f"resample input --groups sheet {flags}", MATRIX)

    t = stats.ttest_ind([7, 9], [1.5, 2.5], equal_var=False)[0]
    assert_refused(run("s,group\na,?\nb,?\nc,x\nd,x\n", "--na ?"), "'a', the group is missing")
    for sheet, flags in {
        "s,group\na,n/a\nb,n/a\nc,x\nd,x\n": "--keep-labels",
        "s,group\na,0\nb,0\nc,1\nd,1\n": "--na 0",
        "#SampleID,arm,k\na,u,1\nb,u,2\nc,x,1\nd,x,2\n": "--comment # --variable arm",
    }.items():
        assert_close(written(run(sheet, flags))["statistic"][0], t, rtol=1e-12)


@pytest.mark.parametrize("flag", ["-o", "--plot"])
def test_the_sheet_is_never_overwritten(cli, flag):
    Path("s.svg").write_text(sheet := "s,group\na,u\nb,u\nc,x\nd,x\n", encoding="utf-8")
    assert_refused(cli(f"resample input --groups s.svg {flag} ./s.svg", MATRIX), "is the input")
    assert Path("s.svg").read_text(encoding="utf-8") == sheet
