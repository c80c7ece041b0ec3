"""Kulinskaya & Lewin (2009): fuzzy FWER and FDR procedures for discrete distributions."""

from itertools import pairwise, product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from paper import Paper, Run
from scipy import stats
from verdicts import equals, erratum, fitted, matches, mean_and_se, positive, simulated

import fdrkit

PAPER = Paper(
    "Kulinskaya & Lewin 2009",
    "On fuzzy familywise error rate and false discovery rate procedures for discrete "
    "distributions. Biometrika 96, 201-211.",
    [
        "Tables 3 and 4 from the real haplotypes: the paper does not print their counts.",
        "Section 5's claim that conditional p-values are uniform is false, as the mode counts in "
        "both tails; [Calibration](../calibration.md) has the error rates.",
        "Section 6's conjecture on positive dependence has no number to compare. The calibration "
        "includes correlated discrete tests.",
    ],
)
TRIALS, SUCCESSES = [8, 10, 6, 8, 10, 6, 8], [0, 1, 0, 1, 2, 1, 2]
TESTS = fdrkit.binom_test(SUCCESSES, TRIALS, alternative="less")

TABLE_1 = {
    "p": "0.003906 0.010742 0.015625 0.035156 0.054688 0.109375 0.144531",
    "p-": "0.000000 0.000977 0.000000 0.003906 0.010742 0.015625 0.035156",
    "p - p-": "0.003906 0.009766 0.015625 0.031250 0.043945 0.093750 0.109375",
    "tau": "1.000000 0.631429 0.457143 0.103571 0.000000 0.000000 0.000000",
}
# By the paper's heading: the column of support_partition, and the printed cells.
TABLE_2 = {
    "D-": ("lower", "0.000 0.001 0.004 0.011 0.016 0.035 0.055 0.109"),
    "D+": ("upper", "0.001 0.004 0.011 0.016 0.035 0.055 0.109 0.145"),
    "|D|": ("width", "0.001 0.003 0.007 0.005 0.020 0.020 0.055 0.035"),
    "p-values": ("digits", "13 123 234 345 456 567 67 7"),
    "R-": ("rank_min", "1 1 2 3 4 5 6 7"),
    "R+": ("rank_max", "2 3 4 5 6 7 7 7"),
    "A-": ("critical_min", "0.007 0.007 0.014 0.021 0.029 0.036 0.043 0.050"),
    "A+": ("critical_max", "0.014 0.021 0.029 0.036 0.043 0.050 0.050 0.050"),
}
# The lower triangles, row by row.
TABLE_3 = """5e-15
    1e-5 1e-5
    2e-4 2e-4 3e-2
    1.0 1.0 2e-2 2e-10
    1.0 1.0 2e-2 2e-2 3e-19
    7e-4 7e-4 7e-2 1e-3 3e-7 3e-7
    1.0 1.0 1e-2 5e-7 5e-3 5e-3 1e-10"""
TABLE_4 = """1.00
    1.00 1.00
    1.00 1.00 0.21
    0.00 0.00 0.39 1.00
    0.00 0.00 0.39 1.00 1.00
    1.00 1.00 0.10 1.00 1.00 1.00
    0.00 0.00 0.62 1.00 1.00 1.00 1.00"""
RECONSTRUCTED = "The haplotype counts are model-reconstructed to fit these tables."


def enumerated_tau(tests: fdrkit.DiscretePValues, alpha: float) -> np.ndarray:
    """Run SciPy's BH on every way for the p-values to fall between the critical values."""
    cuts = alpha * np.arange(1, len(tests) + 1) / len(tests)
    cells = [
        [
            ((a + b) / 2, (b - a) / (high - low))
            for a, b in pairwise([low, *cuts[(cuts > low) & (cuts < high)], high])
        ]
        for low, high in zip(tests.p_prev, tests.p, strict=True)
    ]
    points, chances = np.array(list(product(*cells))).transpose(2, 0, 1)
    return chances.prod(axis=1) @ (stats.false_discovery_control(points, axis=1) <= alpha)


