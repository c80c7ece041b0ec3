"""The data of `fdrkit resample`: a matrix, and what the flags say of each sample."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import click
import pandas as pd

from fdrkit._cli.run import Run
from fdrkit._core.alignment import matching_order
from fdrkit._core.types import Array, Series
from fdrkit._io.cells import mostly_numbers
from fdrkit._io.columns.labels import Texts, group_labels
from fdrkit._io.columns.numbers import Marks, Numbers
from fdrkit._io.columns.reader import Gatherer, gather
from fdrkit._io.columns.samples import outcome_positions, sample_positions
from fdrkit._io.columns.sheet import Sheet
from fdrkit._io.names import plain_name
from fdrkit._io.table import Table, naming


@dataclass(frozen=True)
class Variable:
    """A flag that gives a value for each sample: as a list, a sheet, or a column's name."""

    flag: str
    text: str
    kind: Literal["labels", "numbers", "either"] = "labels"

    def is_numeric(self, texts: list[str]) -> bool:
        return self.kind == "numbers" or (self.kind == "either" and mostly_numbers(texts))


@dataclass(frozen=True)
class Arrangement:
    """The flags that say which columns and rows are the data."""

    samples_in: str
    outcomes: tuple[str, ...]
    identifiers: tuple[str, ...]
    variable: str | None
    only_listed: bool


@dataclass(frozen=True)
class Study:
    # A row per test and a column per sample.
    data: pd.DataFrame
    # In the order of the samples.
    values: dict[Variable, Series]
    # The code of each value label of the first variable, as SPSS and Stata have them.
    codes: dict[str, str] = field(default_factory=dict)

    def of_samples(self, kept: Array) -> "Study":
        values = {variable: own[kept] for variable, own in self.values.items()}
        return Study(self.data.loc[:, kept], values, self.codes)


def read_study(run: Run, variables: list[Variable], arrangement: Arrangement) -> Study:
    """Only the first variable may be a sample sheet; the others may then name its columns."""
    in_rows = arrangement.samples_in == "rows"
    has_sheet = not in_rows and bool(variables) and not _is_list(variables[0].text)
    for flag, given, owner, fits in (
        ("--outcome", arrangement.outcomes, "--samples-in rows", in_rows),
        ("--variable", arrangement.variable, "a sample sheet", has_sheet),
        ("--only-listed", arrangement.only_listed, "a sample sheet", has_sheet),
        *(
            (f"{v.flag} NAME", "," not in v.text, "a sample sheet or --samples-in rows", has_sheet)
            for v in variables[1:] * (not in_rows)
        ),
    ):
        if given and not fits:
            raise click.UsageError(f"{flag} belongs to {owner}")
    if in_rows:
        return _from_rows(run, variables, arrangement)
    return _from_columns(run, variables, arrangement, has_sheet)


def _from_rows(run: Run, variables: list[Variable], arrangement: Arrangement) -> Study:
    table = run.open(*(v.text for v in variables), *arrangement.identifiers)
    design = {v: table.position(v.text) for v in variables}
    chosen = [j for text in arrangement.outcomes for j in _named_columns(table, text)]
    for j in chosen:
        if j in design.values() or chosen.count(j) > 1:
            raise click.UsageError(f"the column {table.names[j]!r} is named twice")
    outcomes = chosen or outcome_positions(table, arrangement.identifiers, set(design.values()))
    marks = Marks(table)
    wanted = [Numbers(table, j, marks) for j in outcomes]
    gathered, rows = gather(table, [*wanted, *(_gatherer(table, *item) for item in design.items())])
    samples = [f"{rows.places.name} {place}" for place in rows.places]
    data = pd.concat(gathered[: len(outcomes)], axis=1).T.set_axis(samples, axis=1)
    values = {
        v: _as_series(cells, table, j, samples)
        for (v, j), cells in zip(design.items(), gathered[len(outcomes) :], strict=True)
    }
    run.start_new_table({"outcome": list(data.index)})
    return Study(data, values, _codes(table, design))


