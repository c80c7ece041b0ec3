"""Hold BLAS to one thread while fdrkit's own threads use the cores."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

_lock = threading.Lock()
_undo = ExitStack()
_calls = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is process-wide: of overlapping calls, the first sets it and the last lifts it."""
    global _calls
    with _lock:
        if _calls == 0:
            # threadpoolctl lets only the thread that set a limit lift it, so one thread does both.
            keeper = _undo.enter_context(ThreadPoolExecutor(1, "fdrkit-blas"))
            limits = keeper.submit(threadpool_limits, 1, "blas").result()
            _undo.callback(lambda: keeper.submit(limits.restore_original_limits).result())
        _calls += 1
    try:
        yield
    finally:
        with _lock:
            _calls -= 1
            if _calls == 0:
                _undo.close()