def last_piece(holds: pd.Series) -> int:
    return int(holds.index[holds].max())


@PAPER.part("table-1", "example-1")
def table_1(run: Run) -> None:
    result = fdrkit.fuzzy_test(TESTS, method="bonferroni")
    ours = {"p": TESTS.p, "p-": TESTS.p_prev, "p - p-": TESTS.p - TESTS.p_prev, "tau": result.tau}
    rows = {
        test: {name: matches(texts.split()[i], ours[name][i]) for name, texts in TABLE_1.items()}
        for i, test in enumerate(zip(TRIALS, SUCCESSES, strict=True))
    }
    run.table("Table 1: fuzzy Bonferroni", ["n", "k"], rows)
    run.checks(
        "Example 1",
        {
            "rejected by ordinary Bonferroni": equals(1, result.reject_natural.sum()),
            "further candidates": equals(3, np.sum((result.tau > 0) & (result.tau < 1))),
        },
    )


@PAPER.part("example-2")
def example_2(run: Run) -> None:
    tests = fdrkit.binom_test(np.repeat([0, 1, 2, 3], [1, 3, 2, 4]), 8, alternative="less")
    printed = zip(["0.004", "0.035", "0.145", "0.363"], np.unique(tests.p), strict=True)
    checks = {f"p-value {j}": matches(*pair) for j, pair in enumerate(printed, 1)}
    rounded = fdrkit.DiscretePValues(tests.p.round(3), tests.p_prev.round(3))
    pieces, tau = fdrkit.support_partition(rounded), fdrkit.fuzzy_test(tests).tau
    tie = pieces.loc[2]
    checks |= {
        "R- alpha / m of the tie": matches("0.010", tie["critical_min"]),
        "R+ alpha / m of the tie": matches("0.020", tie["critical_max"]),
        "s_c": equals(1, last_piece(pieces["upper"] <= pieces["critical_max"])),
        "s_f": equals(2, last_piece(pieces["lower"] <= pieces["critical_max"])),
    }
    q = (np.linspace(tie["critical_min"], tie["critical_max"], 3) - tie["lower"]) / tie["width"]
    checks |= {f"q_{k + 1}": matches(t, q[k]) for k, t in enumerate(["0.194", "0.355", "0.516"])}
    n = run.size(200_000, 4_000_000)
    draws = fdrkit.fuzzy_adjust(rounded, n_draws=n, which=[1, 2, 3], rng=run.rng).draws
    count = (draws <= 0.05).sum(axis=1)
    events = {"T_1": count == 1, "T_2": count == 2, "T_3": count == 3, "1 - T_0": count > 0}
    for (name, event), text in zip(
        events.items(), ["0.227", "0.183", "0.137", "0.547"], strict=True
    ):
        checks[name] = simulated(text, *mean_and_se(event), margin=0.005)
    checks |= {"pi_2": matches("0.335", tau[1]), "tau of the smallest": matches("1.000", tau[0])}
    note = f"As in the paper, q and T start from p-values to three decimals; {n:,} draws."
    run.checks("Example 2: ten sign tests with one null distribution", checks, note)


@PAPER.part("table-2")
def table_2(run: Run) -> None:
    pieces = fdrkit.support_partition(TESTS)
    pieces["digits"] = [int("".join(str(i + 1) for i in tests)) for tests in pieces["tests"]]
    rows = {
        j: {name: matches(texts.split()[j - 1], row[c]) for name, (c, texts) in TABLE_2.items()}
        for j, row in pieces.iterrows()
    }
    run.table("Table 2: the partition", ["j"], rows, "The tests 1,3 are written 13.")


