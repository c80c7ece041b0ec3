"""Exact tests, and the fuzzy and discrete procedures on them."""

import time
from argparse import Namespace
from functools import partial
from itertools import product

import inputs
import numpy as np
import pandas as pd
from harness import (
    aim,
    budget,
    in_python,
    in_r,
    print_row,
    race,
    require_agreement,
    within,
)
from scipy import stats

import fdrkit


def fisher(options: Namespace) -> None:
    tables, name = inputs.airway(options)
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


def genome_fuzzy(options: Namespace) -> None:
    tables, name = inputs.airway(options)
    sums = {"greater": 6566.162992, "less": 3985.104852, "two-sided": 10462.122352}
    runs = []
    for side, alpha in product(sums, (0.05, 0.1)):
        runs.append(
            in_python(
                partial(fdrkit.fuzzy_test, fdrkit.fisher_test(tables, alternative=side), alpha),
                memory=False,
                seconds=0,
            )
        )
        aim(f"Fuzzy BH, {name}, {side} at {alpha}", runs[-1].value.exact, "exact by default")
        if options.airway and alpha == 0.05:
            require_agreement("fuzzy BH", runs[-1].value.tau.sum(), sums[side], atol=1e-6)
    runs.sort(key=lambda run: run.seconds)
    for which, run in (("quickest", runs[0]), ("slowest", runs[-1])):
        budget(f"Exact fuzzy BH, {name}, the {which} of three alternatives at .05 and .1", run, 3)


def fuzzy_grid(_: Namespace) -> None:
    seconds, simulated = [], []
    for name, tests in inputs.discrete_grid():
        start = time.perf_counter()
        simulated += [name] * (not fdrkit.fuzzy_test(tests, rng=0).exact)
        seconds.append(time.perf_counter() - start)
    exact = len(seconds) - len(simulated)
    job = f"Fuzzy BH on a grid of {len(seconds)} studies, {exact} of them exact by default"
    print_row(job, f"median {np.median(seconds):.2g} s, most {max(seconds):.2g} s", "", "")
    aim(job, exact >= 0.9 * len(seconds), f"90%; simulated were {'; '.join(simulated)}")


def discrete(options: Namespace) -> None:
    tables, name = inputs.airway(options)
    for method, direction in (("DBH", "up"), ("ADBH", "down")):
        decide = partial(fdrkit.discrete_test, method=method, direction=direction)
        ours = in_python(
            lambda decide=decide: decide(fdrkit.fisher_test(tables, alternative="greater")).reject
        )
        if options.airway and method == "DBH":
            require_agreement("DBH", ours.value.sum(), 6992)
        budget(
            f"{method} step-{direction}, {name}, from counts",
            ours,
            1.5 if method == "DBH" else 10,
            1024,
        )


JOBS = [fisher, exact_fuzzy, large_fuzzy, genome_fuzzy, fuzzy_grid, discrete]
