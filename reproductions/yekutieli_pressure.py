"""Section 6 of Yekutieli & Benjamini (1999), on a simulated stand-in for the pressure data."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from paper import Run
from scipy import ndimage, stats
from verdicts import Check, claim, equals, mean_and_se, positive, stand_in
from yekutieli_figures import STYLES

import fdrkit

LEVELS = (0.05, 0.1)
# By the paper's name: our estimator; then at each level, the least |r| rejected and how many.
TABLE_1 = {
    "WY": ("fwer", [("0.573", 9), ("0.562", 12)]),
    "BH": ("bh", [("0.562", 12), ("0.502", 28)]),
    "UP-RES": ("upper", [("0.537", 16), ("0.503", 28)]),
    "RES": ("point", [("0.516", 22), ("0.457", 53)]),
}
POINTS, YEARS, GRID = 1977, 39, (33, 60)
# The row, column and peak correlation of each centre. Table 1's thresholds put the peak near Hawaii
# between 0.516 and 0.537, and that in Italy between 0.457 and 0.502. The main peak and the width
# are chosen so that about as many points pass each threshold as in the table. The peaks lie
# between grid points, where they cause no ties.
CENTRES = {"A": (9.2, 14.35, -0.63), "B": (22.4, 46.15, 0.53), "C": (24.3, 22.1, 0.49)}
WIDTH = 34
ROW, COLUMN = np.divmod(np.arange(POINTS), GRID[1])
SQUARED_DISTANCE = np.array([(ROW - y) ** 2 + (COLUMN - x) ** 2 for y, x, _ in CENTRES.values()])


def correlation_map(
    resamples: int, rng: np.random.Generator, *, fitted: bool
) -> fdrkit.ResamplingResult:
    """The peaks are those of the sample correlations if `fitted`, and else of the true ones."""
    noise = ndimage.gaussian_filter(rng.normal(size=(*GRID, YEARS)), (2.5, 2.5, 0), mode="wrap")
    noise, rain = noise.reshape(-1, YEARS)[:POINTS], stats.zscore(rng.normal(size=YEARS))
    nearness = np.exp(-SQUARED_DISTANCE / WIDTH)
    r = np.array([peak for *_, peak in CENTRES.values()]) @ nearness
    if fitted:
        # Take the chance correlation out of the noise, and put it back only away from the centres.
        noise = stats.zscore(noise, axis=1)
        by_chance = noise @ rain / YEARS
        noise = stats.zscore(noise - np.outer(by_chance, rain), axis=1)
        r += by_chance * np.clip(1 - 2 * nearness.max(axis=0), 0, 1)
    field = np.outer(r, rain) + np.sqrt(1 - r**2)[:, None] * noise / noise.std()
    return fdrkit.resample_fdr(fdrkit.Correlation(field, rain), n_resamples=resamples, rng=rng)


def centres_found(reject: np.ndarray) -> int:
    """A centre is found when a point within two steps of its peak is rejected."""
    return int((reject & (SQUARED_DISTANCE <= 4)).any(axis=1).sum())


def table_1(run: Run) -> None:
    result, rows = correlation_map(run.size(2000, 10_000), run.rng, fitted=True), {}
    r, main = np.abs(result.statistic), SQUARED_DISTANCE[0].argmin()
    for (name, (estimator, printed)), (j, q) in product(TABLE_1.items(), enumerate(LEVELS)):
        reject, by_wy = result.reject(q, estimator), result.reject(q, "fwer")
        holds = reject[main] and (estimator == "bh" or reject[by_wy].all())
        least = r[reject].min(initial=1)
        rows.setdefault(name, {})[f"Least |r| rejected at {q}"] = stand_in(
            printed[j][0], least, holds and np.array_equal(reject, r >= least)
        )
        rows[name][f"Points rejected at {q}"] = stand_in(str(printed[j][1]), reject.sum(), holds)
    run.table("Table 1: the correlation map", ["Procedure"], rows)
    checks = {
        f"Centres that {name} finds at 0.1, in the fitted field": equals(
            count, centres_found(result.reject(0.1, TABLE_1[name][0]))
        ).fitted()
        for name, count in (("WY", 1), ("RES", 3))
    }
    run.checks("Section 6.2: what the procedures find", checks | gains_over_many_fields(run))
    run.checks("The BH row of Table 1", printed_bh_row())
    run.figure("Figure 1: the local estimates plot of the simulated field", estimates_plot(result))
    run.figure("Figure 2: the simulated correlation map", map_plot(result))


def printed_bh_row() -> dict[str, Check]:
    """The table reveals some order statistics. Each unknown p-value is at most the next known."""
    r_of_rank = {count: float(r) for _, cells in TABLE_1.values() for r, count in cells}
    ranks, r = np.array(sorted(r_of_rank.items())).T
    design = fdrkit.Correlation([np.arange(YEARS) % 2], np.arange(YEARS))
    p, checks = np.repeat(design.p_value(r), np.diff(ranks, prepend=0).astype(int)), {}
    for q, (_, count) in zip(LEVELS, TABLE_1["BH"][1], strict=True):
        two, one = (np.sum(fdrkit.p_adjust(p / k, "BH", POINTS) <= q) for k in (1, 2))
        checks[f"Points that BH rejects at {q}, with two-sided p-values"] = equals(count, two)
        checks[f"One-sided p-values would give more than {count}"] = claim(
            one > count, one, "no claim"
        ).our_own()
    return checks


def gains_over_many_fields(run: Run) -> dict[str, Check]:
    n = run.size(4, 60)
    found = pd.DataFrame(run.map(found_in_a_field, run.rng.spawn(n)))
    return {
        f"Extra {what} that RES finds over {name} at 0.1, mean of {n} random fields": positive(
            *mean_and_se(found[what, "RES"] - found[what, name]), df=n - 1
        ).fitted()
        for what, name in [("centres", "WY"), *product(["points"], ["WY", "BH", "UP-RES"])]
    }


def found_in_a_field(rng: np.random.Generator) -> dict[tuple[str, str], int]:
    result = correlation_map(1000, rng, fitted=False)
    return {
        (what, name): count(result.reject(0.1, estimator))
        for what, count in (("centres", centres_found), ("points", np.sum))
        for name, (estimator, _) in TABLE_1.items()
    }


def estimates_plot(result: fdrkit.ResamplingResult) -> Figure:
    ax, table = Figure().subplots(), result.to_frame()
    shown = table.set_axis(table["statistic"].abs()).sort_index().tail(120)
    for name, (estimator, _) in TABLE_1.items():
        ax.plot(shown[estimator], label=name, color=STYLES[name]["color"])
    x, y = np.meshgrid(shown.index, LEVELS)
    ax.plot(x.ravel(), y.ravel(), "k+", markersize=4, label="observed |r|")
    ax.set(xlabel="threshold on |r|", ylabel="estimated error rate", ylim=(0, 0.3))
    ax.legend()
    return ax.figure


def map_plot(result: fdrkit.ResamplingResult) -> Figure:
    ax = Figure(figsize=(7.5, 4), layout="constrained").subplots()
    field = np.full(GRID, np.nan)
    field[ROW, COLUMN] = result.statistic
    image = ax.imshow(field, cmap="RdBu_r", vmin=-1, vmax=1)
    by_wy, by_res = (result.reject(0.1, TABLE_1[name][0]) for name in ("WY", "RES"))
    for label, where, marker in (
        ("rejected at 0.1 by WY and RES", by_wy, "k+"),
        ("by RES only", by_res & ~by_wy, "k."),
    ):
        ax.plot(COLUMN[where], ROW[where], marker, markersize=5, label=label)
    for name, (y, x, _) in CENTRES.items():
        ax.text(x + 4.5, y, name, fontsize=14, fontweight="bold", va="center")
    ax.set(xticks=[], yticks=[])
    ax.figure.legend(loc="outside upper center", ncols=2)
    ax.figure.colorbar(image, label="correlation with rainfall, r", shrink=0.85)
    return ax.figure
