"""Columns as numbers. Where a spelling could mean two things, it asks instead of guessing."""

import re
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fdrkit._core.rounding import epsilon_of, nearest_counts
from fdrkit._core.types import Array, Series
from fdrkit._io.cells import Spelling, is_missing
from fdrkit._io.columns.reader import Cells, Gatherer, Rows
from fdrkit._io.table import ROWS_FOR_EVIDENCE, Table
from fdrkit._io.texts import as_texts, decoded

SMALLEST_NORMAL = float(np.finfo(np.float64).tiny)
PLAIN_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
DOUBTFUL_MARK = (
    "could have a decimal mark or a thousands separator; settle it with --decimal point or "
    "--decimal comma"
)
TOTAL_LABEL = re.compile(r"(grand )?(total|sum)s?:?", re.IGNORECASE)


def plain_floats(cells: Cells, na: tuple[str, ...], *, trust_points: bool) -> tuple[Array, Any]:
    """The cells that are plainly numbers or missing; and the text of the others, null for those."""
    column = decoded(cells.values)
    kind = None if isinstance(column, list) else column.type
    if kind is not None and (pa.types.is_floating(kind) or pa.types.is_integer(kind)):
        wide = column if kind == pa.float32() else column.cast(pa.float64(), safe=False)
        values = wide.to_numpy(zero_copy_only=False, writable=True)
        values[np.isin(values, [float(text) for text in na if re.match(PLAIN_NUMBER, text)])] = (
            np.nan
        )
        return values, None

    texts = as_texts(column)
    if trust_points and not na:
        with suppress(pa.ArrowInvalid):
            return texts.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True), None
    texts = pc.utf8_trim_whitespace(texts)
    texts = pc.if_else(pc.is_in(texts, pa.array(["", "NA", *na])), None, texts)
    if trust_points:
        try:
            return texts.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True), None
        except pa.ArrowInvalid:
            pass
    plain = pc.match_substring_regex(texts, PLAIN_NUMBER if trust_points else r"^[+-]?[0-9]+$")
    if isinstance(column, list):
        # A workbook's numeric cell is a number, whatever text stands beside it.
        plain = pc.or_(plain, pa.array([isinstance(value, float) for value in column]))
    values = pc.if_else(plain, texts, None).cast(pa.float64())
    return values.to_numpy(zero_copy_only=False, writable=True), pc.if_else(plain, None, texts)


def distinct_texts(texts: Any) -> tuple[Array, list[str], Array]:
    """The rows that have a text, the different texts, and each of those rows' number among them."""
    if texts is None:
        return np.empty(0, dtype=np.intp), [], np.empty(0, dtype=np.intp)
    coded = texts.drop_null().dictionary_encode()
    rows = np.flatnonzero(texts.is_valid().to_numpy(zero_copy_only=False))
    return rows, coded.dictionary.to_pylist(), coded.indices.to_numpy()


def refuse_total_row(values: Array, rows: Rows, name: str) -> None:
    if values.size > 2 and TOTAL_LABEL.fullmatch(rows.last_label.strip()):
        total = np.nansum(values[:-1])
        if total and np.isclose(values[-1], total, rtol=1e-3, atol=0):
            raise ValueError(
                f"{rows.places.name} {rows.places[-1]}, column {name!r}: this is the total of the "
                "rows above, and would count as data; leave it out with --skip-footer 1"
            )


class Marks:
    """What a table's first rows say about its decimal mark."""

    def __init__(self, table: Table) -> None:
        self.table = table

    @cached_property
    def could_be_commas(self) -> bool:
        heads = ("\n".join(column) for column in self.table.head[1:])
        return self.table.parts[0].sep == ";" or any(
            re.search(r"[0-9],[0-9]", head) for head in heads
        )

    @cached_property
    def seen(self) -> set[str | None]:
        # The first column is left out, as codes such as 250.01 say nothing about numbers.
        spellings = map(Spelling.of, {text for column in self.table.head[1:] for text in column})
        return {s.decimal_mark for s in spellings if s and not s.ambiguous} - {None}


