"""Text tables, a chunk at a time.

Arrow parses a chunk in which every line is plainly a row. Any other chunk is read line by line
with `lines` and `rows`, which is slower but can skip a line or name it in an error.
"""

from collections.abc import Iterator, Sequence
from functools import partial, reduce
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from fdrkit._core.types import Array
from fdrkit._io.describe.conventions import ANY_NOT_DATA, MARKER_BEGINNINGS
from fdrkit._io.describe.text import TextDescription, describe_text
from fdrkit._io.formats.rows import DataRows, bare
from fdrkit._io.lines import LINE_FEED, SPACES, Chunk, RowReader, chunks
from fdrkit._io.options import ReadOptions
from fdrkit._io.parallel import in_parallel
from fdrkit._io.source import PIECE, Source
from fdrkit._io.table import Batch, Joined, Part
from fdrkit._io.texts import characters

# Each column of a batch has a fixed cost, so a wide table gets larger chunks.
BYTES_PER_COLUMN, LARGEST_CHUNK = 2048, 32 << 20
# One odd line costs the slow reading of only one of these pieces of its chunk.
PIECES_PER_CHUNK = 64
# How a line that is no row can begin: with any kind of space, a quote, or a program's marker.
ODD_BEGINNINGS = bytes([*range(33), *range(128, 256)]) + b'"#' + MARKER_BEGINNINGS


def read_text(source: Source, options: ReadOptions) -> Part:
    text = describe_text(source, options)
    notes = list(text.table.notes)
    read = partial(_batches, source, text, notes, set())
    return Part(
        text.table.names,
        read,
        most_rows=max(text.n_lines - text.table.first_line + 1, 0),
        unit="line",
        headings=text.table.headings,
        has_header=text.table.header is not None,
        sep=text.dialect.sep,
        annotation_columns=text.annotation_columns,
        may_be_padded=True,
        notes=notes,
        read_to_copy=read,
    )


def _batches(
    source: Source,
    text: TextDescription,
    notes: list[str],
    plain: set[tuple[int, int]],
    columns: Sequence[int],
    joined_by: str = "",
) -> Iterator[Batch]:
    """`plain` keeps, from pass to pass, the lines of each chunk that Arrow could parse."""
    table = text.table
    size = int(np.clip(BYTES_PER_COLUMN * table.n_fields, PIECE, LARGEST_CHUNK))
    body = (
        c.between(table.first_line, table.last_line)
        for c in chunks(source, text.dialect.encoding, size)
    )
    reader, data_rows = RowReader(text.dialect, text.comments), DataRows(table)

    def attempt(chunk: Chunk) -> tuple[Chunk, list[Any] | None]:
        if (
            joined_by
            and (chunk.first_line, chunk.n_lines) in plain
            and len(columns) == table.n_fields
        ):
            copied = _copied(chunk.data, text.dialect.sep, joined_by)
            if copied is not None:
                return chunk, [copied]
        return chunk, parse_plain(chunk, text, columns)

    def attempts(whole: Chunk) -> list[tuple[Chunk, list[Any] | None]]:
        _, parsed = attempt(whole)
        if parsed is not None or whole.n_lines < PIECES_PER_CHUNK:
            return [(whole, parsed)]
        return list(map(attempt, whole.pieces(PIECES_PER_CHUNK)))

    tried = in_parallel(attempts, (chunk for chunk in body if chunk.n_lines))
    for chunk, parsed in chain.from_iterable(tried):
        if parsed is not None and not reader.unfinished:
            plain.add((chunk.first_line, chunk.n_lines))
            data_rows.count_empty_rows()
            yield Batch(parsed, np.arange(chunk.first_line, chunk.first_line + chunk.n_lines))
        else:
            rows = list(data_rows.of(reader.rows(chunk.lines())))
            parsed = [pa.array([cells[j] for _, cells in rows], pa.string()) for j in columns]
            yield Batch(parsed, np.array([line for line, _ in rows], dtype=np.int64))
    reader.finish()
    notes += data_rows.notes()
    if reader.n_spanning:
        notes.append(f"rows with a quoted cell that spans several lines: {reader.n_spanning:,}")


