"""Kwong, Holland & Cheung (2002): a modified Benjamini-Hochberg procedure."""

from functools import cache

import numpy as np
import pandas as pd
from kwong_by_gauss import ALPHA, GaussRule
from matplotlib.figure import Figure
from paper import HERE, Paper, Run
from scipy import optimize, special, stats
from verdicts import Check, approximate, claim, equals, erratum, matches, mean_and_se, simulated

import fdrkit

PAPER = Paper(
    "Kwong, Holland & Cheung 2002",
    "A modified Benjamini-Hochberg multiple comparisons procedure for controlling the false "
    "discovery rate. J. Statist. Plann. Inference 104, 351-362.",
)
NOT_PRDS = "Section 5"
# (df, rho, m) of the entries that are more than 0.01 off.
OUTLIERS = {(80, 0.4, 18), (np.inf, 0.3, 20), (80, 0.2, 14), (20, 0.5, 18), (60, 0.4, 18)}
# m, rho, df; the printed s, r' and exact r*; the standard errors of a simulation of that size.
TABLE_2 = [
    (4, 0.4, 20, "2.895", "3.073", "2.908", 0.023, 0.009),
    (8, 0.1, 100, "6.295", "7.914", "6.344", 0.141, 0.010),
    (10, 0.5, 40, "5.942", "3.537", "3.550", 0.018, 0.018),
    (12, 0.2, 60, "8.356", "8.160", "8.138", 0.055, 0.030),
    (16, 0.3, 80, "9.087", "7.025", "7.052", 0.034, 0.033),
]


@cache
def r_star(df: float, rho: float, m: int) -> float:
    return fdrkit.mbh_constant(m, ALPHA, rho=rho, df=df).r_star


def printed_table_1() -> dict[tuple[float, float, int], str]:
    table = pd.read_csv(HERE / "printed" / "kwong_table_1.csv", dtype=str).set_index(["df", "rho"])
    return {(float(df), float(rho), int(m)): text for (df, rho, m), text in table.stack().items()}


@PAPER.part("table-1")
def table_1(run: Run) -> None:
    rows: dict = {}
    for (df, rho, m), printed in printed_table_1().items():
        check = approximate(printed, value := r_star(df, rho, m), 0.01)
        if (df, rho, m) in OUTLIERS:
            check = erratum("Table 1", printed, value, GaussRule(df, rho).r_star(m), 1e-5)
        rows.setdefault((f"{df:g}" if df < np.inf else r"$\infty$", rho), {})[f"$m = {m}$"] = check
    gaps = np.array([abs(c.value - float(c.paper)) for row in rows.values() for c in row.values()])
    counts = (f"to within {limit} in {np.sum(gaps <= limit)}" for limit in (0.001, 0.005, 0.01))
    note = "Ours agrees with the paper {} entries, {}, and {}.".format(*counts)
    run.table("Table 1: r* at alpha = 0.05", [r"$\nu$", r"$\rho$"], rows, note)

    checks = {
        rf"$r^*$ at $m = 3$, $\nu = \infty$, $\rho = {rho}$": matches(
            printed, r_star(np.inf, rho, 3)
        )
        for rho, printed in ((0.02, "1.200"), (0.04, "1.311"), (0.06, "1.391"), (0.08, "1.453"))
    }
    checks[r"$r^*$ at $m = 14$, $\nu = 100$, $\rho = 0$"] = approximate(
        "11.076", r_star(100, 0, 14), 0.005
    )
    checks[r"$r^*$ at $m = 14$, $\nu = \infty$, $\rho = 0$"] = matches(
        "1", r_star(np.inf, 0, 14), 3
    )
    run.checks("Section 5: values in the text", checks)


@PAPER.part("section-4")
def formulas(run: Run) -> None:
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
    result = fdrkit.mbh_dunnett([1.0, 2.0, 4.0], control=[0.0, 1.0, -1.0])
    b, t = result.pvalues[0], stats.t(4)
    checks = {
        r"$r'$ from Kwerel's bound, at $m = 6$, $\rho = 0.5$, $\nu = \infty$": erratum(
            "Kwerel's bound", f"{r_prime(as_printed):.4f}", ours, r_prime(sharpest), 1e-6
        ).by_formula(),
        f"The cut-off $c$ of (4.2), for $b = {b:.4f}$ and 4 degrees of freedom": erratum(
            "Equations (4.2) and (4.4)", f"{t.cdf(1 - b):.4f}", result.statistic[0], t.ppf(1 - b)
        ).by_formula(),
    }
    run.checks("Section 4: two formulas", checks)


