"""Run a paper's parts, and write its tables, figures and page."""

import argparse
import re
import shutil
import sys
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from layout import Table, tally
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits
from verdicts import FAILED, TOO_SHORT, Check

HERE = Path(__file__).parent


@dataclass
class Run:
    full: bool
    folder: Path
    rng: np.random.Generator = field(init=False)
    checks_made: list[Check] = field(default_factory=list)
    page: list[str] = field(default_factory=list)

    def size(self, short: int, full: int) -> int:
        return full if self.full else short

    def map(self, function: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
        """On all cores in a full run."""
        if not self.full:
            return list(map(function, *arguments))
        with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
            return list(pool.map(function, *arguments))

    def table(
        self,
        title: str,
        row_names: Sequence[str],
        rows: Mapping[Any, Mapping[Any, Check]],
        note: str = "",
    ) -> None:
        """`rows` and their cells come in the paper's order."""
        keys = [key if isinstance(key, tuple) else (key,) for key in rows]
        index = pd.MultiIndex.from_tuples([tuple(map(str, key)) for key in keys], names=row_names)
        self._add(Table(title, pd.DataFrame(list(rows.values()), index), note))

    def checks(self, title: str, checks: Mapping[str, Check], note: str = "") -> None:
        self._add(Table(title, pd.DataFrame({"": pd.Series(checks)}).rename_axis("check"), note))

    def figure(self, title: str, figure: Figure) -> None:
        path = self._path(title, "png")
        figure.set_layout_engine("constrained")
        figure.savefig(path, dpi=100)
        print(f"\n{title}\nSaved as {path}")
        self.page.append(f"## {title}\n\n![{title}]({self.folder.name}/{path.name})")

    def _add(self, table: Table) -> None:
        path = self._path(table.title, "csv")
        table.for_csv().to_csv(path, float_format="%.10g", lineterminator="\n")
        print(f"\n{table.for_terminal()}\nSaved as {path}", flush=True)
        self.checks_made += table.checks()
        self.page.append(table.for_page(f"{self.folder.name}/{path.name}"))

    def _path(self, title: str, suffix: str) -> Path:
        """Named after the title, up to its colon."""
        name = re.sub(r"[^a-z0-9.]+", "-", title.partition(":")[0].lower())
        return self.folder / f"{name}.{suffix}"


@dataclass
class Paper:
    title: str
    citation: str
    # What is left out, and why.
    not_reproduced: Sequence[str]
    parts: dict[tuple[str, ...], Callable[[Run], None]] = field(default_factory=dict)

    def part(self, *names: str) -> Callable[[Callable[[Run], None]], Callable[[Run], None]]:
        """`--only` knows the part by any of these names."""
        return lambda function: self.parts.setdefault(names, function)

    def main(self) -> None:
        name, options = Path(sys.argv[0]).stem, self._options()
        run = Run(options.full, options.output / name)
        if not options.only:
            shutil.rmtree(run.folder, ignore_errors=True)
        run.folder.mkdir(parents=True, exist_ok=True)
        print(f"{self.title}: {self.citation}")
        for names, part in self.parts.items():
            if not options.only or set(names) & set(options.only):
                # A part's numbers do not depend on which others run.
                run.rng = np.random.default_rng([options.seed, zlib.crc32(names[0].encode())])
                part(run)
        if not options.only:
            command = f"reproductions/{name}.py{' --full' * options.full} --seed {options.seed}"
            (options.output / f"{name}.md").write_text(self._page(run, command), encoding="utf-8")

        short = sum(check.remark.startswith(TOO_SHORT) for check in run.checks_made)
        print(f"\n{tally(run.checks_made)}" + f"; {short} need more runs" * bool(short))
        failed = any(check.verdict == FAILED for check in run.checks_made)
        sys.exit(failed or (options.full and short > 0))

    def _options(self) -> argparse.Namespace:
        parser = argparse.ArgumentParser(description=f"{self.title}: {self.citation}")
        parser.add_argument(
            "--full", action="store_true", help="simulate until every cell is clear"
        )
        parser.add_argument("--seed", type=int, default=0, help="the seed of the simulations")
        names = [name for names in self.parts for name in names]
        listed = f"run only these: {', '.join(names)}"
        parser.add_argument("--only", nargs="+", choices=names, metavar="PART", help=listed)
        parser.add_argument("--output", type=Path, default=HERE / "output", help="where to save")
        options = parser.parse_args()
        if options.seed < 0:
            parser.error("--seed must not be negative")
        return options

    def _page(self, run: Run, command: str) -> str:
        opening = [
            f"# {self.title}",
            self.citation,
            f"Written by `{command}`. [Verdicts](../papers.md): {tally(run.checks_made)}.",
        ]
        left_out = "\n".join(f"- {item}" for item in self.not_reproduced)
        return "\n\n".join([*opening, *run.page, "## Not reproduced", left_out]) + "\n"
