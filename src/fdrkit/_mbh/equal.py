"""Exact probabilities for equal correlations, up to thousands of tests.

Let N_k count the p-values under the k-th critical value. Going down from k = m, N_k can gain on k
only one step at a time. So a step-up procedure rejects exactly when N_k = k for some rank k, which
is called a hit. At each quadrature node, the chance of the first hit obeys a renewal equation.
Its terms are all probabilities, and most nodes need only its first few steps.
"""

from functools import cached_property

import numpy as np

from fdrkit._core.saddle_point import log_factorials
from fdrkit._core.tail_bound import log_tail_bound
from fdrkit._core.types import Array
from fdrkit._mbh.quadrature import Nodes

VALUES_AT_ONCE = 1 << 16
# As a share of alpha.
LOG_NEGLIGIBLE = -34.0
# Every node is first screened at a few ranks, which grow by this factor.
COARSE_RATIO = 1.3
RANKS_BETWEEN_DROPS = 16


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
        """Which nodes have a hit for certain; then, for each possible first hit k at the others:
        its node, its weighted chance, one p-value's chance of lying under c_k, and m - k."""
        m, nodes, negligible = self.m, self.nodes, LOG_NEGLIGIBLE + np.log(self.alpha)
        ranks, table = np.arange(1, m), log_factorials(m)
        log_ways = (table[m] - table[ranks] - table[m - ranks]).astype(np.float64)[:, None]
        certain, reach = self._reaches(negligible)
        waiting = np.argsort(-reach)[: np.count_nonzero(reach)]
        parts = [(waiting[:0], np.empty(0), np.empty(0), ranks[:0])]
        while waiting.size:
            k = ranks[: reach[waiting[0]], None]
            chunk, waiting = np.split(waiting, [max(1, VALUES_AT_ONCE // k.size)])
            below = nodes[chunk].chance_below(self.loading, k[:, 0] * self.alpha / m)
            with np.errstate(divide="ignore"):
                log_hit = log_ways[: k.size] + k * np.log(below) + (m - k) * np.log1p(-below)
            matters = log_hit + np.log(nodes.weight[chunk]) >= negligible
            certain[chunk] = ((m * below > k) & ~matters).any(axis=0)
            last = (k * matters).max(axis=0) * ~certain[chunk]
            order = np.argsort(-last)[: np.count_nonzero(last)]
            below, chunk = below.take(order, axis=1), chunk[order]
            hit = np.exp(log_hit.take(order, axis=1))
            least = np.exp(negligible) / nodes.weight[chunk]
            first = _first_hit_chances(below, hit, last[order], least, table)
            first *= nodes.weight[chunk]
            row, place = np.nonzero(first > np.exp(negligible))
            parts.append((chunk[place], first[row, place], below[row, place], m - ranks[row]))
        return certain, *(np.concatenate(column) for column in zip(*parts, strict=True))

    def _reaches(self, negligible: float) -> tuple[Array, Array]:
        """Which nodes have a hit for certain, and the last rank at which each other one can."""
        m, count = self.m, int(np.log(self.m) / np.log(COARSE_RATIO)) + 2
        ends = np.unique(np.geomspace(1, max(m - 1, 1), count).round().astype(np.intp))[:, None]
        starts = np.append(0, ends[:-1])[:, None] + 1
        below = self.nodes.chance_below(self.loading, ends[:, 0] * self.alpha / m)

        def is_rare(k: Array) -> Array:
            bound = log_tail_bound(k, m, m * below)
            return np.asarray(np.log(self.nodes.weight) + bound < negligible)

        certain = ((m * below > ends) & is_rare(ends)).any(axis=0) & (m > 1)
        # A hit at any rank from `start` to `end` needs at least `start` p-values under c_end.
        possible = (m * below >= starts) | ~is_rare(starts)
        return np.asarray(certain), np.minimum((ends * possible).max(axis=0) * ~certain, m - 1)


def _first_hit_chances(
    below: Array, hit: Array, last: Array, least: Array, log_factorial: Array
) -> Array:
    """P(k is the first rank with N_k = k), a column per node.

    A node is dropped after its `last` rank, or once its chance of no hit so far is under `least`.
    """
    m, found = log_factorial.size - 1, np.zeros(below.shape)
    first, node = found.copy(), np.arange(last.size)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_above = (m - 1 - np.arange(len(below)))[:, None] * np.log1p(-below)
        for k in range(1, int(last.max(initial=0)) + 1):
            if k % RANKS_BETWEEN_DROPS == 0:
                kept = (last[node] >= k) & (1 - first.sum(axis=0) >= least[node])
                node = node[kept]
                below, hit, log_above, first = (
                    x.compress(kept, axis=1) for x in (below, hit, log_above, first)
                )
            # From a hit at j, exactly k - j of the other m - j must fall between c_j and c_k.
            j = np.arange(1, k)
            log_ways = log_factorial[m - j] - log_factorial[k - j] - log_factorial[m - k]
            onward = np.log(np.maximum(below[k - 1] - below[: k - 1], 0))
            onward *= (k - j)[:, None]
            onward += log_ways.astype(np.float64)[:, None]
            onward += log_above[k - 1]
            onward -= log_above[: k - 1]
            # Far below this exp is slow, and the term is nothing.
            np.exp(np.fmax(onward, -500, out=onward), out=onward)
            by_earlier = np.einsum("jn,jn->n", first[: k - 1], onward)
            found[k - 1, node] = first[k - 1] = hit[k - 1] - by_earlier
    return found
