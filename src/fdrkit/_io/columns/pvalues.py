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
from fdrkit._io.cells import DASHES, Spelling, is_missing, is_not_significant, without_footnote
from fdrkit._io.columns.numbers import (
    DOUBTFUL_MARK,
    SMALLEST_NORMAL,
    distinct_texts,
    plain_floats,
    refuse_total_row,
)
from fdrkit._io.columns.reader import Cells, Gatherer, Rows
from fdrkit._io.table import Table
from fdrkit._io.texts import as_texts, holds, is_text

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
IF_NO_TEST = (
    "; mend it. Only if the row is no test, see --na, --header-rows, --skip-under-header and "
    "--skip-footer: leaving a test out of the family makes the others' adjusted values too small"
)


@dataclass(frozen=True)
class PValues:
    values: Series
    # The rows whose p-values are too small for a double, and their natural logarithms.
    tiny_rows: Array
    tiny_logs: Array
    # The rows that say only "not significant". They are tests, and stand here as 1.
    unstated_rows: Array
    n_dashes: int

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
        self.counts: Counter[str] = Counter()
        self.unstated = [np.empty(0, dtype=np.intp)]
        # On a scale of logarithms: the decimal marks seen, and the first cell such as 1,234.
        self.marks: set[str] = set()
        self.doubtful = ""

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
        self.size, self.absent = self.size + values.size, np.isnan(values)

    def _read(self, cells: Cells) -> tuple[Array, dict[int, float]]:
        """The numbers as they stand, and the logarithms of those that a double cannot hold."""
        given, plain = self.table.options.decimal, cells
        from_text = cells.part.sep is not None
        if self.scale != "p" and not given:
            self._note_marks(cells)
        if from_text and given != "." and (given or holds(cells.values, b",")):
            # A p-value has no thousands, so its comma is a decimal mark.
            swapped = pc.replace_substring(cells.values, ".", "?") if given else cells.values
            plain = replace(cells, values=pc.replace_substring(swapped, ",", "."))
        values, others = plain_floats(
            plain, self.table.options.na, trust_points=from_text or given != ","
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
            if is_missing(text) or text.strip() in self.table.options.na:
                continue
            if text.strip() in DASHES:
                self.counts["dashes"] += count
            elif is_not_significant(text):
                known[k] = float(self.scale == "p")
                self.unstated.append(self.size + rows[which == k])
            else:
                known[k], logs[k] = self._spelt(text, count, cells, int(first_rows[k]))
        values[rows] = known[which]
        tiny = ~np.isnan(logs[which])
        return values, dict(zip(rows[tiny].tolist(), logs[which][tiny].tolist(), strict=True))

    def _note_marks(self, cells: Cells) -> None:
        """A logarithm, unlike a p-value, can be in the thousands."""
        if not (isinstance(cells.values, list) or is_text(cells.values.type)):
            return
        texts = as_texts(cells.values, "")
        if "." not in self.marks and pc.any(pc.match_substring_regex(texts, r"\.\d")).as_py():
            self.marks.add(".")
        if holds(texts, b","):
            either = pc.match_substring_regex(texts, r"^\W*[1-9]\d{0,2},\d{3}\s*$")
            clear = pc.and_not(pc.match_substring(texts, ","), either)
            if cells.part.sep == ";" or pc.any(clear).as_py():
                self.marks.add(",")
            if not self.doubtful and (row := pc.index(either, True).as_py()) >= 0:
                self.doubtful = f"{cells.where(row)}: {texts[row].as_py()!r}"

    def _spelt(self, text: str, count: int, cells: Cells, row: int) -> tuple[float, float]:
        """A cell's number, and its logarithm if it underflows."""
        if self.scale != "p" and text.strip().lstrip("+-").casefold() in ("inf", "infinity"):
            return float(text), np.nan
        spelling = Spelling.of(without_footnote(text))
        given = self.table.options.decimal
        value = spelling.value(given or spelling.decimal_mark or ".") if spelling else None
        if spelling is None or value is None or (self.scale == "p" and value < 0):
            raise cells.unreadable(row, KINDS[self.scale], IF_NO_TEST * (spelling is None))
        # On the negated scale, "> 300" bounds the p-value from above.
        upper = "<>"[self.scale == "neglog10"]
        if spelling.relation:
            self.counts["upper" if spelling.relation == upper else "lower"] += count
        if spelling.relation not in ("", upper) and (self.scale != "p" or value <= 1):
            return float(self.scale == "p"), np.nan
        underflows = self.scale == "p" and value > 0 and float(value) < SMALLEST_NORMAL
        return float(value), float(value.ln(ANY_EXPONENT)) if underflows else np.nan

    def finish(self, rows: Rows) -> PValues:
        values = np.concatenate([np.empty(0), *self.pieces])
        self.pieces.clear()
        refuse_total_row(values, rows, self.name)
        if self.doubtful and self.marks != {","}:
            raise ValueError(f"{self.doubtful} {DOUBTFUL_MARK}")
        if (unstated := np.concatenate(self.unstated)).size:
            self.table.notes.append(
                f'{unstated.size:,} p-values are given only as "not significant"; they count as '
                "tests with p = 1"
            )
        if count := self.counts["upper"]:
            self.table.notes.append(
                f"{count:,} p-values are upper bounds (<); the bounds were used"
            )
        if count := self.counts["lower"]:
            self.table.notes.append(
                f"{count:,} p-values are lower bounds (>); they were taken as 1"
            )
        tiny_rows = np.fromiter(self.tiny, np.intp)
        return PValues(
            pd.Series(values, rows.places, copy=False),
            tiny_rows,
            np.fromiter(self.tiny.values(), float),
            unstated,
            self.counts["dashes"],
        )
