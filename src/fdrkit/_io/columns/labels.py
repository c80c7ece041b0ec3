"""A column that says which group each row belongs to."""

import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from fdrkit._core.types import Array, Index
from fdrkit._core.warning import warn
from fdrkit._io.columns.reader import Cells, Gatherer, Rows
from fdrkit._io.table import Table
from fdrkit._io.texts import as_texts

MISSING_LABELS = ("", "NA", "NaN", "N/A", "n/a", "#N/A")


def group_label(text: str) -> str | None:
    """None if it is missing. An accent is the same however it was typed."""
    label = unicodedata.normalize("NFC", text.strip())
    return None if label in MISSING_LABELS else label


def group_labels(texts: list[str]) -> list[str | int | None]:
    """Whole numbers stay numbers, so that group 10 sorts after group 2."""
    labels = list(map(group_label, texts))
    if all(label is None or label.isdecimal() for label in labels):
        return [None if label is None else int(label) for label in labels]
    _warn_if_alike(filter(None, labels))
    return list(labels)


def _warn_if_alike(labels: Iterable[str]) -> None:
    first_spelling: dict[str, str] = {}
    for label in labels:
        letters = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        if first_spelling.setdefault(letters, label) != label:
            warn(f"{first_spelling[letters]!r} and {label!r} were taken as different groups")
            break


class Texts(Gatherer[list[str]]):
    """The cells as they are, for a short table."""

    def __init__(self, table: Table, j: int) -> None:
        super().__init__(table, j)
        self.texts: list[str] = []

    def add(self, cells: Cells) -> None:
        self.texts += as_texts(cells.values).to_pylist()

    def finish(self, rows: Rows) -> list[str]:
        return self.texts


class Groups(Gatherer[pd.Categorical]):
    """In the order in which they first appear. A row without one is an error."""

    def __init__(self, table: Table, j: int) -> None:
        super().__init__(table, j)
        self.code_of: dict[str, int] = {}
        self.pieces: list[Array] = []

    def add(self, cells: Cells) -> None:
        coded = as_texts(cells.values).dictionary_encode()
        which, codes = coded.indices.to_numpy(), []
        for k, text in enumerate(coded.dictionary.to_pylist()):
            if (label := group_label(text)) is None or label in self.table.options.na:
                raise ValueError(f"{cells.where(int(np.argmax(which == k)))}: the group is missing")
            codes.append(self.code_of.setdefault(label, len(self.code_of)))
        self.pieces.append(np.array(codes, dtype=np.int32)[which])

    def finish(self, rows: Rows) -> pd.Categorical:
        _warn_if_alike(self.code_of)
        codes = np.concatenate([np.empty(0, dtype=np.int32), *self.pieces])
        labels: Index = pd.Index(list(self.code_of))
        return pd.Categorical.from_codes(codes, labels)
