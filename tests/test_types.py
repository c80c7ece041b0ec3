import subprocess
import sys

from helpers import ROOT


def test_mypy_passes_the_right_lines_and_flags_the_wrong_ones():
    """Under --strict, an `ignore` that hides no error is itself an error."""
    command = [sys.executable, "-m", "mypy", "--strict", "tests/user_program.py"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stdout
