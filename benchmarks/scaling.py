"""Each main function at a usual size and at ten times that."""

import contextlib
import io
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import inputs
import numpy as np
import pandas as pd
from harness import in_python, print_row

import fdrkit
from fdrkit._cli import main


def cases(m: int, folder: Path) -> dict[str, Callable[[], object]]:
    """Calls on m tests, or on the stated share of m."""
    p, (x, n), tables = (
        inputs.pvalues(m),
        inputs.binomial_counts(m),
        inputs.read_count_tables(m // 10),
    )
    data, groups = inputs.expression_matrix(m // 50)
    ranked = np.random.default_rng(0).normal(size=(m // 10, 16)).round(1)
    p_star = np.random.default_rng(0).random((1000, m // 50))
    tests = partial(fdrkit.binom_test, x, n, alternative="greater")
    few = fdrkit.binom_test(x[: m // 100], n[: m // 100], alternative="greater")
    pd.DataFrame({"gene": [f"g{i}" for i in range(m)], "p": p}).to_csv(
        folder / "p.csv", index=False
    )

    def command() -> None:
        with contextlib.redirect_stderr(io.StringIO()):
            main(
                ["adjust", str(folder / "p.csv"), "-o", str(folder / "out.csv")],
                standalone_mode=False,
            )

    return {
        "p_adjust, BH": partial(fdrkit.p_adjust, p, "BH"),
        "p_adjust, hommel": partial(fdrkit.p_adjust, p, "hommel"),
        "qvalue": partial(fdrkit.qvalue, p),
        "hvalue": partial(fdrkit.hvalue, p),
        "binom_test": tests,
        "poisson_test, m / 10": partial(fdrkit.poisson_test, x[: m // 10], 30 * p[: m // 10]),
        "fisher_test, m / 10": partial(fdrkit.fisher_test, tables),
        "wilcox_test with ties, m / 10": partial(fdrkit.wilcox_test, ranked[:, :8], ranked[:, 8:]),
        "fuzzy_test": partial(fdrkit.fuzzy_test, tests(), rng=0),
        "fuzzy_test, storey": partial(fdrkit.fuzzy_test, tests(), method="storey", rng=0),
        "fuzzy_test, hommel, m / 100": partial(fdrkit.fuzzy_test, few, method="hommel", rng=0),
        "fuzzy_adjust with cdf, m / 100": lambda: fdrkit.fuzzy_adjust(few, rng=0).cdf(0.05),
        "discrete_test, DBH": lambda: fdrkit.discrete_test(tests()),
        "discrete_test, ADBH down": lambda: fdrkit.discrete_test(
            tests(), method="ADBH", direction="down"
        ),
        "local_estimates, m / 50": partial(fdrkit.local_estimates, p[: m // 50], p_star),
        "resample_fdr, m / 50, 2,000 resamples": partial(
            fdrkit.resample_fdr, fdrkit.TwoSample(data, groups), n_resamples=2000
        ),
        "mbh, m / 1,000": partial(fdrkit.mbh, p[: m // 1000], rho=0.5, df=60, rng=0),
        "fdrkit adjust": command,
    }


def print_table() -> None:
    print_row("Call", "m = 10^5", "m = 10^6", "Time grows", "Memory grows")
    print_row(*["---"] * 5)
    with (
        tempfile.TemporaryDirectory() as small_folder,
        tempfile.TemporaryDirectory() as large_folder,
    ):
        usual, tenfold = cases(10**5, Path(small_folder)), cases(10**6, Path(large_folder))
        for name in usual:
            small, large = in_python(usual[name]), in_python(tenfold[name])
            growth = large.seconds / small.seconds, large.megabytes / small.megabytes
            print_row(name, small, large, *(f"{ratio:.1f}x" for ratio in growth))
