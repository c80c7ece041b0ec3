"""Ebrahimi (2008): simultaneous control of false positives and false negatives."""

import os
from itertools import product
from math import ceil

import numpy as np
from matplotlib.figure import Figure
from scipy import optimize, stats
from verdicts import SIGMAS, Report, mean_and_se

import fdrkit
from fdrkit.r import RUnavailableError
from fdrkit.r._session import session

binom = stats.binom
# pFDR, pFNR and HER by sample size and rule: as printed, then from a separate simulation of
# 1,000 runs that shares no code with fdrkit.
TABLE_2 = {
    (10, "q"): ("0.123 0.128 0.132", (0.117, 0.099, 0.186)),
    (10, "h"): ("0.108 0.109 0.115", (0.128, 0.099, 0.194)),
    (20, "q"): ("0.081 0.095 0.111", (0.070, 0.081, 0.099)),
    (20, "h"): ("0.083 0.092 0.105", (0.094, 0.084, 0.110)),
    (50, "q"): ("0.073 0.078 0.091", (0.068, 0.053, 0.075)),
    (50, "h"): ("0.076 0.074 0.090", (0.091, 0.062, 0.094)),
}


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


def formulas(report: Report) -> None:
    report.section("Lemmas 1 and 2")
    x = np.arange(2, 8)
    low, high = (binom.pmf(x, 9, p).cumsum() / binom.pmf(x, 9, p).sum() for p in (0.3, 0.5))
    report.claim("1(a): the conditional binomials are ordered", (low[:-1] > high[:-1]).all())
    x = np.arange(1, 9)
    formula = 9 * 0.3 * (1 - 0.3**8) / (1 - 0.3**9 - 0.7**9)
    report.equals(
        "1(b): the conditional mean", formula, np.average(x, weights=binom.pmf(x, 9, 0.3))
    )
    m, region = 7, (0.6, 0.15, 0.7)
    eta1, eta2, rejected = error_rates(*region)
    joint, counts = joint_counts(m, *region), np.arange(m + 1)
    gap = max(
        np.abs(
            joint[k] / joint[k].sum()
            - np.outer(binom.pmf(counts, k, eta1), binom.pmf(counts, m - k, eta2))
        ).max()
        for k in range(1, m)
    )
    report.claim("2: given R, V and T are independent binomials", gap < 1e-12, gap)

    report.section(f"The formulas, at m = {m}")
    ours, ks = fdrkit.her(m, *region), range(1, m)
    weights = binom.pmf(ks, m, rejected) / binom.pmf(ks, m, rejected).sum()
    v, t = counts[:, None], counts
    distance = [
        (np.abs(v / k - t / (m - k)) * binom.pmf(v, k, eta1) * binom.pmf(t, m - k, eta2)).sum()
        for k in ks
    ]
    first = [binom.pmf(t, k - 1, eta1) @ binom.cdf((m - k) * (t + 1) // k, m - k, eta2) for k in ks]
    second = [binom.pmf(t, k, eta1) @ binom.cdf((m - k) * t // k - 1, m - k - 1, eta2) for k in ks]
    report.equals("the definition (3.1), by brute force", brute_force(m, *region), ours)
    report.equals("(3.3)", (eta1 + eta2 + weights @ distance) / 2, ours)
    report.equals(
        "(3.5), and (3.10) with a minus for its comma",
        eta2 + eta1 * weights @ first - eta2 * weights @ second,
        ours,
    )
    report.equals("the case m = 2", eta1 + eta2 - eta1 * eta2, fdrkit.her(2, *region))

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

    printed = remark_2(0, 1 - rejected**m)
    report.erratum(
        "Remark 2", f"{printed:.5f}", ours, remark_2(1, binom.pmf(ks, m, rejected).sum())
    )


def example_1(report: Report) -> None:
    report.section("Example 1: three z tests, a fifth of them with mean 2")

    def region(z: float) -> tuple[float, float, float]:
        return 0.8, stats.norm.sf(z), stats.norm.sf(z - 2)

    def rate(z: float) -> float:
        return fdrkit.her(3, *region(z))

    eta1, eta2, _ = error_rates(*region(2.96))
    report.erratum(
        "the conditional mean at Y >= 2.96",
        f"{eta1 + eta2 - 2 * eta1 * eta2:.5f}",
        rate(2.96),
        eta1 + eta2 - eta1 * eta2,
    )
    report.erratum("HER of Y >= 2.96", "0.101", rate(2.96), brute_force(3, *region(2.96)))
    cut = optimize.brentq(
        lambda z: 1 / (1 + stats.norm.pdf(z - 2) / (4 * stats.norm.pdf(z))) - 0.38, 0, 5
    )
    report.erratum("the threshold of lambda = 0.38", "2.96", cut, 1 + np.log(4 * 0.62 / 0.38) / 2)
    report.erratum("HER of lambda = 0.38", "0.101", rate(cut), brute_force(3, *region(cut)))
    ours, second = (
        optimize.minimize_scalar(f, bounds=(2.5, 3.7), options={"xatol": 1e-7})
        for f in (rate, lambda z: brute_force(3, *region(z)))
    )
    report.erratum("the local minimiser", "2.96", ours.x, second.x, 1e-5)
    report.erratum("the local minimum", "0.101", ours.fun, second.fun)
    report.erratum(
        "the infimum, at rejecting nothing", "0.101", rate(np.inf), brute_force(3, *region(12))
    )


def estimator(report: Report) -> None:
    report.section(
        "Section 3.3: the estimated pFNR at 0.05, on exact quantiles of a two-group model"
    )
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
    report.erratum("without the factor m", f"{without_m:.5f}", ours, truth, 1 / m)
    wrong_g = (1 - pi0) * m * stats.norm.cdf(z - effect) / (m - r)
    report.erratum(
        "with section 4.1's G, which falls as u rises", f"{wrong_g:.5f}", ours, truth, 1 / m
    )


def golub(report: Report) -> None:
    report.section("Section 4.1: Golub's data, from R's multtest")
    try:
        session().require("multtest", "qvalue")
    except RUnavailableError as error:
        print(f"  not run: {error}")
        report.tally["FAILED" if os.environ.get("CI") == "true" else "section not run"] += 1
        return
    data, groups = session().call("golub_data").values()
    p = fdrkit.resample_fdr(fdrkit.TwoSample(data, groups), n_resamples=1000, rng=report.rng).p

    def welch(labels: np.ndarray) -> np.ndarray:
        return np.abs(
            stats.ttest_ind(
                data[:, labels == 0], data[:, labels == 1], axis=1, equal_var=False
            ).statistic
        )

    # The second computation: other permutations, SciPy's t, and R's pooling, spline and q-values.
    null = np.array([welch(report.rng.permutation(groups)) for _ in range(1000)])
    second_p = session().call("qvalue::empPvals", welch(groups), null.T)
    pi0 = session().call("her_pi0", second_p)[0]
    second_q = session().call("qvalue_fields", second_p, pi0=pi0)["qvalues"]

    result = fdrkit.hvalue(p)
    # Over seeds, these two counts have standard deviations of 7 and 13.
    report.erratum(
        "genes with p < 0.05", "143", np.sum(p < 0.05), np.sum(second_p < 0.05), SIGMAS * 7 * 2**0.5
    )
    report.erratum(
        "genes with q < 0.10",
        "98",
        np.sum(result.qvalues < 0.1),
        np.sum(second_q < 0.1),
        SIGMAS * 13 * 2**0.5,
    )
    x, r = np.sort(second_p)[:-1], np.arange(1, p.size)
    for w in (None, 0.4, 0.2, 0.01):
        effect = None if w is None else np.sqrt(27 * 11 / 38) * w
        misses = (
            (p.size - r) / p.size - pi0 * (1 - x)
            if w is None
            else (1 - pi0) * stats.norm.sf(stats.norm.ppf(x) + effect)
        )
        # HER is at least the larger error rate, so no h-value can be below this.
        least = np.maximum(pi0 * p.size * x / r, misses * p.size / (p.size - r)).min()
        found = np.sum((result if w is None else fdrkit.hvalue(p, effect=effect)).hvalues < 0.15)
        report.erratum(
            f"genes with h < 0.15, {'no G' if w is None else f'w = {w}'}",
            "82",
            found,
            0 if least >= 0.15 else np.nan,
        )
    report.save(fdrkit.plot.error_rates(result, Figure().subplots()).figure, "ebrahimi_golub")


def table_2(report: Report) -> None:
    runs = report.size(200, 1000)
    report.section(f"Table 2: {runs:,} runs of 1,000 t tests, with no G")
    if not report.full:
        print("  A short run cannot tell every printed pFDR and HER from the true one; see --full.")
    shift = np.repeat([0, 0.2, 1.4], [900, 50, 50])[:, None]
    for n in (10, 20, 50):
        errors: dict[str, list[tuple[float, float]]] = {"q": [], "h": []}
        for _ in range(runs):
            first, second = report.rng.normal(2, np.sqrt(2), (2, 1000, n))
            p = stats.ttest_ind(first, second + shift, axis=1).pvalue
            result = fdrkit.hvalue(p)
            for rule, passes in (("q", result.qvalues < 0.07), ("h", result.hvalues < 0.1)):
                reject = passes & (p < 0.05)
                false = reject[:900].sum() / reject.sum() if reject.any() else np.nan
                errors[rule].append((false, (~reject[900:]).sum() / (~reject).sum()))
        for rule, pairs in errors.items():
            false, missed = np.array(pairs).T
            some = ~np.isnan(false)
            samples = {"pFDR": false[some], "pFNR": missed, "HER": np.maximum(false, missed)[some]}
            printed, independent = TABLE_2[n, rule]
            for (name, sample), text, other in zip(
                samples.items(), printed.split(), independent, strict=True
            ):
                value, se = mean_and_se(sample)
                se *= np.sqrt(1 + runs / 1000)
                label, tolerance = f"n = {n}, using {rule}, {name}", SIGMAS * se + 5e-4
                if (
                    name != "pFNR"
                    and max(abs(value - float(text)), abs(value - other)) <= tolerance
                ):
                    report.matches(label, text, value, se)
                else:
                    report.erratum(label, text, value, other, tolerance)


if __name__ == "__main__":
    report = Report(__doc__)
    for part in (formulas, example_1, estimator, golub, table_2):
        part(report)
    report.finish()
