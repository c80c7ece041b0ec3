"""fdrkit against each peer on the same input, with the answers checked."""

from argparse import Namespace
from functools import partial
from itertools import product

import inputs
import numpy as np
import pandas as pd
from harness import budget, in_python, in_r, race, require_agreement, traced_once, within
from scipy import stats
from statsmodels.stats.multitest import multipletests

import fdrkit
from fdrkit.r._session import session


def adjusting(_: Namespace) -> None:
    p = inputs.pvalues(10**7)
    for method, name in (("BH", "fdr_bh"), ("holm", "holm")):
        job, ours = f"{method}, 10^7", in_python(partial(fdrkit.p_adjust, p, method))
        peers = {
            "R": (in_r("p.adjust", p, method), 1.3),
            "statsmodels": (in_python(lambda name=name: multipletests(p, method=name)[1]), 2),
        }
        if method == "BH":
            peers["SciPy"] = in_python(partial(stats.false_discovery_control, p)), 2
        for peer, (theirs, target) in peers.items():
            require_agreement(job, ours.value, theirs.value, rtol=1e-12)
            race(job, ours, peer, theirs, target)
    shapes = {
        "10^7 sorted": np.sort(p),
        "10^7 tied": p.round(3),
        "10^7 clustered": np.where(np.arange(p.size) % 100, 0.5 + p * 1e-9, p),
        "m = 100": p[:100],
    }
    for shape, values in shapes.items():
        ours = in_python(partial(fdrkit.p_adjust, values, "BH"))
        theirs = in_python(partial(stats.false_discovery_control, values))
        require_agreement(shape, ours.value, theirs.value, rtol=1e-12)
        race(f"BH, {shape}", ours, "SciPy", theirs, 1)


def hommel(_: Namespace) -> None:
    p = inputs.pvalues(10**4)
    ours = in_python(partial(fdrkit.p_adjust, p, "hommel"))
    for peer, theirs, target in (
        ("R", in_r("p.adjust", p, "hommel"), 500),
        ("statsmodels", in_python(lambda: multipletests(p, method="hommel")[1]), 100),
    ):
        require_agreement("Hommel", ours.value, theirs.value, rtol=1e-12)
        race("Hommel, 10^4", ours, peer, theirs, target)
    p = inputs.pvalues(10**6)
    ours, bh = (in_python(partial(fdrkit.p_adjust, p, method)) for method in ("hommel", "BH"))
    within("Hommel, 10^6", ours, "our BH", bh, 4)


def qvalues(_: Namespace) -> None:
    p = inputs.pvalues(10**6)
    ours = in_python(partial(fdrkit.qvalue, p, old_coords=session().is_older_than(4, 4)))
    theirs = in_r("function(p) qvalue::qvalue(p)[c('qvalues', 'lfdr')]", p)
    require_agreement("q-values", ours.value.qvalues, theirs.value["qvalues"], atol=1e-8)
    require_agreement("lfdr", ours.value.lfdr, theirs.value["lfdr"], atol=1e-7)
    race("qvalue with lfdr, 10^6", ours, "R", theirs, 2)


def fisher(options: Namespace) -> None:
    tables, name = _airway(options)
    ours = in_python(partial(fdrkit.fisher_test, tables))
    theirs = in_python(
        lambda: [stats.fisher_exact(t.reshape(2, 2)).pvalue for t in tables], memory=False
    )
    # SciPy's own error reaches 1e-7 at these margins; the tests hold us to R's 1e-9.
    require_agreement("Fisher", ours.value.p, theirs.value, rtol=1e-6, atol=1e-290)
    race(f"Two-sided Fisher, {name}", ours, "SciPy loop", theirs, 20)


def exact_fuzzy(options: Namespace) -> None:
    # The paper's Example 3, grown for as long as its enumeration ends within about a minute.
    x, n = [0, 1, 0, 1, 2, 1, 2, 0, 1, 2, 0, 1], [8, 10, 6, 8, 10, 6, 8, 7, 9, 11, 5, 7]
    for m in range(7, len(x) + 1):
        tests = fdrkit.binom_test(x[:m], n[:m], alternative="less")
        table = fdrkit.fuzzy_bh_exact(tests.p, tests.p_prev)
        if (table["z.max"] - table["z.min"] + 1).prod() > 500_000:
            break
        largest = tests
    ours = in_python(partial(fdrkit.fuzzy_test, largest, engine="exact"))
    theirs = in_r("kl_fuzzy_bh", largest.p, largest.p_prev, 0.05)
    require_agreement("fuzzy BH", ours.value.tau, theirs.value, atol=1e-9)
    race(f"Exact fuzzy BH, {len(largest)} tests", ours, "the paper's way in R", theirs, 1000)
    if options.amnesia:
        tables = pd.read_csv(options.amnesia, index_col=0)
        ours = in_python(
            lambda: fdrkit.fuzzy_test(
                fdrkit.fisher_test(tables, alternative="greater"), engine="exact"
            )
        )
        require_agreement("amnesia", ours.value.tau.sum(), 27.063431, atol=1e-6)
        budget("Exact fuzzy BH, amnesia, from counts", ours, 0.2)