@PAPER.part("figure-1")
def figure_1(run: Run) -> None:
    ax = Figure().subplots()
    ends = [0, *fdrkit.support_partition(TESTS)["upper"]]
    ax.vlines(ends, 0.5, 7.5, color="grey", linestyle="--", linewidth=0.8)
    ax.hlines(range(1, 8), TESTS.p_prev, TESTS.p, linewidth=3)
    ax.set(xlabel="p-value", ylabel="rank")
    run.figure("Figure 1: the support intervals and their partition", ax.figure)


@PAPER.part("example-3")
def example_3(run: Run) -> None:
    pieces, result = fdrkit.support_partition(TESTS), fdrkit.fuzzy_test(TESTS)
    fuzzy = fdrkit.fuzzy_bh_exact(TESTS.p, TESTS.p_prev)[3:]
    pooled = [range(a, b + 1) for a, b in zip(fuzzy["new.z.min"], fuzzy["new.z.max"], strict=True)]
    # After pooling, D5 is piece 2.
    alone = [z for z in product(*pooled) if z[0] == 2 < min(z[1:])]
    checks = {
        "s_c": equals(4, last_piece(pieces["upper"] <= pieces["critical_min"])),
        "s_f": equals(6, last_piece(pieces["lower"] <= pieces["critical_max"])),
        "allocations of tests 4 to 7": equals(81, (fuzzy["z.max"] - fuzzy["z.min"] + 1).prod()),
        "after pooling": equals(36, np.prod(list(map(len, pooled)))),
        "with test 4 alone in D5": equals(4, len(alone)),
    }
    for i, printed in enumerate(["1.000", "1.000", "1.000", "0.941", "0.632", "0.281", "0.080"]):
        checks[f"tau of test {i + 1}"] = matches(printed, result.tau[i])
    checks["tau of test 4"] = erratum("0.941", result.tau[3], enumerated_tau(TESTS, 0.05)[3])
    checks["rejected by ordinary BH"] = equals(3, result.reject_natural.sum())
    run.checks("Example 3: overlapping intervals", checks)

    tests = fdrkit.DiscretePValues([0.03, 0.5, 0.5], [0.01, 0.01, 0.032])
    tau, second = fdrkit.fuzzy_test(tests).tau[0], enumerated_tau(tests, 0.05)[0]
    run.checks(
        "Section 4.3: the rule s_c is unsound",
        {"tau of test 1, which it calls certain": erratum("1.000", tau, second)},
        "A case of our own: p = (0.03, 0.5, 0.5) and p- = (0.01, 0.01, 0.032).",
    )


def triangle(printed: str, values: pd.Series) -> dict:
    rows: dict = {}
    for (pair, value), text in zip(values.items(), printed.split(), strict=True):
        row, column = pair.split("-")
        rows.setdefault(row, {})[column] = fitted(matches(text, value))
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
    rows["XmnI"]["EcoRI"] = erratum("2e-2", p["XmnI-EcoRI"], second, 1e-18).noting(
        "whatever the counts, Table 4's tau of 1 is impossible at p = 0.02 and alpha = 0.01"
    )
    run.table("Table 3: conditional p-values", ["marker"], rows, RECONSTRUCTED)


@PAPER.part("table-4")
def table_4(run: Run) -> None:
    tests = fdrkit.fisher_test(fdrkit.datasets.linkage_tables(), alternative="conditional")
    rows = triangle(TABLE_4, fdrkit.fuzzy_test(tests, 0.01).tau)
    run.table("Table 4: tau at alpha = 0.01", ["marker"], rows, RECONSTRUCTED)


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
        label = f"Lemma {lemma}, m0 = {m0}"
        checks[label] = simulated(f"{level:.5f}", *mean_and_se(fuzzy), margin=level / 8)
        checks[f"{label}: ordinary BH falls short by"] = positive(*mean_and_se(level - natural))
    run.checks("Lemmas 1 and 2: the FDR is m0 alpha / m", checks, f"{runs:,} families of 10 tests.")


if __name__ == "__main__":
    PAPER.main()
