"""The bytes of an input, unpacked as they are read, and as often as they are wanted."""

import bz2
import gzip
import lzma
import os
import re
import shutil
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any

import pyarrow as pa

from fdrkit._io.members import open_members
from fdrkit._io.room import require_room

PIECE = 4 << 20
START = 128
# A compressed table inside a zip is two layers; many more would be a file that holds itself.
MOST_LAYERS = 3
WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}
UNPACKING_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class Source:
    """`path` is a file, or "-" for standard input. `resources` closes the copy of a pipe.

    A file is open only while it is being read, so that thousands can be one table.
    """

    def __init__(self, path: str, resources: ExitStack) -> None:
        self._open: Callable[[], AbstractContextManager[IO[bytes]]] = lambda: open(path, "rb")  # noqa: SIM115
        if path == "-" or not stat.S_ISREG(os.stat(path).st_mode):
            # A pipe can be read only once. This file has no name, so nothing is left behind.
            copy = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            with nullcontext(sys.stdin.buffer) if path == "-" else self._open() as pipe:
                shutil.copyfileobj(pipe, copy, PIECE)
            copy.flush()
            self._open = lambda: nullcontext(copy)
        self._first_state = self._state()
        self._layers: list[Callable[[Any], Any]] = []
        while len(self._layers) < MOST_LAYERS and (layer := self._next_layer()):
            self._layers.append(layer)

    @property
    def packed_size(self) -> int:
        return self._first_state[0]

    def start(self) -> bytes:
        with self._opened() as stream:
            return bytes(stream.read(START))

    def pieces(self, size: int = PIECE) -> Iterator[bytes]:
        with self._opened() as stream:
            while piece := stream.read(size):
                yield piece
        self.require_unchanged()

    @contextmanager
    def seekable(self, growth: int = 1) -> Iterator[IO[bytes]]:
        """The unpacked bytes as a file, for a reader that needs `growth` times their size."""
        with tempfile.TemporaryFile() if self._layers else self._open() as file:
            for piece in self.pieces() if self._layers else ():
                file.write(piece)
                require_room(file.tell() * growth, "the unpacked input")
            file.seek(0)
            yield file

    def require_unchanged(self) -> None:
        if self._state() != self._first_state:
            raise ValueError("the input changed while it was being read")

    def _state(self) -> tuple[int, int]:
        with self._open() as file:
            status = os.fstat(file.fileno())
        return status.st_size, status.st_mtime_ns

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        stream: Any
        with self._open() as stream:
            stream.seek(0)
            try:
                for layer in self._layers:
                    stream = layer(stream)
                yield stream
            except UNPACKING_ERRORS if self._layers else () as error:  # noqa: B030
                raise ValueError(f"the compressed file is damaged or cut short: {error}") from None

    def _next_layer(self) -> Callable[[Any], Any] | None:
        start = self.start()
        if start.startswith(b"PK\x03\x04"):
            with self._opened() as stream:
                member = _only_table(stream)
            return None if member is None else lambda packed: _open_member(packed, member)
        return next((unpack for magic, unpack in PACKINGS.items() if re.match(magic, start)), None)


class _Borrowed:
    """A stream that Arrow may read but not close."""

    closed = False

    def __init__(self, stream: Any) -> None:
        self.read = stream.read

    def close(self) -> None:
        pass


PACKINGS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": partial(open_members, bz2.BZ2Decompressor),
    rb"\xfd7zXZ\x00": partial(open_members, lzma.LZMADecompressor),
    # A frame, or the skippable frame with which parallel compressors begin.
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda stream: pa.CompressedInputStream(
        pa.PythonFile(_Borrowed(stream), "r"), "zstd"
    ),
}


def _only_table(stream: Any) -> str | None:
    """The one table in a zip; None if it is a workbook, or too damaged to tell."""
    try:
        names = zipfile.ZipFile(stream).namelist()
    except zipfile.BadZipFile:
        return None
    if WORKBOOK_MEMBERS & set(names):
        return None
    beside = re.compile(r"\.|readme|licen[cs]e|md5", re.IGNORECASE)
    tables = [n for n in names if not (n.endswith("/") or beside.match(PurePosixPath(n).name))]
    if len(tables) != 1:
        listed = f" ({', '.join(tables[:8])})" * bool(tables)
        raise ValueError(f"the zip holds {len(tables)} files{listed}; unpack the one that you want")
    return tables[0]


def _open_member(stream: Any, name: str) -> IO[bytes]:
    try:
        return zipfile.ZipFile(stream).open(name)
    except (RuntimeError, NotImplementedError) as error:
        raise ValueError(f"the zip cannot be opened here ({error}); unpack it first") from None
