"""Each paper's script at its default size. A script exits non-zero if a verdict does not hold."""

import importlib.util
import subprocess
import sys

import pytest
from helpers import ROOT

SCRIPTS = sorted((ROOT / "reproductions").glob("*_[12][0-9][0-9][0-9].py"))


def test_every_paper_has_a_script():
    assert len(SCRIPTS) == 5


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_reproduction(script, request, tmp_path):
    run = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, encoding="utf-8"
    )
    failed = [line for line in run.stdout.splitlines() if "FAILED" in line]
    assert run.returncode == 0 and "erratum" in run.stdout, (failed, run.stderr)
    if "not run" in run.stdout:
        # Counts the part that needs R among the comparisons that did not run.
        request.getfixturevalue("r")
        pytest.fail("a section did not run although R is present")


@pytest.mark.parametrize(
    "check",
    [
        lambda report: report.matches("", "0.941", 0.934),
        lambda report: report.matches("", "0.050", 0.06, se=0.001),
        lambda report: report.approximate("", "1.00", 1.02, 0.01, ""),
        lambda report: report.erratum("", "0.934", 0.9341, 0.9341),
        lambda report: report.erratum("", "0.941", 0.934, 0.935),
        lambda report: report.stand_in("", "1", 2, False),
    ],
)
def test_a_verdict_can_fail(check, monkeypatch):
    spec = importlib.util.spec_from_file_location("verdicts", ROOT / "reproductions/verdicts.py")
    verdicts = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(verdicts)
    monkeypatch.setattr(sys, "argv", ["script"])
    report = verdicts.Report("A paper")
    check(report)
    with pytest.raises(SystemExit, match="True"):
        report.finish()
