"""Run every case through each release and through the working tree, and report the differences."""

import argparse
import re
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from compat.answering import PUBLIC_NAMES, answers_of
from compat.calls import library_cases
from compat.case import REFUSED
from compat.commands import command_cases
from compat.corrections import CORRECTIONS
from compat.judging import failures
from compat.releases import RELEASES, ROOT, unpack
from compat.tables import table_cases


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m compat", description=__doc__)
    parser.add_argument("--only", metavar="REGEX", default="", help="the cases with such a name")
    parser.add_argument("--files", metavar="FOLDER", type=Path, help="keep the tables here")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        folder = Path(scratch).resolve()
        trees = [unpack(commit, folder / commit) for commit in RELEASES.values()]
        files = options.files or folder / "files"
        files.mkdir(parents=True, exist_ok=True)
        cases = [*library_cases(), *command_cases(files), *table_cases(files)]
        cases = [case for case in cases if re.search(options.only, case.name)]
        *older, today = pool.map(lambda tree: answers_of(tree, cases, files), [*trees, ROOT])

    released = dict(zip(RELEASES, older, strict=True))
    found = list(failures(cases, released, today, CORRECTIONS, complete=not options.only))
    for release, answers in released.items():
        count = sum(REFUSED not in answers[case.code] for case in cases)
        print(f"{release} answered {count:,} of {len(cases):,} cases")
        if not options.only:
            found += [
                f"No case calls {name}...  of {release}"
                for name in answers[PUBLIC_NAMES][""]
                if not any(name in case.code for case in cases)
            ]
    print(*found, f"compat: {len(found)} failures", sep="\n")
    return 1 if found or not cases else 0


if __name__ == "__main__":
    sys.exit(main())
