"""ihw, hierarchical_fdr and true_discoveries."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import special

import fdrkit
from calibration import models
from calibration.harness import EVERY_METHOD, FDR, LEVELS, Errors, Experiment, error_of

OF_GROUPS, IN_GROUPS = "FDR of the groups", "mean share of false rejections"
TOO_HIGH = "any set's bound is too high"


def weighted(
    m: int, share: float, leak: float, options: dict, rng: np.random.Generator, runs: int
) -> Iterator[Errors]:
    """Effects are commoner where the covariate is high. `leak` ties it to the null p-values too."""
    for _ in range(runs):
        x = rng.standard_normal(m)
        null = rng.random(m) >= 3 * share * special.ndtr(x) ** 2
        z = leak * x + np.sqrt(1 - leak**2) * rng.standard_normal(m) + 2.5 * ~null
        results = [fdrkit.ihw(special.ndtr(-z), x, q, rng=rng, **options) for q in LEVELS]
        errors = [[error_of(FDR, result.reject, null) for result in results]]
        yield Errors("ihw", FDR, np.array(errors), results)


def grouped(null: np.ndarray, rho: float, rng: np.random.Generator, runs: int) -> Iterator[Errors]:
    """`null` has a row for each group; the tests of a group have the correlation `rho`."""
    groups = np.indices(null.shape)[0].ravel()
    for _ in range(runs):
        p = special.ndtr(models.correlated_normals(rng, null.shape, rho) - 6 * ~null)
        result = fdrkit.hierarchical_fdr(p.ravel(), groups)
        levels = np.array(LEVELS)[:, None]
        selected = result.group_adjusted.to_numpy() <= levels
        rejected = result.adjusted.reshape(null.shape) <= levels[..., None]
        shares = error_of(FDR, rejected, null).sum(axis=1) / np.maximum(selected.sum(axis=1), 1)
        of_groups = error_of(FDR, selected, null.all(axis=1))
        yield Errors("hierarchical_fdr groups", OF_GROUPS, of_groups[None])
        yield Errors("hierarchical_fdr tests", IN_GROUPS, shares[None])


def bounded(
    model: Callable[[np.random.Generator, int, float], np.ndarray],
    false: int,
    rng: np.random.Generator,
    runs: int,
) -> Iterator[Errors]:
    """Some set's bound is too high exactly when that of the true nulls is above 0."""
    by_level = [model(rng, runs, level) for level in LEVELS]
    null = models.true_nulls(by_level[0].shape[1], false)
    for name, simes in (("any dependence", False), ("simes", True)):
        errors = [
            [fdrkit.true_discoveries(p, level, simes=simes).of(null) > 0 for p in families]
            for families, level in zip(by_level, LEVELS, strict=True)
        ]
        yield Errors(f"true_discoveries {name}", TOO_HIGH, np.transpose(errors) * 1.0)


def z_tests(m: int, false: int = 0, rho: float = 0) -> partial[Iterator[Errors]]:
    return partial(
        bounded, lambda rng, runs, _: models.z_pvalues(rng, runs, m, false, 8, rho), false
    )


def worst_dependence(rng: np.random.Generator, runs: int, level: float) -> np.ndarray:
    return models.simes_worst_case(rng, runs, 10, level / np.sum(1 / np.arange(1, 11)))


ONE_LAMBDA = {"nbins": 5, "lambdas": np.inf}

EXPERIMENTS = [
    Experiment("500 nulls in 5 bins, no penalty", 1500, partial(weighted, 500, 0, 0, ONE_LAMBDA)),
    Experiment(
        "500 tests in 5 bins, no penalty, 5% effects",
        1000,
        partial(weighted, 500, 0.05, 0, ONE_LAMBDA),
    ),
    Experiment("6,000 tests, 10% effects", 40, partial(weighted, 6000, 0.1, 0, {})),
    Experiment(
        "500 tests in 5 bins, covariate correlated 0.5 with the null statistics",
        200,
        partial(weighted, 500, 0.05, 0.5, ONE_LAMBDA),
        EVERY_METHOD,
    ),
    Experiment("10 null groups of 4", 5000, partial(grouped, np.ones((10, 4), bool), 0)),
    Experiment(
        "10 groups of 20, each with one effect", 3000, partial(grouped, np.eye(10, 20) == 0, 0)
    ),
    Experiment(
        "20 groups of 2, two with one effect", 5000, partial(grouped, np.eye(20, 2) == 0, 0)
    ),
    Experiment(
        "20 groups of 5, five with one effect, correlation 0.8 within",
        3000,
        partial(grouped, np.eye(20, 5) == 0, 0.8),
        EVERY_METHOD,
    ),
    Experiment("any set of 20 independent nulls", 4000, z_tests(20)),
    Experiment("any set of 3 nulls and 7 huge effects", 4000, z_tests(10, 7)),
    Experiment("any set of 10 nulls, correlation 0.95", 4000, z_tests(10, rho=0.95)),
    Experiment(
        "any set of 10 nulls, dependence worst for BY",
        4000,
        partial(bounded, worst_dependence, 0),
        ["simes"],
    ),
]
