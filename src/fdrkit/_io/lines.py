"""A text file as chunks of whole lines in UTF-8, and a chunk as rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fdrkit._io.cells import gives_no_value, is_number
from fdrkit._io.room import LONGEST_RECORD
from fdrkit._io.source import PIECE, Source

# A row's line in the file, and its cells.
Row: TypeAlias = tuple[int, list[str]]

SPACES = " "
# A character that no table uses, so that every line is one field.
ONE_COLUMN = "\x1f"
QUOTINGS = ("double", "backslash", "none")
# A quoted field as R's write.table writes it, or a bare word.
WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?=\s|$)|([^ \t]+)')
FITS_IN_CACHE = 1 << 17
LINE_FEED, RETURN, QUOTE = b'\n\r"'


@dataclass(frozen=True)
class Chunk:
    first_line: int
    n_lines: int
    data: bytes

    def between(self, first: int, last: float) -> "Chunk":
        """Only the lines with these numbers."""
        if first <= self.first_line and self.first_line + self.n_lines - 1 <= last:
            return self
        start = max(first - self.first_line, 0)
        stop = int(np.clip(last - self.first_line + 1, 0, self.n_lines))
        kept = self.data.splitlines(keepends=True)[start:stop]
        return Chunk(self.first_line + start, len(kept), b"".join(kept))

    def pieces(self, count: int) -> Iterator["Chunk"]:
        """About this many smaller chunks."""
        start, line = 0, self.first_line
        while start < len(self.data):
            stop = self.data.find(b"\n", start + len(self.data) // count) + 1 or len(self.data)
            data = self.data[start:stop]
            is_last = stop == len(self.data)
            n_lines = self.first_line + self.n_lines - line if is_last else _count_line_ends(data)
            yield Chunk(line, n_lines, data)
            start, line = stop, line + n_lines

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(io.StringIO(self.data.decode(), newline=""), self.first_line)


def chunks(source: Source, encoding: str, size: int = PIECE) -> Iterator[Chunk]:
    line, rest = 1, b""
    for piece in _as_utf8(source.pieces(size), encoding):
        # A return at the very end may be half of a line end.
        cut = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
        if cut:
            data, rest = b"".join([rest, memoryview(piece)[:cut]]), piece[cut:]
            yield (chunk := Chunk(line, _count_line_ends(data), data))
            line += chunk.n_lines
        elif len(rest := rest + piece) > LONGEST_RECORD:
            raise ValueError(f"line {line} is longer than the limit of {LONGEST_RECORD >> 20} MiB")
    if rest:
        yield Chunk(line, len(rest.splitlines()), rest)


def _as_utf8(pieces: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    if encoding == "utf-8":
        for number, piece in enumerate(pieces):
            yield piece if number else piece.removeprefix(codecs.BOM_UTF8)
    else:
        yield from (text.encode() for text in codecs.iterdecode(pieces, encoding))


def _count_line_ends(data: bytes) -> int:
    codes = np.frombuffer(data, dtype=np.uint8)
    pieces = (codes[i : i + FITS_IN_CACHE] for i in range(0, codes.size, FITS_IN_CACHE))
    count = sum(np.count_nonzero(piece == LINE_FEED) for piece in pieces)
    if b"\r" in data:
        count += np.count_nonzero((codes[:-1] == RETURN) & (codes[1:] != LINE_FEED))
        count += data.endswith(b"\r")
    return int(count)


def words(line: str) -> list[str]:
    found = WORD.findall(line.rstrip("\r\n"))
    return [bare or quoted.replace('\\"', '"').replace('""', '"') for quoted, bare in found]


@contextmanager
def long_fields() -> Iterator[None]:
    """Python's csv module stops at 131,072 characters, unless its global limit is raised."""
    usual_limit = csv.field_size_limit(LONGEST_RECORD)
    try:
        yield
    finally:
        csv.field_size_limit(usual_limit)


class StrayQuoteError(ValueError):
    pass


@dataclass(frozen=True)
class Dialect:
    encoding: str
    sep: str
    quoting: str

    def unquoted(self, line: str) -> list[str]:
        line = line.rstrip("\r\n")
        return re.findall(r"[^ \t]+", line) if self.sep == SPACES else line.split(self.sep)

    def has_plain_quotes(self, data: bytes) -> bool:
        """Whether quotes only enclose whole cells, within one line. All parsers agree on those."""
        if self.quoting == "none" or b'"' not in data:
            return True
        if not self.sep.isascii() or (
            b"\\" in data and (self.sep == SPACES or self.quoting != "double")
        ):
            return False
        codes = np.frombuffer(b"\n" + data + b"\n", dtype=np.uint8)
        quotes = np.flatnonzero(codes == QUOTE)
        line_ends = np.flatnonzero((codes == LINE_FEED) | (codes == RETURN))
        outside = np.append(codes[quotes[0::2] - 1], codes[quotes[1::2] + 1])
        allowed = np.zeros(256, dtype=bool)
        allowed[[LINE_FEED, RETURN, QUOTE, ord(self.sep)]] = True
        return bool(allowed[outside].all() and not (quotes.searchsorted(line_ends) % 2).any())


class RowReader:
    """Splits lines into cells, strictly by the dialect. A row may continue in the next call."""

    def __init__(self, dialect: Dialect, comments: tuple[str, ...] = ()) -> None:
        self.dialect, self.comments = dialect, comments
        # The lines of a row whose quote is still open.
        self.unfinished: list[tuple[int, str]] = []
        self.n_spanning = 0

    def rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
        earlier, self.unfinished = self.unfinished, []
        if self.dialect.quoting == "none" or self.dialect.sep == SPACES:
            split = self.dialect.unquoted if self.dialect.quoting == "none" else words
            yield from ((n, split(line)) for n, line in lines if not self._is_comment(line))
            return
        ran_out = False

        def feed() -> Iterator[str]:
            nonlocal ran_out
            for number, line in (*earlier, *lines):
                if self.unfinished or not self._is_comment(line):
                    self.unfinished.append((number, line))
                    yield line.replace('\\"', '""') if self.dialect.quoting == "backslash" else line
            ran_out = True

        try:
            with long_fields():
                for cells in csv.reader(feed(), delimiter=self.dialect.sep, strict=True):
                    if len(self.unfinished) > 1:
                        self._check_spanning(cells)
                    yield self.unfinished[0][0], cells
                    self.unfinished.clear()
        except csv.Error:
            if not ran_out:
                raise self._stray_quote() from None

    def finish(self) -> None:
        if self.unfinished:
            raise self._stray_quote()

    def _is_comment(self, line: str) -> bool:
        return line.lstrip(" ").startswith(self.comments)

    def _check_spanning(self, cells: list[str]) -> None:
        """If a cell's first and last lines each look like a whole row, its quotes are strays."""
        self.n_spanning += 1
        ends = [self.dialect.unquoted(self.unfinished[k][1]) for k in (0, -1)]
        whole = len(ends[0]) == len(ends[1]) >= len(cells) > 1
        if whole and all(any(is_number(c) or (c and gives_no_value(c)) for c in e) for e in ends):
            raise self._stray_quote()

    def _stray_quote(self) -> StrayQuoteError:
        return StrayQuoteError(
            f"line {self.unfinished[0][0]} has a stray quote; mend it, or see --quoting and --sep"
        )
