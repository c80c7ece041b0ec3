"""Habiger (2015): multiple test functions and adjusted p-values for discrete test statistics."""

from fractions import Fraction
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from paper import Paper, Run
from scipy import stats
from verdicts import (
    SIGMAS,
    Check,
    at_most,
    claim,
    equals,
    erratum,
    matches,
    mean_and_se,
    one_reading,
    simulated,
    stand_in,
)

import fdrkit

PAPER = Paper(
    "Habiger 2015",
    "Multiple test functions and adjusted p-values for test statistics with discrete "
    "distributions.",
)
ALPHA = 0.05
# Midpoints, to integrate over a uniform.
U = (np.arange(100_000) + 0.5) / 100_000
TABLE_1_DRAWS = {
    1: "0.001 0.004 0.016 0.348 0.492",
    2: "0.001 0.001 0.034 0.363 0.459",
    3: "0.000 0.009 0.030 0.343 0.496",
    1000: "0.000 0.004 0.041 0.355 0.444",
}
# m, x, n, and the smallest natural and mid-p values.
TABLE_4 = [
    (1, 6, 8, "0.0039", "0.0020"),
    (2, 5, 9, "0.0020", "0.0009"),
    (3, 6, 9, "0.0020", "0.0009"),
    (4, 4, 10, "0.0009", "0.0005"),
    (5, 7, 11, "0.0005", "0.0002"),
]
TABLE_5 = [
    (11, 12, "0.280", "0.011", "0.149"),
    (11, 12, "0.280", "0.011", "0.149"),
    (12, 14, "0.027", "0.043", "0.304"),
    (12, 14, "0.027", "0.043", "0.304"),
    (19, 23, "0.777", "0.011", "0.061"),
    (21, 27, "0.139", "0.036", "0.139"),
]


def upper_tail(x: object, n: object) -> fdrkit.DiscretePValues:
    return fdrkit.binom_test(x, n, alternative="greater")


def single_test_function(n: int) -> np.ndarray:
    """phi(x) for x = 0..n: each outcome is a family of one."""
    return np.array([fdrkit.fuzzy_test(upper_tail([x], n), ALPHA).tau[0] for x in range(n + 1)])


@PAPER.part("examples")
def examples(run: Run) -> None:
    checks, eight = {}, upper_tail(8, 10)
    for n, printed, mid in ((10, "0.89", "0.033"), (11, "0.21", "0.073")):
        phi = single_test_function(n)
        checks[rf"$n = {n}$: $\phi(8)$"] = matches(printed, phi[8])
        checks[rf"$n = {n}$: $\phi$ is 0 below 8 and 1 above it"] = claim(
            not phi[:8].any() and min(phi[9:]) == 1
        )
        checks[f"$n = {n}$: the mid-p value at 8"] = matches(mid, upper_tail(8, n).mid)
    checks |= {
        "$n = 11$: the size of the mid-p test": matches("0.033", upper_tail(9, 11).p),
        "$n = 10$: the lower end of the fuzzy p-value at 8": matches("0.011", eight.p_prev),
        "$n = 10$: its upper end": matches("0.055", eight.p),
        "$n = 10$: the null chance that the count is not 8": matches(
            "0.956", 1 - (eight.p - eight.p_prev)
        ),
    }
    run.checks("Examples 1 and 2: one binomial test", checks)


@PAPER.part("theorems-1-2")
def theorems_1_and_2(run: Run) -> None:
    checks = {}
    for n in (10, 11):
        phi, x = single_test_function(n), np.arange(n + 1)
        decisions = upper_tail(x, n).p_prev + np.outer(U, stats.binom.pmf(x, n, 0.5)) <= ALPHA
        gap = np.abs(decisions.mean(axis=0) - phi).max()
        checks[rf"Theorem 1 and C1, $n = {n}$: the mean decision over $u$ is $\phi(x)$"] = claim(
            gap <= 1 / U.size
        )
        checks[f"C1, $n = {n}$: the size of the randomised test"] = equals(
            ALPHA, stats.binom.pmf(x, n, 0.5) @ phi
        )
        for chance in (0.5, 0.8):
            mass, case = stats.binom.pmf(x, n, chance), f"$n = {n}$, $p = {chance}$"
            power, by_u = mass @ phi, decisions @ mass
            spare = by_u.mean() * (1 - by_u.mean()) - (mass @ phi**2 - power**2)
            checks[f"C2, {case}: the variance that randomising adds"] = claim(
                spare > 0, spare, "positive"
            )
            biased = np.array_equal(by_u > power, phi[8] >= U) and (np.diff(by_u) <= 1e-15).all()
            checks[rf"C3, {case}: a fixed $u$ is liberal just when $u \le \gamma$"] = claim(biased)
    run.checks("Theorems 1 and 2: by integrating over u", checks)


