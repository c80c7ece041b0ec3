"""An embedded R with the reference code loaded, which may also be the user's own R session.

Data reach it as objects, never as text. r_reference/calls/guest.R keeps the two apart.
"""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from fdrkit.r._conversion import from_r, to_r
from fdrkit.r._install import lacking, why_rpy2_failed

# The reference code sees base R, stats and utils, and nothing that the user has defined.
NEW_SCOPE = """function(files) {
  scope <- baseenv()
  for (package in c("utils", "stats")) {
    scope <- list2env(mget(getNamespaceExports(package), asNamespace(package), inherits = TRUE), parent = scope)
  }
  for (file in files) for (definition in parse(file, keep.source = FALSE)) eval(definition, scope)
  scope
}"""  # noqa: E501

_starting = threading.Lock()


def reference_folder() -> Path:
    """The wheel carries r_reference/ inside the package; a checkout has it at its root."""
    here = Path(__file__).resolve()
    packaged = here.with_name("_reference")
    return packaged if packaged.is_dir() else here.parents[3] / "r_reference"


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _started_r() -> Any:
    """rpy2.rinterface, with R running. rpy2 finds R in its own way."""
    library_path, handler = os.environ.get("LD_LIBRARY_PATH"), signal.getsignal(signal.SIGINT)
    try:
        with warnings.catch_warnings(action="ignore"):
            r = import_module("rpy2.rinterface")
            if not r.embedded.isinitialized():
                r.initr()
    except Exception as error:  # A mismatch surfaces as an error from the C interface.
        raise why_rpy2_failed(error) from error
    finally:
        # rpy2 puts the system's libraries first, which breaks any Python started later.
        os.environ.pop("LD_LIBRARY_PATH", None)
        os.environ.update({"LD_LIBRARY_PATH": library_path} if library_path else {})
        if _in_main_thread() and handler is not None:
            signal.signal(signal.SIGINT, handler)
    return r


class RSession:
    def __init__(self) -> None:
        r = self._r = _started_r()
        # R runs one call at a time, and rpy2's own lock also keeps out the user's calls.
        self._lock = r.openrlib.rlock
        files = [str(path) for path in sorted(reference_folder().rglob("*.R"))]
        with self._lock, self._interruptible():
            scope = r.baseenv["eval"](r.parse(NEW_SCOPE), r.baseenv)(to_r(r, files))
            self._as_guest = scope["as_guest"]

    def call(self, function: str, /, *args: Any, **kwargs: Any) -> Any:
        """Call R's function of that name or source. Vectors return as arrays, lists as dicts."""
        failures: list[Exception] = []
        with self._lock, self._interruptible():
            # R holds only a pointer to a callback, so these must outlive the call.
            given = tuple(self._prepared(value, failures) for value in (*args, *kwargs.values()))
            names = np.array([""] * len(args) + [*kwargs], str)
            parts = (to_r(self._r, part) for part in (function, given, names))
            outcome = from_r(self._r, self._as_guest(*parts))
        if failures:
            raise failures[0]
        if "error" in outcome:
            raise RuntimeError(f"R stopped: {outcome['error'][0]}")
        return outcome["value"]

    def has(self, package: str) -> bool:
        return bool(self.call("function(name) nzchar(system.file(package = name))", package)[0])

    def require(self, *packages: str) -> None:
        for package in packages:
            if not self.has(package):
                raise lacking(package)

    def version(self, package: str = "base") -> str:
        return str(self.call("function(name) as.character(packageVersion(name))", package)[0])

    def is_older_than(self, *version: int) -> bool:
        return tuple(map(int, self.version().split("."))) < version

    def versions(self, *packages: str) -> dict[str, str]:
        ours = {name: metadata.version(name) for name in ("fdrkit", "rpy2")}
        return ours | {"R": self.version()} | {name: self.version(name) for name in packages}

    def _prepared(self, value: Any, failures: list[Exception]) -> Any:
        """With Python's functions made callable from R."""
        if isinstance(value, Mapping):
            return {name: self._prepared(item, failures) for name, item in value.items()}
        return self._callback(value, failures) if callable(value) else value

    def _callback(self, function: Callable[[Any], Any], failures: list[Exception]) -> Any:
        def callback(x: Any) -> Any:
            try:
                return to_r(self._r, np.asarray(function(from_r(self._r, x)), float))
            except Exception as error:  # rpy2 would print it and carry on.
                failures.append(error)
                self._ask_r_to_stop(True)
                return x

        return self._r.rternalize(callback)

    def _ask_r_to_stop(self, asking: bool) -> None:
        flag = "UserBreak" if sys.platform == "win32" else "R_interrupts_pending"
        setattr(self._r.openrlib.rlib, flag, int(asking))

    @contextmanager
    def _interruptible(self) -> Iterator[None]:
        """Ctrl-C reaches Python inside a callback from R, where an exception would be lost."""
        handler, frames = signal.getsignal(signal.SIGINT), []

        def note(_number: int, frame: FrameType | None) -> None:
            frames.append(frame)
            self._ask_r_to_stop(True)

        if takes_over := _in_main_thread() and callable(handler):
            signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            if takes_over:
                signal.signal(signal.SIGINT, handler)
            self._ask_r_to_stop(False)
            if frames and callable(handler):
                handler(signal.SIGINT, frames[0])


_the_session = cache(RSession)


def session() -> RSession:
    """The process's one R, started on first use."""
    with _starting:
        return _the_session()
