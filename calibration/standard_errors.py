"""Whether each reported standard error covers the spread of its estimate over seeds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg, special

import fdrkit
from calibration import counts, models
from calibration.harness import generator

# From a seed, the estimates and their reported standard errors.
Run = Callable[[np.random.Generator], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Case:
    field: str
    setting: str
    seeds: int
    # Builds the one input that every seed gets.
    prepare: Callable[[np.random.Generator], Run]


def measure(case: Case, share: float = 1.0) -> pd.DataFrame:
    rng = generator(case.field + case.setting)
    run, seeds = case.prepare(rng), max(round(case.seeds * share), 20)
    estimates, errors = np.array([run(rng) for _ in range(seeds)]).transpose(1, 0, 2)
    spread, reported = estimates.std(axis=0, ddof=1), np.sqrt(np.mean(errors**2, axis=0))
    varies = spread > 1e-12
    ratios = spread[varies] / reported[varies]
    # The largest of many ratios exceeds 1 by chance; this allows for that 999 times in 1,000.
    allowed = np.sqrt(special.chdtri(seeds - 1, 0.001 / ratios.size) / (seeds - 1))
    row = {"field": case.field, "setting": case.setting, "seeds": seeds}
    row |= {"median": np.median(ratios), "largest": ratios.max(), "allowed": allowed}
    return pd.DataFrame([row])


def fisher_tests(rng: np.random.Generator) -> fdrkit.DiscretePValues:
    model = counts.two_arms(60, 12, 20)
    return model.test(model.draw(rng, 1)[0])


def tau(method: str | Callable, rng: np.random.Generator) -> Run:
    tests = fisher_tests(rng)

    def run(seed: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        result = fdrkit.fuzzy_test(tests, 0.1, method, engine="simulate", target_se=0.01, rng=seed)
        return result.tau, result.se

    return run


def cdf(rng: np.random.Generator) -> Run:
    tests = fisher_tests(rng)

    def run(seed: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        result = fdrkit.fuzzy_adjust(tests, rng=seed)
        return result.cdf(0.1), result.cdf_se(0.1)

    return run


def point(statistic: str, false: int, rng: np.random.Generator) -> Run:
    """Weak effects, so that some thresholds lie where the estimate changes its formula."""
    second = np.repeat([0, 1], 10)
    data = models.correlated_normals(rng, (20, 100), 0.2).T
    data[:false] += second
    design = fdrkit.TwoSample(data, second, statistic=statistic)

    def run(seed: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        result = fdrkit.resample_fdr(design, n_resamples=1000, rng=seed)
        return result.point, result.se

    return run


def given_point(rng: np.random.Generator) -> Run:
    p = models.z_pvalues(rng, 1, 40, 10, 2)[0]

    def run(seed: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        result = fdrkit.local_estimates(p, seed.random((1000, 40)))
        return result.point, result.se

    return run


def constant(_rng: np.random.Generator) -> Run:
    def run(seed: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        found = fdrkit.mbh_constant(5, corr=linalg.toeplitz(0.7 ** np.arange(5)), rng=seed)
        return np.array([found.s, found.r_prime, found.r_star]), np.array(
            [found.s_se, found.r_prime_se, found.se]
        )

    return run


CASES = [
    *(
        Case("fuzzy_test se", f"{method}, 60 Fisher tests", 200, partial(tau, method))
        for method in ("BH", "holm", "storey")
    ),
    Case("fuzzy_test se", "hommel, 60 Fisher tests", 100, partial(tau, "hommel")),
    Case("fuzzy_adjust cdf_se", "BH, 60 Fisher tests", 400, cdf),
    Case("resample_fdr se", "parametric p, 30 effects in 100", 400, partial(point, "t", 30)),
    Case("resample_fdr se", "pooled p, 30 effects in 100", 400, partial(point, "welch", 30)),
    Case("resample_fdr se", "pooled p, 70 effects in 100", 400, partial(point, "welch", 70)),
    Case("local_estimates se", "10 effects in 40", 400, given_point),
    Case("mbh_constant s_se, r_prime_se, se", "a chain of 5 tests", 30, constant),
]