def parse_plain(chunk: Chunk, text: TextDescription, columns: Sequence[int]) -> list[Any] | None:
    """These columns, parsed by Arrow; None if some line may need the line-by-line reader."""
    dialect, table = text.dialect, text.table
    data = _single_spaced(chunk.data) if dialect.sep == SPACES else chunk.data
    if data is None:
        return None
    if (
        not dialect.sep.isascii()
        or data.startswith(b"\xef\xbb\xbf")
        or not dialect.has_plain_quotes(data)
    ):
        return None
    if any(mark.encode() in data for mark in text.comments):
        return None

    # The first column and any fields after the last are always parsed, to see what a line is.
    spare = range(len(table.names), table.n_fields)
    names = [str(j) for j in dict.fromkeys([0, *columns, *spare])]
    try:
        parsed = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(
                use_threads=False,
                block_size=len(data) + 1,
                column_names=[str(j) for j in range(table.n_fields)],
            ),
            csv.ParseOptions(delimiter=dialect.sep, quote_char=dialect.quoting != "none" and '"'),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=names,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if parsed.num_rows != chunk.n_lines:
        return None
    cells = {
        int(name): column.combine_chunks()
        for name, column in zip(names, parsed.columns, strict=True)
    }
    if not all(pc.all(_is_blank(cells[j])).as_py() for j in spare) or _may_hold_other_rows(
        cells, text
    ):
        return None
    return [cells[j] for j in columns]


def _copied(data: bytes, sep: str, new_sep: str) -> Joined | None:
    """Plain lines need no second parsing, unless a cell's quoting or spacing could change."""
    if b'"' in data or (sep != new_sep and new_sep.encode() in data):
        return None
    data = data.replace(b"\r\n", b"\n") if b"\r" in data else data
    data = (_single_spaced(data) or b"") if sep == SPACES else data
    if b"\r" in data or not data.endswith(b"\n"):
        return None
    codes = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(codes == LINE_FEED)
    # Bytes wrap round, so adding the difference turns one separator into the other.
    shift = np.uint8((ord(new_sep) - ord(sep)) % 256)
    codes = codes + (codes == ord(sep)) * shift if shift else codes.copy()
    codes[ends] = ord(new_sep)
    offsets = np.append(0, ends + 1)
    buffers = pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(codes)
    return Joined(pa.StringArray.from_buffers(offsets.size - 1, *buffers))


def _is_blank(column: Any) -> Any:
    return pc.or_(pc.equal(column, ""), pc.utf8_is_space(column))


def _begin_with(texts: Any, beginnings: bytes) -> Array:
    """Which of the strings begin with one of these bytes, or are empty."""
    data = np.append(np.frombuffer(characters(texts), np.uint8), np.uint8(0))
    lengths = pc.binary_length(texts).to_numpy()
    wanted = np.zeros(256, dtype=bool)
    wanted[list(beginnings)] = True
    return np.asarray(wanted[data[np.cumsum(lengths) - lengths]] | (lengths == 0))


def _may_hold_other_rows(cells: dict[int, Any], text: TextDescription) -> bool:
    """Empty rows, the header again, or a known program's rows. All show in the first cell."""
    header = text.table.header
    suspects = _begin_with(
        cells[0], ODD_BEGINNINGS + (bare(header)[0] if header else "").encode()[:1]
    )
    if not suspects.any():
        return False
    cells = {j: column.filter(pa.array(suspects)) for j, column in cells.items()}
    first = cells[0]
    blank = _is_blank(first)
    if pc.any(blank).as_py() and pc.any(reduce(pc.and_, map(_is_blank, cells.values()))).as_py():
        return True
    if header and pc.any(pc.equal(pc.utf8_trim(first, ' \t\ufeff"'), bare(header)[0])).as_py():
        named = {j: name for j, name in enumerate(bare(header)) if j in cells}
        alike = (pc.equal(pc.utf8_trim(cells[j], ' \t\ufeff"'), name) for j, name in named.items())
        if pc.any(reduce(pc.and_, alike)).as_py():
            return True
    if text.table.n_fields > len(text.table.names) and pc.any(pc.starts_with(first, "#")).as_py():
        return True
    return bool(pc.any(pc.match_substring_regex(first, ANY_NOT_DATA.pattern)).as_py())


def _single_spaced(data: bytes) -> bytes | None:
    """With one space between fields and none around them; None if quotes make that unsafe."""
    codes = np.frombuffer(data, dtype=np.uint8)
    space = (codes == ord(" ")) | (codes == ord("\t"))
    line_end = (codes == LINE_FEED) | (codes == ord("\r"))
    # Keep the last space of a run, unless the line ends after it.
    needless = space & np.append(space[1:] | line_end[1:], True)
    if needless.any():
        codes, space, line_end = codes[~needless], space[~needless], line_end[~needless]
    leading = space & np.append(True, line_end[:-1])
    if not (needless.any() or leading.any() or b"\t" in data):
        return data
    return None if b'"' in data else codes[~leading].tobytes().replace(b"\t", b" ")
