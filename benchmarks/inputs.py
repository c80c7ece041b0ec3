"""Seeded inputs for the benchmarks."""

from argparse import Namespace
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

import fdrkit


def pvalues(m: int) -> np.ndarray:
    """One-sided z tests, a fifth of them with mean 3."""
    rng = np.random.default_rng(0)
    return special.ndtr(-rng.normal(3 * (rng.random(m) < 0.2)))


def binomial_counts(m: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    n = rng.integers(5, 51, m)
    return rng.binomial(n, np.where(rng.random(m) < 0.2, 0.8, 0.5)), n


def discrete_grid() -> Iterator[tuple[str, fdrkit.DiscretePValues]]:
    """Fisher and binomial tests at every mix of size, margins, share of effects and sidedness."""
    rng = np.random.default_rng(0)
    sizes, margins = (200, 1000, 5000, 20_000), ((5, 15), (5, 40), (20, 40))
    for k, (kind, m, (low, high), share) in enumerate(
        product(("Fisher", "binomial"), sizes, margins, (0.05, 0.15, 0.3))
    ):
        n, is_effect = rng.integers(low, high + 1, (2, m)), rng.random(m) < share
        side = ("greater", "two-sided")[k % 2]
        if kind == "binomial":
            x = rng.binomial(n[0], np.where(is_effect, 0.85, 0.5))
            tests = fdrkit.binom_test(x, n[0], alternative=side)
        else:
            a, c = rng.binomial(n[0], np.where(is_effect, 0.7, 0.2)), rng.binomial(n[1], 0.2)
            tests = fdrkit.fisher_test(
                np.column_stack([a, n[0] - a, c, n[1] - c]), alternative=side
            )
        yield f"{m:,} {kind} tests, {side}, margins {low} to {high}, {share:.0%} effects", tests


def read_count_tables(m: int) -> np.ndarray:
    """Like RNA-seq totals: half the genes silent, the rest with 1 to a million reads of 9e7."""
    rng = np.random.default_rng(0)
    level = np.minimum(np.exp(rng.normal(4, 3.2, m)), 1e6) * (rng.random(m) < 0.55)
    reads = rng.poisson(level[:, None] * np.exp(rng.normal(0, 0.15, (m, 2))))
    return np.hstack([reads, [89_561_179, 85_955_244] - reads])


def airway(options: Namespace) -> tuple[np.ndarray, str]:
    if options.airway:
        return pd.read_csv(options.airway, index_col=0).to_numpy(), "airway"
    return read_count_tables(60_000), "60,000 simulated tables"


def expression_matrix(m: int, samples: int = 40) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    groups = np.arange(samples) % 2
    data = (
        rng.normal(size=(m, samples)) + rng.normal(size=(m, 3)) @ rng.normal(size=(3, samples)) / 2
    )
    data[: m // 10] += 1.5 * groups
    return data, groups


def trial(m: int, n: int, n_covariates: int, n_clusters: int) -> tuple[np.ndarray, ...]:
    """Outcomes, treatment, covariates and clusters. Half the clusters are treated."""
    rng = np.random.default_rng(0)
    clusters, covariates = np.arange(n) % n_clusters, rng.normal(size=(n, n_covariates))
    data = rng.normal(size=(m, n)) + rng.normal(size=(m, n_covariates)) @ covariates.T
    data[: m // 10] += clusters % 2
    return data, clusters % 2 * 1.0, covariates, clusters
