"""Refuse what cannot fit in memory, before it is expanded."""

import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

# What the leanest analysis needs for each row: the p-value, and the arrays of one sort.
BYTES_PER_ROW = 48
# For the formats that are held whole, as Python objects.
BYTES_PER_CELL = 100
LONGEST_RECORD = 32 << 20
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def memory_limit() -> int:
    """The least of the machine's memory and the limits on this container and this process."""
    if sys.platform == "win32":
        return _windows_memory()
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text(encoding="ascii")))
    return min(limit for limit in limits if limit > 0)


def _windows_memory() -> int:
    import ctypes

    kilobytes = ctypes.c_ulonglong()
    system = vars(ctypes)["windll"].kernel32
    # A virtual machine may not say; MemoryError is then the only guard.
    known = system.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
    return kilobytes.value << 10 if known else sys.maxsize


def require_room(size: float, what: str) -> None:
    if size > memory_limit():
        raise ValueError(
            f"{what} would need at least {size / 2**30:.3g} GiB of memory, and the limit here is "
            f"{memory_limit() / 2**30:.3g} GiB"
        )


def require_room_for_rows(count: int) -> None:
    require_room(count * BYTES_PER_ROW, f"the input has {count:,} rows or more, which")


def require_room_for_cells(count: int) -> None:
    require_room(count * BYTES_PER_CELL, f"the input has {count:,} cells, which")
