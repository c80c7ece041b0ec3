"""Run a paper's parts, and write its tables, figures and page.

The text of a page is in pages/. There, a line such as {{table-1}} stands for the table or figure
that is saved under that name, and {{verdicts}} for the count of the verdicts.
"""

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
from layout import Table, findings, tally
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits
from verdicts import ERRATUM, FAILED, Check

HERE = Path(__file__).parent


@dataclass(eq=False)
class Run:
    full: bool
    folder: Path
    seed: int
    rng: np.random.Generator = field(init=False)
    checks_made: list[Check] = field(default_factory=list)
    # The Markdown of each table and figure, by the name of its file.
    exhibits: dict[str, str] = field(default_factory=dict)

    def size(self, short: int, full: int) -> int:
        return full if self.full else short

    def generator(self, part: str) -> np.random.Generator:
        """Each part has its own, so that its numbers do not depend on which others run."""
        return np.random.default_rng([self.seed, zlib.crc32(part.encode())])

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
        *,
        ours_only: bool = False,
    ) -> None:
        """`rows` and their cells come in the paper's order."""
        keys = [key if isinstance(key, tuple) else (key,) for key in rows]
        index = pd.MultiIndex.from_tuples([tuple(map(str, key)) for key in keys], names=row_names)
        self._add(Table(title, pd.DataFrame(list(rows.values()), index), note, ours_only))

    def checks(self, title: str, checks: Mapping[str, Check], note: str = "") -> None:
        self._add(Table(title, pd.DataFrame({"": pd.Series(checks)}).rename_axis("check"), note))

    def figure(self, title: str, figure: Figure) -> None:
        path = self._path(title, "png")
        figure.set_layout_engine("constrained")
        figure.savefig(path, dpi=100)
        print(f"\n{title}\nSaved as {path}")
        self.exhibits[path.stem] = f"![{title}]({self.folder.name}/{path.name})"

    def _add(self, table: Table) -> None:
        path = self._path(table.title, "csv")
        table.for_csv().to_csv(path, float_format="%.10g", lineterminator="\n")
        print(f"\n{table.for_terminal()}\nSaved as {path}", flush=True)
        self.checks_made += table.checks()
        self.exhibits[path.stem] = table.for_page(f"{self.folder.name}/{path.name}")

    def _path(self, title: str, suffix: str) -> Path:
        """Named after the title, up to its colon."""
        name = re.sub(r"[^a-z0-9.]+", "-", title.partition(":")[0].lower())
        return self.folder / f"{name}.{suffix}"


@dataclass
class Paper:
    title: str
    citation: str
    parts: dict[tuple[str, ...], Callable[[Run], None]] = field(default_factory=dict)

    def part(self, *names: str) -> Callable[[Callable[[Run], None]], Callable[[Run], None]]:
        """`--only` knows the part by any of these names."""
        return lambda function: self.parts.setdefault(names, function)

    def main(self) -> None:
        name, options = Path(sys.argv[0]).stem, self._options()
        run = Run(options.full, options.output / name, options.seed)
        if not options.only:
            shutil.rmtree(run.folder, ignore_errors=True)
        run.folder.mkdir(parents=True, exist_ok=True)
        print(f"{self.title}: {self.citation}")
        for names, part in self.parts.items():
            if not options.only or set(names) & set(options.only):
                run.rng = run.generator(names[0])
                part(run)
        if not options.only:
            (options.output / f"{name}.md").write_text(self._page(run, name), encoding="utf-8")

        short = sum(check.too_short for check in run.checks_made)
        print(f"\nVerdicts: {tally(run.checks_made)}" + f"; {short} need more runs" * bool(short))
        if errata := findings(run.checks_made, ERRATUM):
            print(f"Errata: {'; '.join(errata)}")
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

    def _page(self, run: Run, name: str) -> str:
        command = f"reproductions/{name}.py{' --full' * run.full} --seed {run.seed}"
        verdicts = (
            f"Of the numbers and claims compared below, {tally(run.checks_made)}. "
            "[The papers](../papers.md#verdicts) explains the verdicts and how to read the tables. "
            f"This page was written by `{command}`."
        )
        unplaced = run.exhibits | {"verdicts": verdicts}
        text = re.sub(
            r"^\{\{(.+)\}\}$",
            lambda place: unplaced.pop(place[1], "This part was not run."),
            (HERE / "pages" / f"{name}.md").read_text(encoding="utf-8"),
            flags=re.MULTILINE,
        )
        if unplaced:
            raise ValueError(f"pages/{name}.md has no place for {', '.join(unplaced)}")
        return f"# {self.title}\n\n{self.citation}\n\n{text}"
