"""Data with a known truth. The false nulls are always the first tests."""

import numpy as np
from scipy import special


def correlated_normals(rng: np.random.Generator, shape: tuple[int, ...], rho: float) -> np.ndarray:
    """Standard normals with a common correlation along the last axis."""
    shared = rng.standard_normal((*shape[:-1], 1))
    return np.sqrt(rho) * shared + np.sqrt(1 - rho) * rng.standard_normal(shape)


def normals(rng: np.random.Generator, mean: np.ndarray, cov: np.ndarray, runs: int) -> np.ndarray:
    """(runs, m). The symmetric root is unique, so a seed gives the same data on any processor."""
    eigenvalues, vectors = np.linalg.eigh(cov)
    root = (vectors * np.sqrt(np.maximum(eigenvalues, 0))) @ vectors.T
    return mean + rng.standard_normal((runs, len(cov))) @ root


def true_nulls(m: int, false: int) -> np.ndarray:
    return np.arange(m) >= false


def z_pvalues(
    rng: np.random.Generator, runs: int, m: int, false: int = 0, shift: float = 0, rho: float = 0
) -> np.ndarray:
    """(runs, m): one-sided z tests."""
    return special.ndtr(correlated_normals(rng, (runs, m), rho) - shift * ~true_nulls(m, false))


def simes_worst_case(rng: np.random.Generator, runs: int, m: int, alpha: float) -> np.ndarray:
    """Uniform p-values on which BH at `alpha` errs 1 + 1/2 + ... + 1/m times too often.

    With chance alpha / k, exactly k of them lie just under the k-th critical value.
    """
    chances = alpha / np.arange(1, m + 1)
    k = rng.choice(m + 1, (runs, 1), p=[1 - chances.sum(), *chances])
    chosen = rng.random((runs, m)).argsort(axis=1) < k
    u = rng.random((runs, m))
    return np.where(chosen, (k - u) * alpha / m, alpha + u * (1 - alpha))
