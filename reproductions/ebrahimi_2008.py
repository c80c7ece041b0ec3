"""Ebrahimi (2008): simultaneous control of false positives and false negatives."""

import os
import sys
from functools import partial
from itertools import product
from math import ceil

import numpy as np
from ebrahimi_simulation import table_2
from matplotlib.figure import Figure
from paper import Paper, Run
from scipy import optimize, stats
from verdicts import SIGMAS, claim, equals, erratum, not_reproduced

import fdrkit
from fdrkit.r import RUnavailableError
from fdrkit.r._session import session

PAPER = Paper(
    "Ebrahimi 2008",
    "Simultaneous control of false positives and false negatives in multiple hypotheses testing. "
    "J. Multivariate Anal. 99, 437-450.",
)
binom = stats.binom


def joint_counts(m: int, pi0: float, size: float, power: float) -> np.ndarray:
    """P(R = k, V = v, T = t), by listing every test's truth and decision."""
    chances = np.array([pi0 * size, (1 - pi0) * power, (1 - pi0) * (1 - power), pi0 * (1 - size)])
    kinds = np.array(list(product(range(4), repeat=m)))
    joint = np.zeros((m + 1,) * 3)
    counts = (kinds <= 1).sum(axis=1), (kinds == 0).sum(axis=1), (kinds == 2).sum(axis=1)
    np.add.at(joint, counts, chances[kinds].prod(axis=1))
    return joint


def brute_force(m: int, *region: float) -> float:
    joint = joint_counts(m, *region)[1:m]
    k, v, t = np.ogrid[1:m, : m + 1, : m + 1]
    return float((np.maximum(v / k, t / (m - k)) * joint).sum() / joint.sum())


def error_rates(pi0: float, size: float, power: float) -> tuple[float, float, float]:
    rejected = pi0 * size + (1 - pi0) * power
    return pi0 * size / rejected, (1 - pi0) * (1 - power) / (1 - rejected), rejected


@PAPER.part("lemmas")
def lemmas(run: Run) -> None:
    x, every = np.arange(2, 8), np.arange(1, 9)
    low, high = (binom.pmf(x, 9, p).cumsum() / binom.pmf(x, 9, p).sum() for p in (0.3, 0.5))
    formula = 9 * 0.3 * (1 - 0.3**8) / (1 - 0.3**9 - 0.7**9)
    m, region = 7, (0.6, 0.15, 0.7)
    eta1, eta2, _ = error_rates(*region)
    joint, counts = joint_counts(m, *region), np.arange(m + 1)
    products = (
        np.outer(binom.pmf(counts, k, eta1), binom.pmf(counts, m - k, eta2)) for k in range(1, m)
    )
    gap = max(np.abs(joint[k] / joint[k].sum() - both).max() for k, both in enumerate(products, 1))
    checks = {
        "Lemma 1(a): truncated binomials are ordered by their chance of success": claim(
            (low[:-1] > high[:-1]).all()
        ),
        "Lemma 1(b): the mean of a Bin(9, 0.3) count that is neither 0 nor 9": equals(
            formula, np.average(every, weights=binom.pmf(every, 9, 0.3))
        ).by_formula(),
        "Lemma 2: given $R$, the counts $V$ and $T$ are independent binomials": claim(gap < 1e-12),
    }
    run.checks("Lemmas 1 and 2", {name: check.without_fdrkit() for name, check in checks.items()})


