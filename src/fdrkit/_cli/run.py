"""One run of a command: read the table, call the library, and report."""

import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import click
import pandas as pd

import fdrkit
from fdrkit._core.face import record_of
from fdrkit._core.result import Summary, wrapped
from fdrkit._io.numbers import PValues, read_pvalues
from fdrkit._io.pvalue_column import pvalue_position
from fdrkit._io.reading import read_table
from fdrkit._io.table import ReadOptions, Table, as_texts
from fdrkit._io.writing import check_destination, replacing, write_table

PLOT_FORMATS = ("png", "pdf", "svg")
ROWS_ON_A_TERMINAL = 10


@dataclass
class Run:
    file: str
    options: ReadOptions
    output: Path | None
    plot: Path | None
    check_r: bool
    caught: list[warnings.WarningMessage]
    table: Table = field(init=False)
    agreements: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.output = None if self.output == Path("-") else self.output
        for path in filter(None, (self.output, self.plot)):
            check_destination(path)
            if path.is_file() and Path(self.file).is_file() and path.samefile(self.file):
                raise ValueError(f"{path} is the input; write to another file")
        if self.plot and self.output and self.plot.resolve() == self.output.resolve():
            raise ValueError("-o and --plot name the same file")
        if self.plot and self.plot.suffix.lower()[1:] not in PLOT_FORMATS:
            raise ValueError(f"--plot must end in .png, .pdf or .svg; got {self.plot}")

    def read(self, *wanted: str | None) -> Table:
        self.table = read_table(
            self.file, replace(self.options, wanted=tuple(filter(None, wanted)))
        )
        return self.table

    def read_pvalues(self, column: str | None) -> PValues:
        self.options = replace(self.options, seeks_pvalues=column is None)
        j = pvalue_position(self.read(column), column)
        if column is None:
            self.table.notes.append(f"the p-values are the column {self.table.names[j]!r}")
        return read_pvalues(self.table, j)

    def as_doubles(self, p: PValues) -> pd.Series:
        if p.tiny_logs:
            self.table.notes.append(
                f"{len(p.tiny_logs):,} p-values are below 2.2e-308 and were rounded, possibly to 0"
            )
        return p.values

    def call(self, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        """The library's answer; with --check-r, only if R gives the same."""
        if not self.check_r:
            return function(*args, **kwargs)
        report = fdrkit.r.compare(function, *args, **kwargs)
        table = report.to_frame()
        suspects = table if report.agrees else table[~table["agrees"]]
        worst = suspects.sort_values(["difference", "tolerance"]).iloc[-1]
        detail = (
            f"{report.versions['R']} ({record_of(report).reference}): the largest {worst['scale']} "
            f"difference is {worst['difference']:.2g}, in {worst.name}; "
            f"the tolerance is {worst['tolerance']:.2g}"
        )
        if not report.agrees:
            raise ValueError(f"{function.__name__} differs from R {detail}")
        self.agreements.append(f"{function.__name__} agrees with R {detail}")
        self.table.notes += record_of(report).notes
        return report.result

    def finish(self, added: dict[str, Any], summary: Summary, draw: Callable[[Any], Any]) -> None:
        """Write the table with the added columns, the plot that `draw` puts on a figure, and the
        summary. No file appears unless all of them can."""
        names, columns = list(self.table.names), list(self.table.columns)
        for name, values in added.items():
            names.append(self._unused_name(name, names))
            columns.append(
                values if isinstance(values, list) else pd.Series(values).reset_index(drop=True)
            )
        on_terminal = self.output is None and sys.stdout.isatty()
        with ExitStack() as files:
            if self.plot:
                self._draw(draw, files.enter_context(replacing(self.plot)), self.plot.suffix[1:])
            if self.output:
                write_table(
                    names, columns, files.enter_context(replacing(self.output)), self.output.name
                )
        if self.output is None and not on_terminal:
            write_table(names, columns, sys.stdout.buffer, "")
            sys.stdout.buffer.flush()

        said = dict.fromkeys(str(w.message) for w in self.caught if w.category is UserWarning)
        remarks = [("Note: ", note) for note in dict.fromkeys(self.table.notes)]
        remarks += [("Warning: ", text) for text in said]
        remarks += [("", text) for text in self.agreements]
        lines = [summary.text(), *(line for remark in remarks for line in wrapped(*remark))]
        click.echo("\n".join(lines), err=not on_terminal)
        if on_terminal:
            click.echo(f"\n{_leading_rows(names, columns)}")

    def _unused_name(self, name: str, taken: list[str]) -> str:
        free, attempt = name, 1
        while free in taken:
            free, attempt = f"{name}_fdrkit{attempt if attempt > 1 else ''}", attempt + 1
        if free != name:
            self.table.notes.append(f"the input has a column {name!r}, so the new one is {free!r}")
        return free

    @staticmethod
    def _draw(draw: Callable[[Any], Any], stream: IO[bytes], kind: str) -> None:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(7.5, 5), dpi=120, layout="constrained")
        draw(figure)
        figure.savefig(stream, format=kind.lower())


def _leading_rows(names: list[str], columns: list[Any]) -> str:
    def shown(column: Any) -> list[str]:
        head = column[:ROWS_ON_A_TERMINAL]
        if not isinstance(head, list) and head.dtype == float:
            return [f"{value:.6g}".replace("nan", "NA") for value in head]
        return _printable(as_texts(head))

    size = len(columns[0])
    rows = pd.DataFrame(dict(enumerate(map(shown, columns)))).set_axis(_printable(names), axis=1)
    count = f"The first {len(rows)} of {size:,} rows" if size > len(rows) else f"All {size} rows"
    text = rows.to_string(index=False, max_cols=14, max_colwidth=30)
    return f"{text}\n{count}; use -o FILE or a pipe for the table at full precision."


def _printable(texts: list[str]) -> list[str]:
    """A cell must not be able to send the terminal a control sequence."""
    return [text if text.isprintable() else repr(text) for text in texts]
