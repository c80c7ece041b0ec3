"""One quick pass over a text file: its encoding, its length, and its first and last lines."""

import io
from collections import deque
from dataclasses import dataclass

from fdrkit._io.describe.conventions import PREAMBLE_MARKS
from fdrkit._io.describe.encoding import NOT_TEXT, code_page, declared_encoding
from fdrkit._io.lines import Chunk, chunks
from fdrkit._io.options import ReadOptions
from fdrkit._io.room import require_room_for_rows
from fdrkit._io.source import Source

HEAD_LINES, TAIL_LINES = 200, 40
# Of very wide lines fewer are taken, so that memory does not grow with the width.
SAMPLE_BYTES, FEWEST_LINES = 2 << 20, 8
# A preamble of comments may be thousands of lines long; only its two ends can matter.
PREAMBLE_ENDS = 10

Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class Survey:
    encoding: str
    is_guessed: bool
    has_quotes: bool
    # The first lines that are not blank, after --skip; and the last lines, up to one that is not.
    head: Lines
    tail: Lines


def survey(source: Source, options: ReadOptions) -> Survey:
    declared = declared_encoding(source.start(), options.encoding)
    encoding = declared or "utf-8"
    try:
        try:
            has_quotes, tail = _scan(source, encoding)
        except UnicodeError:
            if declared:
                raise
            has_quotes, tail = _scan(source, encoding := code_page(source))
    except UnicodeError as error:
        reason = getattr(error, "reason", error)
        raise ValueError(f"the file is not valid {encoding} ({reason}); see --encoding") from None
    guessed = not declared and encoding != "utf-8"
    return Survey(encoding, guessed, has_quotes, _head(source, encoding, options), tail)


def _scan(source: Source, encoding: str) -> tuple[bool, Lines]:
    has_quotes, last = False, deque[Chunk](maxlen=2)
    for chunk in chunks(source, encoding):
        if not chunk.data.isascii():
            chunk.data.decode()
        if b"\0" in chunk.data:
            raise ValueError(NOT_TEXT)
        require_room_for_rows(chunk.first_line + chunk.n_lines)
        has_quotes = has_quotes or b'"' in chunk.data
        if not chunk.data.isspace():
            last.append(chunk)
    tail: Lines = []
    for chunk in last:
        lines = chunk.data.rstrip(b"\r\n").splitlines(keepends=True)
        start = max(len(lines) - TAIL_LINES, 0)
        numbered = enumerate(map(bytes.decode, lines[start:]), chunk.first_line + start)
        tail = [*([] if start else tail), *numbered]
    return has_quotes, tail[-TAIL_LINES:]


def _head(source: Source, encoding: str, options: ReadOptions) -> Lines:
    opening: Lines = []
    closing: deque[tuple[int, str]] = deque(maxlen=PREAMBLE_ENDS)
    body: Lines = []
    size = 0
    for chunk in chunks(source, encoding, 16 * io.DEFAULT_BUFFER_SIZE):
        for number, line in chunk.lines():
            if number <= (options.skip or 0) or line.lstrip(" ").startswith(options.comment):
                continue
            if not body and line.startswith(PREAMBLE_MARKS):
                (opening if len(opening) < PREAMBLE_ENDS else closing).append((number, line))
            elif line.strip():
                body.append((number, line))
                size += len(line)
            if len(body) >= HEAD_LINES or (size > SAMPLE_BYTES and len(body) >= FEWEST_LINES):
                return [*opening, *closing, *body]
    return [*opening, *closing, *body]
