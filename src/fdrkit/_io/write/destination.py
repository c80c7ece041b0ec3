"""Files that appear whole or not at all."""

import os
import re
import signal
import stat
import sys
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

OPEN_DESCRIPTOR = re.compile(r"/dev/std(?P<name>out|err)|/(dev|proc/self)/fd/(?P<number>\d+)")
ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def check_destination(path: Path) -> None:
    """Fail before the analysis, not after it."""
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
    if _descriptor(path) is not None or (path.exists() and not path.is_file()):
        return
    # The mode counts even for root, whom the system would let write.
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise ValueError(f"cannot write {path}: it is read-only")
    with _under_the_name(path), _draft_of(path.resolve()):
        pass


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A stream whose content appears under `path` only if it is written without an error."""
    descriptor = _descriptor(path)
    with _under_the_name(path):
        if descriptor is not None or (path.exists() and not path.is_file()):
            # Opening /dev/stdout anew would empty a log that the shell is appending to.
            with open(path if descriptor is None else os.dup(descriptor), "wb") as device:
                yield device
            return
        target = path.resolve()
        with _draft_of(target) as (draft, stream):
            yield stream
            stream.close()
            if target.exists():
                _take_permissions(draft, target.stat())
            os.replace(draft, target)


def _descriptor(path: Path) -> int | None:
    if not (found := OPEN_DESCRIPTOR.fullmatch(path.as_posix())):
        return None
    return int(found["number"] or {"out": 1, "err": 2}[found["name"]])


@contextmanager
def _under_the_name(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def _draft_of(target: Path) -> Iterator[tuple[Path, IO[bytes]]]:
    draft = target.with_name(f".fdrkit-{uuid.uuid4().hex}.part")
    # Until it is whole, only its owner may read what will replace a file.
    mode = target.stat().st_mode & 0o600 if target.exists() else 0o666
    with _cleaning_up_on_signals():
        try:
            with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
                yield draft, stream
        finally:
            draft.unlink(missing_ok=True)


def _take_permissions(draft: Path, old: os.stat_result) -> None:
    mode = stat.S_IMODE(old.st_mode)
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(draft, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
        if draft.stat().st_gid != old.st_gid:
            mode &= ~stat.S_IRWXG
    draft.chmod(mode)


@contextmanager
def _cleaning_up_on_signals() -> Iterator[None]:
    """By default these signals end the process at once, with no chance to remove a draft."""
    in_main = threading.current_thread() is threading.main_thread()
    taken = [n for n in ENDING_SIGNALS if in_main and signal.getsignal(n) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, lambda received, _frame: sys.exit(128 + received))
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
