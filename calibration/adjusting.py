"""p_adjust."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import special

import fdrkit
from calibration import models
from calibration.harness import FDR, FWER, LEVELS, OWN, Errors, Experiment, error_of

METHODS = dict.fromkeys(["bonferroni", "holm", "hochberg", "hommel", "sidak", "holm-sidak"], FWER)
METHODS |= {"BH": FDR, "BY": FDR, "BKY": FDR, "none": OWN}
WEIGHTED = ("bonferroni", "holm", "BH", "BY")
NEED_POSITIVE_DEPENDENCE = ("hochberg", "hommel", "BH", "sidak", "BKY")
NEED_INDEPENDENCE = ("sidak", "BKY")

Model = Callable[[np.random.Generator, int, float], np.ndarray]


def simulate(model: Model, false: int, rng: np.random.Generator, runs: int) -> Iterator[Errors]:
    by_level = [model(rng, runs, level) for level in LEVELS]
    null = models.true_nulls(by_level[0].shape[1], false)
    for method, rate in METHODS.items():
        # Hommel goes one family at a time, so it gets fewer.
        kept = slice(max(runs // 10, 20) if method == "hommel" else None)
        errors = [
            error_of(rate, fdrkit.p_adjust(p[kept], method, axis=1) <= level, null)
            for p, level in zip(by_level, LEVELS, strict=True)
        ]
        yield Errors(f"p_adjust {method}", rate, np.column_stack(errors))
    # The nulls come last, so they get the most weight.
    weights = np.arange(null.size) ** 2 + 0.1
    for method in WEIGHTED:
        errors = [
            error_of(
                METHODS[method], fdrkit.p_adjust(p, method, axis=1, weights=weights) <= level, null
            )
            for p, level in zip(by_level, LEVELS, strict=True)
        ]
        yield Errors(f"p_adjust weighted {method}", METHODS[method], np.column_stack(errors))


def z_tests(m: int, false: int = 0, shift: float = 0, rho: float = 0) -> partial[Iterator[Errors]]:
    return partial(
        simulate, lambda rng, runs, _: models.z_pvalues(rng, runs, m, false, shift, rho), false
    )


def two_sided_t(rng: np.random.Generator, runs: int, _level: float) -> np.ndarray:
    t = models.correlated_normals(rng, (runs, 10), 0.5) / np.sqrt(rng.chisquare(3, (runs, 1)) / 3)
    return 2 * special.stdtr(3, -np.abs(t))


def never_small_together(rng: np.random.Generator, runs: int, _level: float) -> np.ndarray:
    return (rng.random((runs, 1)) + np.arange(10) / 10) % 1


def worst_for(scale: float) -> partial[Iterator[Errors]]:
    return partial(
        simulate, lambda rng, runs, level: models.simes_worst_case(rng, runs, 10, level / scale), 0
    )


EXPERIMENTS = [
    Experiment("2 independent nulls", 200_000, z_tests(2)),
    Experiment("1,000 independent nulls", 10_000, z_tests(1000)),
    Experiment("2 nulls among 8 huge effects", 100_000, z_tests(10, 8, 12)),
    Experiment("190 nulls among 10 effects of 3", 20_000, z_tests(200, 10, 3)),
    Experiment("10 nulls, correlation 0.99", 100_000, z_tests(10, rho=0.99), NEED_INDEPENDENCE),
    Experiment(
        "180 nulls among 20 effects, correlation 0.5",
        20_000,
        z_tests(200, 20, 3, 0.5),
        NEED_INDEPENDENCE,
    ),
    Experiment(
        "10 two-sided t on 3 df, correlation 0.5",
        100_000,
        partial(simulate, two_sided_t, 0),
        NEED_INDEPENDENCE,
    ),
    Experiment(
        "10 nulls that are never small together",
        100_000,
        partial(simulate, never_small_together, 0),
        NEED_POSITIVE_DEPENDENCE,
    ),
    Experiment(
        "10 nulls, dependence worst for BH", 100_000, worst_for(1), NEED_POSITIVE_DEPENDENCE
    ),
    Experiment(
        "10 nulls, dependence worst for BY",
        100_000,
        worst_for(sum(1 / k for k in range(1, 11))),
        NEED_POSITIVE_DEPENDENCE,
    ),
]
