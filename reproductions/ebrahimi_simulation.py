"""Ebrahimi's Table 2, under each reading of section 4.2.

`hvalue` takes about a second on one of these lists. So it decides some of the runs, and a second,
plain computation decides all of them: as the check on it, and as a control variate.
"""

import warnings
from functools import cache
from itertools import product

import numpy as np
from paper import Run
from scipy import interpolate, optimize, special, stats
from verdicts import SIGMAS, mean_and_se, not_reproduced

import fdrkit

M, M0, W = 1000, 900, 0.4
SHIFT = np.repeat([0, 0.2, 1.4], [M0, 50, 50])
LAMBDA = np.arange(96) / 100
RATES = ("pFDR", "pFNR", "HER")
TABLE_2 = {
    10: {"q": "0.123 0.128 0.132", "h": "0.108 0.109 0.115"},
    20: {"q": "0.081 0.095 0.111", "h": "0.083 0.092 0.105"},
    50: {"q": "0.073 0.078 0.091", "h": "0.076 0.074 0.090"},
}
# Each rule's column of the printed table.
RULES = {"q": "q", "h": "h", "h as printed": "h"}
HEADINGS = {"q": "Using $q$", "h": "Using $h$, corrected", "h as printed": "Using $h$, as printed"}


@cache
def smoother() -> np.ndarray:
    """The weights that give a natural spline of 3 degrees of freedom its value at 1."""

    def fit(log_penalty: float) -> interpolate.BSpline:
        # Older SciPy smooths one column at a time.
        penalty = np.exp(log_penalty)
        each = [interpolate.make_smoothing_spline(LAMBDA, y, lam=penalty) for y in np.eye(96)]
        return interpolate.BSpline(each[0].t, np.column_stack([one.c for one in each]), 3)

    spline = fit(optimize.brentq(lambda x: np.trace(fit(x)(LAMBDA)) - 3, -8, 4, xtol=1e-4))
    return spline(LAMBDA[-1]) + spline(LAMBDA[-1], 1) * (1 - LAMBDA[-1])


def plain_her(eta1: float, eta2: float, r: int) -> float:
    """(3.5), over the plausible numbers of rejections and of false ones."""
    k = np.arange(max(1, r - 5 * int(r**0.5) - 3), r + 5 * int(r**0.5) + 9)[:, None]
    v, weight = np.arange(9 + r // 2), stats.binom.pmf(k[:, 0], M, r / M)

    def term(trials: np.ndarray, limit: np.ndarray, kept: np.ndarray) -> float:
        chance = special.binom(trials, v) * eta1**v * (1 - eta1) ** (trials - v)
        below = special.bdtr(np.clip(limit, 0, kept), kept, eta2) * (limit >= 0)
        return (chance * below).sum(axis=1) @ weight / weight.sum()

    first = term(k - 1, (M - k) * (v + 1) // k, M - k)
    return eta2 + eta1 * first - eta2 * term(k, (M - k) * v // k - 1, M - k - 1)


def plain_decisions(p: np.ndarray, effect: float) -> dict[str, np.ndarray]:
    x, r = np.sort(p), np.arange(1, M + 1)
    pi0 = min(smoother() @ ((M - x.searchsorted(LAMBDA, "right")) / M / (1 - LAMBDA)), 1)
    eta1 = pi0 * M * x / r
    eta2 = (1 - pi0) * M * special.ndtr(-special.ndtri(x) - effect) / np.maximum(M - r, 1)
    # HER is at least the larger rate, so only these thresholds can have one below 0.1.
    candidates = np.flatnonzero(np.maximum(eta1, eta2) < 0.1)[::-1]
    by_h = next((x[i] for i in candidates if plain_her(eta1[i], eta2[i], i + 1) < 0.1), -1)
    by_q, as_printed = (x[eta1 < level].max(initial=-1) for level in (0.07, 0.1))
    return {"q": p <= by_q, "h": p <= by_h, "h as printed": p <= as_printed}


def our_decisions(p: np.ndarray, effect: float) -> dict[str, np.ndarray]:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = fdrkit.hvalue(p, effect=effect)
    q, h = result.qvalues, result.hvalues
    return {"q": q < 0.07, "h": h < 0.1, "h as printed": q < 0.1}


def rates(p: np.ndarray, passes: dict[str, np.ndarray]) -> np.ndarray:
    """(rules, rates). The pFDR and HER are missing where nothing is rejected."""
    reject = np.array(list(passes.values())) & (p < 0.05)
    false = reject[:, :M0].sum(axis=1) / np.where(reject.any(axis=1), reject.sum(axis=1), np.nan)
    missed = (~reject[:, M0:]).sum(axis=1) / (~reject).sum(axis=1)
    return np.column_stack([false, missed, np.maximum(false, missed)])


def row(n: int, sd: float, runs: int, n_called: int, rng: np.random.Generator) -> dict:
    effect, df = W * np.sqrt(n / 2), 2 * n - 2
    z = rng.normal(size=(runs, M)) + SHIFT / sd * np.sqrt(n / 2)
    lists = 2 * special.stdtr(df, -np.abs(z) / np.sqrt(rng.chisquare(df, (runs, M)) / df))
    plain = np.array([rates(p, plain_decisions(p, effect)) for p in lists])
    ours = np.array([rates(p, our_decisions(p, effect)) for p in lists[:n_called]])
    cells: dict = {}
    for (i, rule), (j, rate) in product(enumerate(RULES), enumerate(RATES)):
        sample, printed = plain[:, i, j], TABLE_2[n][RULES[rule]].split()[j]
        found = sample[~np.isnan(sample)]
        if found.size < 2:
            continue
        second, se = mean_and_se(found)
        # One test on the edge of a threshold may go either way, but no more than that.
        change = np.nan_to_num(ours[:, i, j] - sample[:n_called]).mean()
        tolerance = max(SIGMAS * se, found.std() / np.sqrt(n_called))
        check = not_reproduced(
            "Table 2",
            printed,
            second + change,
            second,
            tolerance if (n, rate) != (10, "pFNR") else 0.004,
            se=se,
            paper_se=se * np.sqrt(runs / 1000),
            # With a tenth of the nulls false, no reading gives a pFNR as high as that printed.
            may_agree=(n, rate) != (10, "pFNR"),
        )
        cells.setdefault((n, rate), {})[HEADINGS[rule]] = check
    return cells


def table_2(run: Run) -> None:
    runs, n_called = run.size(60, 1000), run.size(1, 20)
    for name, sd in (("variance 2", np.sqrt(2)), ("standard deviation 2", 2.0)):
        sizes = list(TABLE_2)
        found = run.map(row, sizes, [sd] * 3, [runs] * 3, [n_called] * 3, run.rng.spawn(3))
        note = (
            f"Each $n$ has {runs:,} data sets. fdrkit decides the first {n_called}, and a separate "
            "implementation, run on all of them, serves as a check and a control variate."
        )
        rows = {key: cells for part in found for key, cells in part.items()}
        run.table(f"Table 2 with {name}: error rates", ["$n$", "Rate"], rows, note)
