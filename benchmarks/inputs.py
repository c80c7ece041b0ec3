"""Seeded inputs for the benchmarks."""

import numpy as np
from scipy import special


def pvalues(m: int) -> np.ndarray:
    """One-sided z tests, a fifth of them with mean 3."""
    rng = np.random.default_rng(0)
    return special.ndtr(-rng.normal(3 * (rng.random(m) < 0.2)))


def binomial_counts(m: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    n = rng.integers(5, 51, m)
    return rng.binomial(n, np.where(rng.random(m) < 0.2, 0.8, 0.5)), n


def read_count_tables(m: int) -> np.ndarray:
    """Like RNA-seq totals: half the genes silent, the rest with 1 to a million reads of 9e7."""
    rng = np.random.default_rng(0)
    level = np.minimum(np.exp(rng.normal(4, 3.2, m)), 1e6) * (rng.random(m) < 0.55)
    reads = rng.poisson(level[:, None] * np.exp(rng.normal(0, 0.15, (m, 2))))
    return np.hstack([reads, [89_561_179, 85_955_244] - reads])


def expression_matrix(m: int, samples: int = 40) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    groups = np.arange(samples) % 2
    data = (
        rng.normal(size=(m, samples)) + rng.normal(size=(m, 3)) @ rng.normal(size=(3, samples)) / 2
    )
    data[: m // 10] += 1.5 * groups
    return data, groups
