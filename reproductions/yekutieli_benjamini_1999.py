"""Yekutieli & Benjamini (1999): resampling-based FDR for correlated test statistics."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import ndimage, stats
from verdicts import SIGMAS, Report, mean_and_se

import fdrkit

# The least |r| that each procedure rejects, and how many, at levels 0.05 and 0.1.
TABLE_1 = {
    "fwer": [(0.573, 9), (0.562, 12)],
    "bh": [(0.562, 12), (0.502, 28)],
    "upper": [(0.537, 16), (0.503, 28)],
    "point": [(0.516, 22), (0.457, 53)],
}
POINTS, YEARS = 1977, 39
M = N = 40
LEVELS = (0.05, 0.1)
RESAMPLES = {0.0: 400, 0.5: 600, 0.941: 800}
ESTIMATORS = ("point", "upper", "bh")


def examples(report: Report) -> None:
    rng, runs = report.rng, report.size(100_000, 2_000_000)
    report.section("Example 2.1: equivalent tests need no correction")
    p_star = np.tile(rng.random((runs, 1)), 5)
    fwer = fdrkit.local_estimates(np.full(5, 0.05), p_star).fwer[0]
    report.matches("FWER of rejecting at p = 0.05", "0.05000", fwer, np.sqrt(0.05 * 0.95 / runs))

    report.section("Example 2.3 and equation (3): adjusted p-values")
    p = np.sort(rng.random(30) ** 4 / 30)
    holm = [max(p[i] * (30 - i) for i in range(k + 1)) for k in range(30)]
    bh = [min(p[k] * 30 / (k + 1) for k in range(i, 30)) for i in range(30)]
    report.claim(
        "Holm's is equation (2)", np.allclose(fdrkit.p_adjust(p), holm, rtol=1e-12, atol=0)
    )
    adjusted = fdrkit.local_estimates(p, rng.random((10, 30))).adjusted("bh")
    report.claim("BH's is equation (3)", np.allclose(adjusted, bh, rtol=1e-12, atol=0))

    report.section("Example 4.1: BH's estimate when m0 = 8 nulls are equivalent, m1 = 2, p = 0.1")
    m0, m1, x = 8, 2, 0.1

    def expected_bh(s: int) -> float:
        false_nulls = [0.0] * s + [1.0] * (m1 - s)
        low, high = (
            fdrkit.local_estimates([null] * m0 + false_nulls, np.ones((1, 10)), grid=[x]).bh[0]
            for null in (x / 2, 1.0)
        )
        return x * low + (1 - x) * high

    report.erratum(
        "its mean at s = 0", f"{x**2 * (1 + m0 / m1):.4f}", expected_bh(0), x**2 * (1 + m1 / m0)
    )
    report.equals("its mean at s = 2", (1 - x) * 10 * x / 2 + x * 10 * x / (m0 + 2), expected_bh(2))

    report.section("Example 5.1: a more conservative procedure can have a larger FDR")
    null, false_null, x = rng.random(runs), rng.random(runs) ** 2, 0.2
    for name, threshold, exact in (
        ("the generic procedure", x, x * (1 - x**0.5 / 2)),
        ("stopping at the null's p-value", np.minimum(x, null), x * (1 - x**0.5 / 2) + x**1.5 / 6),
    ):
        proportion = (null <= threshold) / (1 + (false_null <= threshold))
        report.matches(f"FDR of {name}", f"{exact:.5f}", *mean_and_se(proportion))


def table_1(report: Report) -> None:
    report.section("Table 1: its BH rows against the order statistics that the table reveals")
    r_of_rank = {count: r for rows in TABLE_1.values() for r, count in rows}
    ranks = np.array(sorted(r_of_rank))
    r = np.array([r_of_rank[rank] for rank in ranks])
    two_sided = 2 * stats.t.sf(r * np.sqrt((YEARS - 2) / (1 - r**2)), YEARS - 2)
    # Each unknown p-value is at most the next known one.
    p = np.repeat(two_sided, np.diff(ranks, prepend=0))
    for q, (_, count) in zip(LEVELS, TABLE_1["bh"], strict=True):
        report.equals(
            f"rejected at {q}, two-sided on 37 df",
            count,
            np.sum(fdrkit.p_adjust(p, "BH", POINTS) <= q),
        )
        one_sided = np.sum(fdrkit.p_adjust(p / 2, "BH", POINTS) <= q)
        report.claim(f"one-sided p-values would not fit at {q}", one_sided > count, one_sided)


def correlation_map(report: Report) -> None:
    report.section(
        "Table 1, Figures 1-2: a simulated smooth field, as the pressures are not public"
    )
    noise = ndimage.gaussian_filter(
        report.rng.normal(size=(33, 60, YEARS)), (2.5, 2.5, 0), mode="wrap"
    )
    rain, (row, column) = report.rng.normal(size=YEARS), np.indices((33, 60))
    centres = sum(
        height * np.exp(-((row - y) ** 2 + (column - x) ** 2) / 14)
        for y, x, height in ((10, 15, -1.2), (22, 45, 0.8), (24, 12, 0.6))
    )
    field = (noise / noise.std() + centres[..., None] * rain).reshape(-1, YEARS)[:POINTS]
    result = fdrkit.resample_fdr(
        fdrkit.Correlation(field, rain), n_resamples=report.size(2000, 10_000), rng=report.rng
    )
    for level, q in enumerate(LEVELS):
        counts = {name: result.reject(q, name).sum() for name in TABLE_1}
        for name, rows in TABLE_1.items():
            in_order = 0 < counts["fwer"] <= counts[name] <= counts["point"]
            report.stand_in(
                f"rejected by {name} at {q}", str(rows[level][1]), counts[name], in_order
            )
    report.save(
        fdrkit.plot.local_estimates(result, Figure().subplots()).figure,
        "yekutieli_benjamini_figure_1",
    )

    ax = Figure(figsize=(9, 4.5), layout="constrained").subplots()
    image = ax.imshow(
        np.append(result.statistic, [np.nan] * 3).reshape(33, 60), cmap="RdBu_r", vmin=-1, vmax=1
    )
    for name, marker in (("point", "."), ("fwer", "+")):
        y, x = np.divmod(np.flatnonzero(result.reject(0.1, name)), 60)
        ax.plot(
            x,
            y,
            "k" + marker,
            markersize=3 if name == "point" else 7,
            label=f"rejected by {name} at 0.1",
        )
    ax.set_title("A simulated correlation map")
    ax.legend()
    ax.figure.colorbar(image, label="r")
    report.save(ax.figure, "yekutieli_benjamini_figure_2")


class KnownVariance(fdrkit.OneSample):
    """Section 7: observed p-values use the known variance, and resampled ones the bootstrap t."""

    def __init__(self, data: np.ndarray) -> None:
        super().__init__(data, alternative="less")
        self.z = data.mean(axis=1) * np.sqrt(N)

    def statistic(self) -> np.ndarray:
        return np.sign(self.z) * stats.t.isf(stats.norm.sf(np.abs(self.z)), N - 1)


def observations(rng: np.random.Generator, size: int, m0: int, rho: float) -> np.ndarray:
    """Centred vectors: the nulls have correlation rho, the others 0.5, and the two sets none."""
    is_null = np.arange(M) < m0
    shared = np.where(is_null, rho, 0.5)
    common = np.where(is_null, *rng.normal(size=(2, size, 1)))
    return np.sqrt(shared) * common + np.sqrt(1 - shared) * rng.normal(size=(size, M))


def outcomes(reject: np.ndarray, m0: int) -> dict[str, np.ndarray]:
    false, true = reject[..., :m0].sum(axis=-1), reject[..., m0:].sum(axis=-1)
    return {"fdp": false / np.maximum(false + true, 1), "power": true / max(M - m0, 1)}


def simulate(rng: np.random.Generator, m0: int, d: int, rho: float, samples: int) -> pd.DataFrame:
    shift = np.append(np.zeros(m0), -(d + np.arange(1, M - m0 + 1) / max(M - m0, 1)))
    resamples = 1000 if m0 == M else RESAMPLES[rho]
    results = [
        fdrkit.resample_fdr(
            KnownVariance((observations(rng, N, m0, rho) + shift / np.sqrt(N)).T),
            n_resamples=resamples,
            rng=rng,
        )
        for _ in range(samples)
    ]
    # REAL rejects up to the largest p whose true FDR, from 4,000 samplings, is at most q.
    training, fresh = (stats.norm.cdf(observations(rng, 4000, m0, rho) + shift) for _ in range(2))
    grid = np.geomspace(1e-4, 1, 400)
    true_fdr = np.array([outcomes(training <= x, m0)["fdp"].mean() for x in grid])
    frames = []
    for q in LEVELS:
        rejections = {
            name: np.array([result.reject(q, name) for result in results]) for name in ESTIMATORS
        }
        rejections["real"] = fresh <= grid[true_fdr <= q].max()
        frames += [
            pd.DataFrame(
                outcomes(reject, m0) | {"m0": m0, "d": d, "rho": rho, "q": q, "method": name}
            )
            for name, reject in rejections.items()
        ]
    return pd.concat(frames).rename_axis("sample").reset_index()


def simulation(report: Report) -> None:
    samples, null_samples = report.size(60, 200), report.size(400, 1000)
    designs = [(*cell, samples) for cell in product((0, 20, 30, 35), (0, 1, 2), RESAMPLES)]
    designs += [(M, 0, rho, null_samples) for rho in RESAMPLES]
    runs = pd.concat(simulate(report.rng, *design) for design in designs)
    keys = ["q", "m0", "d", "rho", "method"]
    fdr = runs.groupby(keys)["fdp"].agg(["mean", "sem"])

    report.section(f"Figure 3: the FDR with false nulls ({samples} samples a cell)")
    for (q, method), cells in fdr.query("0 < m0 < 40").groupby(["q", "method"]):
        if method == "real":
            # Its threshold has an error of its own, as large as that of the evaluation.
            holds = (np.abs(cells["mean"] - q) <= SIGMAS * np.sqrt(2) * cells["sem"]).all()
            report.claim(f"q = {q}: REAL has FDR q in all 27 cells", holds, cells["mean"].mean())
        else:
            holds = (cells["mean"] <= q + SIGMAS * cells["sem"]).all()
            report.claim(
                f"q = {q}: {method} is never significantly above q", holds, cells["mean"].max()
            )

    report.section(f"Figure 4: the complete null ({null_samples:,} samples a cell)")
    for q, rho in product(LEVELS, RESAMPLES):
        cell, se = fdr.loc[q, M, 0, rho]["mean"], np.sqrt(q * (1 - q) / null_samples)
        printed = "0.06" if q == 0.05 else "0.12" if rho == 0 else "0.10"
        report.matches(
            f"q = {q}, rho = {rho}: point",
            printed,
            cell["point"],
            se * np.sqrt(1 + null_samples / 1000),
        )
        for method in ("upper", "bh"):
            holds = cell[method] <= q + SIGMAS * se
            report.claim(
                f"q = {q}, rho = {rho}: {method} is not significantly above q", holds, cell[method]
            )

    report.section("Figures 5 and 6: power")
    paired = runs.query("m0 < 40 and method != 'real'").pivot(
        index=[*keys[:-1], "sample"], columns="method", values="power"
    )
    gain = (paired["point"] - paired["bh"]).groupby(keys[:-1]).agg(["mean", "sem"])
    holds = (gain["mean"] >= -SIGMAS * gain["sem"]).all() and gain["mean"].mean() > SIGMAS * gain[
        "sem"
    ].mean() / 6
    report.claim("point beats BH (cells of 72 where it did here)", holds, np.sum(gain["mean"] > 0))
    power = runs.query("m0 < 40").groupby(keys)["power"].mean().unstack()
    by = {factor: power.groupby(factor).mean() for factor in ("d", "m0", "rho")}
    report.claim("every procedure gains power with d", (by["d"].diff().iloc[1:] > 0).all(axis=None))
    report.claim("and loses it from m0 = 0 to 35", (by["m0"].loc[0] > by["m0"].loc[35]).all())
    relative = by["m0"]["point"] / by["m0"]["real"]
    report.claim("point closes on REAL as m0 rises", relative.is_monotonic_increasing, relative[35])
    for factor, better, worse in (("d", 0, 2), ("rho", 0.941, 0.0)):
        ratio = by[factor]["point"] / by[factor]["bh"]
        report.claim(
            f"its lead over BH is larger at {factor} = {better} than {worse}",
            ratio[better] > ratio[worse],
            ratio[better],
        )
    draw_figures(report, fdr, power)


def draw_figures(report: Report, fdr: pd.DataFrame, power: pd.DataFrame) -> None:
    def panels(
        table: pd.DataFrame,
        name: str,
        ylabel: str,
        line: float | None,
        errors: pd.DataFrame | None = None,
    ) -> None:
        """A panel for each pair of the first two index levels, with rho along each."""
        rows, columns = (table.index.unique(level) for level in (0, 1))
        figure = Figure(figsize=(1.5 + 3 * len(columns), 1 + 2.1 * len(rows)))
        axes = figure.subplots(len(rows), len(columns), sharex=True, sharey="row", squeeze=False)
        for ax, cell in zip(axes.flat, product(rows, columns), strict=True):
            for offset, column in enumerate(table):
                error = None if errors is None else errors.loc[cell][column]
                ax.errorbar(
                    np.arange(3) + 0.06 * offset,
                    table.loc[cell][column],
                    error,
                    marker="o",
                    label=column,
                )
            if line is not None:
                ax.axhline(
                    cell[0] if table.index.names[0] == "q" else line, color="grey", linestyle=":"
                )
            ax.set(
                title=f"{rows.name} = {cell[0]}, {columns.name} = {cell[1]}",
                xticks=range(3),
                xticklabels=list(RESAMPLES),
            )
        figure.supxlabel("correlation of the true nulls")
        figure.supylabel(ylabel)
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper")
        report.save(figure, f"yekutieli_benjamini_figure_{name}")

    mixed, null = (
        fdr.loc[0.05].query("0 < m0 < 40").unstack(),
        fdr.query("m0 == 40").droplevel("d").unstack(),
    )
    panels(mixed["mean"], "3", "FDR at q = 0.05", 0.05, mixed["sem"])
    panels(null["mean"], "4", "FDR under the complete null", 0.05, null["sem"])
    panels(power.loc[0.05], "5", "share of false nulls rejected at q = 0.05", None)
    panels(
        (power["point"] / power["bh"]).unstack("q").add_prefix("q = "),
        "6",
        "power of point over BH",
        1,
    )


if __name__ == "__main__":
    report = Report(__doc__)
    for part in (examples, table_1, correlation_map, simulation):
        part(report)
    report.finish()
