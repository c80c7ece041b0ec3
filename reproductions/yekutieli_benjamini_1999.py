"""Yekutieli & Benjamini (1999): resampling-based FDR for correlated test statistics."""

from itertools import product

import numpy as np
from paper import Paper, Run
from scipy import stats
from verdicts import claim, equals, erratum, mean_and_se, simulated
from yekutieli_pressure import table_1
from yekutieli_simulation import BETA, complete_null, with_false_nulls

import fdrkit

PAPER = Paper(
    "Yekutieli & Benjamini 1999",
    "Resampling-based false discovery rate controlling multiple test procedures for correlated "
    "test statistics. J. Statist. Plann. Inference 82, 171-196.",
)


@PAPER.part("examples")
def examples(run: Run) -> None:
    rng, runs = run.rng, run.size(200_000, 2_000_000)
    equivalent = np.tile(np.arange(1, 101)[:, None] / 100, 5)
    p = np.sort(rng.random(30) ** 4 / 30)
    holm = [max(p[i] * (30 - i) for i in range(k + 1)) for k in range(30)]
    bh = [min(p[k] * 30 / (k + 1) for k in range(i, 30)) for i in range(30)]
    adjusted = fdrkit.local_estimates(p, rng.random((10, 30))).adjusted("bh")
    checks = {
        "Example 2.1: the FWER of five identical tests at $p = 0.05$": equals(
            0.05, fdrkit.local_estimates(np.full(5, 0.05), equivalent).fwer[0]
        ).by_formula(),
        "Example 2.3: formula (2) gives Holm's adjusted p-values": claim(
            np.allclose(fdrkit.p_adjust(p), holm, 1e-12, 0)
        ),
        "Formula (3) gives BH's adjusted p-values": claim(np.allclose(adjusted, bh, 1e-12, 0)),
    }
    m0, m1, x = 8, 2, 0.1

    def expected_bh(s: int) -> float:
        false_nulls = [0.0] * s + [1.0] * (m1 - s)
        low, high = (
            fdrkit.local_estimates([null] * m0 + false_nulls, np.ones((1, 10)), grid=[x]).bh[0]
            for null in (x / 2, 1.0)
        )
        return x * low + (1 - x) * high

    checks["Example 4.1: the mean of BH's estimate when $s = 0$"] = erratum(
        "Example 4.1", f"{x**2 * (1 + m0 / m1):.4f}", expected_bh(0), x**2 * (1 + m1 / m0)
    ).by_formula()
    checks["Example 4.1: the same when $s = 2$"] = equals(
        (1 - x) * 10 * x / 2 + x * 10 * x / (m0 + 2), expected_bh(2)
    ).by_formula()

    # The 7 true nulls share one p-value and the 3 false ones another; these are all such pairs.
    # Here r - m p equals s, and with beta = 1/2 formula (9) takes its first branch.
    pairs = np.repeat(list(product(np.arange(1, 11) / 10, repeat=2)), [7, 3], axis=1)
    point = fdrkit.local_estimates([0] * 3 + [1] * 7, pairs, beta=0.5, grid=[x]).point[0]
    formula = x * (1 - x) * (7 / (7 + 2) + 3 / (3 + 2)) + x**2 * 10 / (10 + 2)
    checks["Section 4.1: the RES estimate under total dependence"] = equals(
        formula, point
    ).by_formula()

    null, false_null, x = rng.random(runs), rng.random(runs) ** 2, 0.2
    for name, threshold, exact in (
        ("rejecting every p-value up to 0.2", x, x * (1 - x**0.5 / 2)),
        (
            "also stopping at the true null's p-value",
            np.minimum(x, null),
            x * (1 - x**0.5 / 2) + x**1.5 / 6,
        ),
    ):
        share = (null <= threshold) / (1 + (false_null <= threshold))
        check = simulated(f"{exact:.5f}", *mean_and_se(share), margin=0.005)
        checks[f"Example 5.1: the FDR of {name}"] = check.by_formula().without_fdrkit()
    run.checks("Examples", checks)


@PAPER.part("propositions")
def propositions(run: Run) -> None:
    """The resamples are the whole null distribution here, so every chance is an exact count."""
    n, m, m0, x, q = run.size(100, 1000), 20, 14, 0.1, 0.1
    grid, rows = np.arange(1, n + 1) / n, {}
    at_x = round(x * n) - 1
    for rho in (0, 0.5, 0.941):
        z = rho**0.5 * run.rng.normal(size=(n, 1)) + (1 - rho) ** 0.5 * run.rng.normal(size=(n, m))
        p_star = stats.rankdata(z, axis=0) / n

        def estimates(nulls: int, s: int, p_star: np.ndarray = p_star) -> tuple[np.ndarray, ...]:
            """Over every outcome of the nulls, with s false nulls at 0: point, upper and V."""
            outcomes = np.where(np.arange(m) < nulls, p_star, np.arange(m) >= nulls + s)
            found = [fdrkit.local_estimates(p, p_star, grid=grid[: n // 5]) for p in outcomes]
            v = (outcomes[:, :nulls, None] <= grid[: n // 5]).sum(axis=1)
            return np.array([f.point for f in found]), np.array([f.upper for f in found]), v

        point, upper, v = estimates(m0, s := 4)
        true = (v / (v + s)).mean(axis=0)
        covers, mean = np.mean(upper[:, at_x] >= true[at_x]), point[:, at_x].mean()
        beyond = np.mean((upper <= q).sum(axis=1) > np.sum(true <= q))
        found = {
            "4.2: the chance that UP-RES is not below the true FDR is at least 0.95": claim(
                covers >= 1 - BETA, covers
            ),
            r"4.3: if $s \ge mp$, the mean of RES divided by the true FDR is at least 1": claim(
                mean >= true[at_x], mean / true[at_x]
            ),
        }
        point, _, v = estimates(m0, s := 1)
        covers = np.mean(point[:, at_x] >= (v / (v + s)).mean(axis=0)[at_x])
        found[
            "4.4: if $s < mp$, the chance that RES is not below the true FDR is at least 0.95"
        ] = claim(covers >= 1 - BETA, covers)
        point, upper, v = estimates(m, 0)
        fwer = np.mean(v[:, at_x] > 0)
        equal = np.mean(np.isclose(point[:, at_x], fwer) & np.isclose(upper[:, at_x], fwer))
        error = np.mean(((upper <= q) & (v > 0)).any(axis=1))
        found |= {
            "4.5: under the complete null, both equal the FWER with chance at least 0.95": claim(
                equal >= 1 - BETA, equal
            ),
            "5.2: the chance that UP-RES sets its threshold too high is at most 0.05": claim(
                beyond <= BETA, beyond
            ),
            "5.3: under the complete null, the FWER of UP-RES is at most 0.15": claim(
                error <= q + BETA, error
            ),
        }
        for proposition, check in found.items():
            rows.setdefault(proposition, {})[rf"$\rho = {rho}$"] = check
    note = f"The null distribution has {n:,} equally likely outcomes."
    run.table("Propositions", ["Proposition"], rows, note, ours_only=True)


PAPER.part("table-1", "figure-1", "figure-2")(table_1)
PAPER.part("figure-3", "figure-5", "figure-6")(with_false_nulls)
PAPER.part("figure-4")(complete_null)

if __name__ == "__main__":
    PAPER.main()
