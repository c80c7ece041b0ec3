"""resample_fdr, against multtest, nilearn and MNE. The peers give only maxT."""

from argparse import Namespace
from dataclasses import replace
from functools import partial

import inputs
import numpy as np
from harness import in_python, in_r, print_row, race, require_agreement, traced_once, within

import fdrkit
from fdrkit.r._session import session

# The first resample is the data, and its t is the answer.
REFITTING = """function(data, x, z, cluster, n) {
  t_of <- function(y, x) {
    fit <- lm(y ~ x + z)
    v <- if (is.null(cluster)) sandwich::vcovHC(fit, "HC2")
         else sandwich::vcovCL(fit, cluster, "HC1")
    coef(fit)[["x"]] / sqrt(v["x", "x"])
  }
  restricted <- resid(lm(t(data) ~ z))
  for (b in seq_len(n - 1)) {
    if (is.null(cluster)) apply(data, 1, t_of, sample(x))
    else apply(restricted * sample(c(1, -1), max(cluster) + 1, TRUE)[cluster + 1], 2, t_of, x)
  }
  apply(data, 1, t_of, x)
}"""
RESAMPLES_IN_R = 10


def resampling(_: Namespace) -> None:
    data, groups = session().call("golub_data").values()

    def analysis(workers: int) -> object:
        return fdrkit.resample_fdr(fdrkit.TwoSample(data, groups), rng=0, workers=workers)

    one, two = (in_python(partial(analysis, workers), seconds=12) for workers in (1, 2))
    theirs = in_r("multtest_maxt", data, groups, "welch", "two.sided", 10_000)
    require_agreement("statistics", one.value.statistic, theirs.value["statistic"], atol=1e-9)
    _require_same_maxt(one.value.maxt, theirs.value["maxt"], 10_000)
    require_agreement("workers", one.value.to_frame(), two.value.to_frame(), atol=0)
    race("resample_fdr, Golub, 10,000 permutations", one, "mt.maxT", theirs, 8)
    race("The same on two workers", two, "one worker", one, 1.7)


def large_resampling(_: Namespace) -> None:
    """The counts of 100,000 permutations do not all fit, so some are drawn twice."""
    data, groups = inputs.expression_matrix(50_000, 38)
    few = in_python(partial(_pooled_t, data, groups, 2000), memory=False)
    for n, most in ((20_000, 20), (100_000, 100)):
        many = traced_once(partial(_pooled_t, data, groups, n))
        job = f"resample_fdr, 50,000 x 38, {n:,} permutations"
        within(job, many, "2,000 permutations", few, most, megabytes=1536)


def matrix_product(_: Namespace) -> None:
    """No method can be quicker than the one product that gives the groups' sums."""
    for m, n in ((3051, 10_000), (50_000, 2000)):
        data, groups = inputs.expression_matrix(m, 38)
        ours = in_python(partial(_pooled_t, data, groups, n), memory=False)
        alone = in_python(partial(_group_sums, data, groups, n), memory=False)
        print_row(
            f"resample_fdr, {m:,} x 38, {n:,} permutations, for each row and resample",
            f"{ours.seconds / (m * n) * 1e9:.1f} ns",
            f"the matrix product alone: {alone.seconds / (m * n) * 1e9:.1f} ns",
            f"takes {ours.seconds / alone.seconds:.2g}",
        )


def _pooled_t(data: np.ndarray, groups: np.ndarray, n: int, workers: int = 1) -> object:
    design = fdrkit.TwoSample(data, groups, statistic="t")
    return fdrkit.resample_fdr(design, n_resamples=n, rng=0, workers=workers)


