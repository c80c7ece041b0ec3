"""Build the manual as a site in build/manual, from docs/ and the docstrings.

It works on a copy of docs/, to which it adds the contents, the reference and fresh pictures. So the
pages themselves stay plain Markdown. The tutorials are run as notebooks. Any warning is an error.
"""

import argparse
import contextlib
import doctest
import re
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib
from manual_reference import write_reference
from sphinx.cmd.build import build_main

ROOT = Path(__file__).parents[1]
SOURCE, SITE = ROOT / "build" / "manual-source", ROOT / "build" / "manual"
# The README's table lists the pages in order; each of these starts a section of the site.
SECTIONS = {
    "walk-through": "Start",
    "adjusting": "Methods",
    "command": "Command",
    "calibration": "Evidence",
    "architecture": "Development",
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


def trim_examples() -> None:
    """doctest needs an empty line to end an example's output, but a reader does not."""
    for page in SOURCE.glob("*.md"):
        text = page.read_text(encoding="utf-8")
        page.write_text(text.replace("\n\n```\n", "\n```\n"), encoding="utf-8")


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
        # The tutorials are a section of their own.
        current += [(title, page, topic)] * (page != "tutorials")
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
        start, *middle, last = (f"{section.lower()}-contents" for section in sections)
        index.write(toctree([start, "tutorials", *middle, "reference/index", last]))


def offer_notebooks() -> None:
    """List the tutorials in their page's order, and put a download link under each title."""
    page = SOURCE / "tutorials.md"
    listing = page.read_text(encoding="utf-8")
    names = re.findall(r"\(tutorials/(.*)\.md\)", listing)
    page.write_text(listing + toctree([f"tutorials/{name}" for name in names]), encoding="utf-8")
    for name in names:
        path = SOURCE / "tutorials" / f"{name}.md"
        link = f"\n\n{{nb-download}}`Download this page as a notebook <{name}.ipynb>`"
        text = re.sub(r"(?m)^# .*", rf"\g<0>{link}", path.read_text(encoding="utf-8"), count=1)
        path.write_text(text, encoding="utf-8")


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
    trim_examples()
    write_contents()
    offer_notebooks()
    write_reference(SOURCE / "reference")
    if status := build_main(["--quiet", "--fail-on-warning", str(SOURCE), str(SITE)]):
        sys.exit(status)
    print(f"The manual is at {SITE / 'index.html'}")
