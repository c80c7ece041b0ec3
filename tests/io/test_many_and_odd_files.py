"""Several files as one table, unusual column types, and faults on the way out."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from helpers import assert_close, assert_refused, written
from pyarrow import feather

from fdrkit._io.lines import RowReader

AS_TEXT = {"dtype": str, "keep_default_na": False}
FRAME = pd.DataFrame({"chr": [1, 2, 1, 2], "p": [0.01, 0.2, 0.04, 0.3]})
COMMAND = [sys.executable, "-m", "fdrkit"]


def test_a_group_is_the_same_as_an_integer_and_as_a_float(cli):
    FRAME[:2].to_parquet("a", index=False)
    FRAME[2:].astype(float).to_parquet("b", index=False)
    assert written(cli("adjust a b --by chr"))["p_BH"].tolist() == [0.02, 0.3, 0.04, 0.3]
    for value in ("1", "1.0"):
        table = written(cli(f"adjust a b --where chr={value}"))
        assert_close(table["p_BH"], [0.02, np.nan, 0.04, np.nan])


@pytest.mark.parametrize("parts", [([0, 1], [2, 3]), ([0], [3, 1, 2]), ([3, 0, 1], [2])])
def test_slices_of_one_frame(cli, parts):
    for name, rows in zip("ab", parts, strict=True):
        (FRAME[rows[0] : rows[-1] + 1] if len(rows) < 3 else FRAME.loc[rows]).to_parquet(name)
    table = written(cli("adjust a b"), index_col=0)
    assert table.index.tolist() == [*parts[0], *parts[1]]
    assert_close(table["p_BH"].sort_index(), [0.04, 0.8 / 3, 0.08, 0.3], rtol=1e-14)


@pytest.mark.parametrize(
    ("column", "texts"),
    [
        (pd.PeriodIndex(["2020-01", "2021-12"], freq="M"), ["2020-01", "2021-12"]),
        (pd.cut([1, 5], [0, 2, 9]), ["(0, 2]", "(2, 9]"]),
        (pd.interval_range(0, 2, closed="left"), ["[0, 1)", "[1, 2)"]),
        (pa.array([b"ab", b"\xff"]), ["ab", "\\xff"]),
        (pa.array(["a", "b"], pa.string_view()), ["a", "b"]),
        (
            pa.DictionaryArray.from_arrays([1, 0], pa.array(["a", "b"], pa.string_view())),
            ["b", "a"],
        ),
        (pa.array([2932897, 0], pa.date32()), ["10000-01-01", "1970-01-01"]),
    ],
    ids=range(7),
)
def test_unusual_columns_are_written_as_people_read_them(cli, column, texts):
    content = {"x": column, "p": [0.01, 0.2]}
    table = pa.table(content if isinstance(column, pa.Array) else pd.DataFrame(content))
    feather.write_feather(table, "input")
    assert written(cli("adjust input --by x --where p=0.01"), **AS_TEXT)["x"].tolist() == texts
    assert (
        cli("adjust input -o out.xlsx").exit_code == cli("adjust input -o o.parquet").exit_code == 0
    )
    assert [cell.value for cell in openpyxl.load_workbook("out.xlsx").active["A"][1:]] == texts


def test_a_period_in_parquet(cli):
    pd.DataFrame({"x": pd.PeriodIndex(["2020Q1", None], freq="Q"), "p": 0.5}).to_parquet("input")
    assert written(cli("adjust input"), **AS_TEXT)["x"].tolist() == ["2020Q1", "NA"]
    assert pd.read_parquet("input")["x"].dtype == "period[Q-DEC]"


def test_a_windows_line_break_goes_to_a_workbook(cli):
    result = cli("adjust input -o out.xlsx", 'note,p\r\n"a\r\nb",0.5\r\n')
    assert openpyxl.load_workbook("out.xlsx").active["A2"].value == "a\nb"
    assert "CRLF" in result.stderr


def test_more_files_than_may_be_open(tmp_path):
    resource = pytest.importorskip("resource")
    for k in range(80):
        (FRAME.to_parquet if k % 2 else FRAME.to_csv)(tmp_path / str(k), index=False)
    run = subprocess.run(
        [*COMMAND, "adjust", *tmp_path.iterdir()],
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (32, 32)),
    )
    assert len(run.stdout.splitlines()) == 321, run.stderr


def test_a_blank_line_sends_few_rows_to_the_slow_reader(cli, monkeypatch):
    seen, rows = [], RowReader.rows
    monkeypatch.setattr(RowReader, "rows", lambda *a: (seen.append(r) or r for r in rows(*a)))
    assert len(written(cli("adjust input", "g,p\n" + ("a,0.5\n" * 10_000 + "\n") * 5))) == 50_000
    assert 0 < len(seen) < 10_000


def test_a_closed_pipe_keeps_the_plot(tmp_path):
    (tmp_path / "p.csv").write_text("p\n" + "0.123456789\n" * 50_000, encoding="utf-8")
    command = [*COMMAND, "adjust", tmp_path / "p.csv", "--plot", tmp_path / "p.png"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.wait() == 0
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "flags", ["-o x.rds.gz", "--method tukey", "--alpha 2", "--n -1", "--plot p.bmp"]
)
def test_a_misused_option_has_status_two(cli, flags):
    assert_refused(result := cli(f"adjust input {flags}", "p\n0.5\n"))
    assert result.exit_code == 2 and [path.name for path in Path().iterdir()] == ["input"]
