"""Parquet and Feather, in batches. A few bytes of either can stand for gigabytes."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdrkit._io.formats import pandas_types
from fdrkit._io.libraries import reading_as
from fdrkit._io.options import ReadOptions
from fdrkit._io.room import require_room, require_room_for_rows
from fdrkit._io.source import Source
from fdrkit._io.table import Batch, Part
from fdrkit._io.texts import is_text_or_bytes, without_views

BATCH_BYTES, MOST_BATCH_ROWS = 16 << 20, 1 << 16
BYTES_PER_VALUE = 16
# No real table unpacks to both this size and this multiple of its file.
LARGE, IMPLAUSIBLE_GROWTH = 1 << 30, 10_000


def read_parquet(source: Source, _options: ReadOptions) -> Part:
    from pyarrow import parquet

    opened = partial(parquet.ParquetFile, buffer_size=1 << 20, pre_buffer=False)
    with source.seekable() as stream, pandas_types.unregistered():
        with reading_as("Parquet"):
            file = opened(stream)
        about, schema = file.metadata, file.schema_arrow
        require_room_for_rows(about.num_rows)
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        for group in groups:
            stored = [group.column(j) for j in range(about.num_columns)]
            require_room(max((c.total_uncompressed_size for c in stored), default=0), "a column")
            # A list's values are counted apart from its rows.
            _require_plausible(sum(c.num_values for c in stored) * 4.0, source)
        with reading_as("Parquet"):
            # Read as codes, a long text that stands for many rows is seen without being repeated.
            leaves = [about.schema.column(j) for j in range(about.num_columns)]
            texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
            coded = opened(stream, read_dictionary=texts)
            samples = [next(coded.iter_batches(256, [i]), None) for i in range(len(groups))]
            rows = _rows_at_once([sample for sample in samples if sample], about.num_rows, source)

    def read(columns: Sequence[int]) -> Iterator[list[Any]]:
        names = [schema.names[j] for j in columns]
        # Arrow picks columns by name, and takes "a" to mean "a.b" too.
        plain = len(set(schema.names)) == len(schema.names) and not any(
            "." in name for name in schema.names
        )
        with source.seekable() as stream:
            picked = names if plain else None
            for batch in opened(stream).iter_batches(rows, columns=picked, use_threads=False):
                yield [batch.column(key) for key in (names if plain else columns)]

    return _part("Parquet", schema, about.num_rows, read, source)


def read_feather(source: Source, _options: ReadOptions) -> Part:
    from pyarrow import feather, ipc

    opener = {b"ARRO": ipc.open_file, b"FEA1": feather.read_table}.get(
        source.start()[:4], ipc.open_stream
    )

    def stored(opened: Any) -> Iterator[Any]:
        if opener is ipc.open_file:
            yield from map(opened.get_batch, range(opened.num_record_batches))
        else:
            yield from opened if opener is ipc.open_stream else opened.to_batches()

    with source.seekable() as stream, pandas_types.unregistered(), reading_as("Feather"):
        file = opener(stream)
        schema, size, rows = file.schema, 0, MOST_BATCH_ROWS
        for batch in stored(file):
            require_room_for_rows(size := size + batch.num_rows)
            rows = min(rows, _rows_at_once([batch], size, source))

    def read(columns: Sequence[int]) -> Iterator[list[Any]]:
        with source.seekable() as stream:
            for batch in stored(opener(stream)):
                for first in range(0, batch.num_rows, rows):
                    yield [batch.column(j).slice(first, rows) for j in columns]

    return _part("Feather", schema, size, read, source)


def _rows_at_once(samples: list[Any], n_rows: int, source: Source) -> int:
    """How many rows make a batch, going by the widest that the samples could hold."""
    widths = [
        np.sum([_value_bytes(c) for c in s.columns], axis=0)
        for s in samples
        if s.num_rows and s.num_columns
    ]
    typical, widest = np.max(widths, axis=0) if widths else (0, 1)
    _require_plausible(typical * n_rows, source)
    return int(np.clip(BATCH_BYTES // widest, 1, MOST_BATCH_ROWS))


def _value_bytes(column: Any) -> tuple[float, float]:
    """The mean and the greatest size of a value, once its code is replaced by it."""
    if hasattr(column, "flatten") and hasattr(column, "values") and len(column):
        mean, most = _value_bytes(column.values)
        per_row = max(len(column.values) / len(column), 1)
        return mean * per_row, most * per_row
    if pa.types.is_dictionary(column.type) and is_text_or_bytes(column.type.value_type):
        lengths = pc.binary_length(without_views(column.dictionary))
        mean, most = pc.mean(lengths.take(column.indices)).as_py(), pc.max(lengths).as_py()
        return mean or 0, (most or 0) + BYTES_PER_VALUE
    mean = without_views(column).nbytes / max(len(column), 1)
    return mean, mean + BYTES_PER_VALUE


def _require_plausible(unpacked: float, source: Source) -> None:
    if unpacked > max(LARGE, IMPLAUSIBLE_GROWTH * source.packed_size):
        raise ValueError(
            f"its {source.packed_size:,} bytes would unpack to {unpacked / 2**30:.3g} GiB, and the "
            f"limit is {IMPLAUSIBLE_GROWTH:,} times the file's size"
        )


def _part(
    kind: str,
    schema: Any,
    n_rows: int,
    read: Callable[[Sequence[int]], Iterator[list[Any]]],
    source: Source,
) -> Part:
    """pandas stores an evenly spaced index as a note, not a column; here it becomes the first."""
    name, index = _range_index(schema, n_rows)
    shift = int(index is not None)

    def batches(columns: Sequence[int]) -> Iterator[Batch]:
        stored, done = list(dict.fromkeys([0, *(j - shift for j in columns if j >= shift)])), 0
        with pandas_types.unregistered(), reading_as(kind):
            for arrays in read(stored):
                by_position = {
                    j + shift: pandas_types.readable(without_views(array), schema.field(j))
                    for j, array in zip(stored, arrays, strict=True)
                }
                rows = np.arange(done, done := done + len(arrays[0]))
                if index is not None:
                    by_position[0] = pa.array(index.start + index.step * rows)
                yield Batch([by_position[j] for j in columns], rows + 1)
        source.require_unchanged()

    if not schema.names:
        raise ValueError("the file has no columns")
    first = 0 if index is None else None
    return Part([name] * shift + schema.names, batches, n_rows, first_row_name=first)


def _range_index(schema: Any, n_rows: int) -> tuple[str, range | None]:
    with reading_as("a table saved by pandas"):
        for entry in json.loads((schema.metadata or {}).get(b"pandas", "{}")).get(
            "index_columns", []
        ):
            if isinstance(entry, dict) and entry["kind"] == "range":
                index = range(entry["start"], entry["stop"], entry["step"])
                if len(index) == n_rows and (entry["name"] is not None or index != range(n_rows)):
                    return str(entry["name"] or ""), index
    return "", None
