"""Max-t, Tukey's and Dunnett's tests, and odds ratios."""

from argparse import Namespace
from functools import partial

import inputs
import numpy as np
import pandas as pd
from harness import aim, budget, in_python, in_r, print_row, race, require_agreement
from scipy import stats

import fdrkit
from fdrkit.r._session import session

GLHT = """function(y, g, type) {
  fit <- lm(y ~ g, data.frame(y, g = factor(g)))
  as.vector(summary(multcomp::glht(fit, multcomp::mcp(g = type)))$test$pvalues)
}"""
FISHER_LOOP = """function(tables) {
  t(apply(tables, 1, function(cells) with(fisher.test(matrix(cells, 2)), c(estimate, conf.int))))
}"""
TIGHT_ESTIMATES = "function(tables) t(apply(tables, 1, fisher_estimate, 'two.sided', 0.95))"


def _trial(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    groups = np.repeat(np.arange(sizes.size), sizes)
    return np.random.default_rng(0).normal(groups / 10), groups


def _print_error(job: str, error: float, reference: str, most: float) -> None:
    print_row("Its largest error", f"{error:.1g}", reference, "")
    aim(job, error <= most, f"within {most:g} of {reference}")


def max_t(_: Namespace) -> None:
    k, n, job = 20, 10, "max_t, all pairs of 20 groups"
    y, groups = _trial(np.full(k, n))
    against, group = np.triu_indices(k, 1)
    table, df = y.reshape(k, n), k * (n - 1)
    cov, contrasts = (
        np.eye(k) * table.var(axis=1, ddof=1).mean() / n,
        np.eye(k)[group] - np.eye(k)[against],
    )
    ours = in_python(
        partial(fdrkit.max_t, table.mean(axis=1), cov, df=df, contrasts=contrasts, rng=0)
    )
    theirs = in_r(GLHT, y, groups, "Tukey")
    require_agreement(job, ours.value.adjusted, theirs.value, atol=5e-3)
    race(job, ours, "summary(glht())", theirs, 30)
    exact = stats.studentized_range.sf(np.sqrt(2) * np.abs(ours.value.statistic), k, df)
    _print_error(job, np.abs(ours.value.adjusted - exact).max(), "the studentised range", 5e-4)


def tukey_and_dunnett(_: Namespace) -> None:
    y, groups = _trial(np.arange(5, 25))
    for options in ({"method": "tukey"}, {"method": "dunnett", "control": 0}):
        job = f"pairwise_test, {options['method']}, 20 unequal groups"
        ours = in_python(partial(fdrkit.pairwise_test, y, groups, **options))
        budget(job, ours)
        aim(job, not ours.value.adjusted_se.any(), "no draws")
        report = fdrkit.r.compare(fdrkit.pairwise_test, y, groups, **options)
        _print_error(job, report.differences["adjusted"], "R's integrate", 1e-5)


def estimates(options: Namespace) -> None:
    def from_counts(tables: np.ndarray) -> np.ndarray:
        return fdrkit.fisher_test(tables).estimates().to_numpy()

    if options.amnesia:
        job, tables = "Odds ratios, amnesia", pd.read_csv(options.amnesia, index_col=0).to_numpy()
        ours = in_python(partial(from_counts, tables))
        race(job, ours, "a loop of fisher.test", in_r(FISHER_LOOP, tables), 5)
        tight = session().call(TIGHT_ESTIMATES, tables)
        require_agreement(job, np.nan_to_num(ours.value), np.nan_to_num(tight), rtol=1e-8)
        finite = np.isfinite(tight) & (tight > 0)
        error = np.abs(ours.value[finite] / tight[finite] - 1).max()
        _print_error(job, error, "R's equations solved tightly, relative", 1e-8)
    tables, name = inputs.airway(options)
    budget(f"Odds ratios, {name}", in_python(partial(from_counts, tables)), 10)


JOBS = [max_t, tukey_and_dunnett, estimates]