@PAPER.part("table-2")
def table_2(run: Run) -> None:
    rows, repeats = {}, run.size(1, 4)
    for m, rho, df, s, r_prime, exact_r, s_se, r_prime_se in TABLE_2:
        found = pd.concat(
            fdrkit.mbh_constant(m, rho=rho, df=df, engine="simulate", rng=run.rng).to_frame()
            for _ in range(repeats)
        ).drop(columns="engine")
        mean, se = found.mean(), np.sqrt(np.square(found).sum()) / repeats
        least = min((s, s_se), (r_prime, r_prime_se), key=lambda pair: float(pair[0]))
        rows[m, rho, df] = {
            "Simulated $s$": simulated(s, mean["s"], se["s_se"], paper_se=s_se),
            "Simulated $r'$": simulated(
                r_prime, mean["r_prime"], se["r_prime_se"], paper_se=r_prime_se
            ),
            "Simulated $r^*$": simulated(least[0], mean["r_star"], se["se"], paper_se=least[1]),
            "Exact $r^*$": approximate(exact_r, r_star(df, rho, m), 0.005),
        }
        if m == 16:
            check = erratum(
                "Table 2", exact_r, r_star(df, rho, m), GaussRule(df, rho).r_star(m), 1e-5
            )
            rows[m, rho, df]["Exact $r^*$"] = check
    note = f"Our simulation is {repeats} times the size of the paper's." if repeats > 1 else ""
    run.table("Table 2: simulated and exact constants", ["$m$", r"$\rho$", r"$\nu$"], rows, note)


def powers(cell: dict, runs: int, n_called: int, rng: np.random.Generator) -> dict[str, Check]:
    """`mbh` decides `n_called` data sets. A plain step-up on all the runs is a control variate."""
    m, m0, rho, df = cell["m"], cell["m0"], 0.1, 60
    z = np.sqrt(1 - rho) * rng.normal(size=(runs, m)) + np.sqrt(rho) * rng.normal(size=(runs, 1))
    t = (z + cell["delta"] * (np.arange(m) >= m0)) / np.sqrt(rng.chisquare(df, (runs, 1)) / df)
    results = [fdrkit.mbh(p, rho=rho, df=df, cap=1) for p in stats.t.sf(t[:n_called], df)]
    ranks, descending, checks = np.arange(1, m + 1), -np.sort(-t, axis=1), {}
    for name, field, critical in (
        ("bh", "reject_bh", ranks * ALPHA / m),
        ("mbh", "reject", results[0].critical_values),
    ):
        cutoffs = stats.t.isf(critical, df)
        count = (ranks * (descending >= cutoffs)).max(axis=1)
        plain = (t[:, m0:] >= np.append(np.inf, cutoffs)[count][:, None]).mean(axis=1)
        own = np.mean([getattr(result, field)[m0:] for result in results], axis=1)
        (power, se), (change, change_se) = mean_and_se(plain), mean_and_se(own - plain[:n_called])
        paper_se = se * np.sqrt(runs / 50_000)
        checks[name] = simulated(
            cell[name], power + change, np.hypot(se, change_se), paper_se=paper_se
        )
    return checks


