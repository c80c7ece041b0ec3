"""The sum of the largest terms, kept up to date while terms rise and fewer are wanted."""

import heapq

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
        # A key may lag behind its term; it is brought up to date when it reaches the top.
        self._heap = [(self._terms[g], g) for g in np.flatnonzero(counted).tolist()]
        heapq.heapify(self._heap)
        self._recount()

    def raise_term(self, g: int, term: float) -> None:
        counted, size = self._counted[g], self._sizes[g]
        self.total += size * term - counted * self._terms[g]
        self._terms[g] = term
        self._updates += 1
        if counted < size:
            if not counted:
                heapq.heappush(self._heap, (term, g))
            self._counted[g] = size
            self.drop(size - counted)

    def drop(self, count: int) -> None:
        """Stop counting the `count` smallest of the counted terms."""
        heap, terms, counted = self._heap, self._terms, self._counted
        while count:
            key, g = heap[0]
            if key < terms[g]:
                heapq.heapreplace(heap, (terms[g], g))
                continue
            dropped = min(count, counted[g])
            self.total -= dropped * key
            counted[g] -= dropped
            count -= dropped
            if not counted[g]:
                heapq.heappop(heap)
        if self.total < self._recounted / 4 or self._updates > 8 * len(terms):
            self._recount()

    def _recount(self) -> None:
        """Shed the rounding error that the running total gathers."""
        self.total = self._recounted = float(np.dot(self._terms, self._counted))
        self._updates = 0
