"""Habiger (2015): multiple test functions and adjusted p-values for discrete test statistics."""

from fractions import Fraction
from itertools import product

import numpy as np
from matplotlib.figure import Figure
from scipy import stats
from verdicts import SIGMAS, Report, mean_and_se

import fdrkit

ALPHA = 0.05
# Midpoints, to integrate over a uniform.
U = (np.arange(100_000) + 0.5) / 100_000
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


def examples(report: Report) -> None:
    report.section("Examples 1 and 2: one binomial test")
    for n, printed, exact, mid in (
        (10, "0.89", Fraction(67, 75), "0.033"),
        (11, "0.21", Fraction(59, 275), "0.073"),
    ):
        phi = single_test_function(n)
        report.matches(f"n = {n}, phi(8)", printed, phi[8])
        report.equals(f"n = {n}, phi(8) is {exact}", float(exact), phi[8])
        report.claim(
            f"n = {n}, phi is 0 below 8 and 1 above", not phi[:8].any() and all(phi[9:] == 1)
        )
        report.matches(f"n = {n}, mid-p at 8", mid, upper_tail(8, n).mid)
    report.matches("n = 11, size of the mid-p rule", "0.033", upper_tail(9, 11).p)
    eight = upper_tail(8, 10)
    report.matches("n = 10, lower end of p(8, U)", "0.011", eight.p_prev)
    report.matches("n = 10, upper end of p(8, U)", "0.055", eight.p)
    report.matches("n = 10, P(X != 8)", "0.956", 1 - (eight.p - eight.p_prev))


def theorems_1_and_2(report: Report) -> None:
    report.section("Theorems 1 and 2, by integrating over u")
    for n in (10, 11):
        phi, x = single_test_function(n), np.arange(n + 1)
        decisions = upper_tail(np.tile(x, (U.size, 1)), n).at(U[:, None]) <= ALPHA
        gap = np.abs(decisions.mean(axis=0) - phi).max()
        report.claim(f"n = {n}, P(p(x, U) <= alpha) = phi(x), and C1", gap <= 1 / U.size, gap)
        report.equals(f"n = {n}, the size", ALPHA, stats.binom.pmf(x, n, 0.5) @ phi)
        for chance in (0.5, 0.8):
            mass = stats.binom.pmf(x, n, chance)
            power, by_u = mass @ phi, decisions @ mass
            spare = by_u.mean() * (1 - by_u.mean()) - (mass @ phi**2 - power**2)
            report.claim(f"n = {n}, p = {chance}, C2: the decision varies more", spare > 0, spare)
            biased = np.array_equal(by_u > power, phi[8] >= U) and (np.diff(by_u) <= 1e-15).all()
            report.claim(f"n = {n}, p = {chance}, C3: liberal just for u <= gamma", biased)


def table_1(report: Report) -> None:
    report.section("Table 1, Figure 1 and Theorem 3: Holm on five binomial tests")
    tests, draws = upper_tail([10, 9, 8, 6, 5], 10), report.size(1000, 100_000)
    tau = fdrkit.fuzzy_test(tests, ALPHA, "holm").tau
    for i, printed in enumerate(["1.00", "1.00", "0.13", "0.00", "0.00"]):
        report.matches(f"phi of test {i + 1}", printed, tau[i])
    report.equals("phi of test 3 is 91/675", 91 / 675, tau[2])
    printed_draws = np.array(
        [
            [0.001, 0.004, 0.016, 0.348, 0.492],
            [0.001, 0.001, 0.034, 0.363, 0.459],
            [0.000, 0.009, 0.030, 0.343, 0.496],
            [0.000, 0.004, 0.041, 0.355, 0.444],
        ]
    )
    inside = (printed_draws >= tests.p_prev - 5e-4) & (printed_draws <= tests.p + 5e-4)
    report.claim("the printed draws lie in their intervals", inside.all())
    starred = (fdrkit.p_adjust(printed_draws, axis=1) <= ALPHA).sum(axis=1).tolist()
    report.claim("Holm rejects the starred ones", starred == [3, 2, 2, 2])
    adjusted = fdrkit.fuzzy_adjust(tests, "holm", n_draws=draws, rng=report.rng)
    se = adjusted.cdf_se(ALPHA)[2]
    report.matches(
        "share of adjusted p-value 3 at or below alpha", f"{tau[2]:.4f}", adjusted.cdf(ALPHA)[2], se
    )
    ax = fdrkit.plot.adjusted_histogram(adjusted, Figure().subplots(), test=2)
    report.save(ax.figure, "habiger_figure_1")


