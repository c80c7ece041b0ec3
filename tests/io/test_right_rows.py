"""The rows, samples and scale that reach the analysis. Expected values are R's."""

import bz2
import io
import lzma
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from helpers import assert_close, assert_refused, written
from scipy import stats

NA = np.nan
AS_TEXT = {"dtype": str, "keep_default_na": False}
PAIRS = "--groups pre,pre,pre,pre,post,post,post,post --blocks 1,2,3,4,1,2,3,4"


@pytest.fixture
def case(cli):
    shutil.copytree(Path(__file__).with_name("cases"), ".", dirs_exist_ok=True)
    return cli


def workbook(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(packed := io.BytesIO())
    return packed.getvalue()


@pytest.mark.parametrize(
    ("command", "expected", "said"),
    [
        ("wrapped_header.xlsx", [0.004, 0.02, 0.04, 0.04], ""),
        ("log_in_name.csv", [0.0002, 0.9], ""),
        ("log_in_name.csv --column log10_CFU_pvalue", [0.0002, 0.9], ""),
        ("prefix_rows.csv", [0.03, 0.75, 0.9], ""),
        ("stray_quotes.tsv", [0.75, NA, 0.0003, 0.9], "--quoting"),
        ("dashes.tsv", [0.012, NA, NA, 0.044, NA, NA, 0.044, NA, NA, NA], "--n 10"),
        ("dashes.tsv --n 10", [0.04, NA, NA, 0.146667, NA, NA, 0.146667, NA, NA, NA], ""),
        ("ns.csv", [0.04, NA, NA, 0.06], "count as tests"),
        ("ns.csv --na ns", [0.02, NA, NA, 0.03], ""),
        ("corrected_above.xlsx --column 3", [0.009, 0.0675, 0.5], ""),
        ("two_rows.xlsx --by Cohort --header-rows 2", [0.002, 0.04, 0.04, 0.7], ""),
        ("two_rows.xlsx --by Cohort", [0.002, 0.04, 0.04, 0.7], "--header-rows"),
        ("logrank.csv", [0.0002, 0.9], ""),
        ("two_line_cell.csv", [0.25, 0.333333, 0.375, 0.4, 0.05], ""),
        ("degrees.csv", [0.2, 0.2], "cp1252"),
        ("group_named_na.csv --by region --keep-labels", [0.02, 0.04, 0.03], ""),
        ("untested_row.csv --by term", [0.02, 0.2, NA, 0.03], ""),
        ("merged_tissue.xlsx --by Tissue", [0.003, 0.06, 0.3, 0.04, 0.5], ""),
        ("merged_tissue.xlsx --where Tissue=lung", [NA, NA, NA, 0.04, 0.5], ""),
        ("footnote_letters.csv", [0.012, 0.057, 0.41], ""),
        ("nbsp.csv", [0.0003, 0.063, 0.31], ""),
        ("report.xlsx --skip 5 --skip-footer 0", [0.006, 0.17, 0.0495], ""),
    ],
)
def test_adjusted(case, command, expected, said):
    result = case(f"adjust {command}")
    assert_close(written(result)["p_BH"], expected, rtol=5e-6)
    assert said in result.stderr and ("Warning" in result.stderr) == (said == "--n 10")


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("resample sample_named_rt.csv --one-sample --id none", [2.908373, 3.52445]),
        (
            "resample sample_named_rt.csv --groups a,a,b,b",
            stats.ttest_ind([[7.1, 8.2], [4.4, 2.2]], [[1.5, 2.5], [5.1, 1.2]], axis=1)[0],
        ),
        (
            "resample proteins.tsv --groups proteins_sheet.csv --only-listed",
            [0.649562, -1.652734, -0.386158],
        ),
        ("resample wide.csv --groups diet --samples-in rows", [0.757328, -1.711354, -0.412343]),
        ("resample dropout.csv --groups dropout_sheet.csv --blocks subject", [1.235039, -0.257126]),
        (f"resample prepost.csv {PAIRS} --reference pre", [8.787811, -1.480258]),
        (f"resample prepost.csv {PAIRS}", [-8.787811, 1.480258]),
        ("resample levels.csv --groups levels_sheet.csv --comment //", [1.644812, -0.567293]),
        *(
            (f"mbh coded.sav --value score --group arm --control {control}", [2.828427, 3.535534])
            for control in ("1", "1.0", "Placebo")
        ),
    ],
)
def test_statistics(case, command, expected):
    assert_close(written(case(command))["statistic"], expected, rtol=5e-6)


