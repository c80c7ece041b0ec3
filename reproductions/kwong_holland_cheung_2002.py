"""Kwong, Holland & Cheung (2002): a modified Benjamini-Hochberg procedure."""

from functools import cache

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import optimize, special, stats
from verdicts import HERE, SIGMAS, Report, mean_and_se, within_digits

import fdrkit

ALPHA = 0.05
# (df, rho, m): the true values of the cells that are more than 0.01 off.
OUTLIERS = {
    (80, 0.4, 18): 5.502097,
    (np.inf, 0.3, 20): 7.544879,
    (80, 0.2, 14): 8.642675,
    (20, 0.5, 18): 3.937629,
    (60, 0.4, 18): 5.494737,
}
# m, rho, df; the printed s, r' and exact r*; the standard errors of a simulation of that size.
TABLE_2 = [
    (4, 0.4, 20, "2.895", "3.073", "2.908", 0.023, 0.009),
    (8, 0.1, 100, "6.295", "7.914", "6.344", 0.141, 0.010),
    (10, 0.5, 40, "5.942", "3.537", "3.550", 0.018, 0.018),
    (12, 0.2, 60, "8.356", "8.160", "8.138", 0.055, 0.030),
    (16, 0.3, 80, "9.087", "7.025", "7.052", 0.034, 0.033),
]
NUMERICAL = "the authors' quadrature and truncation"


@cache
def r_star(df: float, rho: float, m: int) -> float:
    return fdrkit.mbh_constant(m, ALPHA, rho=rho, df=df).r_star


class GaussRule:
    """A second route, sharing nothing with fdrkit: Gauss rules, and Bolshev's recursion."""

    def __init__(self, df: float, rho: float) -> None:
        z, z_weight = special.roots_hermitenorm(80)
        half_chi2, s_weight = special.roots_genlaguerre(40, df / 2 - 1) if df < np.inf else (1, 1)
        scale = np.sqrt(2 * half_chi2 / df) if df < np.inf else np.ones(1)
        self.z, self.scale = (grid.ravel() for grid in np.meshgrid(z, scale))
        self.weight = np.outer(s_weight, z_weight).ravel() / np.sum(s_weight) / z_weight.sum()
        self.df, self.rho = df, rho

    def below(self, t: np.ndarray) -> np.ndarray:
        cutoff = stats.t.isf(t, self.df)[..., None] * self.scale
        return special.ndtr((np.sqrt(self.rho) * self.z - cutoff) / np.sqrt(1 - self.rho))

    def fdr(self, m: int, last: float) -> np.ndarray:
        """For m0 = 1..m, when the false nulls have p = 0 and the last critical value is `last`."""
        below = self.below(np.append(np.arange(1, m) * ALPHA / m, last))
        accepted, rates = np.ones((m + 1, self.weight.size)), []
        for m0 in range(1, m + 1):
            v = np.arange(1, m0 + 1)[:, None]
            chances = special.comb(m0, v) * below[m - m0 :] ** v * accepted[:m0][::-1]
            accepted[m0] = 1 - chances.sum(axis=0)
            rates.append((v / (m - m0 + v) * chances).sum(axis=0) @ self.weight)
        return np.array(rates)

    def r_star(self, m: int) -> float:
        m0 = np.arange(2, m)

        def excess(r: float) -> float:
            all_below = self.below(np.array(r * ALPHA)) ** m0[:, None] @ self.weight
            subsets = ((r - 1) / r * all_below - ALPHA * (m - m0) / m0).max()
            return max(subsets, self.fdr(m, r * ALPHA)[-1] - ALPHA)

        return optimize.brentq(excess, 1, 19.9)


def printed_table_1() -> dict[tuple[float, float, int], str]:
    table = pd.read_csv(HERE / "printed" / "kwong_table_1.csv", dtype=str).set_index(["df", "rho"])
    return {(float(df), float(rho), int(m)): text for (df, rho, m), text in table.stack().items()}