def _group_sums(data: np.ndarray, groups: np.ndarray, n: int) -> None:
    labels, sums = np.tile(groups * 1.0, (200, 1)), np.empty((200, len(data)))
    for _ in range(n // len(labels)):
        np.matmul(labels, data.T, out=sums)


def designs(_: Namespace) -> None:
    data, place = session().call("golub_data")["data"][:, :36], np.arange(36)
    for kind, side, k, design in (
        ("pairt", "two.sided", 2, partial(fdrkit.TwoSample, blocks=place // 2)),
        ("f", "greater", 3, fdrkit.KSample),
        ("blockf", "greater", 3, partial(fdrkit.KSample, blocks=place // 3)),
    ):
        ours = in_python(partial(fdrkit.resample_fdr, design(data, place % k), rng=0))
        theirs = in_r("multtest_maxt", data, place % k, kind, side, 10_000)
        _require_same_maxt(ours.value.maxt, theirs.value["maxt"], 10_000)
        race(f"resample_fdr, {kind}, 3,051 x 36, 10,000 permutations", ours, "mt.maxT", theirs, 3)


def python_peers(_: Namespace) -> None:
    from mne.stats import permutation_t_test
    from nilearn.mass_univariate import permuted_ols

    data, groups = inputs.expression_matrix(50_000, 38)
    job = "resample_fdr, 50,000 x 38, 2,000 permutations"
    ours, two = (in_python(partial(_pooled_t, data, groups, 2000, workers)) for workers in (1, 2))
    theirs = in_python(
        partial(
            permuted_ols, groups[:, None] * 1.0, data.T, n_perm=2000, random_state=0, verbose=0
        ),
        memory=False,
    )
    require_agreement(job, ours.value.statistic, theirs.value["t"][0], atol=1e-8)
    # The peers' maxT is single-step, which is our `fwer`.
    _require_same_maxt(ours.value.fwer, 10 ** -theirs.value["logp_max_t"][0], 2000)
    race(job, ours, "nilearn", theirs, 3, megabytes=1536)
    race("The same on two workers", two, "one worker", ours, 1.7)

    ours = in_python(
        lambda: fdrkit.resample_fdr(
            fdrkit.OneSample(data, resampling="signs"), n_resamples=2000, rng=0
        )
    )
    theirs = in_python(partial(permutation_t_test, data.T, 2000, rng=0, verbose=False))
    _require_same_maxt(ours.value.fwer, theirs.value[1], 2000)
    race("resample_fdr, 50,000 x 38, 2,000 sign flips", ours, "MNE", theirs, 1)


def regressions(_: Namespace) -> None:
    from nilearn.mass_univariate import permuted_ols

    data, x, covariates, clusters = inputs.trial(20, 2000, 5, 50)
    for cluster, how in ((None, "permuted"), (clusters, "in 50 clusters, by signs")):
        job = f"Regression, 20 x 2,000 with 5 covariates, {how}, 10,000 resamples"
        ours = in_python(partial(_regression, data, x, 10_000, covariates, cluster))
        few = in_r(REFITTING, data, x, covariates, cluster, RESAMPLES_IN_R)
        require_agreement(job, ours.value.statistic, few.value, atol=1e-9)
        theirs = replace(few, seconds=few.seconds * 10_000 / RESAMPLES_IN_R)
        race(job, ours, "lm and sandwich", theirs, 50)

    data, x, covariates, _ = inputs.trial(50_000, 100, 3, 100)
    job = "Regression, 50,000 x 100 with 3 covariates, 2,000 permutations"
    ours = in_python(partial(_regression, data, x, 2000, covariates))
    theirs = in_python(
        partial(
            permuted_ols, x[:, None], data.T, covariates, n_perm=2000, random_state=0, verbose=0
        ),
        memory=False,
    )
    # nilearn's t is the classical one, so it is our coefficient over the classical standard error.
    model = np.column_stack([x, np.ones(x.size), covariates])
    variance = np.linalg.lstsq(model, data.T)[1] / (x.size - model.shape[1])
    classical = np.sqrt(variance * np.linalg.inv(model.T @ model)[0, 0])
    estimate = fdrkit.Regression(data, x, covariates=covariates).coefficients()["estimate"]
    require_agreement(job, estimate / classical, theirs.value["t"][0], atol=1e-8)
    race(job, ours, "nilearn", theirs, 1, megabytes=1536)


def _regression(
    data: np.ndarray, x: np.ndarray, n: int, covariates: np.ndarray, clusters: object = None
) -> object:
    design = fdrkit.Regression(data, x, covariates=covariates, clusters=clusters)
    return fdrkit.resample_fdr(design, n_resamples=n, rng=0)


def _require_same_maxt(ours: np.ndarray, theirs: np.ndarray, n_resamples: int) -> None:
    """Each side has its own permutations: five standard errors of the difference."""
    require_agreement("maxT", ours, theirs, atol=5 * np.sqrt(2 * 0.25 / n_resamples))


JOBS = [resampling, designs, python_peers, large_resampling, matrix_product, regressions]
