"""resample_fdr with each design, and local_estimates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

import fdrkit
from calibration import models
from calibration.harness import EVERY_METHOD, FDR, FWER, Errors, Experiment, errors_by_level
from calibration.rows import SHAPES, GolubCentred, GolubSplit, Rows
from fdrkit._core.result import summary_of

ESTIMATORS = {"point": FDR, "upper": FDR, "bh": FDR, "fwer": FWER}
RESAMPLES = 500
# Only bh assumes this.
NORMAL_DATA = "normal data"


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
    runs: int = 800,
    n_resamples: int | str = RESAMPLES,
    pooled: bool = False,
    breaks: str = "",
) -> Experiment:
    """`breaks` is the part of the summary's assumption that the setting breaks, word for word."""

    def simulate(rng: np.random.Generator, runs: int) -> Iterator[Errors]:
        for run in range(runs):
            result = fdrkit.resample_fdr(
                build(rng), n_resamples=n_resamples, rng=rng, pooled=pooled
            )
            if run == 0 and breaks not in summary_of(result).facts["assumes"]:
                raise RuntimeError(f"{setting}: the summary does not assume {breaks!r}")
            yield from judged(name, result, models.true_nulls(rows.m, rows.false))

    options = ", enumerated" * (n_resamples == "all") + ", pooled" * pooled
    outside = (" bh",) if breaks == NORMAL_DATA else EVERY_METHOD * bool(breaks)
    return Experiment(f"{setting}{options}; {rows}", runs, simulate, outside)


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


def blocked(
    k: int, n: int, rows: Rows, ratio: float = 2, first_ratio: float = 1, **options
) -> Experiment:
    """Blocks differ widely in their means, and every other one has `ratio` times the spread.

    Within a block, the first group has `first_ratio` times the spread of the others.
    """
    blocks, groups = np.divmod(np.arange(n * k), k)
    kind = fdrkit.TwoSample if k == 2 else fdrkit.KSample

    def build(rng: np.random.Generator) -> fdrkit.ResamplingDesign:
        spread = ratio ** (blocks % 2) * np.where(groups, 1, first_ratio)
        data = rows.noise(rng, n * k) * spread + 10 * blocks + rows.effect * groups
        return kind(data, groups, blocks=blocks)

    setting = f"{n} blocks of {k}" + f", sd ratio {ratio:g} between blocks" * (ratio != 1)
    setting += f", sd ratio {first_ratio:g} between groups" * (first_ratio != 1)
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
        while np.ptp(y) == 0:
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


