"""Excel, Parquet and RDS, in and out."""

import datetime
import gzip
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from helpers import assert_close, assert_refused, written

TEXT = "gene,score,code,p\n007,1.5,1.10,0.01\n=1+1,NA,1.1,0.1\n1-Mar,-2,3,0.30000000000000004\n"
BH = [0.03, 1.5 * 0.1, 0.30000000000000004]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")


def test_excel_in(cli):
    rows = [["Study 7"], [], [None, "gene", "n", "P-value"], [None, "007", 3, 0.01]]
    rows += [[None, "NA", 4, "<0,04"], [None, 12, 5, "#N/A"], [None, "x", 6, 1]]
    workbook(results=rows, blank=[])
    table = written(cli("adjust book.xlsx"), dtype=str, keep_default_na=False)
    assert table.to_dict("list") == {
        "gene": ["007", "NA", "12", "x"],
        "n": ["3", "4", "5", "6"],
        "P-value": ["0.01", "<0,04", "#N/A", "1"],
        "p_BH": ["0.03", "0.06", "NA", "1.0"],
    }


def test_a_numeric_cell_is_never_a_thousand(cli):
    workbook(data=[["x", "e"], [3, 1.234], [2, "2,5"]])
    expected = written(cli("fuzzy input --poisson x e", "x,e\n3,1.234\n2,2.5\n"))["p"]
    assert written(cli("fuzzy book.xlsx --poisson x e --decimal comma"))["p"].equals(expected)


@pytest.mark.parametrize("cell", ["#DIV/0!", "=A2/2"])
def test_an_error_or_an_unevaluated_formula_is_not_a_missing_value(cli, cell):
    workbook(data=[["p"], [0.5], [cell], [0.1]])
    assert_refused(cli("adjust book.xlsx"), "row 3", cell)


def test_a_workbook_becomes_parquet_without_loss(cli):
    workbook(data=[["when", "p"], [datetime.date(2020, 3, 1), 0.5], [7, None], [8, 1]])
    assert cli("adjust book.xlsx -o out.parquet").exit_code == 0
    back = pd.read_parquet("out.parquet")
    assert back["when"].tolist() == ["2020-03-01", "7", "8"]
    assert_close(back["p"], [0.5, float("nan"), 1])


def test_codes_that_look_like_numbers_stay_text(cli):
    content = "n,clone,p\n1,2310009E13,0.50\n2,1E5,0.5\n3,7,0.10000000000000001\n"
    assert cli("adjust input -o out.parquet", content).exit_code == 0
    back = pd.read_parquet("out.parquet")
    assert back["clone"].tolist() == ["2310009E13", "1E5", "7"]
    assert back["p"].tolist() == [0.5, 0.5, 0.1]


def test_several_sheets(cli):
    workbook(first=[["p"], [0.5]], second=[["p"], [0.25]])
    assert_refused(cli("adjust book.xlsx"), "--sheet", "first, second")
    assert_refused(cli("adjust book.xlsx --sheet third"), "no sheet 'third'")
    assert written(cli("adjust book.xlsx --sheet second"))["p_BH"].tolist() == [0.25]


def test_a_sheet_past_the_limit_is_refused_unread(cli):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 0.5
    book.save("book.xlsx")
    assert_refused(cli("adjust book.xlsx"), "16,384,000,000 cells")


def test_excel_out_keeps_text_as_text_and_every_digit(cli):
    assert cli("adjust input -o out.xlsx", TEXT).exit_code == 0
    columns = {c[0].value: c[1:] for c in openpyxl.load_workbook("out.xlsx").active.columns}
    assert [(c.value, c.data_type) for c in columns["gene"]] == [
        ("007", "s"),
        ("=1+1", "s"),
        ("1-Mar", "s"),
    ]
    assert [c.value for c in columns["score"]] == [1.5, None, -2]
    assert [c.value for c in columns["code"]] == ["1.10", "1.1", "3"]
    assert [c.value for c in columns["p_BH"]] == BH


def test_a_workbook_keeps_its_types(cli):
    row = [datetime.datetime(2020, 3, 1), True, 7, 0.5]
    workbook(data=[["when", "flag", "n", "p"], row])
    assert cli("adjust book.xlsx -o out.xlsx").exit_code == 0
    assert list(openpyxl.load_workbook("out.xlsx").active.values)[1] == (*row, 0.5)


def test_what_a_workbook_cannot_hold_leaves_no_file(cli):
    assert_refused(cli("adjust input -o out.xlsx", "gene,p\na\x07,0.5\n"), "cannot hold")
    assert [path.name for path in Path().iterdir()] == ["input"]