def _named_columns(table: Table, text: str) -> list[int]:
    """A name, several with commas, or FIRST:LAST as in R's subset."""
    if plain_name(text) in map(plain_name, table.names):
        return [table.position(text)]
    if "," in text:
        return [j for name in text.split(",") for j in _named_columns(table, name)]
    ends = [table.position(name) for name in text.split(":", 1)]
    return list(range(min(ends), max(ends) + 1))


def _from_columns(
    run: Run, variables: list[Variable], arrangement: Arrangement, has_sheet: bool
) -> Study:
    table = run.open(*arrangement.identifiers, seeks_matrix=True)
    named = [v for v in variables if not _is_list(v.text)]
    values, codes = _from_sheet(run, named, arrangement.variable) if has_sheet else ({}, {})
    lists = {v: v.text.split(",") for v in variables if v not in named}
    positions = sample_positions(
        table,
        arrangement.identifiers,
        set(values[variables[0]].index) if has_sheet else (),
        next(map(len, lists.values()), None),
        arrangement.only_listed,
    )
    marks = Marks(table)
    data = pd.concat(run.gather(*(Numbers(table, j, marks) for j in positions)), axis=1)
    for v, own in values.items():
        order = matching_order("the sample sheet", own.index, "the matrix's columns", data.columns)
        values[v] = own.iloc[order]
    for v, texts in lists.items():
        if len(texts) != data.shape[1]:
            raise ValueError(
                f"{v.flag} has {len(texts)} values, but the matrix has {data.shape[1]} sample "
                f"columns, from {data.columns[0]!r} to {data.columns[-1]!r}; --id NAME leaves a "
                "column out, and --id none takes every column of numbers"
            )
        listed: list[Any] = (
            [click.FLOAT(text) for text in texts]
            if v.is_numeric(texts)
            else group_labels(texts, table.options, data.columns)
        )
        values[v] = pd.Series(listed, data.columns)
    return Study(data, values, codes)


def _from_sheet(
    run: Run, variables: list[Variable], name: str | None
) -> tuple[dict[Variable, Series], dict[str, str]]:
    main, *others = variables
    if not Path(main.text).exists() and plain_name(main.text) in map(plain_name, run.table.names):
        raise click.UsageError(
            f"{main.flag} {main.text} names a column, not a sample sheet; if each row is a "
            "sample, give --samples-in rows"
        )
    run.require_not_written(main.text)
    with naming(main.text):
        sheet = Sheet(main.text, run.table, name, run.resources)
        table = sheet.table
        taken = {v: table.position(v.text) for v in others}
        numeric = main.kind == "numbers"
        j = table.position(name) if name else sheet.main_position([*taken.values()], numeric)
        design = {main: j} | taken
        gathered, _ = gather(table, [_gatherer(table, *item) for item in design.items()])
        values = {
            v: _as_series(cells, table, j, sheet.samples)
            for (v, j), cells in zip(design.items(), gathered, strict=True)
        }
    return values, _codes(table, design)


def _gatherer(table: Table, variable: Variable, j: int) -> Gatherer[Any]:
    if variable.is_numeric(table.head[j]):
        return Numbers(table, j)
    table.use_as_labels(j)
    return Texts(table, j)


def _as_series(cells: Series | list[str], table: Table, j: int, samples: list[str]) -> Series:
    if isinstance(cells, list):
        with naming(f"column {table.names[j]!r}"):
            labels = group_labels(cells, table.options, samples)
        return pd.Series(labels, samples, name=table.names[j])
    return cells.set_axis(samples)


def _codes(table: Table, design: dict[Variable, int]) -> dict[str, str]:
    return table.codes(next(iter(design.values()), -1))


def _is_list(text: str) -> bool:
    try:
        return "," in text and not Path(text).is_file()
    except OSError:  # A long list is no possible name.
        return True
