"""Kulinskaya & Lewin (2009): fuzzy FWER and FDR procedures for discrete distributions."""

from itertools import pairwise, product

import numpy as np
from matplotlib.figure import Figure
from scipy import stats
from verdicts import SIGMAS, Report, mean_and_se

import fdrkit

TRIALS, SUCCESSES = [8, 10, 6, 8, 10, 6, 8], [0, 1, 0, 1, 2, 1, 2]
TESTS = fdrkit.binom_test(SUCCESSES, TRIALS, alternative="less")

TABLE_1 = {
    "p": "0.003906 0.010742 0.015625 0.035156 0.054688 0.109375 0.144531",
    "p_prev": "0.000000 0.000977 0.000000 0.003906 0.010742 0.015625 0.035156",
    "width": "0.003906 0.009766 0.015625 0.031250 0.043945 0.093750 0.109375",
    "tau": "1.000000 0.631429 0.457143 0.103571 0.000000 0.000000 0.000000",
}
TABLE_2 = {
    "lower": "0.000 0.001 0.004 0.011 0.016 0.035 0.055 0.109",
    "upper": "0.001 0.004 0.011 0.016 0.035 0.055 0.109 0.145",
    "width": "0.001 0.003 0.007 0.005 0.020 0.020 0.055 0.035",
    "rank_min": "1 1 2 3 4 5 6 7",
    "rank_max": "2 3 4 5 6 7 7 7",
    "critical_min": "0.007 0.007 0.014 0.021 0.029 0.036 0.043 0.050",
    "critical_max": "0.014 0.021 0.029 0.036 0.043 0.050 0.050 0.050",
}
TABLE_2_TESTS = "13 123 234 345 456 567 67 7"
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


def example_1(report: Report) -> None:
    report.section("Example 1 and Table 1: fuzzy Bonferroni")
    result = fdrkit.fuzzy_test(TESTS, method="bonferroni")
    table = result.to_frame().assign(width=TESTS.p - TESTS.p_prev)
    for column, values in TABLE_1.items():
        for i, printed in enumerate(values.split()):
            report.matches(f"test {i + 1}, {column}", printed, table[column][i])
    report.equals("rejected by ordinary Bonferroni", 1, result.reject_natural.sum())


def example_2(report: Report) -> None:
    report.section("Example 2: ten sign tests with one null distribution")
    tests = fdrkit.binom_test(np.repeat([0, 1, 2, 3], [1, 3, 2, 4]), 8, alternative="less")
    for printed, p in zip(["0.004", "0.035", "0.145", "0.363"], np.unique(tests.p), strict=True):
        report.matches("p-value", printed, p)
    tau = fdrkit.fuzzy_test(tests).tau
    report.matches("tau of the smallest", "1.000", tau[0])
    report.matches("tau of the tie of three", "0.335", tau[1])

    # The paper works on from p-values rounded to three decimals.
    q = (np.array([2, 3, 4]) * 0.005 - 0.004) / (0.035 - 0.004)
    t = [3 * q[0] * (1 - q[0]) * (1 - q[2]), 3 * q[1] ** 2 * (1 - q[2]), q[2] ** 3]
    for name, printed, values in (("q", "0.194 0.355 0.516", q), ("T", "0.227 0.183 0.137", t)):
        for k, (text, value) in enumerate(zip(printed.split(), values, strict=True), 1):
            report.matches(f"{name}_{k}, from rounded p-values", text, value)
    report.matches("chance of rejecting any of the tie", "0.547", sum(t))
    rounded = fdrkit.fuzzy_bh_exact(tests.p.round(3), tests.p_prev.round(3))["tau"][1]
    report.equals("sum of k T_k / 3, against fuzzy_bh_exact", np.dot([1, 2, 3], t) / 3, rounded)


