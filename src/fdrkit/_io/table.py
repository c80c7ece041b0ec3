"""A table that stays in its files, and is read in batches of rows."""

import difflib
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

from tqdm import tqdm

from fdrkit._core.types import Array
from fdrkit._io.names import Heading, plain_name
from fdrkit._io.options import ReadOptions
from fdrkit._io.texts import Column, as_texts

# The rows of a column that are looked at to tell what it holds and how it is spelled.
ROWS_FOR_EVIDENCE = 500
MOST_LISTED = 12
SPELLINGS: tuple[Callable[[str], str], ...] = str, plain_name


@dataclass(frozen=True)
class Joined:
    """All the columns of a batch as they will be written: each cell followed by the separator."""

    lines: Any


@dataclass(frozen=True)
class Batch:
    columns: list[Column]
    # Each row's line or row number in its file.
    places: Array


@dataclass
class Part:
    """One file of a table."""

    names: list[str]
    # The batches of these columns. It may be called any number of times, one after another.
    read: Callable[[Sequence[int]], Iterator[Batch]]
    most_rows: int
    unit: str = "row"
    has_header: bool = True
    headings: list[Heading] | None = None
    # The separator of a text file, whose cells have no types.
    sep: str | None = None
    annotation_columns: int = 0
    # Whether it may have columns with neither a name nor a value, as spreadsheets leave them.
    may_be_padded: bool = False
    notes: list[str] = field(default_factory=list)
    # The file's name, where there are several.
    label: str = ""
    # Like `read`, for the output. Given the separator to be written, a batch may hold a `Joined`.
    read_to_copy: Callable[[Sequence[int], str], Iterator[Batch]] | None = None
    # For a column of codes, the code that each value label stands for.
    codes: dict[int, dict[str, str]] = field(default_factory=dict)
    # Makes a column's merged cells cover their rows. A merged p-value is one test, so only the
    # columns that are read as labels ask for it.
    fill_merged: Callable[[int], None] = lambda _: None
    # Where a frame's row names were not stored because they just count, the first of them.
    first_row_name: int | None = None

    @classmethod
    def in_memory(
        cls, names: list[str], columns: list[Column], places: Array, **about: Any
    ) -> "Part":
        def read(wanted: Sequence[int]) -> Iterator[Batch]:
            yield Batch([columns[j] for j in wanted], places)

        return cls(names, read, places.size, **about)


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Say which file an error is in."""
    try:
        yield
    except ValueError as error:
        if not label:
            raise
        raise ValueError(f"{label}: {error}") from None


class Table:
    def __init__(self, parts: list[Part], options: ReadOptions) -> None:
        self.parts, self.options = parts, options
        self.names, self.has_header = parts[0].names, parts[0].has_header
        self.headings = parts[0].headings or [Heading("", name) for name in self.names]
        self.notes: list[str] = []
        for part in parts[1:]:
            if part.names != self.names:
                odd = sorted(set(part.names) ^ set(self.names))
                cause = f"only one has {odd[0]!r}" if odd else "their order differs"
                raise ValueError(
                    f"{parts[0].label} and {part.label} must have the same columns, but {cause}"
                )

    def batches(
        self, columns: Sequence[int], activity: str = "", joined_by: str | None = None
    ) -> Iterator[tuple[Part, Batch]]:
        """With an `activity`, a terminal gets a progress bar.

        `joined_by` asks for the cells as the output shows them: see `Part.read_to_copy`.
        """
        total, shown = sum(part.most_rows for part in self.parts), activity and sys.stderr.isatty()
        with tqdm(
            desc=activity,
            total=total,
            unit=" rows",
            unit_scale=True,
            leave=False,
            disable=not shown,
        ) as bar:
            for part in self.parts:
                with naming(part.label):
                    if joined_by is None or part.read_to_copy is None:
                        batches = part.read(columns)
                    else:
                        batches = part.read_to_copy(columns, joined_by)
                    for batch in batches:
                        yield part, batch
                        bar.update(batch.places.size)

    @cached_property
    def head(self) -> list[list[str]]:
        """The text of each column's first cells."""
        with closing(self.batches(range(len(self.names)))) as batches:  # type: ignore[type-var]
            for _, batch in batches:
                if batch.places.size:
                    return [as_texts(c[:ROWS_FOR_EVIDENCE], "").to_pylist() for c in batch.columns]
        return [[] for _ in self.names]

    @cached_property
    def maybe_padding(self) -> list[int]:
        """The columns that have no name, and no value at least in the first rows."""
        nameless = (j for j, name in enumerate(self.names) if not (self.has_header and name))
        return [
            j for j in nameless if self.parts[0].may_be_padded and not "".join(self.head[j]).strip()
        ]

    def all_notes(self) -> list[str]:
        own = (f"{p.label}: {note}" if p.label else note for p in self.parts for note in p.notes)
        return list(dict.fromkeys([*own, *self.notes]))

    def position(self, name: str) -> int:
        """The column of that name, or nearly; failing that, the one at that position, from 1."""
        last_rows = [heading.name for heading in self.headings]
        for names, normalise in product((self.names, last_rows), SPELLINGS):
            found = [j for j, known in enumerate(names) if normalise(known) == normalise(name)]
            if len(found) == 1:
                return found[0]
            if found:
                places = " or ".join(str(j + 1) for j in found)
                raise ValueError(
                    f"{len(found)} columns are called {name!r}; give its position, {places}"
                )
        if name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        by_plain_name = {plain_name(known): j for j, known in enumerate(self.names)}
        close = [
            by_plain_name[n] for n in difflib.get_close_matches(plain_name(name), by_plain_name, 5)
        ]
        hint = f" (did you mean {self.names[close[0]]!r}?)" if close else ""
        raise ValueError(f"there is no column {name!r}{hint}; {self.describe_columns(close)}")

    def use_as_labels(self, j: int) -> None:
        for part in self.parts:
            part.fill_merged(j)

    def codes(self, j: int) -> dict[str, str]:
        """The code that each value label of column j stands for."""
        return self.parts[0].codes.get(j, {})

    def code_for(self, j: int, text: str) -> str:
        """The code of a value label in column j; any other text stands for itself."""
        return self.codes(j).get(text, text)

    def describe_columns(self, likely: Sequence[int] = ()) -> str:
        """All the `likely` ones come first, and then as many others as make a short list."""
        others = [j for j in range(len(self.names)) if j not in likely]
        shown = [*likely, *others[: max(MOST_LISTED - len(likely), 0)]]
        listed = ", ".join(repr(self.names[j]) for j in shown)
        if hidden := len(self.names) - len(shown):
            listed += f" and {hidden:,} more"
        if self.has_header:
            return f"the columns are {listed} (if that is not the header, see --skip and --sep)"
        return f"no header was found (see --header), so the columns are {listed}"