def test_parquet_in_and_out(cli):
    frame = pd.DataFrame(
        {"gene": ["007", None, "NA"], "n": pd.array([1, None, 2**60 + 1]), "p": [0.01, None, 0.04]}
    )
    frame.to_parquet("in.parquet")
    assert cli("adjust in.parquet -o out.parquet").exit_code == 0
    back = pd.read_parquet("out.parquet", dtype_backend="numpy_nullable")
    assert back["gene"].tolist() == ["007", pd.NA, "NA"]
    assert back["n"].tolist() == [1, pd.NA, 2**60 + 1]
    assert back["p_BH"].tolist() == [0.02, pd.NA, 0.04]
    assert cli("adjust in.parquet").stdout.splitlines()[3] == f"NA,{2**60 + 1},0.04,0.04"

    assert cli("adjust input -o out.parquet", TEXT).exit_code == 0
    back = pd.read_parquet("out.parquet")
    assert back["gene"][0] == "007" and back["p"].dtype == float and back["p_BH"].tolist() == BH


def save_from_r(r, value, writer="saveRDS", **options):
    source = f"function(path, ...) {writer}({value}, path, ...)"
    r.call(source, str(Path("input").resolve()), **options)


@pytest.mark.parametrize("compress", [True, False, "xz", "bzip2"])
def test_rds_in(r, cli, compress):
    frame = """data.frame(
      kind = factor(c('b', 'a', NA)), n = c(1L, NA, 3L), P.Value = c(0.01, NA, 0.04),
      row.names = c('007', 'x', 'y')
    )"""
    save_from_r(r, frame, compress=compress)
    lines = [",kind,n,P.Value,p_BH", "007,b,1,0.01,0.02", "x,a,NA,NA,NA", "y,NA,3,0.04,0.04"]
    assert cli("adjust input").stdout.splitlines() == lines


def test_other_rds_content(r, cli):
    save_from_r(r, "structure(data.frame(p = 1:2 / 8), class = c('tbl_df', 'tbl', 'data.frame'))")
    assert cli("adjust input").stdout == "p,p_BH\n0.125,0.25\n0.25,0.25\n"
    save_from_r(r, "matrix(1:4 / 8, 2, dimnames = list(c('a', 'b'), c('x', 'p')))")
    assert written(cli("adjust input"))["p_BH"].tolist() == [0.5, 0.5]
    days = "d = as.Date(c('2020-01-31', NA)), t = as.POSIXct('2020-01-01 10:00', tz = 'UTC')"
    save_from_r(r, f"data.frame({days}, p = 0.5)", ascii=True)
    rows = cli("adjust input").stdout.splitlines()[1:]
    assert rows == [f"{day},2020-01-01 10:00:00+00:00,0.5,0.5" for day in ("2020-01-31", "NA")]
    save_from_r(r, "data.frame(p = 0.1, p = 0.2, check.names = FALSE)")
    assert_refused(cli("adjust input"), "same name")
    save_from_r(r, "data.frame(p = 1:2 / 8, z = I(list(1, 2:3)))")
    assert_refused(cli("adjust input"), "'z' is a list or a matrix")
    save_from_r(r, "list(1, 2)")
    assert_refused(cli("adjust input"), "must hold a data frame")


@pytest.mark.parametrize("writer", ["write.table", "write.csv", "write.csv2"])
def test_rs_own_writers(r, cli, writer):
    save_from_r(r, """data.frame(id = c('a "b"', 'c;d,e'), p = c(1e-20, 0.04))""", writer)
    table = written(cli("adjust input"))
    assert table["id"].tolist() == ['a "b"', "c;d,e"]
    assert table["p_BH"].tolist() == [2e-20, 0.04]


def test_tabs_and_gzip_out(cli):
    assert cli("adjust input -o out.tsv.gz", TEXT).exit_code == 0
    with gzip.open("out.tsv.gz") as stream:
        assert_close(pd.read_csv(stream, sep="\t")["p_BH"], BH, rtol=1e-15)


@pytest.mark.parametrize("content", [b"PK\x03\x04broken", b"PAR1\0broken", b"X\n\0\0\0broken"])
def test_a_damaged_file(cli, content):
    assert_refused(cli("adjust input", content), "cannot be read as")


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert_refused(cli("adjust input -o out.xlsx", TEXT), "pip install openpyxl python-calamine")


def test_only_a_spreadsheet_has_padding(cli):
    pd.DataFrame({"p": [0.01, 0.04], "": [None, None]}).to_parquet("in.parquet")
    assert cli("adjust in.parquet").stdout == "p,,p_BH\n0.01,NA,0.02\n0.04,NA,0.04\n"
