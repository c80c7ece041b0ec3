"""A table as it was read: its cells are kept as they are, to be written back unchanged."""

import difflib
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from fdrkit._core.types import Array

# The rows of a column that are looked at to tell what it holds and how it is spelled.
ROWS_FOR_EVIDENCE = 500


@dataclass(frozen=True)
class ReadOptions:
    """What the user has settled, each with the flag of the same name. None means detect it."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    row_names: bool | None = None
    skip: int | None = None
    sheet: str | None = None
    # Columns that the command was told to use, which help to tell a header from a title.
    wanted: tuple[str, ...] = ()
    seeks_pvalues: bool = False


@dataclass
class Table:
    """A column is a list of strings from a text file, or a Series of typed values."""

    names: list[str]
    columns: list[Any]
    # Where each row stands in the file; the index is named "line" or "row".
    places: pd.Index
    has_header: bool = True
    sep: str | None = None
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.places)

    def position(self, name: str) -> int:
        """The column of that name; failing that, the only one that differs in case or padding."""
        for normalise in (str, plain_name):
            found = [j for j, known in enumerate(self.names) if normalise(known) == normalise(name)]
            if len(found) == 1:
                return found[0]
            if found:
                raise ValueError(f"{len(found)} columns are called {name!r}; rename one of them")
        close = difflib.get_close_matches(name, self.names, n=1)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        raise ValueError(f"there is no column {name!r}{hint}; {self.describe_columns()}")

    def describe_columns(self) -> str:
        listed = ", ".join(map(repr, self.names[:12])) + (", ..." if len(self.names) > 12 else "")
        if self.has_header:
            return f"the columns are {listed} (if that is not the header, see --skip and --sep)"
        return f"no header was found (see --header), so the columns are {listed}"

    @cached_property
    def hints_at_commas(self) -> bool:
        """Whether this text table could be one that marks decimals with commas."""
        heads = ("".join(column[:ROWS_FOR_EVIDENCE]) for column in self.columns[1:])
        return self.sep == ";" or any(re.search(r"[0-9],[0-9]", head) for head in heads)

    def texts(self, j: int) -> list[str]:
        return as_texts(self.columns[j])

    def where(self, row: int, j: int) -> str:
        return f"{self.places.name} {self.places[row]}, column {self.names[j]!r}"


def plain_name(name: str) -> str:
    return name.strip().lstrip("#").strip().casefold()


def as_texts(column: Any, missing: str = "NA") -> list[str]:
    """Typed values as R and pandas both read them back, at full precision."""
    if isinstance(column, list):
        return column
    absent: Array = pd.isna(pd.Series(column, copy=False)).to_numpy()
    values = column.tolist()
    texts = [("TRUE" if v else "FALSE") if isinstance(v, bool) else str(v) for v in values]
    for row in absent.nonzero()[0].tolist():
        texts[row] = missing
    return texts