@PAPER.part("table-3")
def table_3(run: Run) -> None:
    runs, n_called = run.size(10_000, 200_000), run.size(50, 2000)
    printed = pd.read_csv(HERE / "printed" / "kwong_table_3.csv", dtype={"bh": str, "mbh": str})
    cells, rows = printed.to_dict("records"), {}
    n = len(cells)
    found = run.map(powers, cells, [runs] * n, [n_called] * n, run.rng.spawn(n))
    for cell, checks in zip(cells, found, strict=True):
        m, m0 = cell["m"], cell["m0"]
        nulls = m0 if m0 <= 3 else {1: "m/4", 2: "m/2", 3: "3m/4"}[4 * m0 // m]
        for name, check in checks.items():
            rows.setdefault((cell["delta"], nulls, name.upper()), {})[f"$m = {m}$"] = check
    order = [0, 1, 2, 3, "m/4", "m/2", "3m/4"]
    rows = {key: rows[key] for key in sorted(rows, key=lambda key: (key[0], order.index(key[1])))}
    note = (
        f"Each entry has {runs:,} data sets. fdrkit decides the first {n_called:,}, and a plain "
        "step-up rule, run on all of them, serves as a control variate."
    )
    run.table(
        "Table 3: average power at rho = 0.1 and v = 60",
        [r"$\delta$", "$m_0$", "Method"],
        rows,
        note,
    )


def not_prds(run: Run) -> None:
    """Two t statistics with 20 degrees of freedom, which share only their denominator."""
    rule, t, cut = GaussRule(20, 0), stats.t(20), 0.673

    def by_gauss(y: float) -> float:
        return (rule.below(np.array(y)) * (1 - rule.below(np.array(cut)))) @ rule.weight / y

    def given_first(first: float) -> float:
        """Given the first statistic, the second is a scaled t with one more degree of freedom."""
        return stats.t.cdf(t.isf(cut) * np.sqrt(21 / (20 + first**2)), 21)

    low, high = (t.expect(given_first, lb=t.isf(y), conditional=True) for y in (1e-4, 0.5))
    fall = erratum(NOT_PRDS, "0.000", by_gauss(1e-4) - by_gauss(0.5), low - high, 1e-5)
    label = (
        rf"The fall in $P(P_2 > {cut} \mid P_1 \le y)$, "
        f"from {low:.3f} at $y = 0.0001$ to {high:.3f} at $y = 0.5$"
    )
    run.checks(
        "PRDS: it fails for one-sided t tests", {label: fall.stated_as("no fall").without_fdrkit()}
    )


@PAPER.part("fdr", "theorem-1")
def exact_fdr(run: Run) -> None:
    not_prds(run)
    rules = cache(GaussRule)
    cases, capped_worst, lowest_last = 0, 0.0, 1.0
    designs = [cell for cell in printed_table_1() if run.full or cell[0] == 20]
    for df, rho, m in designs:
        last = r_star(df, rho, m) * ALPHA
        rates = rules(df, rho).fdr(m, last)
        if (excesses := np.sum(rates > ALPHA + 1e-7)) > 0:
            cases, lowest_last = cases + excesses, min(lowest_last, last)
        if last > 0.5:
            rates = rules(df, rho).fdr(
                m, fdrkit.mbh(np.ones(m), rho=rho, df=df).critical_values[-1]
            )
        capped_worst = max(capped_worst, rates.max())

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
    checks = {
        r"The FDR at $m = 20$, $\nu = 20$, $\rho = 0$ and $m_0 = 3$": erratum(
            NOT_PRDS, "0.050000", curves[1][2], second, 1e-7
        ).stated_as("at most 0.05"),
        rf"Of the {cases} cases with an FDR above 0.05, the least $r^* \alpha$ exceeds 0.5": claim(
            lowest_last > 0.5, lowest_last, "no claim"
        ).our_own(),
        "With fdrkit's default cap, the greatest FDR is at most 0.05": claim(
            capped_worst <= ALPHA + 1e-7, capped_worst, "no claim"
        ).our_own(),
        "The least $r^*$, which Theorem 2 needs to be at least 1": equals(
            1, min(r_star(*cell) for cell in [*designs, (np.inf, 0, 3)])
        ),
    }
    note = f"These cover {len(designs)} entries of Table 1, each at every $m_0$."
    run.checks("Exact FDR: the designs of Table 1", checks, note)

    ax = Figure().subplots()
    ax.plot(range(1, 21), curves[1], "o-", label="as published (cap = 1)")
    ax.plot(range(1, 21), curves[0.5], "s-", label="fdrkit's default (cap = 0.5)")
    ax.axhline(ALPHA, color="grey", linestyle=":")
    ax.set(
        xlabel="number of true nulls, $m_0$",
        ylabel="false discovery rate",
        xticks=range(2, 21, 2),
        title=r"$m$ = 20, $\nu$ = 20, $\rho$ = 0",
    )
    ax.legend()
    run.figure("The FDR by the number of true nulls", ax.figure)


if __name__ == "__main__":
    PAPER.main()
