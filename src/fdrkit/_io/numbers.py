"""Columns as numbers. Where a spelling could mean two things, it asks instead of guessing."""

import re
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal

import numpy as np
import pandas as pd

from fdrkit._core.rounding import largest_probability, nearest_counts
from fdrkit._core.types import Array
from fdrkit._io.cells import DASHES, Spelling, is_missing
from fdrkit._io.table import ROWS_FOR_EVIDENCE, Table, as_texts

SMALLEST_NORMAL = float(np.finfo(np.float64).tiny)
ANY_EXPONENT = Context(prec=20, Emin=MIN_EMIN, Emax=MAX_EMAX)
TOTAL_LABEL = re.compile(r"(grand )?(total|sum)s?:?", re.IGNORECASE)
COMMON_MISSING = frozenset(["", "NA"])


@dataclass(frozen=True)
class PValues:
    values: pd.Series
    # The natural logarithms of the p-values too small for a double, by row.
    tiny_logs: dict[int, float]


def read_pvalues(table: Table, j: int) -> PValues:
    values, unread = _plain_floats(table, j)
    # A double would lose the digits of 1e-400, or the sign of -1e-400.
    if isinstance(table.columns[j], list) or table.columns[j].dtype.kind not in "fiu":
        unread = np.union1d(unread, np.flatnonzero(np.abs(values) < SMALLEST_NORMAL))
    texts, tiny_logs, bounds = table.texts(j) if unread.size else [], {}, {"<": 0, ">": 0, "": 0}
    for row in unread.tolist():
        if is_missing(texts[row]) or texts[row].strip() in DASHES:
            continue
        spelling = Spelling.of(texts[row])
        value = spelling.value(table.decimal or spelling.decimal_mark or ".") if spelling else None
        if spelling is None or value is None or not 0 <= value <= largest_probability():
            raise _unreadable(table, row, j, "a p-value, in [0, 1]")
        bounds[spelling.relation] += 1
        values[row] = 1.0 if spelling.relation == ">" else float(value)
        if value > 0 and values[row] < SMALLEST_NORMAL:
            tiny_logs[row] = float(value.ln(ANY_EXPONENT))
    if (outside := (values < 0) | (values > largest_probability())).any():
        raise _unreadable(table, int(outside.argmax()), j, "a p-value, in [0, 1]")
    _refuse_total_row(table, j, values)
    if bounds["<"]:
        table.notes.append(f"{bounds['<']:,} p-values are upper bounds (<); the bounds were used")
    if bounds[">"]:
        table.notes.append(f"{bounds['>']:,} p-values are lower bounds (>); they were taken as 1")
    return PValues(pd.Series(values, table.places), tiny_logs)


def read_numbers(table: Table, j: int, *, counts: bool = False) -> pd.Series:
    values, unread = _plain_floats(table, j)
    if (
        table.sep is not None
        and (counts or table.hints_at_commas)
        and "." in "".join(table.columns[j])
    ):
        # Here a point may separate thousands.
        unread = np.arange(len(table))
    if unread.size:
        texts = table.texts(j)
        spellings = {text: Spelling.of(text) for text in {texts[row] for row in unread.tolist()}}
        known: dict[str, float] = {}
        settled = table.decimal
        for row in unread.tolist():
            text, spelling = texts[row], spellings[texts[row]]
            if text not in known:
                if spelling and spelling.ambiguous:
                    settled = settled or _settle_mark(table, row, j, counts)
                mark = settled if spelling and spelling.ambiguous else table.decimal
                known[text] = np.nan if is_missing(text) else _value(table, row, j, spelling, mark)
            values[row] = known[text]
    values = nearest_counts(values) if counts else values
    bad = (
        (values < 0) | (values > np.floor(values)) if counts else np.zeros(values.size, dtype=bool)
    )
    if (bad := bad | np.isinf(values)).any():
        raise _unreadable(table, int(bad.argmax()), j, "a count" if counts else "a finite number")
    _refuse_total_row(table, j, values)
    return pd.Series(values, table.places, name=table.names[j])


def _refuse_total_row(table: Table, j: int, values: Array) -> None:
    if len(table) > 2 and TOTAL_LABEL.fullmatch(as_texts(table.columns[0][-1:])[0].strip()):
        total = np.nansum(values[:-1])
        if total and np.isclose(values[-1], total, rtol=1e-3, atol=0):
            raise ValueError(
                f"{table.where(len(table) - 1, j)}: this is the total of the rows above, and "
                "would count as data; remove that row"
            )


def _value(table: Table, row: int, j: int, spelling: Spelling | None, mark: str | None) -> float:
    value: Decimal | None = None
    if spelling and not spelling.decorated:
        value = spelling.value(mark or spelling.decimal_mark or ".")
    if value is None:
        raise _unreadable(table, row, j, "a number")
    return float(value)


def _plain_floats(table: Table, j: int) -> tuple[Array, Array]:
    """The cells that are plain numbers, and the rows that need a closer look."""
    column, nothing = table.columns[j], np.empty(0, dtype=np.intp)
    if not isinstance(column, list) and column.dtype.kind in "fiu":
        return column.to_numpy(dtype=np.float64, na_value=np.nan, copy=True), nothing
    values = np.full(len(table), np.nan)
    cells = column if isinstance(column, list) else column.tolist()
    texts = table.texts(j)
    unread: list[int] = []
    # Python would read 1_000, and with --decimal comma a point must not pass unseen.
    suspect = "." if table.decimal == "," else "_"
    for start in range(0, len(texts), 4096):
        piece = texts[start : start + 4096]
        try:
            if suspect in (joined := "".join(piece)) or "_" in joined:
                raise ValueError
            values[start : start + len(piece)] = [
                np.nan if text in COMMON_MISSING else float(text) for text in piece
            ]
        except ValueError:
            unread += range(start, start + len(piece))
    # A workbook's numeric cell is a number, whatever text stands beside it.
    for row in unread if cells is not texts else ():
        if isinstance(cells[row], float) and abs(cells[row]) >= SMALLEST_NORMAL:
            values[row] = cells[row]
    return values, np.array([row for row in unread if np.isnan(values[row])], dtype=np.intp)


def _marks_in(columns: list[list[str]]) -> set[str | None]:
    spellings = (Spelling.of(text) for column in columns for text in set(column))
    return {s.decimal_mark for s in spellings if s and not s.ambiguous} - {None}


def _settle_mark(table: Table, row: int, j: int, counts: bool) -> str:
    """The decimal mark for a cell such as 1,234: from its column, the file, or the convention."""
    own = table.texts(j)
    if len(marks := _marks_in([own])) == 1:
        return str(marks.pop())
    # The first column is left out, as codes such as 250.01 say nothing about numbers.
    marks = _marks_in([as_texts(column[:ROWS_FOR_EVIDENCE]) for column in table.columns[1:]])
    if table.sep == ";":
        if marks == {","}:
            return ","
    elif "," in own[row]:
        padded = all(text.strip().endswith(",000") for text in own if not is_missing(text))
        if len(marks) == 1:
            return str(marks.pop())
        if counts and not (marks or padded):
            return "."
    elif counts and marks == {","}:
        return ","
    elif not counts and "," not in marks:
        return "."
    raise ValueError(
        f"{table.where(row, j)}: {own[row]!r} could have a decimal mark or a thousands separator; "
        "settle it with --decimal point or --decimal comma"
    )


def _unreadable(table: Table, row: int, j: int, kind: str) -> ValueError:
    text = table.texts(j)[row]
    return ValueError(f"{table.where(row, j)}: {text[:60]!r} is not {kind}")