def theorem_4(report: Report) -> None:
    report.section("Theorem 4, over every outcome of three binomial tests")
    n, chance, draws = np.array([6, 7, 8]), [0.5, 0.8, 0.9], report.size(200, 5000)
    outcomes = np.array(list(product(*(range(size + 1) for size in n))))
    mass = stats.binom.pmf(outcomes, n, chance).prod(axis=1)
    phi = np.array([fdrkit.fuzzy_test(upper_tail(x, n), ALPHA, "holm").tau for x in outcomes])
    tests = upper_tail(outcomes, n)
    by_draw = [
        mass @ (fdrkit.p_adjust(tests.draw(report.rng), axis=1) <= ALPHA) for _ in range(draws)
    ]
    for i, power in enumerate(mass @ phi):
        mean, se = mean_and_se(np.array(by_draw)[:, i])
        report.matches(f"C4, test {i + 1}: E[decision] = E[phi]", f"{power:.5f}", mean, se)
        spare = mean * (1 - mean) - (mass @ phi[:, i] ** 2 - power**2)
        report.claim(f"C5, test {i + 1}: the decision varies more", spare > SIGMAS * se, spare)
    single_step = np.array(
        [fdrkit.fuzzy_test(upper_tail(x, n), ALPHA, "bonferroni").tau for x in outcomes]
    )
    gamma = np.where(single_step < 1, single_step, 0).max(axis=0)
    grid = U[500::1000]
    by_u = np.array([mass @ (tests.at(u) <= ALPHA / 3) for u in grid])
    liberal = by_u > mass @ single_step
    report.claim(
        "C6: Bonferroni is liberal just for u <= gamma",
        np.array_equal(liberal, grid[:, None] <= gamma),
    )


