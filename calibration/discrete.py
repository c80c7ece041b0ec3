"""discrete_test."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import fdrkit
from calibration import counts
from calibration.harness import FDR, FWER, LEVELS, Errors, Experiment, error_of

METHODS = {"DBH": FDR, "DBH down": FDR, "ADBH": FDR, "ADBH down": FDR, "DBR": FDR, "DBY": FDR}
METHODS |= {"gilbert": FDR, "tarone": FWER, "DHolm": FWER}
NEED_INDEPENDENCE = ("DBH", "DBH down", "DBR")


def simulate(model: counts.Counts, rng: np.random.Generator, runs: int) -> Iterator[Errors]:
    for tests, repeats in model.distinct(rng, runs):
        for name, rate in METHODS.items():
            method, direction, *_ = *name.split(), "up"
            results = [fdrkit.discrete_test(tests, q, method, direction=direction) for q in LEVELS]
            errors = [error_of(rate, result.reject, model.null) for result in results]
            yield Errors(f"discrete_test {name}", rate, np.tile(errors, (repeats, 1)), results)


def experiment(setting: str, runs: int, model: counts.Counts, *outside: str) -> Experiment:
    return Experiment(setting, runs, partial(simulate, model), outside)


EXPERIMENTS = [
    experiment("2 null sign tests of 28 and 37", 100_000, counts.binomials([28, 37])),
    experiment(
        "1 null sign test of 62 beside 3 sure effects",
        100_000,
        counts.binomials([20] * 3 + [62], 3, 1),
    ),
    experiment("200 null Fisher tests, arms of 25", 500, counts.two_arms(200, 25, 0)),
    experiment(
        "30 null Fisher tests among 20 effects, arms of 60", 500, counts.two_arms(50, 60, 20)
    ),
    experiment("5 null signed rank tests with ties and zeros", 500, counts.tied_differences(5, 16)),
    experiment(
        "3 null sign tests, correlation 0.9",
        100_000,
        counts.binomials([11, 14, 17], rho=0.9),
        *NEED_INDEPENDENCE,
    ),
    experiment(
        "6 conditional tests, margins 3 of 100", 100_000, counts.tables(6, 3, 100, "conditional")
    ),
    experiment(
        "4 conditional tests, margins 8 of 100", 20_000, counts.tables(4, 8, 100, "conditional")
    ),
    experiment("6 split tests, margins 3 of 100", 100_000, counts.tables(6, 3, 100, "split")),
]