@pytest.mark.parametrize(
    ("command", "parts"),
    [
        ("resample sample_named_rt.csv --one-sample", ["--id RT or --id none"]),
        ("adjust typo_after_gap.csv", ["line 6", "'0.0004a1'", "too small"]),
        ("adjust damaged_member.csv.bz2", ["damaged"]),
        ("adjust thousands_in_log.tsv", ["line 2", "--decimal"]),
        ("adjust corrected_above.xlsx", ["'FDR-corrected'", "--column 3"]),
        ("adjust group_named_na.csv --by region", ["line 2", "--keep-labels"]),
        ("adjust report.xlsx", ["several tables", "--skip 5 --skip-footer 0"]),
        ("resample proteins.tsv --groups proteins_sheet.csv", ["'Mass kDa'", "--only-listed"]),
        ("resample wide.csv --groups diet", ["--samples-in rows"]),
        (f"resample prepost.csv {PAIRS} --reference before", ["'post', 'pre'"]),
    ],
)
def test_stopped(case, command, parts):
    assert_refused(case(command), *parts)


def test_what_else_the_cases_show(case):
    assert written(case("adjust descending.rds"))["rank"].tolist() == [3, 2, 1]
    table = written(case("adjust thousands_in_log.tsv --decimal point"), **AS_TEXT)
    assert table["p_BH"][0] == "3e-1234"
    assert "looks filtered" in case("adjust hits_only.csv").stderr
    assert "filtered" not in case("adjust hits_only.csv --n 800").stderr
    names = ["Cohort", "Marker", "Crude model OR", "Crude model P", "p_BH"]
    assert list(written(case("adjust two_rows.xlsx"))) == names
    trial = case("mbh coded.sav --value score --group arm --control Placebo")
    assert written(trial, **AS_TEXT)["arm"].tolist() == ["2", "3"]
    dropout = case("resample dropout.csv --groups dropout_sheet.csv --blocks subject")
    assert "b5 (block s5)" in dropout.stderr


@pytest.mark.parametrize(("size", "warns"), [(9, False), (10, True)])
@pytest.mark.parametrize("command", ["adjust input", "mbh input --rho 0", "qvalue input --pi0 1"])
def test_a_list_of_hits_warns(cli, command, size, warns):
    assert ("looks filtered" in cli(command, "p\n" + "0.1\n" * size).stderr) == warns
    assert "filtered" not in cli(command, "p\n" + "0.11\n" * size).stderr


@pytest.mark.parametrize(
    "name",
    [
        "logistic_p",
        "logit_pvalue",
        "lncRNA_p",
        "log-rank_p",
        "p_log_model",
        "ln2_p",
        "p_LN",
        "log2_FC_p",
        "logP_pvalue",
    ],
)
@pytest.mark.parametrize("named", [False, True])
def test_a_part_of_a_name_sets_no_scale(cli, name, named):
    result = cli("adjust input" + f" --column {name}" * named, f"id,{name}\na,0.0001\nb,0.9\n")
    assert written(result)["p_BH"].tolist() == [0.0002, 0.9]


@pytest.mark.parametrize("name", ["LOG10P_ADD", "log10_adj_p", "pvalue_mlog", "negLog10Pvalue"])
def test_a_whole_name_sets_the_scale(cli, name):
    result = cli("adjust input --column 2", f"id,{name}\na,1\nb,0\n")
    assert written(result)["p_BH"].tolist() == [0.2, 1]


