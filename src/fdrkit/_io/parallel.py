"""Work on a stream's items with a few threads. Arrow releases the interpreter lock."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

MOST_THREADS = 4


def in_parallel(function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
    """Like `map`, in order. Only as many items are in hand as there are threads."""
    threads, running = min(os.cpu_count() or 1, MOST_THREADS), deque[Future[Answer]]()
    pool = ThreadPoolExecutor(threads)
    try:
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        # The garbage collector may close an abandoned stream while a thread is starting, and
        # waiting for another thread at that moment deadlocks.
        pool.shutdown(wait=False, cancel_futures=True)
