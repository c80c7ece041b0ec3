"""Exact probabilities for equal correlations, up to thousands of tests.

Going down from k = m, the count N_k of p-values under the k-th critical value can gain on k only
one step at a time. So a step-up procedure rejects exactly when N_k = k for some k, and the chance
of the first such k obeys a renewal equation. Its terms are all probabilities, and most nodes need
only its first few steps.
"""

from functools import cached_property

import numpy as np

from fdrkit._core.saddle_point import log_factorials
from fdrkit._core.types import Array
from fdrkit._mbh.quadrature import Nodes

CELLS_AT_ONCE = 1 << 18
LOG_NEGLIGIBLE = -48.0


class EqualModel:
    def __init__(self, nodes: Nodes, loading: float, alpha: float) -> None:
        self.nodes, self.loading, self.alpha, self.m = nodes, loading, alpha, nodes.null.m

    @property
    def crossing(self) -> float:
        certain, _, weighted_chance, *_ = self._first_hits
        return float(self.nodes.weight[certain].sum() + weighted_chance.sum())

    def rescued(self, t: float) -> float:
        certain, node, weighted_chance, at_hit, others = self._first_hits
        below = self.nodes.chance_below(self.loading, t)
        all_below = np.sum(self.nodes.weight * below**self.m, where=~certain)
        rest_below = np.maximum(below[node] - at_hit, 0) / (1 - at_hit)
        return float(all_below - np.sum(weighted_chance * rest_below**others))

    def worst_subsets(self, t: float) -> Array:
        if self.nodes.null.independent:
            return np.asarray(t ** np.arange(2.0, self.m))
        below = self.nodes.chance_below(self.loading, t)
        term, moments = self.nodes.weight * below, np.empty(self.m - 2)
        for index in range(moments.size):
            if index % 16 == 0:
                matters = term > 1e-30 * term.max(initial=0)
                term, below = term[matters], below[matters]
            term *= below
            moments[index] = term.sum()
        return moments

    @cached_property
    def _first_hits(self) -> tuple[Array, ...]:
        """Which nodes cross for certain. For each possible first hit at the others: its node, its
        weighted chance, one p-value's chance of lying under that level, and m - k."""
        m, nodes = self.m, self.nodes
        k = np.arange(1, m)
        table = log_factorials(m)
        log_ways = (table[m] - table[k] - table[m - k]).astype(np.float64)[:, None]
        parts = []
        step = max(1, CELLS_AT_ONCE // m)
        for start in range(0, nodes.weight.size, step):
            chunk = nodes[start : start + step]
            below = chunk.chance_below(self.loading, k * self.alpha / m)
            with np.errstate(divide="ignore"):
                log_hit = (
                    log_ways + k[:, None] * np.log(below) + (m - k)[:, None] * np.log1p(-below)
                )
            log_hit_weighted = log_hit + np.log(chunk.weight)
            certain = ((m * below > k[:, None]) & (log_hit_weighted < LOG_NEGLIGIBLE)).any(axis=0)
            last = (k[:, None] * (log_hit_weighted >= LOG_NEGLIGIBLE)).max(axis=0) * ~certain
            order = np.argsort(-last)[: np.count_nonzero(last)]
            below = below[:, order]
            first = _first_hit_chances(below, np.exp(log_hit[:, order]), last[order], table)
            first *= chunk.weight[order]
            level, place = np.nonzero(first > np.exp(LOG_NEGLIGIBLE))
            parts.append(
                (
                    certain,
                    start + order[place],
                    first[level, place],
                    below[level, place],
                    m - k[level],
                )
            )
        return tuple(np.concatenate(column) for column in zip(*parts, strict=True))


def _first_hit_chances(below: Array, hit: Array, last: Array, log_factorial: Array) -> Array:
    """P(k is the first level with N_k = k), a column per node; `last` descends."""
    m = log_factorial.size - 1
    first = np.zeros(below.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_above = np.arange(m - 1, 0, -1)[:, None] * np.log1p(-below)
        for k in range(1, int(last.max(initial=0)) + 1):
            n, j = int(np.count_nonzero(last >= k)), np.arange(1, k)
            # From a hit at j, exactly k - j of the other m - j must fall between the two levels.
            log_ways = log_factorial[m - j] - log_factorial[k - j] - log_factorial[m - k]
            onward = np.log(np.maximum(below[k - 1, :n] - below[: k - 1, :n], 0))
            onward *= (k - j)[:, None]
            onward += log_ways.astype(np.float64)[:, None]
            onward += log_above[k - 1, :n]
            onward -= log_above[: k - 1, :n]
            earlier = np.einsum("jn,jn->n", first[: k - 1, :n], np.exp(onward, out=onward))
            first[k - 1, :n] = hit[k - 1, :n] - earlier
    return first
