"""Kulinskaya & Lewin (2009): fuzzy FWER and FDR procedures for discrete distributions."""

from itertools import pairwise, product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from paper import Paper, Run
from scipy import stats
from verdicts import Check, claim, equals, erratum, matches, mean_and_se, positive, simulated

import fdrkit

PAPER = Paper(
    "Kulinskaya & Lewin 2009",
    "On fuzzy familywise error rate and false discovery rate procedures for discrete "
    "distributions. Biometrika 96, 201-211.",
)
TRIALS, SUCCESSES = [8, 10, 6, 8, 10, 6, 8], [0, 1, 0, 1, 2, 1, 2]
TESTS = fdrkit.binom_test(SUCCESSES, TRIALS, alternative="less")

TABLE_1 = {
    "$p$": "0.003906 0.010742 0.015625 0.035156 0.054688 0.109375 0.144531",
    "$p_-$": "0 0.000977 0 0.003906 0.010742 0.015625 0.035156",
    "$p - p_-$": "0.003906 0.009766 0.015625 0.03125 0.043945 0.09375 0.109375",
    r"$\tau$": "1 0.631429 0.457143 0.103571 0 0 0",
}
# By heading: the column of support_partition, and the printed entries.
TABLE_2 = {
    "From": ("lower", "0.000 0.001 0.004 0.011 0.016 0.035 0.055 0.109"),
    "To": ("upper", "0.001 0.004 0.011 0.016 0.035 0.055 0.109 0.145"),
    "Length": ("width", "0.001 0.003 0.007 0.005 0.020 0.020 0.055 0.035"),
    "Tests": ("tests", "1,3 1,2,3 2,3,4 3,4,5 4,5,6 5,6,7 6,7 7"),
    "$R_-$": ("rank_min", "1 1 2 3 4 5 6 7"),
    "$R_+$": ("rank_max", "2 3 4 5 6 7 7 7"),
    "$A_-$": ("critical_min", "0.007 0.007 0.014 0.021 0.029 0.036 0.043 0.050"),
    "$A_+$": ("critical_max", "0.014 0.021 0.029 0.036 0.043 0.05 0.05 0.05"),
}
# The lower triangles, row by row.
TABLE_3 = """5e-15
    1e-5 1e-5
    2e-4 2e-4 3e-2
    1 1 2e-2 2e-10
    1 1 2e-2 2e-2 3e-19
    7e-4 7e-4 7e-2 1e-3 3e-7 3e-7
    1 1 1e-2 5e-7 5e-3 5e-3 1e-10"""
TABLE_4 = """1
    1 1
    1 1 0.21
    0 0 0.39 1
    0 0 0.39 1 1
    1 1 0.10 1 1 1
    0 0 0.62 1 1 1 1"""
RECONSTRUCTED = "The haplotype counts are model-reconstructed to fit these tables."


def enumerated_tau(tests: fdrkit.DiscretePValues, alpha: float) -> np.ndarray:
    """Run SciPy's BH on every way for the p-values to fall between the critical values."""
    cuts = alpha * np.arange(1, len(tests) + 1) / len(tests)
    stretches = [
        [
            ((a + b) / 2, (b - a) / (high - low))
            for a, b in pairwise([low, *cuts[(cuts > low) & (cuts < high)], high])
        ]
        for low, high in zip(tests.p_prev, tests.p, strict=True)
    ]
    points, chances = np.array(list(product(*stretches))).transpose(2, 0, 1)
    return chances.prod(axis=1) @ (stats.false_discovery_control(points, axis=1) <= alpha)


def last_piece(holds: pd.Series) -> int:
    return int(holds.index[holds].max())


@PAPER.part("table-1", "example-1")
def table_1(run: Run) -> None:
    result = fdrkit.fuzzy_test(TESTS, method="bonferroni")
    ours = dict(
        zip(TABLE_1, (TESTS.p, TESTS.p_prev, TESTS.p - TESTS.p_prev, result.tau), strict=True)
    )
    rows = {
        test: {name: matches(texts.split()[i], ours[name][i], 6) for name, texts in TABLE_1.items()}
        for i, test in enumerate(zip(TRIALS, SUCCESSES, strict=True))
    }
    run.table("Table 1: fuzzy Bonferroni", ["$n$", "$k$"], rows)
    run.checks(
        "Example 1",
        {
            "Tests that ordinary Bonferroni rejects": equals(1, result.reject_natural.sum()),
            r"Further tests with $0 < \tau < 1$": equals(
                3, np.sum((result.tau > 0) & (result.tau < 1))
            ),
        },
    )