def large_fuzzy(options: Namespace) -> None:
    x, n = inputs.binomial_counts(10**6)
    ours = in_python(
        lambda: fdrkit.fuzzy_test(fdrkit.binom_test(x, n, alternative="greater"), rng=0)
    )
    tests = fdrkit.binom_test(x, n, alternative="greater")
    plain = [np.sum(stats.false_discovery_control(tests.draw(seed)) <= 0.05) for seed in range(20)]
    require_agreement("fuzzy BH", ours.value.tau.sum(), np.mean(plain), atol=5 * stats.sem(plain))
    require_agreement("standard errors", ours.value.se, 0, atol=1e-3)
    sort = in_python(partial(np.argsort, inputs.pvalues(10**6)))
    within("Fuzzy BH, 10^6 binomial tests, from counts", ours, "one argsort", sort, 25, 1024)
    tables, name = _airway(options)
    ours = in_python(
        lambda: fdrkit.fuzzy_test(fdrkit.fisher_test(tables, alternative="greater"), rng=0)
    )
    budget(f"Fuzzy BH, {name}, from counts", ours, 5)


def discrete(options: Namespace) -> None:
    tables, name = _airway(options)
    for method, direction in (("DBH", "up"), ("ADBH", "down")):
        decide = partial(fdrkit.discrete_test, method=method, direction=direction)
        ours = in_python(
            lambda decide=decide: decide(fdrkit.fisher_test(tables, alternative="greater")).reject
        )
        if options.airway and method == "DBH":
            require_agreement("DBH", ours.value.sum(), 6992)
        budget(f"{method} step-{direction}, {name}, from counts", ours, 10, 1024)


def resampling(_: Namespace) -> None:
    data, groups = session().call("golub_data").values()

    def analysis(workers: int) -> object:
        return fdrkit.resample_fdr(fdrkit.TwoSample(data, groups), rng=0, workers=workers)

    one, two = (in_python(partial(analysis, workers), seconds=12) for workers in (1, 2))
    theirs = in_r("multtest_maxt", data, groups, "welch", "two.sided", 10_000)
    require_agreement("statistics", one.value.statistic, theirs.value["statistic"], atol=1e-9)
    # Each side has its own permutations: five standard errors of the difference.
    require_agreement(
        "maxT", one.value.maxt, theirs.value["maxt"], atol=5 * np.sqrt(2 * 0.25 / 10_000)
    )
    require_agreement("workers", one.value.to_frame(), two.value.to_frame(), atol=0)
    race("resample_fdr, Golub, 10,000 permutations", one, "mt.maxT", theirs, 3)
    race("The same on two workers", two, "one worker", one, 1.6)


def large_resampling(_: Namespace) -> None:
    data, groups = inputs.expression_matrix(100_000)
    ours = traced_once(lambda: fdrkit.resample_fdr(fdrkit.TwoSample(data, groups), rng=0))
    budget("resample_fdr, 100,000 x 40, 10,000 permutations", ours, megabytes=1536)


def mbh_table(_: Namespace) -> None:
    cells = list(
        product((20, 40, 60, 80, 100, np.inf), range(6), (3, 4, 5, 6, 7, 8, *range(10, 21, 2)))
    )
    ours = in_python(lambda: [fdrkit.mbh_constant(m, rho=rho / 10, df=df) for df, rho, m in cells])
    budget("MBH, all 432 cells of Table 1", ours, 5)


def hvalues(_: Namespace) -> None:
    golub = fdrkit.resample_fdr(
        fdrkit.TwoSample(*session().call("golub_data").values()), n_resamples=1000, rng=0
    )
    for name, p, seconds in (("Golub", golub.p, 2), ("10^6", inputs.pvalues(10**6), 30)):
        budget(f"h-values, {name}", in_python(partial(fdrkit.hvalue, p)), seconds)
        budget(
            f"h-values with a G, {name}", in_python(partial(fdrkit.hvalue, p, effect=2)), seconds
        )


def _airway(options: Namespace) -> tuple[np.ndarray, str]:
    if options.airway:
        return pd.read_csv(options.airway, index_col=0).to_numpy(), "airway"
    return inputs.read_count_tables(60_000), "60,000 simulated tables"


JOBS = [
    adjusting,
    hommel,
    qvalues,
    fisher,
    exact_fuzzy,
    large_fuzzy,
    discrete,
    resampling,
    large_resampling,
    mbh_table,
    hvalues,
]