def table_1(report: Report) -> None:
    report.section("Table 1: r* for 432 designs")
    gaps = []
    for cell, printed in printed_table_1().items():
        label, value = "df = {:g}, rho = {:g}, m = {}".format(*cell), r_star(*cell)
        gaps.append(abs(value - float(printed)))
        if cell in OUTLIERS:
            report.erratum(label, printed, value, GaussRule(*cell[:2]).r_star(cell[2]), 1e-5)
            report.equals("  and its true value", OUTLIERS[cell], value, 1e-6)
        elif within_digits(printed, value):
            report.matches(label, printed, value)
        else:
            report.approximate(label, printed, value, 0.01, NUMERICAL)
    for tolerance, count in ((0.001, 254), (0.002, 355), (0.005, 417), (0.01, 427)):
        report.equals(f"cells within {tolerance}", count, np.sum(np.array(gaps) <= tolerance))

    report.section("Values in the text")
    for rho, printed in ((0.02, "1.200"), (0.04, "1.311"), (0.06, "1.391"), (0.08, "1.453")):
        report.matches(f"m = 3, rho = {rho}", printed, r_star(np.inf, rho, 3))
    report.approximate("m = 14, rho = 0, df = 100", "11.076", r_star(100, 0, 14), 0.005, NUMERICAL)
    report.matches("m = 14, rho = 0, df = inf", "1.000", r_star(np.inf, 0, 14))


def formulas(report: Report) -> None:
    report.section("Section 4: two formulas, at m = 6 normal statistics with rho = 0.5")
    rule, m0 = GaussRule(np.inf, 0.5), np.arange(2, 6)

    def r_prime(bound: object) -> float:
        def excess(r: float) -> float:
            t = r * ALPHA
            pair = (1 - rule.below(np.array(t))) ** 2 @ rule.weight
            chances = [bound(n, n * (1 - t), special.comb(n, 2) * pair) for n in m0]
            return ((r - 1) / r * np.array(chances) - ALPHA * (6 - m0) / m0).max()

        return optimize.brentq(excess, 1, 10)

    def as_printed(n: int, s1: float, s2: float) -> float:
        k = int(1 + 2 * s2 / s1)
        return 1 - (s1 - s2 / k) / (k + 1)

    def sharpest(n: int, s1: float, s2: float) -> float:
        """Kwerel's bound is the most that P(no event) can be, given S1 and S2."""
        counts = np.arange(n + 1)
        moments = [special.comb(counts, j) for j in range(3)]
        return -optimize.linprog(-1.0 * (counts == 0), A_eq=moments, b_eq=[1, s1, s2]).fun

    ours = fdrkit.mbh_constant(6, rho=0.5, engine="bound").r_prime
    report.erratum(
        "r' from Kwerel's bound", f"{r_prime(as_printed):.4f}", ours, r_prime(sharpest), 1e-6
    )
    treatment, control = np.array([1.0, 2.0, 4.0]), np.array([0.0, 1.0, -1.0])
    result = fdrkit.mbh_dunnett(treatment, control=control)
    b = result.pvalues[0]
    printed = f"{stats.t.cdf(1 - b, 4):.4f}"
    report.erratum(
        "c in (4.2): the quantile, not F(1 - b)",
        printed,
        result.statistic[0],
        stats.t.ppf(1 - b, 4),
    )


def table_2(report: Report) -> None:
    report.section("Table 2: the simulation algorithms")
    for m, rho, df, s, r_prime, exact_r, s_se, r_prime_se in TABLE_2:
        exact, ours = (
            fdrkit.mbh_constant(m, rho=rho, df=df, engine=engine, rng=report.rng)
            for engine in ("exact", "simulate")
        )
        report.matches(f"m = {m}, simulated s", s, ours.s, np.hypot(s_se, ours.s_se))
        report.matches(
            f"m = {m}, simulated r'", r_prime, ours.r_prime, np.hypot(r_prime_se, ours.r_prime_se)
        )
        se = np.hypot(s_se if float(s) < float(r_prime) else r_prime_se, ours.se)
        report.matches(f"m = {m}, simulated r*", min(s, r_prime, key=float), ours.r_star, se)
        report.claim(
            f"m = {m}, our two engines agree", abs(ours.r_star - exact.r_star) <= SIGMAS * ours.se
        )
        if m == 16:
            report.erratum(
                "m = 16, exact r* (that of df = 60)",
                exact_r,
                exact.r_star,
                GaussRule(df, rho).r_star(m),
                1e-5,
            )
        else:
            report.approximate(f"m = {m}, exact r*", exact_r, exact.r_star, 0.005, NUMERICAL)