@pytest.mark.parametrize("name", ["trait_log10p", "height_p_log10", "log10"])
def test_a_hint_of_a_logarithm_stops(cli, name):
    assert_refused(cli("adjust input --column 2", f"id,{name}\na,1\nb,0\n"), "--scale")


@pytest.mark.parametrize(
    ("sep", "cells", "first"),
    [("\t", "1,234 2,5", 10**-1.234), (";", "1,234 3", 10**-1.234), ("\t", "1.234 3", 10**-1.234)],
)
def test_a_logarithm_whose_mark_is_clear(cli, sep, cells, first):
    content = f"id{sep}LOG10P\n" + "".join(f"x{sep}{cell}\n" for cell in cells.split())
    assert_close(
        written(cli("adjust input --method none", content))["p_none"][0], first, rtol=1e-14
    )


@pytest.mark.parametrize(
    "cell", ["0.03a", "0.03 b,c", "0.03ᵃ", "0.03¹", "0.03‡", "3.0e-2d", ".03e"]
)
def test_a_footnote_mark_is_no_part_of_a_pvalue(cli, cell):
    result = cli("adjust input --method none", f"id\tp\na\t{cell}\nb\t0.5\n")
    assert written(result)["p_none"][0] == 0.03


def test_what_only_looks_like_a_footnote(cli):
    assert_refused(cli("adjust input", "id,p\na,0.5\nb,1.0e\n"), "'1.0e'")
    assert_refused(cli("resample input --one-sample", "a,b,c\n1,2,3\n1.5,2.5¹,4\n2,3,5\n"), "2.5¹")
    times = cli(
        "resample input --one-sample", "gene,0.5h,1.5h,2.5h\ng,1.1,2.2,4.4\nh,1.2,3.1,2.5\n"
    )
    assert len(written(times)) == 2


@pytest.mark.parametrize("spelling", ["ns", "NS", "n.s.", "not significant"])
def test_not_significant_is_a_test_in_its_own_family(cli, spelling):
    content = f"g,p\nb,{spelling}\na,0.01\nb,0.02\na,0.04\nb,{spelling}\n"
    assert_close(written(cli("adjust input --by g", content))["p_BH"], [NA, 0.02, 0.06, 0.04, NA])
    headless = cli("adjust input", content.partition("\n")[2])
    assert_close(written(headless)["p_BH"], [NA, 0.05, 0.05, 0.2 / 3, NA], rtol=1e-14)


def test_only_a_whole_marker_leaves_and_a_flag_keeps_it(cli):
    content = "id,p\nN_unmapped,0.5\n__ambiguous2,0.01\n__no_feature,0.9\n"
    assert written(cli("adjust input", content))["p_BH"].tolist() == [0.01]
    assert written(cli("adjust input --keep-rows"))["p_BH"].tolist() == [0.75, 0.03, 0.9]


@pytest.mark.parametrize("row", ["gene d,failed", "gene d,0.04,extra", "gene d, 0.0004a1"])
def test_a_row_after_a_gap_is_no_note(cli, row):
    assert_refused(cli("adjust input", f"g,p\na,0.1\nb,0.2\nc,0.3\n\n{row}\n"), "line 6")


@pytest.mark.parametrize("gap", ["\n", "\r\n", "\r", "\n\n\n"])
def test_line_breaks_in_cells_move_no_row(cli, gap):
    rows = [[f"g{gap}name", "note", "p"], ["a", "x", 0.1], ["b", f"y{gap}z", 0.2], ["c", "", 0.3]]
    text = "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)
    for content in (text, workbook(rows)):
        assert_close(written(cli("adjust input", content))["p_BH"], [0.3] * 3, rtol=1e-14)


def test_a_header_of_several_rows_in_text(cli):
    content = "Table 2,,,,\n,Men,,Women,\n,2019,2019,2019,2019\nTrait,b,P,b,P\nx,1,0.01,2,0.5\n"
    assert_refused(cli("adjust input --header-rows 3", content), "'Men 2019 P' and 'Women 2019 P'")
    table = written(cli("adjust input --header-rows 3 --column 'Women 2019 P'"))
    assert table["p_BH"].tolist() == [0.5]
    assert_refused(cli("adjust input", ",,Bonferroni\nid,b,P\nx,1,0.01\ny,2,0.5\n"), "--column 3")
    assert cli("adjust input --header-rows 2 --no-header").exit_code == 2


