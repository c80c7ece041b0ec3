"""An output appears whole, with the right permissions, or not at all."""

import datetime
import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from helpers import assert_refused, written

import fdrkit

TABLE = "gene,p\na,0.5\n"
posix = pytest.mark.skipif(os.name != "posix", reason="needs Unix's devices, modes and signals")


def command(arguments, before="", **options):
    script = f"from fdrkit._cli import main\n{before}\nmain(prog_name='fdrkit')"
    options = {"stderr": subprocess.PIPE, "encoding": "utf-8"} | options
    return subprocess.run([sys.executable, "-c", script, *arguments.split()], **options)


def files():
    return sorted(path.name for path in Path().iterdir())


def test_a_read_only_file_is_not_replaced(cli):
    Path("out.csv").write_text("before", encoding="utf-8")
    Path("out.csv").chmod(0o444)
    assert_refused(cli("adjust input -o out.csv", TABLE), "out.csv: it is read-only")
    assert Path("out.csv").read_text(encoding="utf-8") == "before"


def test_an_unwritable_folder_fails_before_the_analysis(cli, monkeypatch):
    def denied(name, *_):
        raise PermissionError(13, "Permission denied", name)

    # Root may write anywhere, so the system's refusal is staged.
    monkeypatch.setattr("fdrkit._io.write.destination.os.open", denied)
    monkeypatch.setattr(fdrkit, "p_adjust", lambda *_: pytest.fail("the analysis ran"))
    result = cli("adjust input -o out.csv", TABLE)
    assert_refused(result, "cannot write out.csv: Permission denied")
    assert ".part" not in result.stderr


@posix
def test_a_draft_is_no_more_readable_than_its_target(cli, monkeypatch):
    Path("out.csv").touch()
    Path("out.csv").chmod(0o640)
    modes = []
    monkeypatch.setattr(
        "fdrkit._cli.run.write_table",
        lambda _, stream, __: modes.append(os.fstat(stream.fileno()).st_mode),
    )
    assert cli("adjust input -o out.csv", TABLE).exit_code == 0
    assert [stat.S_IMODE(mode) for mode in (*modes, Path("out.csv").stat().st_mode)] == [
        0o600,
        0o640,
    ]


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_draft(cli, name):
    cli("adjust input", TABLE)
    before = (
        f"import signal, fdrkit._cli.run as run; signal.signal(signal.{name}, signal.SIG_DFL)\n"
        f"run.write_table = lambda *_: signal.raise_signal(signal.{name})"
    )
    assert command("adjust input -o out.csv", before).returncode == 128 + getattr(signal, name)
    assert files() == ["input"]


@posix
def test_standard_output_by_name_appends(cli):
    expected = cli("adjust input", TABLE).stdout
    Path("log").write_text("before\n", encoding="utf-8")
    with open("log", "ab") as log:
        assert command("adjust input -o /dev/stdout", stdout=log).returncode == 0
    assert Path("log").read_text(encoding="utf-8") == "before\n" + expected
    with open("input", "ab") as same:
        assert "standard output is the input" in command("adjust input", stdout=same).stderr


@posix
def test_standard_error_by_name(cli):
    expected = cli("adjust input", TABLE).stdout
    run = command("adjust input -o /dev/stderr", stdout=subprocess.PIPE)
    assert run.stdout == "" and expected in run.stderr


@posix
@pytest.mark.parametrize("output", ["-", "out.csv", "out.csv.gz", "out.parquet", "out.xlsx"])
def test_a_full_disk_gives_one_line(cli, output):
    cli("adjust input", "p\n" + "".join(f"{1 / k}\n" for k in range(1, 5000)))
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    with open("piped", "wb") as piped:
        run = command(f"adjust input -o {output}", limit, stdout=piped)
    assert run.returncode == 1 and len(run.stderr.splitlines()) == 1, run.stderr
    assert "too large" in run.stderr and files() == ["input", "piped"]


def test_an_input_that_changes_is_noticed(cli, monkeypatch):
    def adjust_and_meddle(p, *_):
        Path("input").write_text("gene,p\nother,0.25\n", encoding="utf-8")
        return p

    monkeypatch.setattr(fdrkit, "p_adjust", adjust_and_meddle)
    assert_refused(cli("adjust input -o out.csv", TABLE), "changed while")
    assert files() == ["input"]


def test_a_lone_carriage_return_is_quoted(cli):
    assert written(cli("adjust input", 'gene,p\n"a\rb",0.5\n'))["gene"].tolist() == ["a\rb"]


@pytest.mark.parametrize(
    "value",
    ["a\ufffeb", "_x0041_", "a\rb", datetime.date(1899, 12, 31), datetime.datetime(1800, 1, 1, 6)],
)
def test_what_a_workbook_would_change_is_refused(cli, value):
    pd.DataFrame({"x": pd.Series([value], dtype=object), "p": [0.5]}).to_parquet("input")
    assert_refused(cli("adjust input -o out.xlsx"), "a worksheet cannot hold")
    assert files() == ["input"]


def test_a_later_date_comes_back(cli):
    pd.DataFrame({"x": [datetime.datetime(1900, 3, 1, 6)], "p": [0.5]}).to_parquet("input")
    assert cli("adjust input -o out.xlsx").exit_code == 0
    assert openpyxl.load_workbook("out.xlsx").active["A2"].value == datetime.datetime(1900, 3, 1, 6)


@posix
def test_a_terminal_gets_a_progress_bar(cli):
    import pty
    import termios

    cli("adjust input", TABLE)
    reader, writer = pty.openpty()
    termios.tcsetwinsize(writer, (24, 80))
    command("adjust input -o out.csv", stderr=writer)
    shown = os.read(reader, 1 << 16).decode()
    os.close(reader), os.close(writer)
    assert "reading:" in shown and "writing:" in shown and " rows" in shown
