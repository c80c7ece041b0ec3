"""resample_fdr, against multtest, nilearn and MNE. The peers give only maxT."""

from argparse import Namespace
from functools import partial

import inputs
import numpy as np
from harness import budget, in_python, in_r, race, require_agreement, traced_once

import fdrkit
from fdrkit.r._session import session


def resampling(_: Namespace) -> None:
    data, groups = session().call("golub_data").values()

    def analysis(workers: int) -> object:
        return fdrkit.resample_fdr(fdrkit.TwoSample(data, groups), rng=0, workers=workers)

    one, two = (in_python(partial(analysis, workers), seconds=12) for workers in (1, 2))
    theirs = in_r("multtest_maxt", data, groups, "welch", "two.sided", 10_000)
    require_agreement("statistics", one.value.statistic, theirs.value["statistic"], atol=1e-9)
    _require_same_maxt(one.value.maxt, theirs.value["maxt"], 10_000)
    require_agreement("workers", one.value.to_frame(), two.value.to_frame(), atol=0)
    race("resample_fdr, Golub, 10,000 permutations", one, "mt.maxT", theirs, 3)
    race("The same on two workers", two, "one worker", one, 1.6)


def large_resampling(_: Namespace) -> None:
    data, groups = inputs.expression_matrix(100_000)
    ours = traced_once(lambda: fdrkit.resample_fdr(fdrkit.TwoSample(data, groups), rng=0))
    budget("resample_fdr, 100,000 x 40, 10,000 permutations", ours, megabytes=1536)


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
    for n in (2000, 5000):
        job = f"resample_fdr, 50,000 x 38, {n:,} permutations"
        ours = in_python(
            lambda n=n: fdrkit.resample_fdr(
                fdrkit.TwoSample(data, groups, statistic="t"), n_resamples=n, rng=0
            )
        )
        theirs = in_python(
            partial(
                permuted_ols, groups[:, None] * 1.0, data.T, n_perm=n, random_state=0, verbose=0
            ),
            memory=False,
        )
        require_agreement(job, ours.value.statistic, theirs.value["t"][0], atol=1e-8)
        # The peers' maxT is single-step, which is our `fwer`.
        _require_same_maxt(ours.value.fwer, 10 ** -theirs.value["logp_max_t"][0], n)
        race(job, ours, "nilearn", theirs, 1, megabytes=1536)

    ours = in_python(
        lambda: fdrkit.resample_fdr(
            fdrkit.OneSample(data, resampling="signs"), n_resamples=2000, rng=0
        )
    )
    theirs = in_python(partial(permutation_t_test, data.T, 2000, seed=0, verbose=False))
    _require_same_maxt(ours.value.fwer, theirs.value[1], 2000)
    race("resample_fdr, 50,000 x 38, 2,000 sign flips", ours, "MNE", theirs, 0)


def _require_same_maxt(ours: np.ndarray, theirs: np.ndarray, n_resamples: int) -> None:
    """Each side has its own permutations: five standard errors of the difference."""
    require_agreement("maxT", ours, theirs, atol=5 * np.sqrt(2 * 0.25 / n_resamples))


JOBS = [resampling, designs, python_peers, large_resampling]
