"""One run of a command: read the table, call the library, and report."""

import os
import stat
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import click
import numpy as np
import pyarrow as pa

import fdrkit
from fdrkit._cli.findings import Findings
from fdrkit._cli.terminal import preview
from fdrkit._core.checks import OptionError
from fdrkit._core.display import wrapped
from fdrkit._core.face import record_of
from fdrkit._core.result import Summary
from fdrkit._core.types import Array
from fdrkit._core.warning import FdrkitWarning
from fdrkit._io.columns.reader import Gatherer, Rows, gather
from fdrkit._io.options import ReadOptions
from fdrkit._io.reading import open_table
from fdrkit._io.table import Part, Table
from fdrkit._io.write.destination import check_destination, replacing
from fdrkit._io.write.formats import check_format, write_table
from fdrkit._io.write.output import NewColumn, Output
from fdrkit._io.write.workbook import check_size

PLOT_FORMATS = ("png", "pdf", "svg")
MOST_VERDICTS = 4


@dataclass
class Run:
    files: tuple[str, ...]
    options: ReadOptions
    output: Path | None
    plot: Path | None
    check_r: bool
    caught: list[warnings.WarningMessage]
    # Keeps the input open, for it is read again as the output is written.
    resources: ExitStack
    table: Table = field(init=False)
    rows: Rows = field(init=False)
    # The positions of the columns that were read for the analysis.
    analysed: list[int] = field(default_factory=list)
    # Rows that count as tests but have no p-value of their own, so get no adjusted one.
    unanswered: Array = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    # By function, each call that R checked: the difference in its main answer, and its report.
    verdicts: dict[str, list[tuple[float, Summary]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.output = None if self.output == Path("-") else self.output
        if self.plot and self.plot.suffix.lower()[1:] not in PLOT_FORMATS:
            raise OptionError(f"--plot must end in .png, .pdf or .svg; got {self.plot}")
        if self.plot and self.output and self.plot.resolve() == self.output.resolve():
            raise OptionError("-o and --plot name the same file")
        inputs = [_identity(file) or file for file in self.files]
        if len(set(inputs)) < len(inputs):
            twice = next(
                f for f, same in zip(self.files, inputs, strict=True) if inputs.count(same) > 1
            )
            raise ValueError(f"{twice} is given twice, so its tests would count twice")
        for file in self.files:
            self.require_not_written(file)
        for path in filter(None, (self.output, self.plot)):
            check_format(path)
            check_destination(path)

    def require_not_written(self, file: str) -> None:
        """No input may be overwritten, under any of its names."""
        targets: dict[str, Path | int] = {str(p): p for p in (self.output, self.plot) if p}
        with suppress(OSError, ValueError):
            targets |= {} if self.output else {"standard output": sys.stdout.fileno()}
        for name, target in targets.items():
            if (_identity(target) or name) == _identity(file):
                raise ValueError(f"{name} is the input; write to another file")

    def open(self, *wanted: str | None, **seeks: Any) -> Table:
        options = replace(self.options, wanted=tuple(filter(None, wanted)), **seeks)
        self.table = open_table(self.files, options, self.resources)
        return self.table

    def gather(self, *gatherers: Gatherer[Any]) -> list[Any]:
        gathered, self.rows = gather(self.table, gatherers)
        self.analysed = [gatherer.j for gatherer in gatherers]
        if self.output and self.output.suffix.lower() == ".xlsx":
            check_size(len(self.rows.places), len(self.rows.columns))
        return gathered

    def start_new_table(self, labels: Mapping[str, Sequence[str]]) -> None:
        """For a result whose rows are not the input's: these columns lead the output instead."""
        columns = [pa.array(texts, pa.string()) for texts in labels.values()]
        part = Part.in_memory(
            list(labels), columns, np.arange(len(columns[0])), notes=self.table.all_notes()
        )
        self.table = Table([part], ReadOptions())
        self.gather()

    def call(self, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        """The library's answer; with --check-r, only if R gives the same."""
        if not self.check_r:
            return function(*args, **kwargs)
        report = fdrkit.r.compare(function, *args, **kwargs)
        record = record_of(report)
        facts = {"call": record.call, "against": record.reference}
        facts |= {"sampled": "; ".join(record.sampled), "note": "; ".join(record.notes)}
        facts["shared"] = record.shared * (record.shared != "nothing")
        finding = f"R {report.versions['R']}: {record.finding()}"
        if not report.agrees:
            raise ValueError(f"{record.name} differs from {finding}. The call was {record.call}")
        verdict = Summary(
            f"{record.name} agrees with {finding}", {k: v for k, v in facts.items() if v}
        )
        self.verdicts.setdefault(record.name, []).append(
            (next(iter(report.differences.values())), verdict)
        )
        return report.result

    def finish(
        self, added: Mapping[str, Any], findings: Findings, draw: Callable[[Any], Any]
    ) -> None:
        """Write the table with the added columns, the plot that `draw` puts on a figure, and the
        summary. No file appears unless all of them can."""
        columns: dict[str, NewColumn] = {}
        for name, values in added.items():
            column = values if isinstance(values, NewColumn) else NewColumn(np.asarray(values))
            if self.unanswered.size and column.values.dtype.kind == "f":
                column = replace(column, values=column.values.copy())
                column.values[self.unanswered] = np.nan
            columns[self._unused_name(name, [*self.table.names, *columns])] = column
        output = Output(self.table, self.rows, columns)
        on_terminal = self.output is None and sys.stdout.isatty()
        with ExitStack() as files:
            if self.plot:
                _draw(draw, files.enter_context(replacing(self.plot)), self.plot.suffix[1:])
            try:
                if self.output:
                    with replacing(self.output) as stream:
                        write_table(output, stream, self.output.name)
                elif not on_terminal:
                    write_table(output, sys.stdout.buffer, "")
                    sys.stdout.buffer.flush()
            except BrokenPipeError:
                # The reader, such as head, has what it wanted, and the plot is still due.
                files.close()
                raise

        said = dict.fromkeys(str(w.message) for w in self.caught if w.category is FdrkitWarning)
        remarks = [("Note: ", note) for note in self.table.all_notes()]
        remarks += [("Warning: ", text) for text in said]
        sentence = [line for part in findings.sentence.splitlines() for line in wrapped("  ", part)]
        paragraphs = [
            findings.summary.text(),
            preview(output, findings, self.analysed) if on_terminal else "",
            "\n".join(["For a methods section:", *map(str.rstrip, sentence)]),
            "\n".join(line for remark in remarks for line in wrapped(*remark)),
            *(verdict.text() for calls in self.verdicts.values() for verdict in _few(calls)),
        ]
        click.echo("\n\n".join(filter(None, paragraphs)), err=not on_terminal)

    def _unused_name(self, name: str, taken: list[str]) -> str:
        free, attempt = name, 1
        while free in taken:
            free, attempt = f"{name}_fdrkit{attempt if attempt > 1 else ''}", attempt + 1
        if free != name:
            self.table.notes.append(f"the input has a column {name!r}, so the new one is {free!r}")
        return free


def _few(calls: list[tuple[float, Summary]]) -> list[Summary]:
    """--by can make thousands of calls. Of many, show the one with the largest difference."""
    if len(calls) <= MOST_VERDICTS:
        return [verdict for _, verdict in calls]
    _, worst = max(calls, key=lambda call: call[0])
    count = f"{len(calls):,}, which all agree; this one has the largest difference"
    return [replace(worst, facts={"calls": count} | dict(worst.facts))]


def _identity(file: str | Path | int) -> tuple[int, int] | None:
    """What is the same for all the names of one ordinary file."""
    with suppress(OSError):
        status = os.stat(file)
        return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
    return None


def _draw(draw: Callable[[Any], Any], stream: IO[bytes], kind: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 5), dpi=120, layout="constrained")
    draw(figure)
    figure.savefig(stream, format=kind.lower())
    # A full disk must show now, before any other file is put in place.
    stream.flush()
