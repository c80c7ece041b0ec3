"""max_t and pairwise_test: their false rejections, and how often their intervals miss."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

import fdrkit
from calibration import models
from calibration.harness import (
    EVERY_METHOD,
    FDR,
    FWER,
    LEVELS,
    OWN,
    Errors,
    Experiment,
    errors_by_level,
)

ANY_MISS = "some interval misses"
RATES = dict.fromkeys(["holm", "hochberg", "hommel", "bonferroni", "sidak", "holm-sidak"], FWER)
RATES |= {"BH": FDR, "BY": FDR, "BKY": FDR, "none": OWN}


def all_pairs(groups: int) -> np.ndarray:
    against, group = np.triu_indices(groups, 1)
    return np.eye(groups)[group] - np.eye(groups)[against]


def misses(result: fdrkit.MaxTResult, truth: np.ndarray) -> float:
    return float(np.any((result.low > truth) | (result.high < truth)))


@dataclass(frozen=True)
class Model:
    """Normal estimates whose covariance is known but for a variance on `df` degrees of freedom."""

    means: np.ndarray
    cov: np.ndarray
    contrasts: np.ndarray
    df: float = np.inf
    alternative: str = "two-sided"

    @property
    def truth(self) -> np.ndarray:
        return self.contrasts @ self.means

    def draw(self, rng: np.random.Generator, runs: int) -> tuple[np.ndarray, np.ndarray]:
        """Each run's estimates, and its estimated variance as a multiple of the true one."""
        variance = np.ones(runs) if self.df == np.inf else rng.chisquare(self.df, runs) / self.df
        return models.normals(rng, self.means, self.cov, runs), variance

    def test(self, estimates: np.ndarray, variance: float, **options) -> fdrkit.MaxTResult:
        shared = {"df": self.df, "contrasts": self.contrasts, "alternative": self.alternative}
        return fdrkit.max_t(estimates, variance * self.cov, **shared, **options)


def single_step(model: Model, rng: np.random.Generator, runs: int) -> Iterator[Errors]:
    """The margin is a fixed multiple of the standard error, so one call serves every run."""
    results = [model.test(0 * model.means, 1, alpha=level, rng=rng) for level in LEVELS]
    estimates, variance = model.draw(rng, runs)
    error = (estimates - model.means) @ model.contrasts.T / np.sqrt(variance)[:, None]
    missed = np.stack([(error + r.low > 0) | (error + r.high < 0) for r in results], axis=1)
    yield Errors("max_t intervals", ANY_MISS, missed.any(axis=2) * 1.0)
    yield Errors(
        "max_t single-step", FWER, missed[..., model.truth == 0].any(axis=2) * 1.0, results
    )


def step_down(model: Model, rng: np.random.Generator, runs: int) -> Iterator[Errors]:
    for estimates, variance in zip(*model.draw(rng, runs), strict=True):
        result = model.test(estimates, variance, method="step-down", rng=rng)
        yield Errors(
            "max_t step-down", FWER, errors_by_level(FWER, result.adjusted, model.truth == 0)
        )


@dataclass(frozen=True)
class Trial:
    """Normal groups. With `paired`, the k-th values of all groups share a block and its effect."""

    sizes: list[int]
    means: list[float] | float = 0
    spreads: list[float] | float = 1
    paired: bool = False
    decimals: int = 12

    def test(self, values: np.ndarray, **options) -> fdrkit.PairwiseResult:
        groups = np.repeat(np.arange(len(self.sizes)), self.sizes)
        blocks = self._blocks() if self.paired else None
        return fdrkit.pairwise_test(values, groups, blocks=blocks, **options)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        values = rng.normal(self._per_value(self.means), self._per_value(self.spreads))
        of_blocks = 3 * rng.standard_normal(max(self.sizes))[self._blocks()]
        return (values + self.paired * of_blocks).round(self.decimals)

    def truth(self, result: fdrkit.PairwiseResult) -> np.ndarray:
        means = np.broadcast_to(self.means, len(self.sizes))
        return np.array([means[group] - means[against] for group, against in result.p.index])

    def _blocks(self) -> np.ndarray:
        return np.concatenate([np.arange(size) for size in self.sizes])

    def _per_value(self, of_groups: list[float] | float) -> np.ndarray:
        return np.repeat(np.broadcast_to(of_groups, len(self.sizes)), self.sizes)


def by_p_adjust(
    trial: Trial, options: dict, rng: np.random.Generator, runs: int
) -> Iterator[Errors]:
    """Every method of p_adjust starts from the same raw p-values, so one call gives them all."""
    p = [trial.test(trial.draw(rng), **options).p.to_numpy() for _ in range(runs)]
    for method, rate in RATES.items():
        example = trial.draw(rng)
        results = [trial.test(example, method=method, alpha=q, **options) for q in LEVELS]
        adjusted, null = fdrkit.p_adjust(np.array(p), method, axis=1), trial.truth(results[0]) == 0
        yield Errors(
            f"pairwise_test {method}", rate, errors_by_level(rate, adjusted, null), results
        )


