"""What the commands on a column of p-values share: reading it, its families, and underflow."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import click
import numpy as np
import pandas as pd

import fdrkit
from fdrkit._adjust.procedures import PROCEDURES, Adaptive
from fdrkit._cli import options
from fdrkit._cli.run import Run
from fdrkit._core.types import Array
from fdrkit._core.warning import warn
from fdrkit._io.columns.labels import Groups
from fdrkit._io.columns.pvalue_column import pvalue_position, scale_of
from fdrkit._io.columns.pvalues import KINDS, SCALES, PValueCells, PValues
from fdrkit._io.columns.reader import Gatherer
from fdrkit._io.table import Table
from fdrkit._io.write.output import NewColumn

# An adjusted value below this may stem from a p-value that a double cannot hold. Only p-values
# below the second bound can have a part in it.
FROM_LOGS_BELOW, MATTERS_BELOW = 1e-280, 1e-270
MOST_PANELS = 12
FEWEST_TO_LOOK_FILTERED, LARGEST_CUT_OFF = 10, 0.1

column_options = options.stacked(
    click.option("--column", metavar="NAME", help="The p-values.  [default: by its usual name]"),
    click.option(
        "--scale",
        type=click.Choice(SCALES, case_sensitive=False),
        help="What the column holds.  [default: by its name]",
    ),
)
by_option = click.option("--by", metavar="NAME", help="Make a family of each value of this column.")

# A column's name, and what makes its gatherer from the table, its position and the p-values' own.
Request = tuple[str | None, Callable[[Table, int, PValueCells], Gatherer[Any]]]


def read_pvalues(
    run: Run, column: str | None, scale: str | None, *others: Request
) -> tuple[PValues, list[Any]]:
    """The p-values; and for each other request, what its gatherer makes of its column, or None."""
    table = run.open(column, seeks_pvalues=column is None)
    j = pvalue_position(table, column)
    scale = scale or scale_of(table, j)
    if column is None or scale != "p":
        read_as = f", read as {KINDS[scale].partition(',')[0]}" * (scale != "p")
        table.notes.append(f"the p-values are the column {table.names[j]!r}{read_as}")
    cells = PValueCells(table, j, scale)
    wanted = [make(table, table.position(name), cells) for name, make in others if name is not None]
    p, *gathered = run.gather(cells, *wanted)
    run.unanswered = p.unstated_rows
    return p, [None if name is None else gathered.pop(0) for name, _ in others]


def warn_if_incomplete(p: PValues, takes_n: bool = False) -> None:
    """Every method needs the whole family, and published tables often show only part of it."""
    m = int(p.values.count())
    if p.n_dashes:
        remedy = f"give --n {m + p.n_dashes}" if takes_n else "write ns in their place"
        warn(
            f"{p.n_dashes:,} p-values are dashes, and were not counted as tests. If a dash means "
            f'"not significant", the adjusted values are too small: {remedy}'
        )
    elif m >= FEWEST_TO_LOOK_FILTERED and p.values.max() <= LARGEST_CUT_OFF:
        remedy = "give the number of all the tests with --n" if takes_n else "give all the tests"
        warn(
            f"the largest of the {m:,} p-values is {p.values.max():.2g}, so the list looks "
            f"filtered. If it is, no error rate is controlled: {remedy}"
        )


def note_rounding(run: Run, p: PValues, carried_by: str = "") -> None:
    if p.tiny_rows.size:
        run.table.notes.append(
            f"{p.tiny_rows.size:,} p-values are below 2.2e-308 and were rounded, possibly to 0"
            + f", except in {carried_by}" * bool(carried_by)
        )


@dataclass(frozen=True)
class Families:
    """The rows of each value of --by; without it, all rows are one family."""

    groups: pd.Categorical | None

    def __len__(self) -> int:
        return 1 if self.groups is None else len(self.groups.categories)

    def __iter__(self) -> Iterator[tuple[str, Array | slice]]:
        if self.groups is None:
            return iter([("", slice(None))])
        return zip(self.groups.categories, self._rows, strict=False)

    @cached_property
    def _rows(self) -> list[Array]:
        assert self.groups is not None
        codes = self.groups.codes
        # The rows without a group, which are no tests, sort first.
        ends = np.cumsum(np.bincount(codes.astype(np.intp) + 1))[:-1]
        return np.split(np.argsort(codes, kind="stable"), ends)[1:]

    def joined(self, parts: list[Array]) -> Array:
        """From one array per family, one in the order of the rows."""
        if self.groups is None:
            return parts[0]
        values = np.full(len(self.groups), np.nan)
        for (_, rows), part in zip(self, parts, strict=True):
            values[rows] = part
        return values

    def require_few_enough_to_plot(self, run: Run) -> None:
        if run.plot and not 0 < len(self) <= MOST_PANELS:
            raise ValueError(
                f"--plot draws up to {MOST_PANELS} families, and there are {len(self):,}; "
                "pick some with --where"
            )


def by_request(by: str | None) -> Request:
    return by, Groups


def with_tiny_values(
    run: Run,
    p: PValues,
    adjusted: Array,
    families: Families,
    method: str,
    n: int | None = None,
    factors: list[float] | None = None,
    weights: Array | None = None,
) -> NewColumn:
    """Values that underflow, worked out again from logarithms. Each family may have a factor."""
    if not p.tiny_rows.size:
        return NewColumn(adjusted)
    logs, parts = p.logs(), []
    needs_all = weights is not None or isinstance(PROCEDURES.named(method), Adaptive)
    for (_, rows), factor in zip(families, factors or [1.0] * len(families), strict=True):
        own = logs[rows]
        small = own < math.log(MATTERS_BELOW)
        parts.append(part := np.full(own.size, np.nan))
        if small.any() and needs_all:
            w = None if weights is None else weights[rows]
            part[:] = run.call(fdrkit.p_adjust, own, method, n, log_p=True, weights=w)
        elif small.any():
            size = n or np.count_nonzero(~np.isnan(own))
            part[small] = run.call(fdrkit.p_adjust, own[small], method, size, log_p=True)
        part += math.log(factor)
    return spelt_from_logs(adjusted, families.joined(parts))


def spelt_from_logs(values: Array, logs: Array) -> NewColumn:
    rows = np.flatnonzero((values < FROM_LOGS_BELOW) & np.isfinite(logs))
    return NewColumn(values, rows, list(map(_spelt, logs[rows].tolist())))


def _spelt(log: float) -> str:
    exponent = math.floor(log / math.log(10))
    # The logarithm's leading digits go to the exponent; only the rest are significant.
    digits = max(1, 15 - len(str(abs(exponent))))
    mantissa, shift = f"{math.exp(log - exponent * math.log(10)):.{digits - 1}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{exponent + int(shift)}"
