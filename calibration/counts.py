"""Discrete tests with a known truth, for the discrete and the fuzzy procedures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

import fdrkit
from calibration import models


@dataclass(frozen=True)
class Counts:
    null: np.ndarray
    # (runs, ...): the data of each run.
    draw: Callable[[np.random.Generator, int], np.ndarray]
    test: Callable[[np.ndarray], fdrkit.DiscretePValues]

    def distinct(
        self, rng: np.random.Generator, runs: int
    ) -> Iterator[tuple[fdrkit.DiscretePValues, int]]:
        """The tests of each different data set that was drawn, and how often it was."""
        data, repeats = np.unique(self.draw(rng, runs), axis=0, return_counts=True)
        return zip(map(self.test, data), repeats.tolist(), strict=True)


def binomials(trials: list[int], false: int = 0, chance: float = 0.5, rho: float = 0) -> Counts:
    """Upper-tailed sign tests, dependent through normals with correlation `rho`."""
    null = models.true_nulls(len(trials), false)

    def draw(rng: np.random.Generator, runs: int) -> np.ndarray:
        u = special.ndtr(models.correlated_normals(rng, (runs, null.size), rho))
        return stats.binom.ppf(u, trials, np.where(null, 0.5, chance))

    return Counts(null, draw, lambda x: fdrkit.binom_test(x, trials, alternative="greater"))


def tables(m: int, margin: int, total: int, alternative: str) -> Counts:
    """Null 2x2 tables whose first row and first column both sum to `margin`."""

    def test(a: np.ndarray) -> fdrkit.DiscretePValues:
        cells = np.column_stack([a, margin - a, margin - a, total - 2 * margin + a])
        return fdrkit.fisher_test(cells, alternative=alternative)

    return Counts(
        models.true_nulls(m, 0),
        lambda rng, runs: rng.hypergeometric(margin, total - margin, margin, (runs, m)),
        test,
    )


def two_arms(m: int, size: int, false: int) -> Counts:
    """Two-sided Fisher tests of events whose base rates run from 2% to 30%."""
    null, base = models.true_nulls(m, false), np.resize(np.geomspace(0.02, 0.3, 7), m)
    chances = np.column_stack([base, np.where(null, base, base + 0.5)])
    return Counts(
        null,
        lambda rng, runs: rng.binomial(size, chances, (runs, m, 2)),
        lambda events: fdrkit.fisher_test(np.hstack([events, size - events])),
    )


def tied_differences(m: int, n: int) -> Counts:
    return Counts(
        models.true_nulls(m, 0),
        lambda rng, runs: rng.integers(-2, 3, (runs, m, n)),
        lambda rows: fdrkit.wilcox_test(rows / 10, zero_method="pratt"),
    )