@PAPER.part("table-1", "figure-1")
def table_1(run: Run) -> None:
    tests = upper_tail(pd.Series([10, 9, 8, 6, 5], [f"Test {i}" for i in range(1, 6)]), 10)
    tau, rows = fdrkit.fuzzy_test(tests, ALPHA, "holm").tau, {}
    for b, texts in TABLE_1_DRAWS.items():
        possible = np.clip(np.array(texts.split(), float), tests.p_prev, tests.p)
        rows[b] = dict(zip(tau.index, map(matches, texts.split(), possible), strict=True))
        starred = np.sum(fdrkit.p_adjust(possible) <= ALPHA)
        rows[b]["Rejected"] = equals(3 if b == 1 else 2, starred)
    printed = ["1", "1", "0.13", "0", "0"]
    rows[r"$\phi$"] = dict(zip(tau.index, map(matches, printed, tau, [2] * 5), strict=True))
    run.table("Table 1: Holm on five binomial tests", ["Draw"], rows)

    adjusted = fdrkit.fuzzy_adjust(tests, "holm", n_draws=100_000, rng=run.rng)
    share, se = adjusted.cdf(ALPHA)["Test 3"], adjusted.cdf_se(ALPHA)["Test 3"]
    check = simulated(f"{tau['Test 3']:.4f}", share, se, margin=0.005)
    run.checks(
        "Theorem 3",
        {"The chance that test 3's adjusted p-value is at most 0.05": check.by_formula()},
    )
    ax = fdrkit.plot.adjusted_histogram(adjusted, Figure().subplots(), test="Test 3")
    ax.title.set_text("Test 3")
    run.figure("Figure 1: the adjusted p-value of test 3", ax.figure)


@PAPER.part("theorem-4")
def theorem_4(run: Run) -> None:
    n, chance, draws = np.array([6, 7, 8]), [0.5, 0.8, 0.9], run.size(300, 3000)
    outcomes = np.array(list(product(*(range(size + 1) for size in n))))
    mass = stats.binom.pmf(outcomes, n, chance).prod(axis=1)
    families, tests = [upper_tail(x, n) for x in outcomes], upper_tail(outcomes, n)
    phi, single_step = (
        np.array([fdrkit.fuzzy_test(family, ALPHA, method).tau for family in families])
        for method in ("holm", "bonferroni")
    )
    by_draw = [mass @ (fdrkit.p_adjust(tests.draw(run.rng), axis=1) <= ALPHA) for _ in range(draws)]
    checks = {}
    for i, power in enumerate(mass @ phi):
        mean, se = mean_and_se(np.array(by_draw)[:, i])
        label = f"C4, test {i + 1}: the chance of a randomised rejection"
        checks[label] = simulated(f"{power:.5f}", mean, se, margin=power / 10).by_formula()
        spare = power - mass @ phi[:, i] ** 2
        checks[f"C5, test {i + 1}: the variance that randomising adds"] = claim(
            spare > 0, spare, "positive"
        )
    gamma, grid = np.where(single_step < 1, single_step, 0).max(axis=0), U[500::1000]
    liberal = np.array([mass @ (tests.at(u) <= ALPHA / 3) for u in grid]) > mass @ single_step
    just_there = np.array_equal(liberal, grid[:, None] <= gamma)
    checks[r"C6: under Bonferroni, a fixed $u$ is liberal just when $u \le \gamma$"] = claim(
        just_there
    )
    run.checks("Theorem 4: over every outcome of three binomial tests", checks)


def with_u(u: np.ndarray, n: int, other: int) -> tuple[np.ndarray, np.ndarray]:
    """Samples without ties, in which the first's n values exceed u of the other's in all."""
    exceeded = np.clip(u[:, None] - other * np.arange(n), 0, other)
    return exceeded + np.arange(1, n + 1) / (n + 1), np.tile(np.arange(1, other + 1), (u.size, 1))