def test_a_merged_pvalue_is_one_test(cli):
    rows = [
        ["g", "level", "p"],
        [1, "a", 0.01],
        [None, "b", None],
        [None, "c", 0.04],
        [2, "d", 0.3],
    ]
    result = cli("adjust input --by g", workbook(rows, ["A2:A4", "C2:C3"]))
    assert_close(written(result)["p_BH"], [0.02, NA, 0.04, 0.3])


def test_a_stacked_table_is_reached_by_the_advice(cli):
    content = "a,b\n1,2\n\nterm,Sig.\nx,0.01\ny,0.5\n\nn,k\n7,8\n"
    assert_refused(cli("adjust input", content), "--skip 3 --skip-footer 3")
    assert written(cli("adjust input --skip 3 --skip-footer 3"))["p_BH"].tolist() == [0.02, 0.5]


@pytest.mark.parametrize("module", [bz2, lzma])
def test_every_member_is_read_or_the_damage_is_named(cli, module):
    first, second = module.compress(b"p\n0.01\n"), module.compress(b"0.5\n" * 50_000)
    assert len(written(cli("adjust input", first + b"\0" * 4 + second))) == 50_001
    for damaged in (b"?" + second[1:], second[:20] + b"??" + second[22:], second[:-5]):
        assert_refused(cli("adjust input", first + damaged), "damaged or cut short")
    assert len(written(cli("adjust input", module.compress(workbook([["p"], [0.5]]))))) == 1


def test_falling_sequences_from_r(r, cli):
    r.call(
        "function(path) saveRDS(data.frame(k = 10:1, p = 0.5), path)", str(Path("input").resolve())
    )
    assert written(cli("adjust input"))["k"].tolist() == list(range(10, 0, -1))


def test_a_user_missing_code_is_missing_but_written_back(cli):
    frame = pd.DataFrame({"arm": [1.0, 2, 1, 1], "p": [0.01, 0.2, 9, 0.3]})
    labels = {"arm": {1: "Placebo", 2: "Drug"}}
    pyreadstat.write_sav(frame, "input", missing_ranges={"p": [9]}, variable_value_labels=labels)
    table = written(cli("adjust input --where arm=Placebo"), **AS_TEXT)
    assert table.values.tolist() == [
        ["1", "0.01", "0.02"],
        ["2", "0.2", "NA"],
        ["1", "9.0", "NA"],
        ["1", "0.3", "0.3"],
    ]


@pytest.mark.parametrize("above", ["# made in 2020\n", "Results\n\n"])
def test_a_header_with_a_year_in_it(cli, above):
    table = written(cli("adjust input", f"{above}gene,2019,p\na,1.5,0.01\nb,2.5,0.5\n"))
    assert table.to_dict("list")["p_BH"] == [0.02, 0.5] and "2019" in table


def test_a_row_called_p_is_no_header(cli):
    content = "element,logrank_p\nP,0.01\nK,0.5\n"
    assert written(cli("adjust input", content))["p_BH"].tolist() == [0.02, 0.5]


def test_a_very_long_cell(cli):
    content = f"id,sequence,p\na,{'ACGT' * 35_000},0.01\nb,A,0.5\n"
    assert written(cli("adjust input", content))["p_BH"].tolist() == [0.02, 0.5]


def test_a_named_row_under_a_gap_is_a_test_and_a_nameless_one_stops(cli):
    table = "gene,note,p\na,x,0.01\nb,y,0.5\nc,z,0.9\n\n{},,0.02\n"
    result = cli("adjust input", table.format("d"))
    assert written(result)["p_BH"].tolist()[::3] == [0.04, 0.04] and "stands apart" in result.stderr
    assert_refused(cli("adjust input", table.format("")), "--skip-footer 1")