@PAPER.part("example-2")
def example_2(run: Run) -> None:
    tests = fdrkit.binom_test(np.repeat([0, 1, 2, 3], [1, 3, 2, 4]), 8, alternative="less")
    printed = zip(["0.004", "0.035", "0.145", "0.363"], np.unique(tests.p), strict=True)
    checks = {f"The p-value at $k = {k}$": matches(*pair) for k, pair in enumerate(printed)}
    rounded = fdrkit.DiscretePValues(tests.p.round(3), tests.p_prev.round(3))
    pieces, tau = fdrkit.support_partition(rounded), fdrkit.fuzzy_test(tests).tau
    tie = pieces.loc[2]
    checks |= {
        "The least critical value of the three tied tests": matches("0.01", tie["critical_min"], 3),
        "Their greatest critical value": matches("0.02", tie["critical_max"], 3),
        "$s_c$, the last interval that is surely rejected": equals(
            1, last_piece(pieces["upper"] <= pieces["critical_max"])
        ),
        "$s_f$, the last interval that may be rejected": equals(
            2, last_piece(pieces["lower"] <= pieces["critical_max"])
        ),
    }
    q = (np.linspace(tie["critical_min"], tie["critical_max"], 3) - tie["lower"]) / tie["width"]
    checks |= {f"$q_{k + 1}$": matches(t, q[k]) for k, t in enumerate(["0.194", "0.355", "0.516"])}
    n = run.size(200_000, 4_000_000)
    draws = fdrkit.fuzzy_adjust(rounded, n_draws=n, which=[1, 2, 3], rng=run.rng).draws
    count = (draws <= 0.05).sum(axis=1)
    events = {
        f"$T_{k}$, the chance of rejecting exactly {k} of the three": count == k for k in (1, 2, 3)
    }
    events["The chance of rejecting at least one of them"] = count > 0
    for (name, event), text in zip(
        events.items(), ["0.227", "0.183", "0.137", "0.547"], strict=True
    ):
        checks[name] = simulated(text, *mean_and_se(event), margin=0.005)
    checks |= {
        r"$\tau$ of each of the three": matches("0.335", tau[1]),
        r"$\tau$ of the smallest p-value": equals(1, tau[0]),
    }
    note = f"The chances of rejection are estimated from {n:,} draws."
    run.checks("Example 2: ten sign tests with one null distribution", checks, note)


@PAPER.part("table-2")
def table_2(run: Run) -> None:
    pieces = fdrkit.support_partition(TESTS)

    def entry(printed: str, ours: object) -> Check:
        if np.ndim(ours) == 0:
            return matches(printed, ours, 3)
        tests = ",".join(str(i + 1) for i in ours)
        return claim(tests == printed, tests, printed)

    rows = {
        j: {name: entry(texts.split()[j - 1], row[c]) for name, (c, texts) in TABLE_2.items()}
        for j, row in pieces.iterrows()
    }
    run.table("Table 2: the partition", ["Piece"], rows)


@PAPER.part("figure-1")
def figure_1(run: Run) -> None:
    ax = Figure().subplots()
    ends = [0, *fdrkit.support_partition(TESTS)["upper"]]
    ax.vlines(ends, 0.5, 7.5, color="grey", linestyle="--", linewidth=0.8)
    ax.hlines(range(1, 8), TESTS.p_prev, TESTS.p, linewidth=3)
    ax.set(xlabel="p-value", ylabel="test")
    run.figure("Figure 1: the support intervals and their partition", ax.figure)


@PAPER.part("example-3")
def example_3(run: Run) -> None:
    pieces, result = fdrkit.support_partition(TESTS), fdrkit.fuzzy_test(TESTS)
    fuzzy = fdrkit.fuzzy_bh_exact(TESTS.p, TESTS.p_prev)[3:]
    pooled = [range(a, b + 1) for a, b in zip(fuzzy["new.z.min"], fuzzy["new.z.max"], strict=True)]
    # Once the pieces that are surely rejected are merged into one, piece 5 is numbered 2.
    alone = [z for z in product(*pooled) if z[0] == 2 < min(z[1:])]
    checks = {
        "$s_c$, the last piece that is surely rejected": equals(
            4, last_piece(pieces["upper"] <= pieces["critical_min"])
        ),
        "$s_f$, the last piece that may be rejected": equals(
            6, last_piece(pieces["lower"] <= pieces["critical_max"])
        ),
        "Ways to allocate tests 4 to 7 to pieces": equals(
            81, (fuzzy["z.max"] - fuzzy["z.min"] + 1).prod()
        ),
        "The same, after merging pieces whose fate is certain": equals(
            36, np.prod(list(map(len, pooled)))
        ),
        "Those with test 4 alone in piece 5": equals(4, len(alone)),
    }
    for i, printed in enumerate(["1", "1", "1", "0.941", "0.632", "0.281", "0.080"]):
        checks[rf"$\tau$ of test {i + 1}"] = matches(printed, result.tau[i], 3)
    checks[r"$\tau$ of test 4"] = erratum(
        "Example 3", "0.941", result.tau[3], enumerated_tau(TESTS, 0.05)[3]
    )
    checks["Tests that ordinary BH rejects"] = equals(3, result.reject_natural.sum())
    run.checks("Example 3: overlapping intervals", checks)

    tests = fdrkit.DiscretePValues([0.03, 0.5, 0.5], [0.01, 0.01, 0.032])
    tau, second = fdrkit.fuzzy_test(tests).tau[0], enumerated_tau(tests, 0.05)[0]
    check = erratum("Section 4.3", "1.000", tau, second).stated_as("1").by_formula()
    run.checks("Section 4.3: a counterexample to the rule s_c", {r"$\tau$ of test 1": check})


