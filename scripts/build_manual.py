"""Build the manual as a site in build/manual, from docs/ and the docstrings.

It works on a copy of docs/, to which it adds the contents, the reference and fresh pictures. So the
pages themselves stay plain Markdown. Any warning is an error.
"""

import argparse
import contextlib
import doctest
import inspect
import re
import shutil
import sys
import tempfile
from pathlib import Path

import click
import matplotlib
from sphinx.cmd.build import build_main

import fdrkit
from fdrkit._cli import main as command

ROOT = Path(__file__).parents[1]
SOURCE, SITE = ROOT / "build" / "manual-source", ROOT / "build" / "manual"
MODULES = (fdrkit, fdrkit.plot, fdrkit.r, fdrkit.datasets)
# The README's table lists the pages in order; each of these starts a section of the site.
SECTIONS = {
    "walk-through": "Start",
    "adjusting": "Methods",
    "command": "Command",
    "calibration": "Evidence",
}


def draw_pictures(folder: Path) -> None:
    """Run the examples of each page that saves a picture."""
    matplotlib.use("agg")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for page in sorted((ROOT / "docs").glob("*.md")):
            if ".savefig(" in page.read_text(encoding="utf-8"):
                outcome = doctest.testfile(
                    str(page), False, optionflags=doctest.NORMALIZE_WHITESPACE, encoding="utf-8"
                )
                if outcome.failed:
                    sys.exit(f"the examples of {page.name} fail")
        for picture in Path().glob("*.png"):
            shutil.copy(picture, folder)


def toctree(pages: list[str]) -> str:
    return "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"


def write_contents() -> None:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    sections: dict[str, list[tuple[str, str, str]]] = {}
    for title, page, topic in re.findall(
        r"^\| \[(.*)\]\(docs/(.*)\.md\) \| (.*) \|$", readme, re.M
    ):
        if page in SECTIONS:
            current = sections[SECTIONS[page]] = []
        current.append((title, page, topic))
    for section, rows in sections.items():
        listing = "".join(f"- [{title}]({page}.md): {topic}\n" for title, page, topic in rows)
        text = f"# {section}\n\n{listing}{toctree([page for _, page, _ in rows])}"
        (SOURCE / f"{section.lower()}-contents.md").write_text(text, encoding="utf-8")
    for path in SOURCE.glob("papers/*.md"):
        # Their tables need the width of the right-hand sidebar.
        settings = "---\nhtml_theme.sidebar_secondary.remove: true\n---\n"
        path.write_text(settings + path.read_text(encoding="utf-8"), encoding="utf-8")
    with (SOURCE / "papers.md").open("a", encoding="utf-8") as papers:
        papers.write(toctree(sorted(f"papers/{path.stem}" for path in SOURCE.glob("papers/*.md"))))
    with (SOURCE / "index.md").open("a", encoding="utf-8") as index:
        index.write(toctree([*(f"{s.lower()}-contents" for s in sections), "reference/index"]))


def heading(text: str, rule: str) -> str:
    return f"{text}\n{rule * len(text)}\n\n"


def reference_page(path: str, item: object) -> str:
    if not inspect.isclass(item):
        return f".. autofunction:: {path}\n"
    if issubclass(item, Exception):
        return f".. autoexception:: {path}\n"
    # Only the library builds a result, so its constructor is not shown.
    hidden = "()" if hasattr(item, "to_frame") and item is not fdrkit.DiscretePValues else ""
    return f".. autoclass:: {path}{hidden}\n   :members:\n   :inherited-members:\n"


def write_reference() -> None:
    folder = SOURCE / "reference"
    folder.mkdir()
    index, pages = heading("Reference", "="), ["command"]
    index += "Every public name has a page, and so has :doc:`the command <command>`.\n\n"
    for module in MODULES:
        index += heading(module.__name__, "-") + f".. currentmodule:: {module.__name__}\n\n"
        index += ".. autosummary::\n   :signatures: none\n\n"
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            path = f"{module.__name__}.{name}"
            text = heading(name, "=") + f".. currentmodule:: {module.__name__}\n\n"
            text += reference_page(name, getattr(module, name))
            (folder / f"{path}.rst").write_text(text, encoding="utf-8")
            index, pages = f"{index}   {name}\n", [*pages, path]
        index += "\n"
    index += ".. toctree::\n   :hidden:\n\n" + "".join(f"   {page}\n" for page in pages)
    (folder / "index.rst").write_text(index, encoding="utf-8")

    root = click.Context(command, info_name="fdrkit", terminal_width=88, **command.context_settings)
    text = f"# The command's options\n\n```text\n{command.get_help(root)}\n```\n"
    for name, subcommand in command.commands.items():
        shown = subcommand.get_help(click.Context(subcommand, root, name))
        text += f"\n## fdrkit {name}\n\n```text\n{shown}\n```\n"
    (folder / "command.md").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pictures", action="store_true", help="only redraw docs/pictures/")
    if parser.parse_args().pictures:
        draw_pictures(ROOT / "docs" / "pictures")
        sys.exit()
    for old in (SOURCE, SITE):
        shutil.rmtree(old, ignore_errors=True)
    shutil.copytree(ROOT / "docs", SOURCE)
    draw_pictures(SOURCE / "pictures")
    write_contents()
    write_reference()
    if status := build_main(["--quiet", "--fail-on-warning", str(SOURCE), str(SITE)]):
        sys.exit(status)
    print(f"The manual is at {SITE / 'index.html'}")
