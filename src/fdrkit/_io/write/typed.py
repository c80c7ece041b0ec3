"""Columns for the formats that have types. Text becomes numbers if nothing is lost."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrkit._io.texts import Column, as_texts
from fdrkit._io.write.output import Output

# Not 007, +1 or 2310009E13, which are identifiers; nor a code with more digits than a double holds.
WHOLE_NUMBER = r"-?(0|[1-9][0-9]{0,14})"
PLAIN_NUMBER = (
    rf"^({WHOLE_NUMBER}|-?(0|[1-9][0-9]*)(\.[0-9]+([eE][+-][0-9]{{1,3}})?|[eE][+-][0-9]{{1,3}}))$"
)
# A column with more spellings than this holds measurements, not codes.
MOST_CODES = 1 << 16


def _present(texts: Any) -> Any:
    return pc.if_else(pc.is_in(texts, pa.array(["", "NA"])), None, texts)


class _TextColumn:
    """Sees a column's cells a batch at a time, and says whether numbers can stand for them."""

    def __init__(self, is_first: bool) -> None:
        self.plain = self.whole = True
        # Whole numbers in the first column are identifiers.
        self.identifiers = is_first
        self.spellings = pa.array([], pa.string())

    def add(self, texts: Any) -> None:
        if not self.plain:
            return
        self.identifiers = self.identifiers and pc.all(pc.ascii_is_decimal(texts)).as_py()
        distinct = _present(texts.unique()).drop_null()
        self.plain = _all_match(distinct, PLAIN_NUMBER)
        if self.plain:
            self.whole = self.whole and _all_match(distinct, f"^{WHOLE_NUMBER}$")
            size = np.abs(distinct.cast(pa.float64()).to_numpy())
            beyond_a_double = distinct.filter(pa.array((size <= 1e-307) | np.isinf(size)))
            self.plain = _all_match(beyond_a_double, r"^-?0(\.0+)?([eE].*)?$")
        if self.plain and len(self.spellings) < MOST_CODES:
            self.spellings = pa.concat_arrays([self.spellings, distinct]).unique()

    @property
    def kind(self) -> Any:
        if not (self.plain and len(self.spellings)) or self.identifiers:
            return pa.string()
        numbers = self.spellings.cast(pa.float64()).to_numpy()
        # 1.1 and 1.10 may be different codes; 0.5 and 0.50 are one probability.
        if np.unique(numbers).size < numbers.size < MOST_CODES and numbers.max() > 1:
            return pa.string()
        return pa.int64() if self.whole else pa.float64()


def _all_match(texts: Any, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(texts, pattern), min_count=0).as_py())


def _kind_of_cells(cells: list[Any]) -> Any:
    """A workbook's column has blanks, and may mix types, which only text can hold."""
    values = [value for value in cells if value not in (None, "")]
    kinds = set(map(type, values))
    return pa.array(values).type if len(kinds) == 1 or kinds == {int, float} else pa.string()


def column_kinds(output: Output) -> list[Any]:
    """The Arrow type of each column. This takes a pass of its own."""
    n_input = len(output.rows.columns)
    texts = [_TextColumn(j == 0) for j in range(n_input)]
    seen: list[set[Any]] = [set() for _ in output.names]
    for part, columns in output.batches("finding types"):
        for j, column in enumerate(columns):
            if part.sep is not None and j < n_input:
                texts[j].add(column)
                seen[j].add(texts[j])
            else:
                seen[j].add(_kind_of_cells(column) if isinstance(column, list) else column.type)
    kinds = [{k.kind if isinstance(k, _TextColumn) else k for k in found} for found in seen]
    return [_common_kind(found) for found in kinds]


def _common_kind(kinds: set[Any]) -> Any:
    """Several files may give one column different types."""
    if len(kinds) == 1:
        return next(iter(kinds))
    return pa.float64() if kinds and all(map(pa.types.is_floating, kinds)) else pa.string()


def typed_batches(
    output: Output, kinds: list[Any], *, keep_cells: bool = False
) -> Iterator[list[Column]]:
    """With `keep_cells`, a workbook's cells keep their own types."""

    def converted(column: Column, kind: Any) -> Column:
        if isinstance(column, list):
            if keep_cells:
                return column
            is_text = kind == pa.string()
            return (
                as_texts(column, "")
                if is_text
                else pa.array([None if v == "" else v for v in column], kind)
            )
        if column.type == kind:
            return column
        if kind == pa.string():
            return pc.if_else(column.is_null(), None, as_texts(column))
        return (_present(column) if column.type == pa.string() else column).cast(kind)

    for _, columns in output.batches("writing"):
        yield list(map(converted, columns, kinds))
