"""A sample sheet: a row for each column of a matrix."""

import re
from contextlib import ExitStack, suppress
from dataclasses import replace

import numpy as np

from fdrkit._io.columns.labels import Texts
from fdrkit._io.columns.reader import gather
from fdrkit._io.names import is_identifier_name, plain_name
from fdrkit._io.options import ReadOptions
from fdrkit._io.reading import open_table
from fdrkit._io.table import Table

GROUP_NAMES = ("group", "groups", "condition", "treatment")


class Sheet:
    def __init__(
        self, path: str, matrix: Table, variable: str | None, resources: ExitStack
    ) -> None:
        known, given = set(matrix.names), matrix.options
        options = ReadOptions(
            decimal=given.decimal,
            encoding=given.encoding,
            comment=given.comment,
            # 0 marks an undetected value in a matrix, but is a group or a dose in a sheet.
            na=tuple(marker for marker in given.na if marker.strip("0.")),
            keep_labels=given.keep_labels,
            wanted=(variable,) if variable else (),
        )
        table = open_table([path], options, resources)
        # In a sheet of text alone, only the matrix can show that the first row is a sample.
        if _column_name(table.names[0], known) in known and not is_identifier_name(table.names[0]):
            table = open_table([path], replace(options, header=False, wanted=()), resources)
        if options.comment and not table.has_header:
            # QIIME's header, #SampleID, looks like a comment.
            with suppress(ValueError):
                whole = open_table([path], replace(options, comment=()), resources)
                table = whole if whole.names[0].startswith(options.comment) else table
        columns, rows = gather(table, [Texts(table, j) for j in range(len(table.names))])
        as_names = [[_column_name(text.strip(), known) for text in column] for column in columns]
        matches = [len(set(column) & known) for column in as_names]
        if not any(matches):
            raise ValueError(
                "no column of the sample sheet holds the names of the matrix's columns"
            )
        key = int(np.argmax(matches))
        self.table, self.samples = table, as_names[key]
        self._variables = [j for j in rows.columns if j != key and table.names[j]]

        both = zip(columns[key], self.samples, strict=True)
        if changed := [(a, b) for a, b in both if a.strip() != b]:
            matrix.notes.append(
                f"{len(changed):,} of the sheet's samples were matched as R rewrites names, such "
                f"as {changed[0][0]!r} with {changed[0][1]!r}"
            )

    def main_position(self, taken: list[int], numeric: bool) -> int:
        """The one column that is not `taken`, or that has a usual name for groups."""
        others = [j for j in self._variables if j not in taken]
        if not numeric:
            others = [j for j in others if plain_name(self.table.names[j]) in GROUP_NAMES] or others
        if len(others) != 1:
            raise ValueError(
                "choose the sample sheet's column with --variable: "
                + self.table.describe_columns(others)
            )
        return others[0]


def _column_name(sample: str, known: set[str]) -> str:
    """read.csv puts a point for each odd character, and an X before a leading digit."""
    in_r = re.sub(
        r"[^\w.]", ".", sample if re.match(r"[^\W\d_]|\.(?!\d)", sample) else f"X{sample}"
    )
    return in_r if sample and sample not in known and in_r in known else sample