def microarray(report: Report) -> None:
    report.section("Table 3 and Figure 2: rank sums built to fit, as the microarray is not at hand")
    u = np.repeat([20, 30, *range(31, 37), 55], [3033, 153, *[181] * 6, 8216])
    # The first sample's values exceed u of the second's in all, without ties.
    exceeded = np.clip(u[:, None] - 14 * np.arange(10), 0, 14)
    tests = fdrkit.wilcox_test(
        exceeded + np.arange(1, 11) / 11, np.tile(np.arange(1, 15), (u.size, 1))
    )
    result = fdrkit.fuzzy_test(tests, ALPHA, "storey", rng=report.rng)
    third = u == 30
    for name, printed, count in (
        ("genes with phi = 1", 3033, np.sum(result.tau == 1)),
        ("genes with phi in between", 153, np.sum((result.tau > 0) & (result.tau < 1))),
        ("genes with phi = 0", 9302, np.sum(result.tau == 0)),
        ("rejected by mid-p", 3186, result.reject_mid.sum()),
        ("rejected by natural p", 3033, result.reject_natural.sum()),
    ):
        report.stand_in(name, str(printed), count, count == printed)

    # No interval holds lambda, so M0 is fixed and Storey's procedure is BH at another level.
    level = ALPHA * u.size * (1 - ALPHA) / (np.sum(tests.p > ALPHA) + 1)
    phi = fdrkit.fuzzy_test(tests, level, engine="exact").tau[third][0]
    report.stand_in("phi of the third group, exactly", "0.94", phi, abs(phi - 0.940012) < 5e-7)
    close = abs(result.tau[third][0] - phi) <= SIGMAS * result.se[third][0]
    report.stand_in("and by simulating Storey's procedure", "0.94", result.tau[third][0], close)

    adjusted = fdrkit.fuzzy_adjust(
        tests, "storey", n_draws=report.size(300, 1000), which=third, rng=report.rng
    )
    totals = 3033 + (adjusted.draws <= ALPHA).sum(axis=1)
    report.stand_in(
        "rejected by one draw (mean of many)",
        "3173",
        totals.mean(),
        totals.min() <= 3173 <= totals.max(),
    )
    counts = []
    for order in (report.rng.permutation(u.size), np.argsort(third, kind="stable")):
        reordered = fdrkit.DiscretePValues(tests.p[order], tests.p_prev[order])
        counts.append(np.sum(fdrkit.fuzzy_adjust(reordered, "storey").spread <= ALPHA))
    like_a_draw = np.abs(counts - totals.mean()) <= SIGMAS * totals.std()
    report.stand_in("rejected at u*, the genes in random order", "3185", counts[0], like_a_draw[0])
    report.stand_in(
        "and far from that with the third group last", "", counts[1], not like_a_draw[1]
    )
    low, high = adjusted.draws[:, 0].min(), adjusted.draws[:, 0].max()
    report.stand_in("least adjusted p-value of a gene there", "0.044", low, 0.044 <= low < ALPHA)
    report.stand_in("greatest", "0.051", high, ALPHA < high <= 0.051)
    ax = fdrkit.plot.adjusted_histogram(adjusted, Figure().subplots(), test=3033)
    report.save(ax.figure, "habiger_figure_2")

    tail = fdrkit.wilcox_test(*_every_rank_sum(), alternative="less")
    mean = 105 + (tail.p - tail.p_prev) @ np.arange(141)
    report.erratum("null mean of the rank sum", "70", mean, 14 * (24 + 1) / 2)


def _every_rank_sum() -> tuple[np.ndarray, np.ndarray]:
    """Samples of 14 and 10 in which the first has each rank sum from 105 to 245."""
    exceeded = np.clip(np.arange(141)[:, None] - 10 * np.arange(14), 0, 10)
    return exceeded + np.arange(1, 15) / 15, np.tile(np.arange(1, 11), (141, 1))


def tarone(report: Report) -> None:
    report.section("Table 4: the smallest attainable p-values")
    for n, natural, mid in (
        (8, "0.0039", "0.0020"),
        (9, "0.0020", "0.0009"),
        (10, "0.0009", "0.0005"),
        (11, "0.0005", "0.0002"),
    ):
        report.matches(f"n = {n}, natural", natural, upper_tail(0, n).p_min)
        report.matches(f"n = {n}, mid", mid, upper_tail(n, n).mid)
    report.erratum(
        "n = 27, natural (printed as a bound)", "1e-9", upper_tail(27, 27).p, 2.0**-27, 1e-20
    )
    report.erratum(
        "n = 27, mid (printed as a bound)", "1e-10", upper_tail(27, 27).mid, 2.0**-28, 1e-20
    )

    report.section("Table 5: the 11 printed tests, completed to 50 with 4 clear and 35 null ones")
    rows = [row[:2] for row in TABLE_5] + [(6, 8), (5, 9), (6, 9), (4, 10), (7, 11)]
    x, n = np.array(rows + [(16, 16)] * 4 + [(8, 15)] * 35).T
    tests = upper_tail(x, n)
    result, adjusted = (
        fdrkit.fuzzy_test(tests, ALPHA, "tarone"),
        fdrkit.fuzzy_adjust(tests, "tarone"),
    )
    report.equals("K", 47, adjusted.upper[0] / tests.p[0])
    for i, (successes, trials, *printed) in enumerate(TABLE_5):
        values = {"phi": result.tau, "lower": adjusted.lower, "upper": adjusted.upper}
        for (name, value), text in zip(values.items(), printed, strict=True):
            report.matches(f"{successes} of {trials}, {name}", text, value[i])
    report.matches("expected extra rejections", "1.53", result.tau[:6].sum())
    kept = tests.p_min / 2 <= ALPHA / 50
    ours = np.sum(fdrkit.p_adjust(tests.mid[kept], "bonferroni") <= ALPHA)
    mid = stats.binom.sf(x, n, 0.5) + stats.binom.pmf(x, n, 0.5) / 2
    report.erratum("rejected by mid-p Tarone", "6", ours, np.sum(mid[n > 8] * 49 <= ALPHA))

    runs = report.size(400, 10_000)
    report.section(
        f"Section 4.2: its design simulated {runs:,} times, as its 50 tests are not printed"
    )
    errors, extra = [], []
    for _ in range(runs):
        n = report.rng.poisson(15, 50)
        tests = upper_tail(report.rng.binomial(n, np.repeat([0.5, 0.8], 25)), n)
        result = fdrkit.fuzzy_test(tests, ALPHA, "tarone")
        errors.append(1 - np.prod(1 - result.tau[:25]))
        extra.append(result.tau.sum() - result.reject_natural.sum())
    fwer, se = mean_and_se(errors)
    report.stand_in(
        "FWER of the randomised procedure", "<= 0.05", fwer, fwer <= ALPHA + SIGMAS * se
    )
    low, high = np.quantile(extra, [0.025, 0.975])
    report.stand_in("expected extra rejections (mean)", "1.53", np.mean(extra), low <= 1.53 <= high)


