"""Other people's readers and writers: loading the optional ones, and reporting their errors."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# Each extra's packages. Its user may have no checkout, so a message names those.
EXTRAS = {
    "excel": "openpyxl python-calamine",
    "rds": "rdata",
    "readstat": "pyreadstat",
    "cluster": '"dask[distributed]"',
}


def optional_module(name: str, extra: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ValueError(
            f"this needs fdrkit's {extra} extra: run pip install {EXTRAS[extra]}"
        ) from None


@contextmanager
def reading_as(kind: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # Each reader has its own errors for a damaged file.
        raise ValueError(f"the file cannot be read as {kind}: {error}") from None