@PAPER.part("formulas")
def formulas(run: Run) -> None:
    m, region = 7, (0.6, 0.15, 0.7)
    (eta1, eta2, rejected), counts = error_rates(*region), np.arange(m + 1)
    ours, ks = fdrkit.her(m, *region), range(1, m)
    weights = binom.pmf(ks, m, rejected) / binom.pmf(ks, m, rejected).sum()
    v, t = counts[:, None], counts
    distance = [
        (np.abs(v / k - t / (m - k)) * binom.pmf(v, k, eta1) * binom.pmf(t, m - k, eta2)).sum()
        for k in ks
    ]
    first = [binom.pmf(t, k - 1, eta1) @ binom.cdf((m - k) * (t + 1) // k, m - k, eta2) for k in ks]
    second = [binom.pmf(t, k, eta1) @ binom.cdf((m - k) * t // k - 1, m - k - 1, eta2) for k in ks]

    def remark_2(shift: int, normaliser: float) -> float:
        first = [
            binom.pmf(t, m - k - 1, eta2)
            @ binom.cdf([ceil(k * (j + 1) / (m - k)) - shift for j in t], k, eta1)
            for k in ks
        ]
        second = [
            binom.pmf(t, m - k, eta2)
            @ binom.cdf([ceil(k * j / (m - k)) - 2 for j in t], k - 1, eta1)
            for k in ks
        ]
        return (
            eta1 + eta2 * weights @ first - eta1 * binom.pmf(ks, m, rejected) @ second / normaliser
        )

    printed, repaired = remark_2(0, 1 - rejected**m), remark_2(1, binom.pmf(ks, m, rejected).sum())
    checks = {
        "Definition (3.1), summed over every outcome": equals(
            brute_force(m, *region), ours
        ).by_formula(),
        "Property (a): the HER is at least the pFDR and the pFNR": claim(
            ours >= max(eta1, eta2), ours, f"at least {max(eta1, eta2):.4f}"
        ),
        "Property (b): the HER when every null is true": equals(1, fdrkit.her(m, 1, *region[1:])),
        "Property (b): the HER when every null is false": equals(1, fdrkit.her(m, 0, *region[1:])),
        "Formula (3.3)": equals((eta1 + eta2 + weights @ distance) / 2, ours).by_formula(),
        "Formula (3.5), and (3.10) with its last comma read as a minus": equals(
            eta2 + eta1 * weights @ first - eta2 * weights @ second, ours
        ).by_formula(),
        "The formula for $m = 2$": equals(
            eta1 + eta2 - eta1 * eta2, fdrkit.her(2, *region)
        ).by_formula(),
        "Remark 2": erratum("Remark 2", f"{printed:.5f}", ours, repaired).by_formula(),
    }
    run.checks("Section 3.1: the formulas", checks)


@PAPER.part("theorem-1")
def theorem_1(run: Run) -> None:
    """At m = 3 the theorem's condition holds: the conditional mean is the same for both k."""
    ends = np.sort(run.rng.normal(1, 2, (run.size(300, 5000), 4)), axis=1)
    size, power = (stats.norm.cdf(ends - mean) @ [-1, 1, -1, 1] for mean in (0, 2))
    best_power = stats.norm.sf(stats.norm.isf(size) - 2)
    gain = fdrkit.her(3, 0.8, size, power) - fdrkit.her(3, 0.8, size, best_power)
    check = claim(gain.min() >= -1e-9 and gain.max() > 0.1, gain.min(), "at least 0")
    note = f"There are {gain.size:,} random regions."
    run.checks(
        "Theorem 1",
        {"The least amount by which a region's HER exceeds that of the paper's region": check},
        note,
    )


@PAPER.part("example-1")
def example_1(run: Run) -> None:
    def region(z: float) -> tuple[float, float, float]:
        return 0.8, stats.norm.sf(z), stats.norm.sf(z - 2)

    def rate(z: float) -> float:
        return fdrkit.her(3, *region(z))

    eta1, eta2, _ = error_rates(*region(2.96))
    cut = optimize.brentq(
        lambda z: 1 / (1 + stats.norm.pdf(z - 2) / (4 * stats.norm.pdf(z))) - 0.38, 0, 5
    )
    ours, second = (
        optimize.minimize_scalar(f, bounds=(2.5, 3.7), options={"xatol": 1e-7})
        for f in (rate, lambda z: brute_force(3, *region(z)))
    )
    wrong = partial(erratum, "Example 1")
    checks = {
        r"The HER of $Y \ge 2.96$, by the example's formula": wrong(
            f"{eta1 + eta2 - 2 * eta1 * eta2:.5f}", rate(2.96), eta1 + eta2 - eta1 * eta2
        ).by_formula(),
        r"The threshold on $Y$ that $\lambda = 0.38$ implies": wrong(
            "2.96", cut, 1 + np.log(4 * 0.62 / 0.38) / 2
        ).without_fdrkit(),
        r"The HER, if the region is $Y \ge 2.96$": wrong(
            "0.101", rate(2.96), brute_force(3, *region(2.96))
        ),
        r"The HER, if the region is that of $\lambda = 0.38$": wrong(
            "0.101", rate(cut), brute_force(3, *region(cut))
        ),
        "The threshold at which the HER has a local minimum": wrong("2.96", ours.x, second.x, 1e-5),
        "The HER there": wrong("0.101", ours.fun, second.fun),
        "The least HER of all, which is that of rejecting nothing": wrong(
            "0.101", rate(np.inf), brute_force(3, *region(12))
        ),
    }
    run.checks("Example 1: three z tests, a fifth of them with mean 2", checks)


@PAPER.part("section-3.3")
def estimator(run: Run) -> None:
    pi0, effect, m = 0.7, 2.0, 1000
    quantiles = [(np.arange(n) + 0.5) / n for n in (700, 300)]
    p = np.sort(np.append(quantiles[0], stats.norm.cdf(stats.norm.ppf(quantiles[1]) - effect)))
    r = np.sum(p <= 0.05)
    z = stats.norm.ppf(p[r - 1])
    ours, truth = (
        fdrkit.hvalue(p, pi0=pi0, effect=effect).pfnr[r - 1],
        error_rates(pi0, p[r - 1], stats.norm.cdf(z + effect))[1],
    )
    without_m = (1 - pi0) * stats.norm.sf(z + effect) / (m - r)
    wrong_g = (1 - pi0) * m * stats.norm.cdf(z - effect) / (m - r)
    checks = {
        "The pFNR, with the factor $m$ missing": erratum(
            "Section 3.3", f"{without_m:.5f}", ours, truth, 1 / m
        ).by_formula(),
        "The pFNR, with $m$ restored but $G$ as printed": erratum(
            "The function G", f"{wrong_g:.5f}", ours, truth, 1 / m
        ).by_formula(),
    }
    run.checks("Section 3.3: the estimated pFNR", checks)


@PAPER.part("section-4.1")
def golub(run: Run) -> None:
    try:
        session().require("multtest", "qvalue")
    except RUnavailableError as error:
        print(f"\nSection 4.1 was not run, as Golub's data come from R: {error}")
        if os.environ.get("CI") == "true":
            sys.exit(1)
        return
    data, groups = session().call("golub_data").values()
    n = run.size(300, 1000)
    p = fdrkit.resample_fdr(fdrkit.TwoSample(data, groups), n_resamples=n, rng=run.rng).p

    def welch(labels: np.ndarray) -> np.ndarray:
        parts = data[:, labels == 0], data[:, labels == 1]
        variance = sum(part.var(axis=1, ddof=1) / part.shape[1] for part in parts)
        return np.abs(parts[0].mean(axis=1) - parts[1].mean(axis=1)) / np.sqrt(variance)

    # The second computation: other permutations, and R's pooling, spline and q-values.
    null = np.array([welch(run.rng.permutation(groups)) for _ in range(n)])
    second_p = session().call("qvalue::empPvals", welch(groups), null.T)
    pi0 = session().call("her_pi0", second_p)[0]
    second_q = session().call("qvalue_fields", second_p, pi0=pi0)["qvalues"]

    result = fdrkit.hvalue(p)
    # Over seeds, with 1,000 permutations, the three counts have standard deviations 7, 13 and 16.
    scale = SIGMAS * np.sqrt(2 * 1000 / n)
    count = partial(not_reproduced, "Section 4.1")
    checks = {
        "Genes with $p < 0.05$": count("143", np.sum(p < 0.05), np.sum(second_p < 0.05), 7 * scale),
        "Genes with $q < 0.10$": count(
            "98", np.sum(result.qvalues < 0.1), np.sum(second_q < 0.1), 13 * scale
        ),
        "Genes with $h < 0.15$, by the estimator as printed": count(
            "82", np.sum(result.qvalues < 0.15), np.sum(second_q < 0.15), 16 * scale
        ),
    }
    x, r = np.sort(second_p)[:-1], np.arange(1, p.size)
    for w in (0.4, 0.2, 0.01):
        effect = np.sqrt(27 * 11 / 38) * w
        misses = (1 - pi0) * stats.norm.sf(stats.norm.ppf(x) + effect)
        # HER is at least the larger error rate, so no h-value can be below this.
        least = np.maximum(pi0 * p.size * x / r, misses * p.size / (p.size - r)).min()
        found = np.sum(fdrkit.hvalue(p, effect=effect).hvalues < 0.15)
        checks[f"Genes with $h < 0.15$, by the corrected estimator with $w = {w}$"] = count(
            "82", found, 0 if least >= 0.15 else np.nan, 0
        )
    pooled = fdrkit.p_adjust(
        stats.ttest_ind(data[:, groups == 0].T, data[:, groups == 1].T).pvalue, "bonf"
    )
    note = (
        f"We use {n:,} permutations. With 1,000, our first three counts have standard deviations "
        "of about 7, 13 and 16 between runs. A quite different analysis gives two of the printed "
        "counts: Bonferroni's correction of the equal-variance t test rejects "
        f"{np.sum(pooled < 0.05)} genes at 0.05 and {np.sum(pooled < 0.15)} at 0.15. We found that "
        "among about 60 tries, so it may be chance."
    )
    run.checks("Section 4.1: the leukaemia data", checks, note)
    ax = fdrkit.plot.error_rates(result, Figure().subplots())
    run.figure("The estimated error rates on the leukaemia data", ax.figure)


PAPER.part("table-2")(table_2)

if __name__ == "__main__":
    PAPER.main()
