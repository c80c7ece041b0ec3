"""Modified BH, with each engine, and mbh_dunnett."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import linalg, special

import fdrkit
from calibration import models
from calibration.harness import EVERY_METHOD, FDR, LEVELS, Errors, Experiment, error_of

VALUES_AT_ONCE = 2_000_000


def blocks(sizes: list[int], rhos: list[float]) -> np.ndarray:
    corr = linalg.block_diag(*(np.full((n, n), rho) for n, rho in zip(sizes, rhos, strict=True)))
    return np.where(np.eye(len(corr), dtype=bool), 1.0, corr)


def decisions(p: np.ndarray, result: fdrkit.MBHResult) -> np.ndarray:
    """The step-up rule on each row, with the result's critical values."""
    ordered = np.sort(p, axis=1)
    return p <= np.where(ordered <= result.critical_values, ordered, -1).max(axis=1, keepdims=True)


def simulate(
    corr: np.ndarray, false: int, shift: float, options: dict, rng: np.random.Generator, runs: int
) -> Iterator[Errors]:
    """The constant does not depend on the data, so one call serves every run."""
    m, df = len(corr), options.get("df", np.inf)
    null = models.true_nulls(m, false)
    options = options if "rho" in options else options | {"corr": corr}
    results = [fdrkit.mbh(np.full(m, 0.5), level, rng=rng, **options) for level in LEVELS]
    name = f"mbh {results[0].constant.engine}" + " cap=1" * ("cap" in options)
    for part in np.array_split(np.arange(runs), 1 + runs * m // VALUES_AT_ONCE):
        t = models.normals(rng, shift * ~null, corr, part.size)
        if df < np.inf:
            t /= np.sqrt(rng.chisquare(df, (part.size, 1)) / df)
        tail = special.ndtr if df == np.inf else partial(special.stdtr, df)
        p = 2 * tail(-np.abs(t)) if "alternative" in options else tail(-t)
        errors = [error_of(FDR, decisions(p, result), null) for result in results]
        yield Errors(name, FDR, np.column_stack(errors), results)


def experiment(
    setting: str, corr: np.ndarray, false: int = 0, shift: float = 8, outside: tuple = (), **options
) -> Experiment:
    runs = 4_000_000 // max(len(corr), 10)
    return Experiment(setting, runs, partial(simulate, corr, false, shift, options), outside)


def dunnett(
    sizes: list[int], false: int, spread: float, rng: np.random.Generator, runs: int
) -> Iterator[Errors]:
    """The treatments' standard deviation is `spread` times the control's."""
    null = models.true_nulls(len(sizes) - 1, false)
    for _ in range(runs):
        control = rng.standard_normal(sizes[0])
        samples = [
            rng.normal(5 * (not true), spread, n) for true, n in zip(null, sizes[1:], strict=True)
        ]
        results = [fdrkit.mbh_dunnett(*samples, control=control, alpha=level) for level in LEVELS]
        errors = [[error_of(FDR, result.reject, null) for result in results]]
        yield Errors("mbh_dunnett", FDR, np.array(errors), results)


def against_one_lifetime(rng: np.random.Generator, size: int, means: np.ndarray) -> np.ndarray:
    """A treatment's total of 3 exponential lifetimes over the control's has an F distribution."""
    totals = rng.gamma(3, np.append(1, means), (size, means.size + 1))
    return special.fdtrc(6, 6, totals[:, 1:] / totals[:, :1])


def drawn_null(m: int, false: int, rng: np.random.Generator, runs: int) -> Iterator[Errors]:
    null, sampler = models.true_nulls(m, false), partial(against_one_lifetime, means=np.ones(m))
    results = [fdrkit.mbh(np.full(m, 0.5), level, null=sampler, rng=rng) for level in LEVELS]
    p = against_one_lifetime(rng, runs, np.where(null, 1, 1e4))
    errors = [error_of(FDR, decisions(p, result), null) for result in results]
    yield Errors("mbh null", FDR, np.column_stack(errors), results)


CLUSTERS = blocks([2, 14, 6], [0.95, 0.45, 0.9])
# No two tests are alike here, so the subsets cannot be listed.
UNEVEN = np.where(np.eye(22, dtype=bool), 1, CLUSTERS * np.outer(*[np.linspace(0.99, 1, 22)] * 2))
LOADINGS = np.array([0.3, 0.3, 0.5, 0.95, 0.95, 0.95])
PRODUCT = np.where(np.eye(6, dtype=bool), 1, np.outer(LOADINGS, LOADINGS))

EXPERIMENTS = [
    experiment("4 nulls, correlation 0.4, 20 df", blocks([4], [0.4]), df=20),
    experiment("20 nulls, correlation 0.9", blocks([20], [0.9])),
    experiment("200 nulls, correlation 0.1", blocks([200], [0.1])),
    experiment("9 nulls beside 1 effect, correlation 0.5, 3 df", blocks([10], [0.5]), 1, 50, df=3),
    experiment("5 nulls among 5 effects, correlation 0.9", blocks([10], [0.9]), 5),
    experiment("1 null among 9 effects, uncorrelated, 20 df", np.eye(10), 9, df=20),
    experiment("3 nulls among 17 effects, uncorrelated, 20 df", np.eye(20), 17, df=20),
    experiment("2 nulls among 8 effects, correlation 0.1", blocks([10], [0.1]), 8),
    experiment(
        "3 nulls among 17 effects, uncorrelated, 20 df, as published", np.eye(20), 17, df=20, cap=1
    ),
    experiment(
        "5 two-sided nulls beside 1 effect, correlation 0.5",
        blocks([6], [0.5]),
        1,
        alternative="two-sided",
    ),
    experiment("3 tight nulls among 3 loose effects", PRODUCT, 3),
    experiment(
        "3 tight nulls among 3 loose effects, by Kwerel's bound", PRODUCT, 3, engine="bound"
    ),
    experiment("a cluster of 6 nulls beside clusters of 2 and 14 effects", CLUSTERS, 16, 5),
    experiment("the same with uneven correlations", UNEVEN, 16, 5),
    experiment("5 nulls in a chain with correlation 0.7", linalg.toeplitz(0.7 ** np.arange(5))),
    experiment(
        "10 nulls with correlation 0.5, given as 0.1",
        blocks([10], [0.5]),
        outside=EVERY_METHOD,
        rho=0.1,
    ),
    Experiment("5 null lifetimes against a control", 400_000, partial(drawn_null, 5, 0)),
    Experiment("3 null lifetimes beside 3 effects", 400_000, partial(drawn_null, 6, 3)),
    Experiment(
        "2 null treatments of 3 beside 1 effect, control of 3",
        600,
        partial(dunnett, [3] * 4, 1, 1),
    ),
    Experiment(
        "3 null treatments of 3, sd ratio 3, control of 20",
        300,
        partial(dunnett, [20, 3, 3, 3], 0, 3),
        EVERY_METHOD,
    ),
]
