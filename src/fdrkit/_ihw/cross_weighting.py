"""Cross-weighting: no test's p-value has a part in its own weight, nor in its fold's penalty."""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.types import Array
from fdrkit._ihw.thresholds import Problem

INNER_FOLDS = 5


@dataclass(frozen=True, eq=False)
class Binned:
    """Tests sorted by bin, and then by p-value."""

    p: Array
    bin: Array
    n_bins: int
    alpha: float
    ordered: bool

    def only(self, kept: Array) -> "Binned":
        return Binned(self.p[kept], self.bin[kept], self.n_bins, self.alpha, self.ordered)

    def problem(self, held_out: Array) -> Problem:
        others = self.only(~held_out)
        by_bin = np.split(others.p, others.bin.searchsorted(np.arange(1, self.n_bins)))
        counts = np.bincount(self.bin[held_out], minlength=self.n_bins)
        return Problem.learnt(by_bin, counts, self.alpha, self.ordered)

    def discoveries(self, fold: Array, weights: Array) -> int:
        """Those of weighted BH; `weights` is (folds, bins)."""
        near = self.p <= self.alpha * weights.max()
        p, w = self.p[near], weights[fold[near], self.bin[near]]
        q = np.sort(np.divide(p, w, out=np.where(p > 0, np.inf, 0.0), where=w > 0))
        ranks = np.arange(1, q.size + 1)
        return int(ranks[self.p.size / ranks * q <= self.alpha].max(initial=0))

    def best_limit(self, inner_fold: Array, limits: Array) -> float:
        """The least of the penalty limits under which these tests give the most discoveries."""
        if limits.size == 1:
            return float(limits[0])
        problems = [self.problem(inner_fold == k) for k in range(INNER_FOLDS)]
        found = [
            self.discoveries(inner_fold, np.array([problem.weights(limit) for problem in problems]))
            for limit in limits.tolist()
        ]
        return float(limits[np.argmax(found)])


def cross_weights(
    tests: Binned, fold: Array, inner_fold: Array, limits: Array
) -> tuple[Array, Array]:
    """The weights, as (folds, bins), and each fold's penalty limit."""
    folds = [fold == k for k in range(fold.max() + 1)]
    chosen = [tests.only(~own).best_limit(inner_fold[~own], limits) for own in folds]
    weights = [tests.problem(own).weights(limit) for own, limit in zip(folds, chosen, strict=True)]
    return np.array(weights), np.array(chosen)