def with_intervals(
    trial: Trial, options: dict, rng: np.random.Generator, runs: int
) -> Iterator[Errors]:
    name = f"pairwise_test {options['method']}"
    for _ in range(runs):
        values = trial.draw(rng)
        results = [trial.test(values, alpha=level, rng=rng, **options) for level in LEVELS]
        truth = trial.truth(results[0])
        errors = [[result.reject[truth == 0].any() * 1.0 for result in results]]
        yield Errors(name, FWER, np.array(errors), results)
        missed = [[misses(result, truth) for result in results]]
        yield Errors(f"{name} intervals", ANY_MISS, np.array(missed), results)


def adjusted(setting: str, trial: Trial, outside: tuple = (), **options) -> Experiment:
    return Experiment(setting, 4000, partial(by_p_adjust, trial, options), outside)


def joint(setting: str, runs: int, trial: Trial, outside: tuple = (), **options) -> Experiment:
    return Experiment(setting, runs, partial(with_intervals, trial, options), outside)


CHAIN = linalg.toeplitz((-0.9) ** np.arange(6))
SHARED_CONTROL = all_pairs(5)[:4]
SINGLE_STEP = {
    "all pairs of 20 equal means, 40 df": Model(np.zeros(20), np.eye(20), all_pairs(20), 40),
    "all pairs of 5 means with variances from 1 to 100, 2 df": Model(
        np.zeros(5), np.diag(np.geomspace(1, 100, 5)), all_pairs(5), 2
    ),
    "6 one-sided nulls in a chain with correlation -0.9": Model(
        np.zeros(6), CHAIN, np.eye(6), alternative="greater"
    ),
    "3 nulls beside 1 effect against one control, 5 df": Model(
        np.array([0, 0, 0, 0, 9]), np.diag([4, 1, 1, 2, 1]), SHARED_CONTROL, 5
    ),
}
STEP_DOWN = {
    "2 nulls beside 2 sure effects against one control, 5 df": (
        4000,
        Model(np.array([0, 0, 0, 50, 50]), np.eye(5), SHARED_CONTROL, 5),
    ),
    "all pairs of 3 equal means and 1 far from them": (
        600,
        Model(np.array([0, 0, 0, 20]), np.eye(4), all_pairs(4)),
    ),
}

EXPERIMENTS = [
    *(
        Experiment(name, 100_000, partial(single_step, model))
        for name, model in SINGLE_STEP.items()
    ),
    *(Experiment(name, n, partial(step_down, model)) for name, (n, model) in STEP_DOWN.items()),
    adjusted("t, all pairs of 6 null groups of 2 to 9", Trial([2, 2, 3, 5, 9, 9])),
    adjusted("t, 1 null beside 3 effects, one control", Trial([4] * 5, [0, 0, 9, 9, 9]), control=0),
    adjusted("paired t, 3 null groups of 4, sd ratio 3", Trial([4] * 3, 0, [1, 1, 3], True)),
    adjusted(
        "welch, null groups of 10, 15 and 30, sd ratio 3",
        Trial([10, 15, 30], 0, [3, 1, 1]),
        test="welch",
    ),
    adjusted(
        "welch, null groups of 2, 20 and 20, sd ratio 2",
        Trial([2, 20, 20], 0, [2, 1, 1]),
        test="welch",
    ),
    adjusted("welch, null groups of 5, 30 and 30, sd ratio 1", Trial([5, 30, 30]), test="welch"),
    adjusted("wilcox, 3 null groups of 12 with ties", Trial([12] * 3, decimals=0), test="wilcox"),
    adjusted("signed ranks, 3 null groups of 60", Trial([60] * 3, paired=True), test="wilcox"),
    joint("tukey, 5 null groups of 3", 1500, Trial([3] * 5), method="tukey"),
    joint(
        "tukey, groups of 2 to 20, one of them shifted",
        1000,
        Trial([2, 20, 5, 9], [0, 0, 0, 2]),
        method="tukey",
    ),
    joint(
        "one-sided dunnett, 3 null groups of 3 to 9, control of 2",
        1500,
        Trial([2, 3, 5, 9]),
        method="dunnett",
        control=0,
        alternative="greater",
    ),
    joint(
        "dunnett, 3 null groups in incomplete blocks",
        1000,
        Trial([6, 4, 3], paired=True),
        method="dunnett",
        control=0,
    ),
    joint(
        "bonferroni, 3 groups of 4, one of them shifted",
        1500,
        Trial([4] * 3, [0, 0, 2]),
        method="bonferroni",
    ),
    joint(
        "sidak, 3 null groups of 10 by welch, sd ratio 3",
        1500,
        Trial([10] * 3, 0, [1, 1, 3]),
        method="sidak",
        test="welch",
    ),
    joint(
        "tukey, null groups of 3, 20 and 20, sd ratio 3",
        300,
        Trial([3, 20, 20], 0, [3, 1, 1]),
        EVERY_METHOD,
        method="tukey",
    ),
]
