"""Samples and their groups: a matrix with a list or a sample sheet, or a row per observation."""

import re
import unicodedata
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from fdrkit._io.cells import is_missing, mostly_numbers
from fdrkit._io.first_rows import ROWS_EXAMINED, is_identifier_name
from fdrkit._io.numbers import read_numbers
from fdrkit._io.reading import read_table
from fdrkit._io.table import ReadOptions, Table, as_texts, plain_name

# Numeric annotation: Entrez_Gene_Id, GeneID, pandas' saved index, and featureCounts' coordinates.
ANNOTATION_NAME = re.compile(
    r"(?i:(.*[\W_])?id|.*entrez.*|__index_level_\d+__|chr|chrom|start|end|length|width|pos)|.*[a-z]ID"
)
GROUP_NAMES = ("group", "groups", "condition", "treatment")
MISSING_LABELS = ("", "NA", "NaN", "N/A", "#N/A")


def read_matrix(table: Table, identifiers: tuple[str, ...], listed: set[str]) -> pd.DataFrame:
    """The sample columns: all but `identifiers` and columns of text. `listed` are known samples."""
    skipped = {table.position(name) for name in identifiers if name != "none"}
    heads = [[t for t in _head(table, j) if not is_missing(t)] for j in range(len(table.names))]
    for j, name in enumerate(table.names):
        by_name = table.has_header and (ANNOTATION_NAME.fullmatch(name) or is_identifier_name(name))
        is_text = heads[j] and not mostly_numbers(heads[j])
        if name not in listed and (is_text or (by_name and "none" not in identifiers)):
            skipped.add(j)

    rest = [j for j in range(len(heads)) if j not in skipped]
    whole = [j for j in rest if len(heads[j]) > 1 and all(t.strip().isdigit() for t in heads[j])]
    unlisted = [j for j in rest if listed and table.names[j] not in listed]
    if unlisted == [0] and 0 in whole:
        skipped.add(0)
    elif unlisted:
        name = table.names[unlisted[0]]
        raise ValueError(
            f"the column {name!r} is not in the sample sheet; add it there, "
            f"or leave it out with --id {name}"
        )
    elif not (identifiers or listed) and 0 < len(whole) <= len(rest) / 3 and whole[0] == rest[0]:
        name = table.names[whole[0]]
        raise ValueError(
            f"the column {name!r} could hold identifiers or a sample; settle it with "
            f"--id {name} or --id none"
        )
    if skipped:
        names = ", ".join(repr(table.names[j]) for j in sorted(skipped))
        table.notes.append(f"not taken as samples: {names}")
    samples = [read_numbers(table, j) for j in range(len(table.names)) if j not in skipped]
    if not samples:
        raise ValueError(f"no column holds numbers: {table.describe_columns()}")
    ends = samples[0].name, samples[-1].name
    table.notes.append(f"the samples are {len(samples)} columns, from {ends[0]!r} to {ends[1]!r}")
    return pd.concat(samples, axis=1)


def read_sheet(
    path: str, options: ReadOptions, matrix_names: list[str], variable: str | None, numeric: bool
) -> pd.Series:
    """A sample sheet's variable, labelled by the column that names the matrix's samples."""
    options = ReadOptions(decimal=options.decimal, encoding=options.encoding)
    sheet = read_table(path, replace(options, wanted=(variable,) if variable else ()))
    # In a sheet of text alone, only the matrix can show that the first row is a sample.
    if any(name in matrix_names and not is_identifier_name(name) for name in sheet.names[:1]):
        sheet = read_table(path, replace(options, header=False))
    texts = [[text.strip() for text in sheet.texts(j)] for j in range(len(sheet.names))]
    matches = [len(set(column) & set(matrix_names)) for column in texts]
    if not any(matches):
        raise ValueError("no column of the sample sheet holds the names of the matrix's columns")
    key = int(np.argmax(matches))
    others = [j for j in range(len(texts)) if j != key and sheet.names[j]]
    if not numeric:
        others = [j for j in others if plain_name(sheet.names[j]) in GROUP_NAMES] or others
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
    return None if label in MISSING_LABELS else label


def read_groups(table: Table, value: str, group: str) -> dict[str, pd.Series]:
    """The observations of each group in a table with a row per observation."""
    values, j = read_numbers(table, table.position(value)), table.position(group)
    labels = list(map(group_label, table.texts(j)))
    if None in labels:
        raise ValueError(f"{table.where(labels.index(None), j)}: the group is missing")
    if dropped := int(values.isna().sum()):
        table.notes.append(f"{dropped:,} missing observations were left out")
    by_label = values.groupby(np.array(labels, dtype=object), sort=False)
    groups = [(str(label), sample) for label, sample in by_label]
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