def bias(report: Report) -> None:
    report.section("Section 5: total bias of M equal tests with gamma = 67/75")
    gamma = 67 / 75
    for m in (10, 1000, 100_000):
        tests = fdrkit.DiscretePValues(np.full(m, upper_tail(8, 10).p), upper_tail(8, 10).p_prev)
        adjusted = fdrkit.fuzzy_adjust(tests, "none")
        spread, mid, natural = (
            np.sum(p <= ALPHA) - m * gamma for p in (adjusted.spread, adjusted.mid, adjusted.upper)
        )
        report.equals(f"M = {m}, u = 1/2: M (1 - gamma)", m * (1 - gamma), mid)
        report.equals(f"M = {m}, u = 1: -M gamma", -m * gamma, natural)
        report.claim(f"M = {m}, u*: under 1, so Bias / M tends to 0", abs(spread) < 1, spread)
    exact = (m + 1) * Fraction(67, 75) // 1 - m * Fraction(67, 75)
    report.erratum(f"Bias(u*) itself, at M = {m}", "0.00", spread, float(exact))

    report.section("Section 6: the size of two-sided tests of Bin(10, 1/2) at level 0.05")
    x = np.arange(11)
    mass, above = stats.binom.pmf(x, 10, 0.5), stats.binom.sf(x, 10, 0.5)
    p, u = upper_tail(np.tile(x, (U.size, 1)), 10).at(U[:, None]), U[:, None]
    size = (2 * np.minimum(p / u, (1 - p) / (1 - u)) <= ALPHA).mean(axis=0) @ mass
    # above / u + mass <= alpha / 2 bounds u from below, and the other tail is symmetric.
    closed_form = (
        2 * mass @ np.where(mass < ALPHA / 2, np.clip(1 - above / (ALPHA / 2 - mass), 0, 1), 0)
    )
    report.erratum("with the printed formula", "0.05", size, closed_form, 1 / U.size)
    report.equals(
        "with 2 min(p*, 1 - p*)",
        ALPHA,
        (2 * np.minimum(p, 1 - p) <= ALPHA).mean(axis=0) @ mass,
        1 / U.size,
    )


if __name__ == "__main__":
    report = Report(__doc__)
    for part in (examples, theorems_1_and_2, table_1, theorem_4, microarray, tarone, bias):
        part(report)
    report.finish()
