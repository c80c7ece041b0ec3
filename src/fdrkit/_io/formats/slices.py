"""Slices of one frame as one table: only some of them store their row names."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from fdrkit._io.table import Batch, Part

PANDAS_INDEX = "__index_level_0__"


def with_like_row_names(parts: list[Part]) -> list[Part]:
    if all(part.names == parts[0].names for part in parts):
        return parts
    any_stored = any(part.names[0] == "" or part.names[-1] == PANDAS_INDEX for part in parts)
    return list(map(_row_names_first, parts)) if any_stored else parts


def _row_names_first(part: Part) -> Part:
    first, last = part.first_row_name, len(part.names) - 1
    if first is None:
        return part
    is_stored = part.names[last] == PANDAS_INDEX

    def read(columns: Sequence[int]) -> Iterator[Batch]:
        for batch in part.read([j - 1 if j else last for j in columns]):
            counted = pa.array(batch.places - 1 + first)
            both = zip(columns, batch.columns, strict=True)
            yield Batch([c if j or is_stored else counted for j, c in both], batch.places)

    return replace(part, names=["", *part.names[: last + (not is_stored)]], read=read)
