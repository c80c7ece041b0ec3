"""The bytes of an input, decompressed, within the stated limits."""

import bz2
import gzip
import importlib
import io
import lzma
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

MOST_BYTES = 2 << 30
MOST_CELLS = 250_000_000

DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ\x00": lzma}


def read_bytes(path: str) -> bytes:
    """`path` is a file, or "-" for standard input."""
    if path == "-":
        data = _within_limit(sys.stdin.buffer)
    else:
        check_bytes(Path(path).stat().st_size)
        with open(path, "rb") as stream:
            data = _within_limit(stream)
    for magic, module in DECOMPRESSORS.items():
        if data.startswith(magic):
            try:
                return _within_limit(module.open(io.BytesIO(data)))
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(f"the compressed file is damaged or cut short: {error}") from None
    return data


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(
            f"the input is larger than the limit of {MOST_BYTES / 2**30:g} GiB, unpacked"
        )


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise ValueError(f"the input has more cells than the limit of {MOST_CELLS:,}")


def optional_module(name: str, extra: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ValueError(
            f"this needs the {extra} extra: in fdrkit's checkout, run pip install '.[{extra}]'"
        ) from None


def _within_limit(stream: Any) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(1 << 24):
        pieces.append(piece)
        size += len(piece)
        check_bytes(size)
    return b"".join(pieces)


@contextmanager
def reading_as(kind: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # Each reader has its own errors for a damaged file.
        raise ValueError(f"the file cannot be read as {kind}: {error}") from None
