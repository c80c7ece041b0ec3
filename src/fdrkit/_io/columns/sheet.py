"""A sample sheet: a row for each column of a matrix."""

import re
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pandas as pd

from fdrkit._core.types import Series
from fdrkit._io.columns.labels import Texts, group_labels
from fdrkit._io.columns.numbers import Numbers
from fdrkit._io.columns.reader import gather
from fdrkit._io.names import is_identifier_name, plain_name
from fdrkit._io.options import ReadOptions
from fdrkit._io.reading import open_table
from fdrkit._io.table import Table

GROUP_NAMES = ("group", "groups", "condition", "treatment")


def read_sheet(
    path: str, matrix: Table, variable: str | None, numeric: bool, other: str | None = None
) -> Series:
    """A sheet's variable, labelled by the matrix's columns. It is not the column `other`."""
    options = ReadOptions(decimal=matrix.options.decimal, encoding=matrix.options.encoding)
    known = set(matrix.names)
    with ExitStack() as resources:
        sheet = open_table(
            [path], replace(options, wanted=(variable,) if variable else ()), resources
        )
        # In a sheet of text alone, only the matrix can show that the first row is a sample.
        if _column_name(sheet.names[0], known) in known and not is_identifier_name(sheet.names[0]):
            sheet = open_table([path], replace(options, header=False), resources)
        columns, rows = gather(sheet, [Texts(sheet, j) for j in range(len(sheet.names))])
        as_names = [[_column_name(text.strip(), known) for text in column] for column in columns]
        matches = [len(set(column) & known) for column in as_names]
        if not any(matches):
            raise ValueError(
                "no column of the sample sheet holds the names of the matrix's columns"
            )
        key = int(np.argmax(matches))
        taken = {key, key if other is None else sheet.position(other)}
        j = _variable_position(
            sheet, [j for j in rows.columns if j not in taken], variable, numeric
        )
        values = (
            gather(sheet, [Numbers(sheet, j)])[0][0].tolist()
            if numeric
            else group_labels(columns[j])
        )

    changed = [(a, b) for a, b in zip(columns[key], as_names[key], strict=True) if a.strip() != b]
    if changed:
        matrix.notes.append(
            f"{len(changed):,} of the sheet's samples were matched as R rewrites names, such as "
            f"{changed[0][0]!r} with {changed[0][1]!r}"
        )
    return pd.Series(values, as_names[key])


def _column_name(sample: str, known: set[str]) -> str:
    """read.csv puts a point for each odd character, and an X before a leading digit."""
    in_r = re.sub(
        r"[^\w.]", ".", sample if re.match(r"[^\W\d_]|\.(?!\d)", sample) else f"X{sample}"
    )
    return in_r if sample and sample not in known and in_r in known else sample


def _variable_position(sheet: Table, others: list[int], variable: str | None, numeric: bool) -> int:
    if variable is not None:
        return sheet.position(variable)
    others = [j for j in others if sheet.names[j]]
    if not numeric:
        others = [j for j in others if plain_name(sheet.names[j]) in GROUP_NAMES] or others
    if len(others) != 1:
        raise ValueError(
            f"choose the sample sheet's column with --variable: {sheet.describe_columns(others)}"
        )
    return others[0]
