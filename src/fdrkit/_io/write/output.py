"""The table to be written: the input's columns, read again, with the new ones beside them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrkit._core.types import Array
from fdrkit._io.columns.reader import Rows
from fdrkit._io.table import Part, Table
from fdrkit._io.texts import Column, as_texts


@dataclass(frozen=True)
class NewColumn:
    """A value for each row that was kept."""

    values: Array
    # Rows, ascending, whose value is too small for a double, and its text.
    tiny_rows: Array = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    tiny_texts: list[str] = field(default_factory=list)

    def piece(self, start: int, stop: int) -> Any:
        values = pa.array(self.values[start:stop], from_pandas=True)
        if not self.tiny_texts:
            return values
        first, last = self.tiny_rows.searchsorted([start, stop])
        mask = np.zeros(stop - start, dtype=bool)
        mask[self.tiny_rows[first:last] - start] = True
        texts = pa.array(self.tiny_texts[first:last], pa.string())
        return pc.replace_with_mask(as_texts(values), pa.array(mask), texts)


@dataclass(frozen=True)
class Output:
    table: Table
    rows: Rows
    added: dict[str, NewColumn]

    @property
    def names(self) -> list[str]:
        return [*(self.table.names[j] for j in self.rows.columns), *self.added]

    def __len__(self) -> int:
        return len(self.rows.places) if self.rows.kept is None else self.rows.kept.size

    def batches(
        self, activity: str = "", joined_by: str = ""
    ) -> Iterator[tuple[Part, list[Column]]]:
        seen = used = 0
        for part, batch in self.table.batches(self.rows.columns, activity, joined_by):
            kept = (
                None if self.rows.kept is None else self.rows.kept[seen : seen + batch.places.size]
            )
            count = batch.places.size if kept is None else int(kept.sum())
            added = [column.piece(used, used + count) for column in self.added.values()]
            if kept is not None:
                # The rows that --where left out get NA.
                places = pa.array(np.cumsum(kept) - 1, mask=~kept)
                added = [column.take(places) for column in added]
            seen, used = seen + batch.places.size, used + count
            if seen > len(self):
                raise ValueError("the input changed while it was being read")
            if batch.places.size:
                yield part, [*batch.columns, *added]
