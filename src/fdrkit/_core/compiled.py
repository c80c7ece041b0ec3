"""Loops that numba compiles at their first call, so that no other code pays for importing it."""

import inspect
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import update_wrapper
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

_lock = threading.RLock()
_cache_works = True


class Compiled(Generic[Arguments, Answer]):
    """Runs without the interpreter lock, and rounds and divides by zero as NumPy does.

    No index is checked. Ctrl-C waits for the call to end, so give each call a bounded piece of
    work. The cache does not notice a change to another module's constant, so pass that as an
    argument.
    """

    def __init__(self, function: Callable[Arguments, Answer]) -> None:
        self._function = function
        self._dispatchers: dict[bool, Callable[Arguments, Answer]] = {}
        update_wrapper(self, function)

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        global _cache_works
        try:
            return self._dispatcher()(*args, **kwargs)
        except OSError:
            # The loops touch no file, so this is the cache: a full disk, or another user's files.
            _cache_works = False
            return self._dispatcher()(*args, **kwargs)

    @property
    def _numba_type_(self) -> Any:
        """Lets one compiled function call another."""
        dispatcher: Any = self._dispatcher()
        return dispatcher._numba_type_

    def _dispatcher(self) -> Callable[Arguments, Answer]:
        with _lock:
            if (cache := _cache_works) not in self._dispatchers:
                self._dispatchers[cache] = _jitted(self._function, cache)
            return self._dispatchers[cache]


def compiled(function: Callable[Arguments, Answer]) -> Compiled[Arguments, Answer]:
    return Compiled(function)


def _jitted(function: Callable[..., Any], cache: bool) -> Any:
    import numba

    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    if cache:
        _name_after_callees(function)
        # Numba refuses if neither the installation nor the user's cache folder can be written to.
        with suppress(RuntimeError):
            dispatcher.enable_caching()
    return dispatcher


def _name_after_callees(function: Any) -> None:
    """Numba's cache watches only a function's own file, and would keep an outdated callee."""
    for name in function.__code__.co_names:
        if isinstance(callee := function.__globals__.get(name), Compiled):
            source = Path(inspect.getfile(inspect.unwrap(callee)))
            if source.is_file():
                function.__qualname__ += f"_{zlib.crc32(source.read_bytes()):x}"
