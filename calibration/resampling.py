"""resample_fdr with each design, and local_estimates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

import fdrkit
from calibration import models
from calibration.harness import EVERY_METHOD, FDR, FWER, Errors, Experiment, errors_by_level

ESTIMATORS = {"point": FDR, "upper": FDR, "bh": FDR, "fwer": FWER}
RESAMPLES = 500
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "normal": lambda z: z,
    "heavy-tailed": lambda z: special.stdtrit(3, special.ndtr(z)) / np.sqrt(3),
    "skewed": lambda z: (np.exp(z) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1)),
}


@dataclass(frozen=True)
class Rows:
    """Rows with mean 0 and variance 1; the first `false` are to be shifted, and stand apart."""

    m: int
    rho: float = 0
    shape: str = "normal"
    false: int = 0
    shift: float = 0

    def noise(self, rng: np.random.Generator, n: int) -> np.ndarray:
        parts = [
            models.correlated_normals(rng, (n, k), self.rho)
            for k in (self.false, self.m - self.false)
        ]
        return SHAPES[self.shape](np.hstack(parts).T)

    @property
    def effect(self) -> np.ndarray:
        return self.shift * ~models.true_nulls(self.m, self.false)[:, None]

    def __str__(self) -> str:
        text = f"{self.m - self.false:,} {self.shape} null{'s' * (self.m - self.false > 1)}"
        text += f" among {self.false} effect{'s' * (self.false > 1)} of {self.shift:g}" * bool(
            self.false
        )
        return text + f", correlation {self.rho:g}" * bool(self.rho)


def judged(name: str, result: fdrkit.LocalEstimates, null: np.ndarray) -> Iterator[Errors]:
    for estimator, rate in ESTIMATORS.items():
        errors = errors_by_level(rate, result.adjusted(estimator), null)
        yield Errors(f"{name} {estimator}", rate, errors, [result] * 3)
    if isinstance(result, fdrkit.ResamplingResult):
        yield Errors(f"{name} maxt", FWER, errors_by_level(FWER, result.maxt, null), [result] * 3)


def designed(
    name: str,
    setting: str,
    rows: Rows,
    build: Callable[[np.random.Generator], fdrkit.ResamplingDesign],
    runs: int = 2000,
    n_resamples: int | str = RESAMPLES,
    outside: tuple[str, ...] = (),
) -> Experiment:
    def simulate(rng: np.random.Generator, runs: int) -> Iterator[Errors]:
        for _ in range(runs):
            result = fdrkit.resample_fdr(build(rng), n_resamples=n_resamples, rng=rng)
            yield from judged(name, result, models.true_nulls(rows.m, rows.false))

    listed = ", enumerated" * (n_resamples == "all")
    return Experiment(f"{setting}{listed}; {rows}", runs, simulate, outside)


def two_sample(
    resampling: str, statistic: str, sizes: tuple[int, int], rows: Rows, ratio: float = 1, **options
) -> Experiment:
    """The first group's standard deviation is `ratio` times the second's."""
    second = np.repeat([0, 1], sizes)

    def build(rng: np.random.Generator) -> fdrkit.TwoSample:
        data = rows.noise(rng, second.size) * np.where(second, 1, ratio) + rows.effect * second
        return fdrkit.TwoSample(data, second, statistic=statistic, resampling=resampling)

    setting = (
        f"{statistic} by {resampling}, {sizes[0]} and {sizes[1]}"
        + f", sd ratio {ratio:g}" * (ratio != 1)
    )
    return designed(f"TwoSample {resampling}", setting, rows, build, **options)


def k_sample(sizes: tuple[int, ...], rows: Rows, ratio: float = 1, **options) -> Experiment:
    groups = np.repeat(range(len(sizes)), sizes)

    def build(rng: np.random.Generator) -> fdrkit.KSample:
        data = rows.noise(rng, groups.size) * np.where(groups, 1, ratio) + rows.effect * groups
        return fdrkit.KSample(data, groups)

    setting = f"F of groups of {', '.join(map(str, sizes))}" + f", sd ratio {ratio:g}" * (
        ratio != 1
    )
    return designed("KSample permute", setting, rows, build, **options)


def blocked(k: int, n: int, rows: Rows, ratio: float = 2, **options) -> Experiment:
    """Blocks differ widely in their means, and every other one has `ratio` times the spread."""
    blocks, groups = np.divmod(np.arange(n * k), k)
    kind = fdrkit.TwoSample if k == 2 else fdrkit.KSample

    def build(rng: np.random.Generator) -> fdrkit.ResamplingDesign:
        data = rows.noise(rng, n * k) * ratio ** (blocks % 2) + 10 * blocks + rows.effect * groups
        return kind(data, groups, blocks=blocks)

    setting = f"{n} blocks of {k}" + f", sd ratio {ratio:g} between blocks" * (ratio != 1)
    return designed(f"{kind.__name__} blocks", setting, rows, build, **options)


def one_sample(
    resampling: str, n: int, rows: Rows, alternative: str = "two-sided", **options
) -> Experiment:
    def build(rng: np.random.Generator) -> fdrkit.OneSample:
        data = rows.noise(rng, n) + rows.effect
        return fdrkit.OneSample(data, resampling=resampling, alternative=alternative)

    return designed(
        f"OneSample {resampling}", f"{alternative} {resampling} of {n}", rows, build, **options
    )


def correlation(replace: bool, n: int, rows: Rows, fanning: bool = False, **options) -> Experiment:
    """With `fanning` the rows are uncorrelated with y, but their spread grows with it."""

    def build(rng: np.random.Generator) -> fdrkit.Correlation:
        y = SHAPES[rows.shape](rng.standard_normal(n))
        data = rows.noise(rng, n) * (np.abs(y) if fanning else 1) + rows.effect * y
        return fdrkit.Correlation(data, y, replace=replace)

    how = "bootstrap" if replace else "permute"
    return designed(
        f"Correlation {how}",
        f"r by {how} of {n}" + ", spread growing with y" * fanning,
        rows,
        build,
        **options,
    )


@dataclass(frozen=True)
class KnownNull:
    """A user's design whose resamples come from the true null distribution."""

    rows: Rows
    z: np.ndarray

    def statistic(self) -> np.ndarray:
        return self.z

    def resample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self.rows.noise(rng, size).T