@PAPER.part("table-3", "figure-2")
def microarray(run: Run) -> None:
    u = run.rng.permutation(np.repeat([20, 30, *range(31, 37), 55], [3033, 153, *[181] * 6, 8216]))
    tests, third = fdrkit.wilcox_test(*with_u(u, 10, 14)), u == 30
    result = fdrkit.fuzzy_test(tests, ALPHA, "storey", rng=run.rng)
    n_draws = run.size(500, 2000)
    adjusted = fdrkit.fuzzy_adjust(tests, "storey", n_draws=n_draws, which=third, rng=run.rng)
    totals = np.sum(result.tau == 1) + (adjusted.draws <= ALPHA).sum(axis=1)

    def row(printed: tuple[int, int, int], values: np.ndarray, is_random: bool = False) -> dict:
        """A random count must lie, like the printed one, within the spread of the draws."""
        counts = np.sum(values == 0), np.sum(values == 1), np.sum((values > 0) & (values < 1))
        spread = SIGMAS * totals.std()
        alike = max(abs(count - totals.mean()) for count in (printed[1], counts[1])) <= spread
        return {
            name: stand_in(str(text), count, alike if is_random and text else count == text)
            for name, text, count in zip(
                ("Retained", "Rejected", "Undecided"), printed, counts, strict=True
            )
        }

    drawn = fdrkit.DiscretePValues(p := tests.draw(run.rng), p)
    rows = {
        r"Test function $\phi$": row((9302, 3033, 153), result.tau),
        "Random $u$": row(
            (9315, 3173, 0), fdrkit.fuzzy_test(drawn, ALPHA, "storey").tau, is_random=True
        ),
        "Mid-p, $u = 1/2$": row((9302, 3186, 0), result.reject_mid * 1),
        "Natural p, $u = 1$": row((9455, 3033, 0), result.reject_natural * 1),
        "Evenly spread, $u^*$": row(
            (9303, 3185, 0), (adjusted.spread <= ALPHA) * 1, is_random=True
        ),
    }
    run.table("Table 3: genes by the value of the test function", ["Decision by"], rows)

    gene = int(np.argmax(third))
    low, high = np.quantile(adjusted.draws, [0.001, 0.999])
    checks = {
        r"$\phi$ of the 153 undecided genes": matches("0.94", result.tau[gene]).fitted(),
        "The lower end of their adjusted p-value": stand_in("0.044", low, 0.044 <= low < ALPHA),
        "Its upper end": stand_in("0.051", high, ALPHA < high <= 0.051),
    }
    note = "Our ends are the 0.1% and 99.9% points of the draws."
    run.checks("Section 4.1: the undecided genes", checks, note)
    ax = fdrkit.plot.adjusted_histogram(adjusted, Figure().subplots(), test=gene)
    ax.title.set_text("An undecided gene")
    run.figure("Figure 2: the adjusted p-value of a gene of the third group", ax.figure)


@PAPER.part("rank-sum")
def rank_sum(run: Run) -> None:
    """The paper's w is defined as a rank sum, but centred as Mann and Whitney's U."""
    u = np.arange(10 * 14 + 1)
    tail = fdrkit.wilcox_test(*with_u(u, 14, 10), alternative="less")
    mean_u = (tail.p - tail.p_prev) @ u
    mean_sum = mean_u + 14 * 15 / 2
    checks = {
        "The null mean, if $w$ is Mann and Whitney's $U$": one_reading(
            "70", mean_u, np.isclose(mean_u, 10 * 14 / 2)
        ).by_formula(),
        "The null mean, if $w$ is the plain sum of ranks": one_reading(
            "70", mean_sum, np.isclose(mean_sum, 14 * (24 + 1) / 2)
        ).by_formula(),
    }
    run.checks("The rank sum: its null mean", checks)


@PAPER.part("table-4")
def table_4(run: Run) -> None:
    rows = {
        (m, x, n): {
            "Least natural p-value": matches(natural, upper_tail(x, n).p_min),
            "Least mid-p value": matches(mid, upper_tail(n, n).mid),
        }
        for m, x, n, natural, mid in TABLE_4
    }
    rows[50, 21, 27] = {
        "Least natural p-value": erratum(
            "Table 4", "1e-9", upper_tail(21, 27).p_min, 2.0**-27, 1e-20
        ).stated_as("< 1e-9"),
        "Least mid-p value": erratum(
            "Table 4", "1e-10", upper_tail(27, 27).mid, 2.0**-28, 1e-20
        ).stated_as("< 1e-10"),
    }
    run.table("Table 4: the smallest attainable p-values", ["Test", "$x$", "$n$"], rows)


