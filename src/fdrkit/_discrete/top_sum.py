"""The sum of the largest terms, kept up to date while terms rise and fewer are wanted."""

import heapq
from collections import deque

import numpy as np

from fdrkit._core.types import Array


class TopSum:
    """Term g stands for `sizes[g]` equal terms; `total` sums the `wanted` largest of them all."""

    def __init__(self, terms: Array, sizes: Array, wanted: int) -> None:
        descending = np.argsort(-terms)
        counted = np.empty_like(sizes)
        larger = np.cumsum(sizes[descending]) - sizes[descending]
        counted[descending] = np.clip(wanted - larger, 0, sizes[descending])
        self._terms: list[float] = terms.tolist()
        self._sizes: list[int] = sizes.tolist()
        self._counted: list[int] = counted.tolist()
        # Entries (term, g), smallest first; one whose term has since risen is skipped. A raised
        # term is mostly the largest of all, and then joins the queue instead of the heap.
        ascending = descending[::-1][counted[descending[::-1]] > 0].tolist()
        self._queue = deque((self._terms[g], g) for g in ascending)
        self._heap: list[tuple[float, int]] = []
        self._recount()

    def raise_term(self, g: int, term: float) -> None:
        counted, size, queue = self._counted[g], self._sizes[g], self._queue
        self.total += size * term - counted * self._terms[g]
        self._terms[g], self._counted[g] = term, size
        self._updates += 1
        if queue and term < queue[-1][0]:
            heapq.heappush(self._heap, (term, g))
        else:
            queue.append((term, g))
        self.drop(size - counted)

    def drop(self, count: int) -> None:
        """Stop counting the `count` smallest of the counted terms."""
        heap, queue, terms, counted = self._heap, self._queue, self._terms, self._counted
        while count:
            from_heap = heap and (not queue or heap[0] < queue[0])
            term, g = heap[0] if from_heap else queue[0]
            if term == terms[g]:
                if counted[g] > count:
                    self.total -= count * term
                    counted[g] -= count
                    break
                self.total -= counted[g] * term
                count -= counted[g]
                counted[g] = 0
            if from_heap:
                heapq.heappop(heap)
            else:
                queue.popleft()
        if self.total < self._recounted / 4 or self._updates > 8 * len(terms):
            self._recount()

    def _recount(self) -> None:
        """Shed the rounding error that the running total gathers."""
        self.total = self._recounted = float(np.dot(self._terms, self._counted))
        self._updates = 0
