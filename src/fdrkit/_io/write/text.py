"""Comma- and tab-separated text, in UTF-8. A cell is quoted only if it must be."""

from typing import IO, Any

import pyarrow.compute as pc

from fdrkit._io.parallel import in_parallel
from fdrkit._io.table import Joined
from fdrkit._io.texts import Column, as_texts, characters, holds
from fdrkit._io.write.output import Output


def write_text(output: Output, stream: IO[bytes], sep: str) -> None:
    _write_all(stream, _lines([[name] for name in output.names], sep))
    for lines in in_parallel(lambda item: _lines(item[1], sep), output.batches("writing", sep)):
        _write_all(stream, lines)


def _write_all(stream: IO[bytes], data: memoryview) -> None:
    """An unbuffered stream takes what fits, and raises only when it is offered the rest."""
    while len(data):
        data = data[stream.write(data) :]


def _lines(columns: list[Column], sep: str) -> memoryview:
    pieces: list[Any] = []
    for column in columns:
        is_joined = isinstance(column, Joined)
        pieces += [column.lines] if is_joined else [_quoted(as_texts(column), sep), sep]
    return characters(pc.binary_join_element_wise(*pieces[:-1], "\n", ""))


def _quoted(texts: Any, sep: str) -> Any:
    if not holds(texts, sep.encode(), b'"', b"\n", b"\r"):
        return texts
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(texts, f'[{sep}"\n\r]'), quoted, texts)
