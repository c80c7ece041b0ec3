"""Samples and their groups: a matrix with a list or a sample sheet, or a row per observation."""

import unicodedata
import warnings

import numpy as np
import pandas as pd

from fdrkit._io.cells import is_missing, mostly_numbers
from fdrkit._io.header import is_identifier_name
from fdrkit._io.numbers import read_numbers
from fdrkit._io.table import Table, as_texts

ROWS_EXAMINED = 200


def read_matrix(table: Table, identifiers: tuple[str, ...], listed: set[str]) -> pd.DataFrame:
    """The sample columns: all but `identifiers` and columns of text. `listed` are known samples."""
    skipped = {table.position(name) for name in identifiers if name != "none"}
    heads = [[t for t in _head(table, j) if not is_missing(t)] for j in range(len(table.names))]
    skipped |= {
        j
        for j, head in enumerate(heads)
        if head and not mostly_numbers(head) and table.names[j] not in listed
    }
    if not identifiers and 0 not in skipped and table.names[0] not in listed:
        whole = [all(text.strip().isdigit() for text in head) for head in heads]
        numbered = whole[0] and len(set(heads[0])) == len(heads[0]) > 1
        if (table.has_header and is_identifier_name(table.names[0])) or (numbered and listed):
            skipped.add(0)
        elif numbered and not all(whole):
            raise ValueError(
                f"the column {table.names[0]!r} could hold identifiers or a sample; settle it with "
                f"--id {table.names[0]} or --id none"
            )
    if skipped:
        names = ", ".join(repr(table.names[j]) for j in sorted(skipped))
        table.notes.append(f"not taken as samples: {names}")
    samples = [read_numbers(table, j) for j in range(len(table.names)) if j not in skipped]
    if not samples:
        raise ValueError(f"no column holds numbers: {table.describe_columns()}")
    return pd.concat(samples, axis=1)


def read_sheet(
    sheet: Table, matrix_names: list[str], variable: str | None, numeric: bool
) -> pd.Series:
    """A sample sheet's variable, labelled by the column that names the matrix's samples."""
    texts = [[text.strip() for text in sheet.texts(j)] for j in range(len(sheet.names))]
    matches = [len(set(column) & set(matrix_names)) for column in texts]
    if not any(matches):
        raise ValueError("no column of the sample sheet holds the names of the matrix's columns")
    key = int(np.argmax(matches))
    others = [j for j in range(len(texts)) if j != key and sheet.names[j]]
    if variable is None and len(others) != 1:
        raise ValueError(
            f"choose the sample sheet's column with --variable: {sheet.describe_columns()}"
        )
    j = others[0] if variable is None else sheet.position(variable)
    values = read_numbers(sheet, j).tolist() if numeric else group_labels(texts[j])
    return pd.Series(values, texts[key])


def group_label(text: str) -> str | None:
    """None if it is missing. An accent is the same however it was typed."""
    label = unicodedata.normalize("NFC", text.strip())
    return None if label in ("", "NA") else label


def read_groups(table: Table, value: str, group: str) -> dict[str, pd.Series]:
    """The observations of each group in a table with a row per observation."""
    values, j = read_numbers(table, table.position(value)), table.position(group)
    labels = list(map(group_label, table.texts(j)))
    if None in labels:
        raise ValueError(f"{table.where(labels.index(None), j)}: the group is missing")
    if dropped := int(values.isna().sum()):
        table.notes.append(f"{dropped:,} missing observations were left out")
    groups = values.groupby(np.array(labels, dtype=object), sort=False)
    first_spelling: dict[str, str] = {}
    for label, _ in groups:
        letters = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        if first_spelling.setdefault(letters, label) != label:
            message = f"{first_spelling[letters]!r} and {label!r} were taken as different groups"
            warnings.warn(message, stacklevel=1)
    return {label: sample.rename(label) for label, sample in groups}


def group_labels(texts: list[str]) -> list[str | int | None]:
    """Whole numbers stay numbers, so that group 10 sorts after group 2."""
    labels = list(map(group_label, texts))
    if all(label is None or label.isdecimal() for label in labels):
        return [None if label is None else int(label) for label in labels]
    return list(labels)


def _head(table: Table, j: int) -> list[str]:
    return as_texts(table.columns[j][:ROWS_EXAMINED])
