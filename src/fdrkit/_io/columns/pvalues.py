"""A column of p-values, however they are printed and on whatever scale, without underflow."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from decimal import MAX_EMAX, MIN_EMIN, Context

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fdrkit._core.rounding import epsilon_of, largest_probability
from fdrkit._core.types import Array, Series
from fdrkit._io.cells import DASHES, Spelling, is_missing
from fdrkit._io.columns.numbers import (
    SMALLEST_NORMAL,
    distinct_texts,
    plain_floats,
    refuse_total_row,
)
from fdrkit._io.columns.reader import Cells, Gatherer, Rows
from fdrkit._io.table import Table
from fdrkit._io.texts import as_texts

ANY_EXPONENT = Context(prec=20, Emin=MIN_EMIN, Emax=MAX_EMAX)
# What a value on each scale is multiplied by, to give the natural logarithm.
TO_NATURAL = {"ln": 1.0, "log10": math.log(10), "neglog10": -math.log(10)}
SCALES = ("p", *TO_NATURAL)
KINDS = {
    "p": "a p-value, in [0, 1]",
    "ln": "ln(p), which is at most 0",
    "log10": "log10(p), which is at most 0",
    "neglog10": "-log10(p), which is at least 0",
}


@dataclass(frozen=True)
class PValues:
    values: Series
    # The rows whose p-values are too small for a double, and their natural logarithms.
    tiny_rows: Array
    tiny_logs: Array

    def logs(self) -> Array:
        with np.errstate(divide="ignore"):
            logs = np.log(self.values.to_numpy())
        logs[self.tiny_rows] = self.tiny_logs
        return np.asarray(logs)


class PValueCells(Gatherer[PValues]):
    def __init__(self, table: Table, j: int, scale: str = "p") -> None:
        super().__init__(table, j)
        self.scale, self.size = scale, 0
        self.pieces: list[Array] = []
        self.tiny: dict[int, float] = {}
        self.bounds: Counter[str] = Counter()

    def add(self, cells: Cells) -> None:
        values, logs = self._read(cells)
        epsilon, values = epsilon_of(values.dtype), values.astype(np.float64, copy=False)
        if self.scale != "p":
            with np.errstate(over="ignore", under="ignore"):
                natural = values * TO_NATURAL[self.scale]
                values = (
                    np.exp(values)
                    if self.scale == "ln"
                    else 10 ** (values * np.sign(TO_NATURAL[self.scale]))
                )
            tiny = np.flatnonzero((values < SMALLEST_NORMAL) & np.isfinite(natural))
            logs = dict(zip(tiny.tolist(), natural[tiny].tolist(), strict=True))
        if (outside := (values < 0) | (values > largest_probability(epsilon))).any():
            raise cells.unreadable(int(outside.argmax()), KINDS[self.scale], "; see --scale")
        self.tiny |= {self.size + row: log for row, log in logs.items()}
        self.pieces.append(np.minimum(values, 1.0, out=values))
        self.size += values.size

    def _read(self, cells: Cells) -> tuple[Array, dict[int, float]]:
        """The numbers as they stand, and the logarithms of those that a double cannot hold."""
        given, plain = self.table.options.decimal, cells
        is_text = cells.part.sep is not None
        if is_text and given != ".":
            # A p-value has no thousands, so its comma is a decimal mark.
            swapped = pc.replace_substring(cells.values, ".", "?") if given else cells.values
            plain = replace(cells, values=pc.replace_substring(swapped, ",", "."))
        values, others = plain_floats(
            plain, self.table.options.na, trust_points=is_text or given != ","
        )
        unread = (
            np.zeros(values.size, dtype=bool)
            if others is None
            else others.is_valid().to_numpy(False)
        )
        if self.scale == "p" and (
            isinstance(cells.values, list) or not pa.types.is_primitive(cells.values.type)
        ):
            # A double would lose the digits of 1e-400, or the sign of -1e-400.
            unread |= np.abs(values) < SMALLEST_NORMAL
        if not unread.any():
            return values, {}

        rows, texts, which = distinct_texts(pc.if_else(unread, as_texts(cells.values), None))
        known, logs = np.full((2, len(texts)), np.nan)
        first_rows = rows[np.unique(which, return_index=True)[1]]
        for k, (text, count) in enumerate(zip(texts, np.bincount(which).tolist(), strict=True)):
            if not (is_missing(text) or text.strip() in (*DASHES, *self.table.options.na)):
                known[k], logs[k] = self._spelt(text, count, cells, int(first_rows[k]))
        values[rows] = known[which]
        tiny = ~np.isnan(logs[which])
        return values, dict(zip(rows[tiny].tolist(), logs[which][tiny].tolist(), strict=True))

    def _spelt(self, text: str, count: int, cells: Cells, row: int) -> tuple[float, float]:
        """A cell's number, and its logarithm if it underflows."""
        if self.scale != "p" and text.strip().lstrip("+-").casefold() in ("inf", "infinity"):
            return float(text), np.nan
        spelling = Spelling.of(text)
        given = self.table.options.decimal
        value = spelling.value(given or spelling.decimal_mark or ".") if spelling else None
        if spelling is None or value is None or (self.scale == "p" and value < 0):
            raise cells.unreadable(
                row,
                KINDS[self.scale],
                "; see --na, --skip-under-header and --skip-footer" * (spelling is None),
            )
        # On the negated scale, "> 300" bounds the p-value from above.
        upper = "<>"[self.scale == "neglog10"]
        if spelling.relation:
            self.bounds["upper" if spelling.relation == upper else "lower"] += count
        if spelling.relation not in ("", upper) and (self.scale != "p" or value <= 1):
            return float(self.scale == "p"), np.nan
        underflows = self.scale == "p" and value > 0 and float(value) < SMALLEST_NORMAL
        return float(value), float(value.ln(ANY_EXPONENT)) if underflows else np.nan

    def finish(self, rows: Rows) -> PValues:
        values = np.concatenate([np.empty(0), *self.pieces])
        self.pieces.clear()
        refuse_total_row(values, rows, self.name)
        if count := self.bounds["upper"]:
            self.table.notes.append(
                f"{count:,} p-values are upper bounds (<); the bounds were used"
            )
        if count := self.bounds["lower"]:
            self.table.notes.append(
                f"{count:,} p-values are lower bounds (>); they were taken as 1"
            )
        tiny_rows = np.fromiter(self.tiny, np.intp)
        return PValues(
            pd.Series(values, rows.places, copy=False),
            tiny_rows,
            np.fromiter(self.tiny.values(), float),
        )
