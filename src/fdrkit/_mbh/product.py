"""Exact probabilities for correlations b_i b_j, as unequal group sizes give.

Tests with one loading form a class. At each node, the state is how many of each class lie under
the current critical value. Every term of the recursion is positive.
"""

from functools import cached_property
from math import comb

import numpy as np

from fdrkit._core.types import Array
from fdrkit._mbh.quadrature import Nodes


class ProductModel:
    def __init__(self, nodes: Nodes, loadings: Array, sizes: Array, alpha: float) -> None:
        self.nodes, self.alpha, self.m = nodes, alpha, nodes.null.m
        self.classes: list[tuple[float, int]] = list(
            zip(loadings.tolist(), sizes.tolist(), strict=True)
        )
        self.total = np.indices((sizes + 1).tolist()).sum(axis=0)

    @property
    def crossing(self) -> float:
        return self._sweep[0]

    def rescued(self, t: float) -> float:
        state, last = self._sweep[1], (self.m - 1) * self.alpha / self.m
        for loading, size in self.classes:
            powers = self._hazard(loading, last, t) ** np.arange(size, -1, -1)[:, None]
            state = np.einsum("i...n,in->...n", state, powers)
        return float(state.sum())

    def worst_subsets(self, t: float) -> Array:
        joint = self.nodes.weight
        for loading, size in self.classes:
            joint = (
                joint[..., None, :]
                * self.nodes.chance_below(loading, t) ** np.arange(size + 1)[:, None]
            )
        worst = np.zeros(self.m + 1)
        np.maximum.at(worst, self.total, joint.sum(axis=-1))
        return worst[2:-1]

    def _hazard(self, loading: float, low: float, high: float) -> Array:
        """P(p-value <= high, given that it is above low)."""
        before, after = self.nodes.chance_below(loading, np.array([low, high]))
        return np.asarray(
            np.divide(after - before, 1 - before, out=np.ones_like(after), where=before < 1)
        )

    @cached_property
    def _sweep(self) -> tuple[float, Array]:
        """The chance of a crossing, and the weighted states that reach rank m - 1 without one."""
        state = np.zeros((*self.total.shape, self.nodes.weight.size))
        state[(0,) * self.total.ndim] = self.nodes.weight
        crossing = 0.0
        for k in range(1, self.m):
            for axis, (loading, size) in enumerate(self.classes):
                hazard = self._hazard(
                    loading, (k - 1) * self.alpha / self.m, k * self.alpha / self.m
                )
                by_count = np.moveaxis(state, axis, 0)
                for after in range(size, -1, -1):
                    stay = (1 - hazard) ** (size - after)
                    by_count[after] *= stay
                    for before in range(min(after, k)):
                        ways = comb(size - before, after - before)
                        by_count[after] += by_count[before] * (
                            ways * hazard ** (after - before) * stay
                        )
            crossed = self.total >= k
            crossing += float(state[crossed].sum())
            state[crossed] = 0
        return crossing, state