def example_3(report: Report) -> None:
    report.section("Table 2: the partition")
    partition = fdrkit.support_partition(TESTS)
    for column, values in TABLE_2.items():
        for piece, printed in enumerate(values.split(), 1):
            report.matches(f"piece {piece}, {column}", printed, partition[column][piece])
    members = " ".join("".join(str(i + 1) for i in tests) for tests in partition["tests"])
    report.claim(f"the tests in each piece are {TABLE_2_TESTS}", members == TABLE_2_TESTS)

    report.section("Example 3 and Figure 1: overlapping intervals")
    result, second = fdrkit.fuzzy_test(TESTS), enumerated_tau(TESTS, 0.05)
    for i, printed in enumerate(["1.000", "1.000", "1.000", "0.941", "0.632", "0.281", "0.080"]):
        if i == 3:
            report.erratum("tau of test 4", printed, result.tau[i], second[i])
        else:
            report.matches(f"tau of test {i + 1}", printed, result.tau[i])
    report.equals("rejected by ordinary BH", 3, result.reject_natural.sum())

    ax = Figure().subplots()
    ax.vlines([0, *partition["upper"]], 0.5, 7.5, color="grey", linestyle="--", linewidth=0.8)
    ax.hlines(range(1, 8), TESTS.p_prev, TESTS.p, linewidth=3)
    ax.set(xlabel="p-value", ylabel="rank", title="Support intervals and their partition")
    report.save(ax.figure, "kulinskaya_lewin_figure_1")

    report.section("Section 4.3: the rule s_c, on a case of our own")
    tests = fdrkit.DiscretePValues([0.03, 0.5, 0.5], [0.01, 0.01, 0.032])
    tau = fdrkit.fuzzy_test(tests).tau[0]
    report.erratum(
        "tau of a test that it calls certain", "1.000", tau, enumerated_tau(tests, 0.05)[0]
    )


def linkage(report: Report) -> None:
    tables = fdrkit.datasets.linkage_tables()
    tests = fdrkit.fisher_test(tables, alternative="conditional")
    report.section("Table 3: linkage p-values, from model-reconstructed haplotype counts")
    for pair, printed in zip(tables.index, TABLE_3.split(), strict=True):
        if pair != "XmnI-EcoRI":
            report.matches(pair, printed, tests.p[pair])
            continue
        a, b, c, d = tables.loc[pair]
        null = stats.hypergeom(a + b + c + d, a + c, a + b)
        mode = null.pmf(np.arange(67)).argmax()
        second = (
            null.sf(a - 1) / null.sf(mode - 1) if a * d >= b * c else null.cdf(a) / null.cdf(mode)
        )
        report.erratum(pair, printed, tests.p[pair], second, tolerance=1e-18)

    report.section("Table 4: their fuzzy decisions at alpha = 0.01, from the same counts")
    tau = fdrkit.fuzzy_test(tests, 0.01).tau
    for pair, printed in zip(tables.index, TABLE_4.split(), strict=True):
        report.matches(pair, printed, tau[pair])


def lemmas(report: Report) -> None:
    runs, alpha = report.size(40_000, 1_000_000), 0.05
    for lemma, trials in ((1, np.full(10, 8)), (2, np.array([*TRIALS, 5, 12, 9]))):
        report.section(f"Lemma {lemma}: the FDR is m0 alpha / m ({runs:,} families of 10 tests)")
        for m0 in (3, 7, 10):
            is_null = np.arange(10) < m0
            x = report.rng.binomial(trials, np.where(is_null, 0.5, 0.1), (runs, 10))
            tests = fdrkit.binom_test(x, trials, alternative="less")
            rates = []
            for p in (tests.draw(report.rng), tests.p):
                reject = fdrkit.p_adjust(p, "BH", axis=1) <= alpha
                false = reject[:, is_null].sum(axis=1)
                rates.append(mean_and_se(false / np.maximum(reject.sum(axis=1), 1)))
            report.matches(f"m0 = {m0}, randomised", f"{m0 * alpha / 10:.5f}", *rates[0])
            natural, se = rates[1]
            conservative = natural + SIGMAS * se < m0 * alpha / 10
            report.claim(f"m0 = {m0}, ordinary BH is conservative", conservative, natural)


if __name__ == "__main__":
    report = Report(__doc__)
    for part in (example_1, example_2, example_3, linkage, lemmas):
        part(report)
    report.finish()
