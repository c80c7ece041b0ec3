"""How often the exact interval of a proportion, a rate ratio or an odds ratio misses the truth."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import fdrkit
from calibration.harness import LEVELS, Errors, Experiment

MISS = "each interval misses"
Draw = Callable[[np.random.Generator, int], fdrkit.DiscretePValues]


def simulate(
    name: str, truth: float, draw: Draw, rng: np.random.Generator, runs: int
) -> Iterator[Errors]:
    tests = draw(rng, runs)
    tables = [tests.estimates(1 - level) for level in LEVELS]
    missed = [(table["low"] > truth) | (table["high"] < truth) for table in tables]
    yield Errors(f"estimates {name}", MISS, np.column_stack(missed) * 1.0)


def proportion(trials: int, chance: float, side: str) -> Experiment:
    def draw(rng: np.random.Generator, runs: int) -> fdrkit.DiscretePValues:
        return fdrkit.binom_test(rng.binomial(trials, chance, runs), trials, alternative=side)

    setting = f"{trials:,} trials with chance {chance:g}, {side}"
    return Experiment(setting, 40_000, partial(simulate, "proportion", chance, draw))


def rate_ratio(expected: float, ratio: float, side: str) -> Experiment:
    def draw(rng: np.random.Generator, runs: int) -> fdrkit.DiscretePValues:
        return fdrkit.poisson_test(rng.poisson(ratio * expected, runs), expected, alternative=side)

    setting = f"{expected:,g} events expected, rate ratio {ratio:g}, {side}"
    return Experiment(setting, 40_000, partial(simulate, "rate ratio", ratio, draw))


def odds_ratio(sizes: list[int], odds: float, ratio: float, side: str) -> Experiment:
    """`odds` are those of the second arm."""

    def draw(rng: np.random.Generator, runs: int) -> fdrkit.DiscretePValues:
        a, c = (
            rng.binomial(n, o / (1 + o), runs)
            for n, o in zip(sizes, (ratio * odds, odds), strict=True)
        )
        tables = np.column_stack([a, sizes[0] - a, c, sizes[1] - c])
        return fdrkit.fisher_test(tables, alternative=side)

    setting = f"arms of {sizes[0]:,} and {sizes[1]:,}, odds ratio {ratio:g}, {side}"
    return Experiment(setting, 40_000, partial(simulate, "odds ratio", ratio, draw))


EXPERIMENTS = [
    proportion(12, 0.26, "two-sided"),
    proportion(29, 0.1, "less"),
    proportion(10**10, 1e-7, "two-sided"),
    rate_ratio(1.5, 2, "less"),
    rate_ratio(4000, 0.5, "two-sided"),
    odds_ratio([8, 12], 0.1, 9, "two-sided"),
    odds_ratio([60, 40], 1, 0.3, "greater"),
    odds_ratio([5000, 10**6], 0.01, 3, "two-sided"),
]
