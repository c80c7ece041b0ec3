"""The examples in the README, the manual and the docstrings."""

import dataclasses
import doctest
import importlib
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest
from helpers import ROOT
from matplotlib import pyplot

import fdrkit
from fdrkit._cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OTHER_PAGES = [ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs" / "tutorials").glob("*.md"))]


@pytest.fixture
def text(page, request, tmp_path, monkeypatch):
    if page.name == "checking-against-r.md":
        request.getfixturevalue("r")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return page.read_text(encoding="utf-8")


def pages_with(marker):
    return pytest.mark.parametrize(
        "page",
        [page for page in PAGES if marker in page.read_text(encoding="utf-8")],
        ids=lambda page: page.name,
    )


@pages_with("```python")
def test_python_examples(page, text):
    outcome = doctest.testfile(
        str(page), module_relative=False, optionflags=doctest.NORMALIZE_WHITESPACE, encoding="utf-8"
    )
    pyplot.close("all")
    assert outcome.failed == 0 and outcome.attempted >= text.count("```python")


@pages_with("```console")
def test_shell_examples(page, text):
    """Under a command stands its output, or else its summary. `...` stands for any text."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    blocks = "".join(re.findall(r"```console\n(.*?)```", text, re.DOTALL))
    for example in re.split(r"^\$ ", blocks, flags=re.MULTILINE)[1:]:
        command, shown = example.replace("\\\n", "").split("\n", 1)
        run = subprocess.run(
            command, shell=True, env=environment, capture_output=True, encoding="utf-8"
        )
        assert run.returncode == 0, run.stderr
        printed = run.stdout or run.stderr
        matches = doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS)
        assert matches or not (shown or run.stdout), printed


def test_docstring_examples():
    names = [module.name for module in pkgutil.walk_packages(fdrkit.__path__, "fdrkit.")]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(o.failed for o in outcomes) == 0 < sum(o.attempted for o in outcomes)


def test_links_lead_somewhere_and_every_page_is_listed():
    for page in PAGES + OTHER_PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    assert all(
        f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")
        for page in PAGES[1:]
        if page.stem != "index"
    )


def test_every_plot_is_shown():
    page = (ROOT / "docs" / "plots.md").read_text(encoding="utf-8")
    for name in fdrkit.plot.__all__:
        assert f"plot.{name}(" in page and f"(pictures/{name}.png)" in page


def test_every_name_and_field_is_documented():
    for module in (fdrkit, fdrkit.plot, fdrkit.r, fdrkit.datasets):
        for item in (getattr(module, name) for name in module.__all__):
            assert item.__doc__, item
            if dataclasses.is_dataclass(item):
                text = "".join(kind.__doc__ or "" for kind in item.__mro__)
                for field in dataclasses.fields(item):
                    assert field.name[0] == "_" or f" {field.name} : " in text, (item, field.name)


def test_every_option_has_help():
    for command in main.commands.values():
        options = (option for option in command.params if isinstance(option, click.Option))
        assert not [option.name for option in options if not option.help], command.name


def test_the_demo():
    script = ROOT / "examples" / "linkage.py"
    shown = subprocess.run(
        [sys.executable, script], capture_output=True, encoding="utf-8", check=True
    ).stdout
    for expected in ("18.39 rejections", "0.176509", "0.611804", "model-reconstructed"):
        assert expected in shown
    assert "Caution" not in shown


def test_the_citation_names_this_version():
    assert f"version: {fdrkit.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
