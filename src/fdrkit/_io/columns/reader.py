"""One pass over a table that gathers the columns wanted, from the rows that --where keeps."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fdrkit._core.types import Array, Index
from fdrkit._io.table import Part, Table, naming
from fdrkit._io.texts import Column, as_texts, decoded, is_text

Gathered = TypeVar("Gathered", covariant=True)


@dataclass(frozen=True)
class Cells:
    """One column of one batch."""

    values: Column
    name: str
    part: Part
    places: Array

    def where(self, row: int) -> str:
        return f"{self.part.unit} {self.places[row]}, column {self.name!r}"

    def unreadable(self, row: int, kind: str, advice: str = "") -> ValueError:
        text = as_texts(self.values[row : row + 1])[0].as_py()
        return ValueError(f"{self.where(row)}: {text[:60]!r} is not {kind}{advice}")


@dataclass(frozen=True)
class Rows:
    """What a pass learnt of the rows as a whole."""

    # The line or row number of each row that was kept.
    places: Index
    # Which of all the rows those are; None if all.
    kept: Array | None
    # The columns that are not mere padding.
    columns: list[int]
    # The first cell of the last row that was kept.
    last_label: str


class Gatherer(ABC, Generic[Gathered]):
    """Takes column j a batch at a time, and at the end gives its values."""

    def __init__(self, table: Table, j: int) -> None:
        self.table, self.j, self.name = table, j, table.names[j]
        # Which rows of the latest batch have no value, for the gatherers that can tell.
        self.absent: Array = np.empty(0, dtype=bool)

    @abstractmethod
    def add(self, cells: Cells) -> None: ...

    @abstractmethod
    def finish(self, rows: Rows) -> Gathered: ...


def gather(table: Table, gatherers: Sequence[Gatherer[Any]]) -> tuple[list[Any], Rows]:
    conditions, padding = _conditions(table), set(table.maybe_padding)
    wanted = list(dict.fromkeys([0, *(g.j for g in gatherers), *conditions, *padding]))
    runs: list[range | Array] = []
    masks, last_label = [], ""
    for part, batch in table.batches(wanted, "reading"):
        columns, places = dict(zip(wanted, batch.columns, strict=True)), batch.places
        padding -= {j for j in padding if "".join(as_texts(columns[j], "").to_pylist()).strip()}
        if conditions:
            masks.append(
                mask := reduce(
                    np.logical_and, (_meets(columns[j], v) for j, v in conditions.items())
                )
            )
            columns, places = {j: _filtered(c, mask) for j, c in columns.items()}, places[mask]
        if places.size:
            with naming(part.label):
                for gatherer in gatherers:
                    gatherer.add(Cells(columns[gatherer.j], gatherer.name, part, places))
            unbroken = places[-1] - places[0] + 1 == places.size
            runs.append(range(places[0], places[-1] + 1) if unbroken else places)
            last_label = as_texts(columns[0][-1:])[0].as_py()

    kept = np.concatenate([np.empty(0, dtype=bool), *masks]) if conditions else None
    if kept is not None:
        _report_selection(table, kept, conditions)
    columns_kept = [j for j in range(len(table.names)) if j not in padding]
    rows = Rows(_joined(runs, table), kept, columns_kept, last_label)
    return [gatherer.finish(rows) for gatherer in gatherers], rows


def _joined(runs: list[range | Array], table: Table) -> Index:
    """A range wherever possible, which takes no memory."""
    size, unit = sum(map(len, runs)), table.parts[0].unit
    if len(table.parts) > 1 or not runs:
        return pd.RangeIndex(1, size + 1, name="row")
    if runs[-1][-1] - runs[0][0] + 1 == size:
        return pd.RangeIndex(runs[0][0], runs[0][0] + size, name=unit)
    arrays = [np.arange(run.start, run.stop) if isinstance(run, range) else run for run in runs]
    return pd.Index(np.concatenate(arrays), name=unit, copy=False)


def _conditions(table: Table) -> dict[int, list[str]]:
    """By column, the values that it may have."""
    conditions: dict[int, list[str]] = {}
    for text in table.options.where:
        cuts = [i for i, character in enumerate(text) if character == "="]
        # A name or a value may itself hold an equals sign.
        cut = next((i for i in cuts if text[:i] in table.names), cuts[0])
        table.use_as_labels(j := table.position(text[:cut].strip()))
        conditions.setdefault(j, []).append(table.code_for(j, text[cut + 1 :].strip()))
    return conditions


def _meets(column: Column, values: list[str]) -> Array:
    column = decoded(column)
    if not isinstance(column, list) and not is_text(column.type):
        # SPSS and R keep the code 1 as 1.0, and another file of the table may not.
        numbers = [float(v) for v in values if v.lstrip("-").replace(".", "", 1).isdecimal()]
        values = values + [repr(x).removesuffix(end) for x in numbers for end in ("", ".0")]
    texts = pc.utf8_trim_whitespace(as_texts(column))
    return np.asarray(pc.is_in(texts, pa.array(values)).to_numpy(zero_copy_only=False))


def _filtered(column: Column, mask: Array) -> Column:
    if isinstance(column, list):
        return [column[row] for row in np.flatnonzero(mask)]
    return column.filter(pa.array(mask))


def _report_selection(table: Table, kept: Array, conditions: dict[int, list[str]]) -> None:
    if kept.size and not kept.any():
        first = {table.names[j]: list(dict.fromkeys(table.head[j]))[:8] for j in conditions}
        seen = "; ".join(f"{name!r} begins with {str(own)[1:-1]}" for name, own in first.items())
        raise ValueError(f"no row meets --where; {seen}")
    table.notes.append(f"--where kept {kept.sum():,} of {kept.size:,} rows")
