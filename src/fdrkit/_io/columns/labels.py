"""A column that says which group each row belongs to."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fdrkit._core.types import Array, Index
from fdrkit._core.warning import warn
from fdrkit._io.columns.reader import Cells, Gatherer, Rows
from fdrkit._io.options import ReadOptions
from fdrkit._io.table import Table
from fdrkit._io.texts import as_texts

MISSING_LABELS = ("NA", "NaN", "N/A", "n/a", "#N/A")
WHOLE_WITH_POINT = re.compile(r"(-?[0-9]+)\.0+")


def group_label(text: str, options: ReadOptions) -> str | None:
    """None if it is missing. An accent is the same however it was typed."""
    label = unicodedata.normalize("NFC", text.strip())
    markers = () if options.keep_labels else (*MISSING_LABELS, *options.na)
    return None if not label or label in markers else label


def _missing_group(text: str) -> str:
    return "the group is missing" + (
        f"; if {text.strip()!r} is a group's name, give --keep-labels" * bool(text.strip())
    )


def group_labels(texts: list[str], options: ReadOptions, samples: Iterable[str]) -> list[str | int]:
    """Whole numbers stay numbers, so that group 10 sorts after group 2."""
    labels = []
    for text, sample in zip(texts, samples, strict=True):
        if (label := group_label(text, options)) is None:
            raise ValueError(f"for {sample!r}, {_missing_group(text)}")
        labels.append(label)
    if all(map(str.isdecimal, labels)):
        return list(map(int, labels))
    _warn_if_alike(labels)
    return list(labels)


def label_among(labels: Sequence[Any], flag: str, text: str, codes: Mapping[str, str]) -> Any:
    """The group that a flag names, by its label, its number or the value label of its code."""
    known = {_identity(str(label)): label for label in labels}
    for spelling in (text, codes.get(text, text)):
        if (key := _identity(unicodedata.normalize("NFC", spelling.strip()))) in known:
            return known[key]
    listed = ", ".join(repr(str(label)) for label in list(known.values())[:12])
    raise ValueError(f"{flag} {text!r} is not in the column of groups, which has {listed}")


def _identity(label: str) -> str:
    """One file may store the group 1 as an integer, and another as 1.0."""
    found = WHOLE_WITH_POINT.fullmatch(label)
    return found[1] if found else label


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
        self.texts += as_texts(cells.values, "").to_pylist()

    def finish(self, rows: Rows) -> list[str]:
        return self.texts


class Groups(Gatherer[pd.Categorical]):
    """In the order in which they first appear.

    A row without one is an error, unless the earlier gatherer `beside` found no value in it.
    """

    def __init__(self, table: Table, j: int, beside: Gatherer[Any] | None = None) -> None:
        super().__init__(table, j)
        table.use_as_labels(j)
        self.beside = beside
        self.code_of: dict[str, int] = {}
        self.labels: list[str] = []
        self.pieces: list[Array] = []

    def add(self, cells: Cells) -> None:
        coded = as_texts(cells.values, "").dictionary_encode()
        which, texts = coded.indices.to_numpy(), coded.dictionary.to_pylist()
        codes = np.array([self._code(text) for text in texts], dtype=np.int32)[which]
        lacking = codes < 0 if self.beside is None else (codes < 0) & ~self.beside.absent
        if lacking.any():
            row = int(lacking.argmax())
            raise ValueError(f"{cells.where(row)}: {_missing_group(texts[which[row]])}")
        self.pieces.append(codes)

    def _code(self, text: str) -> int:
        if (label := group_label(text, self.table.options)) is None:
            return -1
        code = self.code_of.setdefault(_identity(label), len(self.labels))
        self.labels += [label] * (code == len(self.labels))
        return code

    def finish(self, rows: Rows) -> pd.Categorical:
        _warn_if_alike(self.labels)
        codes = np.concatenate([np.empty(0, dtype=np.int32), *self.pieces])
        labels: Index = pd.Index(self.labels)
        return pd.Categorical.from_codes(codes, labels)