class Numbers(Gatherer[Series]):
    def __init__(
        self, table: Table, j: int, marks: Marks | None = None, *, counts: bool = False
    ) -> None:
        super().__init__(table, j)
        self.counts, self.marks = counts, marks or Marks(table)
        self.pieces: list[Array] = []
        # Cells such as 1,234 wait for the whole column's evidence: their batch, rows and spellings.
        self.waiting: list[tuple[Cells, Array, Array, list[Spelling]]] = []
        self.own_marks: set[str | None] = set()
        self.only_round_thousands = True

    def add(self, cells: Cells) -> None:
        given = self.table.options.decimal
        # In counts, or beside decimal commas, a point may separate thousands.
        doubtful = cells.part.sep is not None and (self.counts or self.marks.could_be_commas)
        trust_points = given == "." or not (given or doubtful)
        values, others = plain_floats(cells, self.table.options.na, trust_points=trust_points)
        rows, texts, which = distinct_texts(others)
        if np.isfinite(values).any():
            self.only_round_thousands = False
            if trust_points and cells.part.sep and not self.own_marks and _has_clear_point(cells):
                self.own_marks.add(".")

        spellings = [Spelling.of(text) for text in texts]
        known, is_open = np.full(len(texts), np.nan), np.zeros(len(texts), dtype=bool)
        for k, (text, spelling) in enumerate(zip(texts, spellings, strict=True)):
            if is_missing(text):
                continue
            self.only_round_thousands &= text.endswith(",000")
            value = (
                spelling.value(given or spelling.decimal_mark or ".")
                if spelling and not spelling.decorated
                else None
            )
            if spelling is None or value is None:
                advice = f"; if it means a missing value, give --na {text!r}" * (
                    spelling is None and len(text) < 12
                )
                raise cells.unreadable(int(rows[np.argmax(which == k)]), "a number", advice)
            is_open[k] = spelling.ambiguous and not given
            if not is_open[k]:
                known[k] = float(value)
                self.own_marks |= {spelling.decimal_mark} - {None}
        values[rows] = known[which]
        self.pieces.append(self._checked(values, cells))
        self.absent = np.isnan(values)
        if is_open.any():
            open_rows = is_open[which]
            self.absent[rows[open_rows]] = False
            self.waiting.append(
                (
                    cells,
                    self.pieces[-1],
                    rows[open_rows],
                    [s for k in which[open_rows] if (s := spellings[k])],
                )
            )

    def finish(self, rows: Rows) -> Series:
        mark = self._settled_mark() if self.waiting else "."
        for cells, values, open_rows, spellings in self.waiting:
            values[open_rows] = [float(spelling.value(mark) or 0) for spelling in spellings]
            values[:] = self._checked(values, cells)
        values = np.concatenate(self.pieces) if self.pieces else np.empty(0)
        self.pieces.clear()
        refuse_total_row(values, rows, self.name)
        return pd.Series(values, rows.places, name=self.name, copy=False)

    def _checked(self, values: Array, cells: Cells) -> Array:
        bad = np.isinf(values)
        if self.counts:
            values = nearest_counts(values.astype(np.float64), epsilon_of(values.dtype))
            bad |= (values < 0) | (values > np.floor(values))
        if bad.any():
            raise cells.unreadable(
                int(bad.argmax()), "a count" if self.counts else "a finite number"
            )
        return values

    def _settled_mark(self) -> str:
        """The mark in a cell such as 1,234: from its column, the file, or the convention."""
        if len(self.own_marks) == 1:
            return str(next(iter(self.own_marks)))
        cells, _, rows, spellings = self.waiting[0]
        seen, digits = self.marks.seen, spellings[0].digits
        if cells.part.sep == ";":
            if seen == {","}:
                return ","
        elif "," in digits:
            if len(seen) == 1:
                return str(next(iter(seen)))
            if self.counts and not (seen or self.only_round_thousands):
                return "."
        elif self.counts and seen == {","}:
            return ","
        elif not self.counts and "," not in seen:
            return "."
        raise ValueError(f"{cells.where(int(rows[0]))}: {digits!r} {DOUBTFUL_MARK}")


def _has_clear_point(cells: Cells) -> bool:
    """Whether some cell's point cannot be a thousands separator."""
    clear = r"\.([0-9]{1,2}|[0-9]{4,})$|^[+-]?(0|[0-9]{4,})?\.[0-9]+$"
    return bool(pc.any(pc.match_substring_regex(cells.values[:ROWS_FOR_EVIDENCE], clear)).as_py())
