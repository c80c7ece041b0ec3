"""Who imports numba, and where compiled code is kept."""

import os
import subprocess
import sys

CALLER = """
from callee import step
from fdrkit._core.compiled import compiled

@compiled
def twice(x):
    return step(step(x))

print(twice(1), sum(twice._dispatcher().stats.cache_hits.values()))
"""
CALLEE = """
from fdrkit._core.compiled import compiled

@compiled
def step(x):
    return x + {}
"""


def output(*arguments, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    options = {"env": inherited | environment, "text": True}
    return subprocess.check_output([sys.executable, "-B", *arguments], **options).split()


def program(folder, step=1):
    (folder / "callee.py").write_text(CALLEE.format(step), encoding="utf-8")
    if not (folder / "caller.py").exists():
        (folder / "caller.py").write_text(CALLER, encoding="utf-8")
    return folder / "caller.py"


def test_only_resampling_imports_numba():
    code = (
        "import sys, fdrkit, fdrkit._cli; fdrkit.p_adjust([0.1, 0.2]);"
        "fdrkit.TwoSample([[1, 2, 4, 8]], [0, 0, 1, 1]).statistic(); print('numba' in sys.modules)"
    )
    assert output("-c", code) == ["False"]


def test_the_cache_is_used_until_a_callee_changes(tmp_path):
    assert output(program(tmp_path)) == ["3", "0"]
    assert output(program(tmp_path)) == ["3", "1"]
    assert output(program(tmp_path, step=10)) == ["21", "0"]


def test_nowhere_to_keep_a_cache(tmp_path):
    # A file in a folder's place stops root too, which permissions would not.
    (blocked := tmp_path / "__pycache__").touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(blocked))
    assert output(program(tmp_path), **homes) == ["3", "0"]


def test_a_cache_that_cannot_be_read(tmp_path):
    output(program(tmp_path))
    indexes = list(tmp_path.glob("__pycache__/*.nbi"))
    for index in indexes:
        index.unlink()
        index.mkdir()
    assert len(indexes) == 2 and output(program(tmp_path)) == ["3", "0"]