def own_design(rows: Rows) -> Experiment:
    def build(rng: np.random.Generator) -> KnownNull:
        return KnownNull(rows, (rows.noise(rng, 1) + rows.effect)[:, 0])

    return designed("ResamplingDesign", "z with a known null", rows, build)


def given_pvalues(rows: Rows, rng: np.random.Generator, runs: int) -> Iterator[Errors]:
    for _ in range(runs):
        p = special.ndtr(-(rows.noise(rng, 1) + rows.effect)[:, 0])
        result = fdrkit.local_estimates(p, special.ndtr(rows.noise(rng, 2 * RESAMPLES).T))
        yield from judged("local_estimates", result, models.true_nulls(rows.m, rows.false))


def local(rows: Rows) -> Experiment:
    return Experiment(f"given null p-values; {rows}", 3000, partial(given_pvalues, rows))


ALL, BROKEN, NOT_NORMAL = (
    {"n_resamples": "all"},
    {"outside": EVERY_METHOD, "runs": 600},
    {"outside": (" bh",)},
)

EXPERIMENTS = [
    two_sample("permute", "welch", (4, 4), Rows(20), **ALL),
    two_sample("permute", "welch", (11, 27), Rows(40)),
    two_sample("permute", "welch", (4, 12), Rows(20, 0.9, "skewed")),
    two_sample("permute", "welch", (6, 6), Rows(500, 0.3, false=10, shift=3), runs=600),
    two_sample("permute", "t", (6, 6), Rows(20, 0.9, false=2, shift=4)),
    two_sample("permute", "t", (4, 12), Rows(20, shape="skewed"), **NOT_NORMAL),
    two_sample("permute", "wilcoxon", (5, 5), Rows(2), **ALL),
    two_sample("permute", "wilcoxon", (5, 6), Rows(20, 0.5, false=2, shift=4), **ALL),
    two_sample("permute", "welch", (11, 27), Rows(100), 2, **BROKEN),
    two_sample("permute", "welch", (11, 27), Rows(100), 1.2, **BROKEN),
    two_sample("permute", "welch", (6, 6), Rows(100), 3, **BROKEN),
    two_sample("permute", "welch", (4, 12), Rows(100), 3, **BROKEN),
    two_sample("signs", "welch", (11, 27), Rows(40), 2),
    two_sample("signs", "welch", (6, 6), Rows(40), 3),
    two_sample("signs", "welch", (4, 12), Rows(40), 3),
    two_sample("signs", "welch", (4, 12), Rows(2), 3),
    two_sample("signs", "welch", (3, 3), Rows(20), **ALL),
    two_sample("signs", "welch", (10, 10), Rows(20, 0.9, "heavy-tailed", 2, 4), 2),
    two_sample("signs", "welch", (2, 10), Rows(2), 3),
    two_sample("signs", "welch", (3, 10), Rows(2), 3),
    two_sample("signs", "welch", (6, 18), Rows(2), 3),
    two_sample("signs", "welch", (10, 30), Rows(2), 3),
    two_sample("signs", "t", (4, 12), Rows(2), 3),
    two_sample("signs", "t", (11, 27), Rows(40), 2),
    two_sample("signs", "welch", (11, 27), Rows(40, shape="skewed"), 2, **BROKEN),
    k_sample((2, 2, 3), Rows(20), **ALL),
    k_sample((3, 5, 8), Rows(20, 0.9, false=2, shift=3)),
    k_sample((3, 5, 8), Rows(20, shape="skewed"), **NOT_NORMAL),
    k_sample((3, 5, 8), Rows(20), 3, **BROKEN),
    blocked(2, 7, Rows(20), **ALL, **NOT_NORMAL),
    blocked(2, 12, Rows(20, 0.9, "skewed", 2, 4), **NOT_NORMAL),
    blocked(3, 3, Rows(20), **ALL, **NOT_NORMAL),
    blocked(4, 6, Rows(20, 0.9, "skewed", 2, 3), **NOT_NORMAL),
    blocked(2, 6, Rows(20, 0.5), 1, **ALL),
    blocked(3, 5, Rows(20, 0.5), 1),
    one_sample("bootstrap", 10, Rows(40)),
    one_sample("bootstrap", 10, Rows(2)),
    one_sample("bootstrap", 40, Rows(20, 0.9, false=2, shift=1)),
    one_sample("bootstrap", 4, Rows(2), **BROKEN),
    one_sample("bootstrap", 20, Rows(20, shape="skewed"), **BROKEN),
    one_sample("signs", 7, Rows(20), **ALL),
    one_sample("signs", 5, Rows(20, 0.5, false=2, shift=4), "greater", **ALL),
    one_sample("signs", 20, Rows(20, 0.9, "heavy-tailed"), **NOT_NORMAL),
    one_sample("signs", 20, Rows(20, shape="skewed"), **BROKEN),
    correlation(True, 10, Rows(20)),
    correlation(True, 39, Rows(20, 0.9, false=2, shift=1)),
    correlation(True, 20, Rows(20, shape="skewed"), **BROKEN),
    correlation(True, 5, Rows(2), **BROKEN),
    correlation(False, 5, Rows(20), **ALL),
    correlation(False, 20, Rows(20, 0.5, "skewed", 2, 1), **NOT_NORMAL),
    correlation(False, 20, Rows(20), fanning=True, **BROKEN),
    own_design(Rows(40, 0.5)),
    local(Rows(40)),
    local(Rows(2)),
    local(Rows(40, 0.94)),
    local(Rows(20, 0.9, false=1, shift=6)),
]
