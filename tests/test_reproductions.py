"""Each paper's script at its default size. A script exits non-zero if a verdict does not hold."""

import importlib
import subprocess
import sys

import pandas as pd
import pytest
from helpers import ROOT

SCRIPTS = sorted((ROOT / "reproductions").glob("*_[12][0-9][0-9][0-9].py"))


def test_every_paper_has_a_script():
    assert len(SCRIPTS) == 5


def run_script(script, *options):
    return subprocess.run([sys.executable, script, *options], capture_output=True, encoding="utf-8")


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_reproduction(script, request, tmp_path):
    run = run_script(script, "--output", tmp_path)
    failed = [line for line in run.stdout.splitlines() if "FAILED" in line]
    assert run.returncode == 0 and "erratum" in run.stdout, (failed, run.stderr)
    if "was not run" in run.stdout:
        # Counts the part that needs R among the comparisons that did not run.
        request.getfixturevalue("r")
        pytest.fail("a section did not run although R is present")

    # The manual's page has the same parts, from a full run.
    page = (ROOT / "docs" / "papers" / f"{script.stem}.md").read_text(encoding="utf-8")
    assert "--full" in page and "FAILED" not in page and "too short" not in page
    saved = {path.name for path in (ROOT / "docs" / "papers" / script.stem).iterdir()}
    assert saved == {path.name for path in (tmp_path / script.stem).iterdir()}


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
        ("FAILED", lambda v: v.approximate("1.00", 1.02, 0.01, "")),
        ("FAILED", lambda v: v.erratum("0.934", 0.9341, 0.9341)),
        ("FAILED", lambda v: v.erratum("0.941", 0.934, 0.935)),
        ("FAILED", lambda v: v.stand_in("1", 2, False)),
        ("FAILED", lambda v: v.positive(-0.05, 0.01)),
        ("FAILED", lambda v: v.at_most(0.05, 0.07, 0.002, 0.02)),
        ("inconclusive", lambda v: v.at_most(0.05, 0.102, 0.02, 0.02)),
        ("inconclusive", lambda v: v.simulated("0.03", 0.06, 0.015, paper_se=0.005)),
        ("inconclusive", lambda v: v.positive(0.02, 0.01)),
        ("stand-in", lambda v: v.fitted(v.matches("0.93", 0.934))),
    ],
)
def test_what_is_not_a_match(verdict, check, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "reproductions")
    assert check(importlib.import_module("verdicts")).verdict == verdict
