"""Yekutieli & Benjamini (1999): resampling-based FDR for correlated test statistics."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from paper import Paper, Run
from scipy import ndimage, stats
from verdicts import claim, equals, erratum, mean_and_se, positive, simulated, stand_in
from yekutieli_simulation import complete_null, with_false_nulls

import fdrkit

PAPER = Paper(
    "Yekutieli & Benjamini 1999",
    "Resampling-based false discovery rate controlling multiple test procedures for correlated "
    "test statistics. J. Statist. Plann. Inference 82, 171-196.",
    [
        "Table 1, Figures 1 and 2, and the readings taken from Figure 1 in section 6.2: the "
        "pressure data are not public, so a simulated field stands in.",
        "The points of Figures 3 to 6 are not printed as numbers, so only the text's claims about "
        "them are checked.",
        "Section 7.2's counts of how often a rate exceeded q describe that one run's noise.",
        "Section 7 resamples from 1..m; the observations, 1..n, are meant. Both are 40.",
        "Section 6.1.1's simulation of conditional inference is not described.",
    ],
)
# By the paper's name: our estimator; then at each level, the least |r| rejected and how many.
TABLE_1 = {
    "WY": ("fwer", [("0.573", 9), ("0.562", 12)]),
    "BH": ("bh", [("0.562", 12), ("0.502", 28)]),
    "UP-RES": ("upper", [("0.537", 16), ("0.503", 28)]),
    "RES": ("point", [("0.516", 22), ("0.457", 53)]),
}
POINTS, YEARS, GRID = 1977, 39, (33, 60)
# Row, column and height of the simulated centres of correlation.
CENTRES = (10, 15, -1.5), (22, 45, 0.8), (24, 12, 0.6)
LEVELS, BETA = (0.05, 0.1), 0.05


@PAPER.part("examples")
def examples(run: Run) -> None:
    rng, runs = run.rng, run.size(200_000, 2_000_000)
    equivalent = np.tile(np.arange(1, 101)[:, None] / 100, 5)
    p = np.sort(rng.random(30) ** 4 / 30)
    holm = [max(p[i] * (30 - i) for i in range(k + 1)) for k in range(30)]
    bh = [min(p[k] * 30 / (k + 1) for k in range(i, 30)) for i in range(30)]
    adjusted = fdrkit.local_estimates(p, rng.random((10, 30))).adjusted("bh")
    checks = {
        "2.1: equivalent tests need no correction": equals(
            0.05, fdrkit.local_estimates(np.full(5, 0.05), equivalent).fwer[0]
        ),
        "2.3: Holm's adjustment is (2)": claim(np.allclose(fdrkit.p_adjust(p), holm, 1e-12, 0)),
        "BH's adjustment is (3)": claim(np.allclose(adjusted, bh, 1e-12, 0)),
    }
    m0, m1, x = 8, 2, 0.1

    def expected_bh(s: int) -> float:
        false_nulls = [0.0] * s + [1.0] * (m1 - s)
        low, high = (
            fdrkit.local_estimates([null] * m0 + false_nulls, np.ones((1, 10)), grid=[x]).bh[0]
            for null in (x / 2, 1.0)
        )
        return x * low + (1 - x) * high

    checks["4.1: BH's mean at s = 0 (m0 = 8, m1 = 2, p = 0.1)"] = erratum(
        f"{x**2 * (1 + m0 / m1):.4f}", expected_bh(0), x**2 * (1 + m1 / m0)
    ).noting("m0 / m1 should be m1 / m0")
    checks["4.1: at s = 2"] = equals((1 - x) * 10 * x / 2 + x * 10 * x / (m0 + 2), expected_bh(2))

    # Every pair of values of the two blocks. r - m p is then s, and beta = 1/2 selects (9)'s mean.
    blocks = np.repeat(list(product(np.arange(1, 11) / 10, repeat=2)), [7, 3], axis=1)
    point = fdrkit.local_estimates([0] * 3 + [1] * 7, blocks, beta=0.5, grid=[x]).point[0]
    formula = x * (1 - x) * (7 / (7 + 2) + 3 / (3 + 2)) + x**2 * 10 / (10 + 2)
    checks["total dependence (m0 = 7, m1 = 3, s = 2, p = 0.1)"] = equals(formula, point)

    null, false_null, x = rng.random(runs), rng.random(runs) ** 2, 0.2
    for name, threshold, exact in (
        ("the generic procedure", x, x * (1 - x**0.5 / 2)),
        ("stopping at the null's p-value", np.minimum(x, null), x * (1 - x**0.5 / 2) + x**1.5 / 6),
    ):
        share = (null <= threshold) / (1 + (false_null <= threshold))
        checks[f"5.1: FDR of {name}"] = simulated(f"{exact:.5f}", *mean_and_se(share), margin=0.005)
    run.checks("Examples", checks, "Printed is the formula's value.")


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
        row = {
            "4.2": claim(covers >= 1 - BETA, covers),
            "4.3": claim(mean >= true[at_x], mean / true[at_x]),
        }
        point, _, v = estimates(m0, s := 1)
        covers = np.mean(point[:, at_x] >= (v / (v + s)).mean(axis=0)[at_x])
        row["4.4"] = claim(covers >= 1 - BETA, covers)
        point, upper, v = estimates(m, 0)
        fwer = np.mean(v[:, at_x] > 0)
        equal = np.mean(np.isclose(point[:, at_x], fwer) & np.isclose(upper[:, at_x], fwer))
        error = np.mean(((upper <= q) & (v > 0)).any(axis=1))
        rows[rho] = row | {
            "4.5": claim(equal >= 1 - BETA, equal),
            "5.2": claim(beyond <= BETA, beyond),
            "5.3": claim(error <= q + BETA, error),
        }
    note = (
        f"20 tests whose null distribution has {n:,} equally likely outcomes; p = q = 0.1 and "
        "beta = 0.05. 4.2, 4.4 and 4.5 are chances of at least 0.95; 4.3 is the mean estimate over "
        "the truth, at least 1; 5.2 is a chance of at most 0.05; 5.3 is an FWER of at most 0.15."
    )
    run.table("Propositions", ["correlation"], rows, note)


def correlation_map(resamples: int, rng: np.random.Generator) -> fdrkit.ResamplingResult:
    noise = ndimage.gaussian_filter(rng.normal(size=(*GRID, YEARS)), (2.5, 2.5, 0), mode="wrap")
    rain, (row, column) = stats.zscore(rng.normal(size=YEARS)), np.indices(GRID)
    centres = sum(h * np.exp(-((row - y) ** 2 + (column - x) ** 2) / 14) for y, x, h in CENTRES)
    field = (noise / noise.std() + centres[..., None] * rain).reshape(-1, YEARS)[:POINTS]
    return fdrkit.resample_fdr(fdrkit.Correlation(field, rain), n_resamples=resamples, rng=rng)


@PAPER.part("table-1", "figure-1", "figure-2")
def table_1(run: Run) -> None:
    result, rows = correlation_map(run.size(2000, 10_000), run.rng), {}
    r, main = np.abs(result.statistic), np.ravel_multi_index(CENTRES[0][:2], GRID)
    for (name, (estimator, printed)), (j, q) in product(TABLE_1.items(), enumerate(LEVELS)):
        reject, by_wy = result.reject(q, estimator), result.reject(q, "fwer")
        holds = reject[main] and (estimator == "bh" or reject[by_wy].all())
        least = r[reject].min(initial=1)
        rows.setdefault(name, {})[f"r at {q}"] = stand_in(
            printed[j][0], least, holds and np.array_equal(reject, r >= least)
        )
        rows[name][f"# at {q}"] = stand_in(str(printed[j][1]), reject.sum(), holds)
    note = (
        "A simulated smooth field stands in. As in the paper, each procedure must cut at one |r| "
        "and find the main centre, and RES and UP-RES must find all that WY does."
    )
    run.table("Table 1: the correlation map", ["MCP"], rows, note)
    run.checks("Section 6.2", printed_bh_rows() | order_of_power(run))
    draw_map(run, result)


def printed_bh_rows() -> dict:
    """The table reveals some order statistics. Each unknown p-value is at most the next known."""
    r_of_rank = {count: float(r) for _, cells in TABLE_1.values() for r, count in cells}
    ranks, r = np.array(sorted(r_of_rank.items())).T
    design = fdrkit.Correlation([np.arange(YEARS) % 2], np.arange(YEARS))
    p, checks = np.repeat(design.p_value(r), np.diff(ranks, prepend=0).astype(int)), {}
    for q, (_, count) in zip(LEVELS, TABLE_1["BH"][1], strict=True):
        two, one = (np.sum(fdrkit.p_adjust(p / k, "BH", POINTS) <= q) for k in (1, 2))
        checks[f"BH's count at {q}, from the printed r, two-sided"] = equals(count, two)
        checks[f"one-sided p-values would not fit at {q}"] = claim(one > count, one)
    return checks


def order_of_power(run: Run) -> dict:
    """One field need not put BH below RES, so the order is judged over many."""
    n = run.size(4, 60)
    fields = run.map(counts_in_a_field, run.rng.spawn(n))
    counts = pd.DataFrame(fields)
    return {
        f"RES rejects more than {name} at 0.1, over {n} fields": positive(
            # Few fields give a poor standard error, so Student's quantile stands for four.
            (gain := mean_and_se(counts["point"] - counts[estimator]))[0],
            gain[1] * stats.t.isf(stats.norm.sf(4), n - 1) / 4,
            "stand-in",
        )
        for name, (estimator, _) in TABLE_1.items()
        if name != "RES"
    }


def counts_in_a_field(rng: np.random.Generator) -> dict[str, int]:
    result = correlation_map(1000, rng)
    return {estimator: result.reject(0.1, estimator).sum() for estimator, _ in TABLE_1.values()}


def draw_map(run: Run, result: fdrkit.ResamplingResult) -> None:
    ax, table = Figure().subplots(), result.to_frame()
    table = table.set_axis(table["statistic"].abs()).sort_index()
    shown = table[table.index >= table.index[table["point"] <= 0.2].min()]
    for name, (estimator, _) in TABLE_1.items():
        ax.plot(shown[estimator], label=name)
    for q in LEVELS:
        ax.plot(shown.index, np.full(len(shown), q), "k+", markersize=4)
    ax.set(xlabel="|r|", ylabel="local estimate", ylim=(0, 0.3), xlim=(shown.index[0], 0.7))
    ax.legend()
    run.figure("Figure 1: the local estimates plot of the simulated field", ax.figure)

    ax = Figure(figsize=(9, 4.5), layout="constrained").subplots()
    field = np.append(result.statistic, [np.nan] * 3).reshape(GRID)
    image = ax.imshow(field, cmap="RdBu_r", vmin=-1, vmax=1)
    for name, marker, size in (("RES", "k.", 3), ("WY", "k+", 7)):
        y, x = np.divmod(np.flatnonzero(result.reject(0.1, TABLE_1[name][0])), GRID[1])
        ax.plot(x, y, marker, markersize=size, label=f"rejected by {name} at 0.1")
    ax.legend()
    ax.figure.colorbar(image, label="r")
    run.figure("Figure 2: the simulated correlation map", ax.figure)


PAPER.part("figure-3", "figure-5", "figure-6")(with_false_nulls)
PAPER.part("figure-4")(complete_null)

if __name__ == "__main__":
    PAPER.main()