def table_3(report: Report) -> None:
    runs, rho, df = report.size(20_000, 500_000), 0.1, 60
    report.section(f"Table 3: average power ({runs:,} runs a cell, against the paper's 50,000)")
    for cell in pd.read_csv(
        HERE / "printed" / "kwong_table_3.csv", dtype={"bh": str, "mbh": str}
    ).itertuples():
        z = np.sqrt(1 - rho) * report.rng.normal(size=(runs, cell.m))
        z += np.sqrt(rho) * report.rng.normal(size=(runs, 1)) + cell.delta * (
            np.arange(cell.m) >= cell.m0
        )
        t = z / np.sqrt(report.rng.chisquare(df, (runs, 1)) / df)
        ranks = np.arange(1, cell.m + 1)
        modified = fdrkit.mbh(np.ones(cell.m), rho=rho, df=df, cap=1).critical_values
        for name, critical in (("bh", ranks * ALPHA / cell.m), ("mbh", modified)):
            cutoffs = stats.t.isf(critical, df)
            count = (ranks * (np.sort(t, axis=1)[:, ::-1] >= cutoffs)).max(axis=1)
            rejected = t[:, cell.m0 :] >= np.append(np.inf, cutoffs)[count][:, None]
            power, se = mean_and_se(rejected.mean(axis=1))
            label = f"delta = {cell.delta}, m = {cell.m}, m0 = {cell.m0}, {name.upper()}"
            report.matches(label, getattr(cell, name), power, se * np.sqrt(1 + runs / 50_000))


def theorem_1(report: Report) -> None:
    report.section("Theorem 1: the exact FDR of every design of Table 1, at every m0")
    rules = cache(GaussRule)
    cases, capped_worst, lowest_last = 0, 0.0, 1.0
    for df, rho, m in printed_table_1():
        last = r_star(df, rho, m) * ALPHA
        rates = rules(df, rho).fdr(m, last)
        if (excesses := np.sum(rates > ALPHA + 1e-7)) > 0:
            cases, lowest_last = cases + excesses, min(lowest_last, last)
        if last > 0.5:
            rates = rules(df, rho).fdr(
                m, fdrkit.mbh(np.ones(m), rho=rho, df=df).critical_values[-1]
            )
        capped_worst = max(capped_worst, rates.max())
    report.equals("cases above alpha, as published", 15, cases)
    report.claim("all have a last critical value above 0.5", lowest_last > 0.5, lowest_last)
    report.claim(
        "with the default cap, none is above alpha", capped_worst <= ALPHA + 1e-7, capped_worst
    )

    critical = {
        cap: fdrkit.mbh(np.ones(20), rho=0, df=20, cap=cap).critical_values for cap in (1, 0.5)
    }
    curves = {cap: rules(20, 0).fdr(20, values[-1]) for cap, values in critical.items()}
    low, middle, high = stats.t.isf(critical[1][-3:], 20)

    def given_scale(scale: float) -> float:
        """With three true nulls, list the ways to reject three, two or one of them."""
        a, b, c = stats.norm.sf(np.array([low, middle, high]) * scale)
        return (
            3 / 20 * c**3
            + 2 / 19 * 3 * b**2 * (1 - c)
            + 1 / 18 * 3 * a * ((1 - b) ** 2 - (c - b) ** 2)
        )

    second = stats.chi(20, scale=20**-0.5).expect(given_scale)
    report.erratum(
        "FDR at m = 20, df = 20, rho = 0, m0 = 3", "0.050000", curves[1][2], second, 1e-7
    )
    report.equals("  and its true value", 0.050149, curves[1][2], 5e-7)

    ax = Figure().subplots()
    ax.plot(range(1, 21), curves[1], "o-", label="as published (cap = 1)")
    ax.plot(range(1, 21), curves[0.5], "s-", label="default (cap = 0.5)")
    ax.axhline(ALPHA, color="grey", linestyle=":")
    ax.set(
        xlabel="true nulls, m0",
        ylabel="FDR",
        xticks=range(2, 21, 2),
        title="m = 20, df = 20, rho = 0",
    )
    ax.legend()
    report.save(ax.figure, "kwong_fdr_by_m0")


if __name__ == "__main__":
    report = Report(__doc__)
    for part in (table_1, formulas, table_2, table_3, theorem_1):
        part(report)
    report.finish()
