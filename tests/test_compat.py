"""`make compat` must be able to fail, and `make lowest` must pin every bound."""

import shutil
import subprocess
import sys
import tomllib

import pytest
from helpers import ROOT
from packaging.requirements import Requirement

from compat.answering import answers_of
from compat.case import COLUMNS, REFUSED, Case
from compat.judging import Correction, differences, failures
from compat.releases import RELEASES, unpack

CASE = Case("fdrkit adjust p.csv")
KNOWN = Case(CASE.code, right={"p_BH": [0.02]})
RIGHT, WRONG, STOP = {"p_BH": ["0.02"]}, {"p_BH": ["0.01"]}, {REFUSED: ["no"]}


def judged(old, new, fields="", case=CASE, release="1", cases="adjust"):
    corrections = [Correction(release, cases, fields, "a reason")]
    return list(failures([case], {"1": {case.code: old}}, {case.code: new}, corrections))


def test_a_changed_default_and_a_changed_command_are_found(tmp_path):
    changed, files = tmp_path.resolve() / "changed", tmp_path / "files"
    shutil.copytree(ROOT / "src", changed / "src")
    with (changed / "src/fdrkit/__init__.py").open("a", encoding="utf-8") as source:
        source.write(
            "p_adjust.__defaults__ = ('BH', None)\n"
            "from fdrkit._cli import main\n"
            "del main.commands['hvalue']\n"
        )
    files.mkdir()
    (files / "p.csv").write_text("gene,p\na,0.01\nb,0.2\nc,0.9\n", encoding="utf-8")
    codes = ["p_adjust(p)", "fdrkit hvalue p.csv --pi0 0.5", "p_adjust(p, 'holm')", CASE.code]
    cases = [Case(code) for code in codes]
    before, after = (answers_of(tree, cases, files) for tree in (ROOT, changed))
    found = list(failures(cases, {"1": before}, after, []))
    assert [failure.splitlines()[0] for failure in found] == codes[:2]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"p": [1e-300]}, {"p": [1.000001e-300]}),
        ({"p": ["3e-400"]}, {"p": ["4e-400"]}),
        ({"p": [0.5]}, {"p": [float("nan")]}),
        ({"p": [0.5, 0.5]}, {"p": [0.5]}),
        ({"p": [0.5]}, {"q": [0.5]}),
        ({"p": [0.5]}, STOP),
        ({"id": ["007"]}, {"id": ["7"]}),
        ({"reject": [True]}, {"reject": [1]}),
        ({COLUMNS: ["a", "b"]}, {COLUMNS: ["a", "new", "b"]}),
    ],
)
def test_differences(old, new):
    assert len(judged(old, new)) == 1


def test_additions_and_last_digits_are_no_differences():
    old = {COLUMNS: ["a"], "a": ["0.3", "NA"], "p": [0.3, float("nan")]}
    new = {
        COLUMNS: ["a", "b"],
        "a": [str(0.1 + 0.2), "NA"],
        "p": [0.1 + 0.2, float("nan")],
        "b": [],
    }
    assert not list(differences(old, new))


def test_a_correction_excuses_only_what_it_names():
    assert not judged(WRONG, RIGHT, "p_BH")
    for others in ({"fields": "p"}, {"release": "2"}, {"cases": "qvalue"}):
        difference, unused = judged(WRONG, RIGHT, **{"fields": "p_BH"} | others)
        assert "'0.01' is now '0.02'" in difference and "no longer occurs" in unused
    assert "refused" in judged(WRONG, STOP, "*")[0]


def test_a_correction_that_no_longer_occurs_fails():
    assert "no longer occurs" in judged(RIGHT, RIGHT, "p_BH")[0]


def test_a_regression_cannot_be_listed():
    assert not judged(WRONG, RIGHT, "*", KNOWN) and not judged(WRONG, STOP, REFUSED, KNOWN)
    assert judged(RIGHT, WRONG, "*", KNOWN) and judged(RIGHT, STOP, REFUSED, KNOWN)
    assert judged(WRONG, {"p_BH": ["0.03"]}, "*", KNOWN)


def test_releases_that_disagree_excuse_only_a_listed_refusal():
    released = {"1": {CASE.code: RIGHT}, "2": {CASE.code: WRONG}}
    for new, fields, passes in ((STOP, REFUSED, True), (STOP, "", False), (WRONG, "*", False)):
        listed = [Correction(release, "adjust", fields, "") for release in released]
        found = failures([KNOWN], released, {CASE.code: new}, listed, complete=False)
        assert (not list(found)) == passes


def test_a_case_that_no_release_answers_fails():
    assert "checks nothing" in judged(STOP, RIGHT)[0]
    assert not judged(STOP, RIGHT, case=Case(CASE.code, may_be_refused=True))


def test_a_clone_without_the_releases_is_told_what_to_do(tmp_path):
    subprocess.run(["git", "init", "--quiet", tmp_path], check=True)
    with pytest.raises(SystemExit, match="2601572.*git fetch --unshallow"):
        unpack(RELEASES["0.1.0"], tmp_path / "release", tmp_path)


def test_every_dependency_is_held_at_its_lower_bound():
    script = [sys.executable, ROOT / "scripts" / "lowest_versions.py"]
    pins = subprocess.run(script, capture_output=True, text=True, check=True).stdout.split()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = (project["optional-dependencies"][x] for x in ("excel", "rds", "readstat", "cluster"))
    for requirement in map(Requirement, sum(extras, project["dependencies"])):
        (bound,) = (part.version for part in requirement.specifier if part.operator == ">=")
        assert f"{requirement.name}=={bound}" in pins
