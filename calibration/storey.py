"""qvalue, when its users reject the q-values at or below a level."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import fdrkit
from calibration import models
from calibration.harness import EVERY_METHOD, FDR, Errors, Experiment, errors_by_level

OPTIONS = {
    "smoother": {},
    "bootstrap": {"pi0_method": "bootstrap"},
    "smoother pfdr": {"pfdr": True},
}


def simulate(
    m: int, false: int, rho: float, rng: np.random.Generator, runs: int
) -> Iterator[Errors]:
    null = models.true_nulls(m, false)
    for _ in range(runs):
        p = models.z_pvalues(rng, 1, m, false, 3, rho)[0]
        for name, options in OPTIONS.items():
            result = fdrkit.qvalue(p, lfdr_out=False, **options)
            errors = errors_by_level(FDR, result.qvalues, null)
            yield Errors(f"qvalue {name}", FDR, errors, [result] * 3)


def experiment(m: int, false: int, runs: int, rho: float = 0, outside: tuple = ()) -> Experiment:
    setting = f"{m - false:,} nulls" + f" among {false:,} effects of 3" * bool(false)
    return Experiment(
        setting + f", correlation {rho:g}" * bool(rho),
        runs,
        partial(simulate, m, false, rho),
        outside,
    )


EXPERIMENTS = [
    experiment(20, 4, 2000),
    experiment(100, 0, 2000),
    experiment(100, 50, 2000),
    experiment(1000, 0, 2000),
    experiment(1000, 500, 1000),
    experiment(5000, 1000, 500),
    experiment(5000, 1000, 500, 0.02),
    experiment(1000, 200, 500, 0.5, EVERY_METHOD),
]