@PAPER.part("table-5")
def table_5(run: Run) -> None:
    known = [row[:2] for row in TABLE_5] + [row[1:3] for row in TABLE_4]
    x, n = np.array(known + [(16, 16)] * 4 + [(8, 15)] * 35).T
    tests = upper_tail(x, n)
    result, adjusted = (
        fdrkit.fuzzy_test(tests, ALPHA, "tarone"),
        fdrkit.fuzzy_adjust(tests, "tarone"),
    )
    ours = {r"$\phi$": result.tau, "Lower end": adjusted.lower, "Upper end": adjusted.upper}
    rows = {
        (i + 1, *row[:2]): {k: matches(t, ours[k][i]) for k, t in zip(ours, row[2:], strict=True)}
        for i, row in enumerate(TABLE_5)
    }
    run.table("Table 5: Tarone's method", ["Row", "$x$", "$n$"], rows)

    kept = tests.p_min / 2 <= ALPHA / 50
    by_mid_p = np.sum(fdrkit.p_adjust(tests.mid[kept], "bonferroni") <= ALPHA)
    mid = stats.binom.sf(x, n, 0.5) + stats.binom.pmf(x, n, 0.5) / 2
    # The divisor may be read as 47, 49 or 50 tests, and an erratum must hold on every reading.
    counts = {np.sum(k * mid <= ALPHA) for k in (47, 49, 50)}
    checks = {
        "Tests that Tarone's method keeps": equals(47, adjusted.upper[0] / tests.p[0]).fitted(),
        "Rejections with natural p-values": equals(4, result.reject_natural.sum()).fitted(),
        "Expected extra rejections from randomising": matches("1.53", result.tau[:6].sum()),
        "Tests that the mid-p version sets aside": equals(1, np.sum(~kept)),
        "Rejections by the mid-p version": erratum(
            "Section 4.2", "6", by_mid_p, counts.pop() if len(counts) == 1 else np.nan
        ),
    }
    run.checks("Section 4.2", checks | simulated_design(run))


def simulated_design(run: Run) -> dict[str, Check]:
    runs, errors, extra = run.size(200, 3000), [], []
    for _ in range(runs):
        n = run.rng.poisson(15, 50)
        tests = upper_tail(run.rng.binomial(n, np.repeat([0.5, 0.8], 25)), n)
        result = fdrkit.fuzzy_test(tests, ALPHA, "tarone")
        errors.append(1 - np.prod(1 - result.tau[:25]))
        extra.append(result.tau.sum() - result.reject_natural.sum())
    (mean, se), (low, high) = mean_and_se(extra), np.quantile(extra, [0.025, 0.975])
    return {
        f"The FWER over {runs:,} simulated families": at_most(
            ALPHA, *mean_and_se(errors), 0.015
        ).fitted(),
        "The mean of their expected extra rejections": stand_in(
            "1.53", mean, low <= 1.53 <= high, se
        ),
    }


@PAPER.part("section-5")
def bias(run: Run) -> None:
    gamma, eight, checks = Fraction(67, 75), upper_tail(8, 10), {}
    for m in (10, 1000, 100_000):
        adjusted = fdrkit.fuzzy_adjust(fdrkit.DiscretePValues([eight.p] * m, eight.p_prev), "none")
        spread, mid, natural = (
            np.sum(p <= ALPHA) - float(m * gamma)
            for p in (adjusted.spread, adjusted.mid, adjusted.upper)
        )
        size = f"$M$ = {m:,}"
        checks[f"{size}: mid-p values"] = equals(float(m * (1 - gamma)), mid).by_formula()
        checks[f"{size}: natural p-values"] = equals(float(-m * gamma), natural).by_formula()
        checks[f"{size}: $u^*$, per test"] = claim(abs(spread) < 1, spread / m, "tends to 0")
    exact = float((m + 1) * gamma // 1 - m * gamma)
    checks[f"{size}: $u^*$, in total"] = erratum("Section 5", "0.00", spread, exact).stated_as(
        "tends to 0"
    )
    run.checks("Section 5: the total bias of M equal tests with gamma = 67/75", checks)


@PAPER.part("section-6")
def two_sided(run: Run) -> None:
    x = np.arange(11)
    mass, above = stats.binom.pmf(x, 10, 0.5), stats.binom.sf(x, 10, 0.5)
    p, u = upper_tail(np.tile(x, (U.size, 1)), 10).at(U[:, None]), U[:, None]
    printed, plain = (
        (2 * np.minimum(*tails) <= ALPHA).mean(axis=0) @ mass
        for tails in ((p / u, (1 - p) / (1 - u)), (p, 1 - p))
    )
    # above / u + mass <= alpha / 2 bounds u from below, and the other tail is symmetric.
    second = 2 * mass @ np.where(mass < ALPHA / 2, np.clip(1 - above / (ALPHA / 2 - mass), 0, 1), 0)
    checks = {
        "The size with the printed formula": erratum(
            "Section 6", "0.05", printed, second, 1 / U.size
        ),
        r"The size with $2 \min(p^*, 1 - p^*)$": equals(ALPHA, plain, 1 / U.size),
    }
    run.checks("Section 6: the size of two-sided tests of Bin(10, 1/2)", checks)


if __name__ == "__main__":
    PAPER.main()