def regression(
    resampling: str,
    sizes: tuple[int, int],
    rows: Rows,
    ratio: float = 1,
    cluster_size: int = 1,
    study: str = "",
    **options,
) -> Experiment:
    """`sizes` count the units with x = 1 and 0; the first have `ratio` times the spread.

    Two covariates act on every row, and a third of a cluster's variance is shared. `study` may be
    "confounded", "skewed x" or "blocks of 4 with gaps".
    """
    unit = np.arange(sum(sizes) * cluster_size) // cluster_size
    treated = unit < sizes[0]
    blocks = unit % (sum(sizes) // 4) if "blocks" in study else None

    def build(rng: np.random.Generator) -> fdrkit.Regression:
        z, noise = rng.standard_normal((unit.size, 2)), rows.noise(rng, unit.size)
        x = (
            SHAPES["skewed"](rng.standard_normal(sum(sizes)))[unit]
            if study == "skewed x"
            else treated * 1.0
        )
        if study == "confounded":
            z[:, 0] += 2 * x
        if cluster_size > 1:
            noise += rows.noise(rng, sum(sizes))[:, unit] / np.sqrt(2)
        data = noise * np.where(treated, ratio, 1) + rows.effect * x + z.sum(axis=1)
        if blocks is not None:
            data += blocks
            data[:, rng.random(unit.size) < 0.05] = data[::2, rng.random(unit.size) < 0.1] = np.nan
        clusters = unit if cluster_size > 1 else None
        return fdrkit.Regression(
            data, x, covariates=z, clusters=clusters, blocks=blocks, resampling=resampling
        )

    units = sum(sizes) if study == "skewed x" else f"{sizes[0]} and {sizes[1]}"
    setting = f"robust t by {resampling}, {units}" + f" clusters of {cluster_size}" * (
        cluster_size > 1
    )
    setting += f", sd ratio {ratio:g}" * (ratio != 1) + f", {study}" * bool(study)
    return designed(f"Regression {resampling}", setting, rows, build, **options)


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
    return Experiment(f"given null p-values; {rows}", 2000, partial(given_pvalues, rows))


def broken(words: str) -> dict[str, object]:
    """A rate far above its level shows in fewer runs."""
    return {"breaks": words, "runs": 300}


ALL, NOT_NORMAL = {"n_resamples": "all"}, {"breaks": NORMAL_DATA}
# For the settings whose rates the cautions quote, and those that come close to their level.
LONG = {"runs": 2000}
UNEQUAL, ASYMMETRIC = broken("equal variances and shapes"), broken("symmetric")
FEW, FAR_FROM_NORMAL = broken("many"), broken("not far from normal")
SKEWED, BINARY = Rows(20, shape="skewed"), Rows(20, shape="binary")
SPLIT, ONE_GROUP, TWO_GROUPS = GolubSplit(100), GolubCentred(100), GolubCentred(100, n_aml=11)

TWO_GROUPS_OF_SAMPLES = [
    two_sample("permute", "welch", (4, 4), Rows(20), **ALL),
    two_sample("permute", "welch", (11, 27), Rows(40)),
    two_sample("permute", "welch", (4, 12), Rows(20, 0.9, "skewed")),
    two_sample("permute", "welch", (11, 27), BINARY),
    two_sample("permute", "welch", (9, 18), SPLIT),
    two_sample("permute", "welch", (6, 6), Rows(500, 0.3, false=10, shift=3), runs=400),
    two_sample("permute", "t", (6, 6), Rows(20, 0.9, false=2, shift=4)),
    two_sample("permute", "t", (4, 12), SKEWED, **NOT_NORMAL),
    two_sample("permute", "t", (4, 12), SKEWED, pooled=True),
    two_sample("permute", "wilcoxon", (5, 5), Rows(2), **ALL, **LONG),
    two_sample("permute", "wilcoxon", (5, 6), Rows(20, 0.5, false=2, shift=4), **ALL, **LONG),
    two_sample("permute", "welch", (11, 27), Rows(100), 2, **UNEQUAL),
    two_sample("permute", "welch", (11, 27), Rows(100), 1.2, **UNEQUAL),
    two_sample("permute", "welch", (6, 6), Rows(100), 3, **UNEQUAL),
    two_sample("permute", "welch", (4, 12), Rows(100), 3, **UNEQUAL),
    two_sample("permute", "welch", (11, 27), SKEWED, 2, **UNEQUAL),
    two_sample("permute", "welch", (11, 27), TWO_GROUPS, **UNEQUAL),
    two_sample("signs", "welch", (11, 27), Rows(40), 2),
    two_sample("signs", "welch", (6, 6), Rows(40), 3, **LONG),
    two_sample("signs", "welch", (4, 12), Rows(40), 3),
    two_sample("signs", "welch", (4, 12), Rows(2), 3, **LONG),
    two_sample("signs", "welch", (3, 3), Rows(20), **ALL, **LONG),
    two_sample("signs", "welch", (10, 10), Rows(20, 0.9, "heavy-tailed", 2, 4), 2),
    two_sample("signs", "welch", (2, 10), Rows(2), 3, **LONG),
    two_sample("signs", "welch", (3, 10), Rows(2), 3, **LONG),
    two_sample("signs", "welch", (6, 18), Rows(2), 3, **LONG),
    two_sample("signs", "welch", (10, 30), Rows(2), 3, **LONG),
    two_sample("signs", "t", (4, 12), Rows(2), 3, **LONG),
    two_sample("signs", "t", (11, 27), Rows(40), 2),
    two_sample("signs", "welch", (11, 27), Rows(40, shape="skewed"), 2, **ASYMMETRIC),
    two_sample("signs", "welch", (11, 27), BINARY, **ASYMMETRIC),
    two_sample("signs", "welch", (9, 18), SPLIT, **ASYMMETRIC),
    two_sample("signs", "welch", (11, 27), TWO_GROUPS, **ASYMMETRIC),
    two_sample("bootstrap", "welch", (11, 27), Rows(20, 0.5, false=2, shift=2), 2),
    two_sample("bootstrap", "welch", (11, 27), SKEWED, 2),
    two_sample("bootstrap", "welch", (11, 27), Rows(2, shape="skewed"), 2, **LONG),
    two_sample("bootstrap", "welch", (50, 100), Rows(2, shape="skewed"), 2, **LONG),
    two_sample("bootstrap", "welch", (11, 27), BINARY),
    two_sample("bootstrap", "welch", (30, 70), BINARY),
    two_sample("bootstrap", "welch", (3, 10), Rows(2), 3),
    two_sample("bootstrap", "welch", (5, 15), Rows(2), 3),
    two_sample("bootstrap", "t", (11, 27), Rows(20), 2),
    two_sample("bootstrap", "welch", (9, 18), SPLIT),
    two_sample("bootstrap", "welch", (11, 27), TWO_GROUPS, **LONG),
]

MORE_GROUPS_AND_BLOCKS = [
    k_sample((2, 2, 3), Rows(20), **ALL, **LONG),
    k_sample((3, 5, 8), Rows(20, 0.9, false=2, shift=3)),
    k_sample((3, 5, 8), SKEWED, **NOT_NORMAL),
    k_sample((6, 10, 16), BINARY, **NOT_NORMAL),
    k_sample((5, 9, 13), SPLIT, **NOT_NORMAL),
    k_sample((3, 5, 8), Rows(20), 3, **UNEQUAL),
    blocked(2, 7, Rows(20), **ALL, **NOT_NORMAL),
    blocked(2, 12, Rows(20, 0.9, "skewed", 2, 4), **NOT_NORMAL),
    blocked(2, 20, BINARY, **NOT_NORMAL),
    blocked(2, 13, SPLIT, 1, **NOT_NORMAL),
    blocked(3, 3, Rows(20), **ALL, **NOT_NORMAL),
    blocked(4, 6, Rows(20, 0.9, "skewed", 2, 3), **NOT_NORMAL),
    blocked(3, 10, BINARY, **NOT_NORMAL),
    blocked(3, 9, SPLIT, 1, **NOT_NORMAL),
    blocked(2, 6, Rows(20, 0.5), 1, **ALL),
    blocked(3, 5, Rows(20, 0.5), 1),
    blocked(2, 12, SKEWED, 1, first_ratio=3, **broken("exchangeable")),
    blocked(3, 8, Rows(20), 1, first_ratio=3, **broken("exchangeable")),
]

ONE_GROUP_OF_SAMPLES = [
    one_sample("bootstrap", 10, Rows(40)),
    one_sample("bootstrap", 10, Rows(2)),
    one_sample("bootstrap", 40, Rows(20, 0.9, false=2, shift=1)),
    one_sample("bootstrap", 4, Rows(2), **FEW),
    one_sample("bootstrap", 20, SKEWED, **FAR_FROM_NORMAL),
    one_sample("bootstrap", 20, BINARY, **FAR_FROM_NORMAL),
    one_sample("bootstrap", 27, ONE_GROUP, **FAR_FROM_NORMAL),
    one_sample("bootstrap", 27, ONE_GROUP, pooled=True),
    one_sample("signs", 7, Rows(20), **ALL),
    one_sample("signs", 5, Rows(20, 0.5, false=2, shift=4), "greater", **ALL),
    one_sample("signs", 20, Rows(20, 0.9, "heavy-tailed"), **NOT_NORMAL),
    one_sample("signs", 20, SKEWED, **ASYMMETRIC),
    one_sample("signs", 20, BINARY, **ASYMMETRIC),
    one_sample("signs", 27, ONE_GROUP, **ASYMMETRIC),
    correlation(True, 10, Rows(20)),
    correlation(True, 39, Rows(20, 0.9, false=2, shift=1)),
    correlation(True, 27, SPLIT, **NOT_NORMAL),
    correlation(True, 20, SKEWED, **FAR_FROM_NORMAL),
    correlation(True, 40, BINARY, **FAR_FROM_NORMAL),
    correlation(True, 5, Rows(2), **FEW),
    correlation(True, 20, Rows(20), fanning=True, **broken("not just uncorrelated")),
    correlation(False, 5, Rows(20), **ALL, **LONG),
    correlation(False, 20, Rows(20, 0.5, "skewed", 2, 1), **NOT_NORMAL),
    correlation(False, 40, BINARY, **NOT_NORMAL),
    correlation(False, 27, SPLIT, **NOT_NORMAL),
    correlation(False, 20, Rows(20), fanning=True, **broken("not just uncorrelated")),
]

NOT_RANDOM, WIDER = broken("assigned at random"), broken("no effect of x on the variance")
# A setting, and what it breaks for permute, signs and bootstrap.
REGRESSIONS = [
    (((30, 70), Rows(20, 0.5, false=2, shift=1)), {}, {}, {}),
    (((50, 50), Rows(20), 1, 1, "confounded"), NOT_RANDOM, LONG, {}),
    (((10, 20), Rows(20), 2), WIDER, {}, {}),
    (((30, 70), SKEWED, 2), WIDER, ASYMMETRIC, {}),
    (((11, 27), Rows(2, shape="skewed"), 2), WIDER, ASYMMETRIC, {"breaks": "for skewed data"}),
    (((30, 70), BINARY), {}, ASYMMETRIC, {}),
    (((15, 15), Rows(20), 1, 1, "skewed x"), {}, {}, {}),
    (((20, 20), Rows(10), 1, 1, "blocks of 4 with gaps"), {}, {}, {}),
    (((10, 10), Rows(20, 0.5), 1, 5), {}, {}, {}),
    (((10, 30), Rows(20), 2, 3), WIDER, {}, {}),
    (((5, 15), Rows(20), 2, 5), WIDER, FEW, {}),
    (((15, 35), SKEWED, 2, 3), WIDER, ASYMMETRIC, {}),
    (((3, 7), Rows(20), 1, 5), {}, FEW, FEW),
    (((9, 18), SPLIT), {}, ASYMMETRIC, {}),
    (((11, 27), TWO_GROUPS), WIDER, ASYMMETRIC, LONG),
]

EXPERIMENTS = [
    *TWO_GROUPS_OF_SAMPLES,
    *MORE_GROUPS_AND_BLOCKS,
    *ONE_GROUP_OF_SAMPLES,
    *(
        regression(resampling, *setting, **{"runs": 600} | options)
        for setting, *by_resampling in REGRESSIONS
        for resampling, options in zip(
            ("permute", "signs", "bootstrap"), by_resampling, strict=True
        )
    ),
    own_design(Rows(40, 0.5)),
    local(Rows(40)),
    local(Rows(2)),
    local(Rows(40, 0.94)),
    local(Rows(20, 0.9, false=1, shift=6)),
]
