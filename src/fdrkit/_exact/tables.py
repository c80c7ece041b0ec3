"""The user's 2x2 tables as rows a, b, c, d, going by the cells' names where those say enough."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.labels import Layout
from fdrkit._core.types import Array, Data
from fdrkit._core.warning import warn
from fdrkit._exact.distributions import LARGEST_TOTAL

# The usual names of the cells a, b, c, d. The digits follow any one prefix, as in n11.
NAMINGS = (
    ("a", "b", "c", "d"),
    ("tp", "fp", "fn", "tn"),
    ("11", "12", "21", "22"),
    ("00", "01", "10", "11"),
)
SIZE_WORDS = {"n", "nobs", "size", "total", "totals", "trials", "denominator"}
# With one of these, a name such as n_events is that of a cell.
OUTCOME_WORDS = {"event", "events", "deaths", "responders", "success", "successes", "non", "no"}


def table_rows(tables: Data, totals: bool, one_sided: bool) -> tuple[Array, Layout]:
    """Checked tables as rows a, b, c, d. With `totals`, b and d come as a + b and c + d."""
    cells, given = checks.counts("tables", tables)
    if cells.shape not in ((2, 2), (4,), (0,)) and cells.shape[1:] not in ((2, 2), (4,)):
        raise ValueError(f"tables must have shape (m, 2, 2) or (m, 4); got {cells.shape}")
    is_one = cells.shape in ((2, 2), (4,), (0,))
    layout = (Layout((cells.size // 4,)) if is_one else given).rows()
    cells, names = cells.reshape(-1, 4), cell_names(tables)

    if (order := _order_by_name(names)) is not None:
        cells = cells[:, order]
        if one_sided and {order[0], order[3]} == {1, 2}:
            warn(
                f"the cells {_listed(names)} were put in order by their names. By position they "
                "would test the other side; if that is meant, pass tables.to_numpy()"
            )
    elif names:
        _warn_of_doubtful_names(tables, names, cells, totals)
    if totals:
        events, sizes = cells[:, ::2], cells[:, 1::2]
        for k, group in enumerate(("first", "second")):
            rule = f"not exceed the {group} group's size"
            too_many = events[:, k] > sizes[:, k]
            checks.require("the number of events", events[:, k], layout, too_many, rule)
        cells = np.stack([events, sizes - events], axis=2).reshape(-1, 4)
    sums = cells.sum(axis=1)
    too_large = sums > LARGEST_TOTAL
    checks.require("a table's total", sums, layout, too_large, f"be at most {LARGEST_TOTAL:g}")
    return cells, layout.keeping(~np.isnan(sums))


def cell_names(tables: Data) -> list[Any]:
    """The labels of the four cells; none if the input has no such labels."""
    if isinstance(tables, pd.DataFrame | pd.Series | Mapping) and len(tables.keys()) == 4:
        return list(tables.keys())
    return []


def _order_by_name(names: list[Any]) -> list[int] | None:
    """The positions of a, b, c and d, if the names give them."""
    if names and all(isinstance(name, tuple) and len(name) == 2 for name in names):
        return _crossed_order(names)
    texts = [str(name).strip().lower() for name in names]
    if len({text[:-2] for text in texts}) == 1 and all(re.search(r"\D\d\d$", t) for t in texts):
        texts = [text[-2:] for text in texts]
    for naming in NAMINGS:
        if set(texts) == set(naming):
            return [texts.index(name) for name in naming]
    return None


def _crossed_order(pairs: Sequence[tuple[Any, ...]]) -> list[int] | None:
    """For two groups crossed with two outcomes, each in the order in which it first appears."""
    groups, outcomes = (dict.fromkeys(part) for part in zip(*pairs, strict=True))
    if not len(groups) == len(outcomes) == 2 or len(set(pairs)) < 4:
        return None
    if {*map(_is_size, groups)} == {True, False} or {*map(_is_size, outcomes)} == {True, False}:
        return None
    return [pairs.index((group, outcome)) for group in groups for outcome in outcomes]


def _words(name: Any) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", str(name))]


def _is_size(name: Any) -> bool:
    words = set(_words(name))
    return bool(words & SIZE_WORDS) and not words & OUTCOME_WORDS


def size_columns(names: Sequence[Any], cells: Array) -> list[int]:
    """The two columns that look like the groups' sizes, by both name and value; else none."""
    is_size = np.array([_is_size(name) for name in names])
    if is_size.sum() != 2 or (cells[:, ~is_size] > cells[:, is_size]).any():
        return []
    return [int(j) for j in np.flatnonzero(is_size)]


def _warn_of_doubtful_names(tables: Data, names: list[Any], cells: Array, totals: bool) -> None:
    sizes, parts = size_columns(names, cells), [tuple(_words(name)) for name in names]
    crossed = _crossed_order(parts) if all(len(part) == 2 for part in parts) else None
    if sizes and (not totals or sizes != [1, 3]):
        taken = "events, size, events, size" if totals else "the cells of [[a, b], [c, d]]"
        warn(
            f"{_listed([names[j] for j in sizes])} look like the groups' sizes, but the columns "
            f"are taken as {taken}. For sizes, order the columns as events, size, events, size "
            "and pass totals=True; for cells, name them a, b, c, d"
        )
    elif crossed and {crossed[0], crossed[3]} != {0, 3}:
        warn(
            f"{_listed(names)} are taken in that order as [[a, b], [c, d]], but their names "
            f"suggest {_listed([names[j] for j in crossed])}. Reorder them, or name them a, b, c, d"
        )
    elif not totals:
        _warn_if_crosstab(tables)


def _warn_if_crosstab(tables: Data) -> None:
    """pandas names both axes of a crosstab; a 2 x 4 one typed by hand has text on both."""
    if not isinstance(tables, pd.DataFrame) or len(tables) < 2 or tables.columns.nlevels > 1:
        return
    typed = len(tables) == 2 and all(axis.inferred_type != "integer" for axis in tables.axes)
    if typed or (tables.index.name is not None and tables.columns.name is not None):
        warn(
            f"tables looks like one {len(tables)} x 4 crosstab, but each row is taken as a 2x2 "
            "table of its own. If that is meant, name the columns a, b, c, d; a larger table "
            "needs another test, such as scipy.stats.fisher_exact or chi2_contingency"
        )


def _listed(names: Sequence[Any]) -> str:
    return ", ".join(map(repr, names))