def triangle(printed: str, values: pd.Series) -> dict:
    rows: dict = {}
    for (pair, value), text in zip(values.items(), printed.split(), strict=True):
        row, column = pair.split("-")
        check = matches(text, value, None if "e" in text else 2)
        rows.setdefault(row, {})[column] = check.fitted()
    return rows


@PAPER.part("table-3")
def table_3(run: Run) -> None:
    tables = fdrkit.datasets.linkage_tables()
    p = fdrkit.fisher_test(tables, alternative="conditional").p
    a, b, c, d = tables.loc["XmnI-EcoRI"]
    null = stats.hypergeom(a + b + c + d, a + c, a + b)
    mode = null.pmf(np.arange(67)).argmax()
    second = null.sf(a - 1) / null.sf(mode - 1) if a * d >= b * c else null.cdf(a) / null.cdf(mode)
    rows = triangle(TABLE_3, p)
    rows["XmnI"]["EcoRI"] = erratum("Table 3", "2e-2", p["XmnI-EcoRI"], second, 1e-18)
    run.table("Table 3: conditional p-values", ["Marker"], rows, RECONSTRUCTED)


@PAPER.part("table-4")
def table_4(run: Run) -> None:
    tests = fdrkit.fisher_test(fdrkit.datasets.linkage_tables(), alternative="conditional")
    rows = triangle(TABLE_4, fdrkit.fuzzy_test(tests, 0.01).tau)
    run.table("Table 4: tau at alpha = 0.01", ["Marker"], rows, RECONSTRUCTED)


@PAPER.part("section-5")
def conditional_size(run: Run) -> None:
    """Every 2 x 2 table whose margins are all 10."""
    alpha, x, null = 0.02, np.arange(11), stats.hypergeom(20, 10, 10)
    tables = np.column_stack([x, 10 - x, 10 - x, x])
    tests = fdrkit.fisher_test(tables, alternative="conditional")
    tau = np.clip((alpha - tests.p_prev) / (tests.p - tests.p_prev), 0, 1)
    # Each side spends alpha times its own chance, and the mode, 5, belongs to both sides.
    randomised = erratum("Section 5", "0.0200", null.pmf(x) @ tau, alpha * (1 + null.pmf(5)))
    plain = erratum("Section 5", "0.0200", null.pmf(x) @ (tests.p <= alpha), 2 * null.sf(7))
    checks = {
        "The size of the randomised test": randomised.stated_as("exactly 0.02"),
        "The size without randomisation": plain.stated_as("at most 0.02"),
    }
    run.checks("Section 5: the size of the conditional test", checks)


@PAPER.part("lemmas")
def lemmas(run: Run) -> None:
    runs, alpha, checks = run.size(40_000, 400_000), 0.05, {}
    for (lemma, trials), m0 in product({1: [8] * 10, 2: [*TRIALS, 5, 12, 9]}.items(), (3, 7, 10)):
        x = run.rng.binomial(trials, np.where(np.arange(10) < m0, 0.5, 0.1), (runs, 10))
        tests, level = fdrkit.binom_test(x, trials, alternative="less"), m0 * alpha / 10
        rejected = (
            fdrkit.p_adjust(p, "BH", axis=1) <= alpha for p in (tests.draw(run.rng), tests.p)
        )
        fuzzy, natural = (r[:, :m0].sum(axis=1) / np.maximum(r.sum(axis=1), 1) for r in rejected)
        label = f"Lemma {lemma}, $m_0 = {m0}$"
        check = simulated(f"{level:.5f}", *mean_and_se(fuzzy), margin=level / 8)
        checks[f"{label}: the FDR of randomised BH"] = check.stated_as(f"{level:g}").by_formula()
        checks[f"{label}: how far ordinary BH falls below that"] = positive(
            *mean_and_se(level - natural)
        )
    run.checks(
        "Lemmas 1 and 2: the FDR is m0 alpha / m",
        checks,
        f"Each row has {runs:,} simulated families.",
    )


if __name__ == "__main__":
    PAPER.main()
