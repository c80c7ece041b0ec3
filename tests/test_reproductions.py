"""Each paper's script at its default size. A script exits non-zero if a verdict does not hold."""

import importlib
import re
import subprocess
import sys

import pandas as pd
import pytest
from helpers import ROOT

SCRIPTS = sorted((ROOT / "reproductions").glob("*_[12][0-9][0-9][0-9].py"))


@pytest.fixture
def verdicts(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "reproductions")
    return importlib.import_module("verdicts")


@pytest.fixture
def layout(verdicts):
    return importlib.import_module("layout")


def test_every_paper_has_a_script():
    assert len(SCRIPTS) == 5


def run_script(script, *options):
    return subprocess.run([sys.executable, script, *options], capture_output=True, encoding="utf-8")


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_reproduction(script, request, tmp_path):
    run = run_script(script, "--output", tmp_path)
    failed = [line for line in run.stdout.splitlines() if "FAILED" in line]
    assert run.returncode == 0 and "Errata: " in run.stdout, (failed, run.stderr)
    if "was not run" in run.stdout:
        # Counts the part that needs R among the comparisons that did not run.
        request.getfixturevalue("r")
        pytest.fail("a section did not run although R is present")

    # The manual's page has the same parts, from a full run.
    page = (ROOT / "docs" / "papers" / f"{script.stem}.md").read_text(encoding="utf-8")
    assert "--full" in page and "FAILED" not in page and "too short" not in page
    saved = {path.name for path in (ROOT / "docs" / "papers" / script.stem).iterdir()}
    assert saved == {path.name for path in (tmp_path / script.stem).iterdir()}

    # The page lists just the errata that the script shows, and each of them once.
    listed = re.findall(r"^- \*\*(.+?)\*\*", page.split("## Errata")[1].split("\n## ")[0], re.M)
    shown = run.stdout.split("Errata: ")[1].strip().split("; ")
    assert sorted(listed) == sorted(shown)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_the_manual_has_the_current_text(script):
    page = (ROOT / "docs" / "papers" / f"{script.stem}.md").read_text(encoding="utf-8")
    text = (script.parent / "pages" / f"{script.stem}.md").read_text(encoding="utf-8")
    for passage in re.split(r"^\{\{.+\}\}$", text, flags=re.M):
        assert passage in page
    assert "was not run" not in page


def test_one_table_alone(tmp_path):
    (script,) = (path for path in SCRIPTS if "kulinskaya" in path.name)
    assert run_script(script, "--only", "table-3", "--output", tmp_path).returncode == 0
    assert len(pd.read_csv(tmp_path / script.stem / "table-3.csv")) > 1
    assert not (tmp_path / script.stem / "table-1.csv").exists()


@pytest.mark.parametrize(
    ("verdict", "check"),
    [
        ("FAILED", lambda v: v.matches("0.941", 0.934)),
        ("FAILED", lambda v: v.simulated("0.050", 0.06, 0.001, margin=0.01)),
        ("FAILED", lambda v: v.simulated("0.115", 0.185, 0.01)),
        ("FAILED", lambda v: v.approximate("1.00", 1.02, 0.01)),
        ("FAILED", lambda v: v.erratum("", "0.934", 0.9341, 0.9341)),
        ("FAILED", lambda v: v.erratum("", "0.941", 0.934, 0.935)),
        ("FAILED", lambda v: v.matches("1", 0.9, decimals=3)),
        ("FAILED", lambda v: v.not_reproduced("", "143", 143, 143, 5)),
        ("FAILED", lambda v: v.not_reproduced("", "143", 1065, 900, 5)),
        ("FAILED", lambda v: v.at_most(0.05, 0.07, 0.002, 0.02).our_own()),
        ("not reproduced", lambda v: v.not_reproduced("", "143", 1065, 1061, 5)),
        ("holds", lambda v: v.at_most(0.05, 0.04, 0.002, 0.02).our_own()),
        ("inconclusive", lambda v: v.positive(0.05, 0.01, df=3)),
        ("FAILED", lambda v: v.stand_in("1", 2, False)),
        ("FAILED", lambda v: v.positive(-0.05, 0.01)),
        ("FAILED", lambda v: v.at_most(0.05, 0.07, 0.002, 0.02)),
        ("inconclusive", lambda v: v.at_most(0.05, 0.102, 0.02, 0.02)),
        ("inconclusive", lambda v: v.simulated("0.03", 0.06, 0.015, paper_se=0.005)),
        ("inconclusive", lambda v: v.positive(0.02, 0.01)),
        ("stand-in", lambda v: v.matches("0.93", 0.934).fitted()),
    ],
)
def test_what_is_not_a_match(verdict, check, verdicts):
    assert check(verdicts).verdict == verdict


def test_one_mistake_counts_once(verdicts, layout):
    checks = [verdicts.erratum(name, "0.101", 0.2, 0.2) for name in ("A", "A", "A", "B")]
    checks += [verdicts.not_reproduced("C", printed, 1065, 1065, 0) for printed in ("143", "98")]
    checks += [verdicts.matches("0.93", 0.934), verdicts.claim(True).our_own()]
    assert layout.tally(checks) == (
        "1 matches, 1 result is not reproduced, 2 are errata and 1 check of our own holds"
    )


def test_a_page_shows_standard_errors_and_what_does_not_call_fdrkit(verdicts, layout):
    check = verdicts.simulated("0.543", 0.54391, 0.00081, paper_se=0.002)
    grid = layout.Table("", pd.DataFrame({"a": [check]}, pd.MultiIndex.from_tuples([("1",)])))
    assert "| 0.543<br>*0.5439\u00a0(0.0008)* |" in grid.for_page("")
    rows = layout.Table("", pd.DataFrame({"": {"$r^*$ or |r|": check.without_fdrkit()}}))
    assert r"| $r^*$ or \|r\| (without fdrkit) |" in rows.for_page("")
