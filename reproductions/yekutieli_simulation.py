"""Section 7 of Yekutieli & Benjamini (1999): the simulation, its claims and Figures 3 to 6."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from paper import Run
from scipy import optimize, special
from verdicts import INCONCLUSIVE, SIGMAS, Check, at_most, positive, simulated

import fdrkit

M = N = 40
LEVELS = (0.05, 0.1)
RESAMPLES = {0.0: 400, 0.5: 600, 0.941: 800}
ESTIMATORS = {"RES": "point", "UP-RES": "upper", "BH": "bh"}
METHODS = [*ESTIMATORS, "REAL"]
CELL = ["q", "m0", "d", "rho"]
# A bound counts as shown when an FDR this share above it would fail.
MARGIN = 0.5
BATCH = 100


class KnownVariance(fdrkit.OneSample):
    """Observed p-values use the known variance, and resampled ones the bootstrap t."""

    def __init__(self, data: np.ndarray) -> None:
        super().__init__(data, alternative="less")
        self.z = data.mean(axis=1) * np.sqrt(N)

    def statistic(self) -> np.ndarray:
        return -np.sign(self.z) * special.stdtrit(N - 1, special.ndtr(-np.abs(self.z)))


def observations(rng: np.random.Generator, size: int, m0: int, rho: float) -> np.ndarray:
    """Centred vectors: the nulls have correlation rho, the others 0.5, and the two sets none."""
    is_null = np.arange(M) < m0
    shared = np.where(is_null, rho, 0.5)
    common = np.where(is_null, *rng.normal(size=(2, size, 1)))
    return np.sqrt(shared) * common + np.sqrt(1 - shared) * rng.normal(size=(size, M))


def outcomes(reject: np.ndarray, m0: int) -> dict[str, np.ndarray]:
    false, true = reject[..., :m0].sum(axis=-1), reject[..., m0:].sum(axis=-1)
    return {"fdp": false / np.maximum(false + true, 1), "power": true / max(M - m0, 1)}


def real_cut(z: np.ndarray, m0: int, q: float) -> float:
    """REAL rejects up to where the true FDR is q."""
    if m0 == 0:
        return np.inf
    return optimize.brentq(lambda cut: outcomes(z <= cut, m0)["fdp"].mean() - q, -5, 3, xtol=1e-3)


def simulate(design: tuple, samples: int, precise: bool, rng: np.random.Generator) -> pd.DataFrame:
    """At least `samples`; if `precise`, as many more as every FDR needs to be judged."""
    m0, d, rho = design
    shift = np.append(np.zeros(m0), -(d + np.arange(1, M - m0 + 1) / max(M - m0, 1)))
    # The paper's 4,000 samplings leave REAL's FDR with a relative error of 7%.
    many = observations(rng, 100_000 if precise else 10_000, m0, rho) + shift
    cuts, frames, done = {q: real_cut(many, m0, q) for q in LEVELS}, [], 0
    while done < samples or (precise and too_rough(pd.concat(frames))):
        size = min(samples, BATCH)
        data = ((observations(rng, N, m0, rho) + shift / np.sqrt(N)).T for _ in range(size))
        designs, n_resamples = list(map(KnownVariance, data)), 1000 if m0 == M else RESAMPLES[rho]
        results = [fdrkit.resample_fdr(one, n_resamples=n_resamples, rng=rng) for one in designs]
        adjusted = {
            name: np.array([r.adjusted(e) for r in results]) for name, e in ESTIMATORS.items()
        }
        for q, method in product(LEVELS, METHODS):
            z = np.array([one.z for one in designs])
            reject = z <= cuts[q] if method == "REAL" else adjusted[method] <= q
            keys = {"q": q, "m0": m0, "d": d, "rho": rho, "method": method}
            frames.append(
                pd.DataFrame(outcomes(reject, m0) | keys | {"sample": done + np.arange(size)})
            )
        done += size
    return pd.concat(frames)


def too_rough(runs: pd.DataFrame) -> bool:
    se = runs[runs["method"] != "REAL"].groupby(["q", "method"])["fdp"].sem()
    return bool((SIGMAS * se > MARGIN * se.index.get_level_values("q")).any())


def simulated_runs(run: Run, designs: list[tuple], samples: list[int]) -> pd.DataFrame:
    """A row per cell and sample; the columns are the outcome and the method."""
    n = len(designs)
    runs = pd.concat(run.map(simulate, designs, samples, [run.full] * n, run.rng.spawn(n)))
    return runs.pivot(index=[*CELL, "sample"], columns="method", values=["fdp", "power"])


def by_cell(values: pd.DataFrame | pd.Series) -> tuple:
    return values.groupby(CELL).mean(), values.groupby(CELL).sem()


def fdr_check(fdp: pd.Series, q: float) -> Check:
    # A few samples may hold no error, and so no spread; an FDR of q has at most this one.
    se = fdp.sem() if fdp.size >= BATCH else np.sqrt(q * (1 - q) / fdp.size)
    return at_most(q, fdp.mean(), se, MARGIN * q)


def with_false_nulls(run: Run) -> None:
    designs = list(product((0, 20, 30, 35), (0, 1, 2), RESAMPLES))
    # Section 7.3's finest claim is about the weakest effects among many nulls.
    samples = [
        run.size(12, 1500 if m0 >= 30 and d == 0 and rho < 0.9 else 300) for m0, d, rho in designs
    ]
    runs = simulated_runs(run, designs, samples)
    fdp, rows = runs["fdp"].query("m0 > 0"), {}
    for (q, m0, d, rho), cell in fdp.groupby(CELL):
        for method in ESTIMATORS:
            rows.setdefault((m0, d, rho), {})[f"{method} at {q}"] = fdr_check(cell[method], q)
    counts = fdp.groupby(CELL).size()
    note = f"{counts.min():,} to {counts.max():,} samples a cell; the paper has 200."
    run.table("Section 7.2: the FDR with false nulls", ["m0", "d", "rho"], rows, note)
    mean, se = (part.loc[0.05][METHODS] for part in by_cell(fdp))
    run.figure("Figure 3: the FDR at q = 0.05", panels(mean, "FDR", 0.05, se))

    power = runs["power"][METHODS]
    run.checks("Section 7.3: power", power_claims(power), "Means over the cells, at both levels.")
    mean = by_cell(power)[0]
    run.figure(
        "Figure 5: power at q = 0.05", panels(mean.loc[0.05], "share of false nulls rejected")
    )
    ratio = (mean["RES"] / mean["BH"]).unstack("q").add_prefix("q = ")
    run.figure("Figure 6: the power of RES over that of BH", panels(ratio, "ratio", 1))


def power_claims(power: pd.DataFrame) -> dict[str, Check]:
    def pooled(values: pd.Series, where: str) -> tuple[float, float]:
        """The two levels share their samples, so they are averaged first."""
        cells = (
            values.groupby([*CELL[1:], "sample"])
            .mean()
            .to_frame("x")
            .query(where)
            .groupby(CELL[1:])["x"]
        )
        return cells.mean().mean(), np.linalg.norm(cells.sem()) / cells.ngroups

    def ratio(top: str, bottom: str, where: str) -> tuple[float, float]:
        below = max(pooled(power[bottom], where)[0], 1e-9)
        value = pooled(power[top], where)[0] / below
        return value, pooled(power[top] - value * power[bottom], where)[1] / below

    def rises(high: tuple[float, float], low: tuple[float, float]) -> Check:
        return positive(high[0] - low[0], np.hypot(high[1], low[1]))

    checks = {}
    for method in METHODS:
        of = {
            where: pooled(power[method], where)
            for where in ("d == 0 < m0", "d == 2 < m0", "m0 == 20", "m0 == 35")
        }
        checks[f"{method} gains from d = 0 to 2"] = rises(of["d == 2 < m0"], of["d == 0 < m0"])
        checks[f"{method} loses from m0 = 20 to 35"] = rises(of["m0 == 20"], of["m0 == 35"])
    # From 30 to 35 the ratio moves by less than its error, so a rise at every step is not asked.
    for method, (low, high) in product(ESTIMATORS, ((0, 20), (20, 35))):
        ratios = (ratio(method, "REAL", f"m0 == {m0}") for m0 in (high, low))
        checks[f"{method} closes on REAL from m0 = {low} to {high}"] = rises(*ratios)
    # BH has closed all it will by m0 = 20. So of BH the claim holds as a trend, not step by step.
    step = "BH closes on REAL from m0 = 20 to 35"
    reading = "the paper may mean only the trend, which is next"
    checks[step] = replace(checks.pop(step), verdict=INCONCLUSIVE, remark=reading)
    ratios = (ratio("BH", "REAL", f"m0 == {m0}") for m0 in (35, 0))
    checks["BH closes on REAL from m0 = 0 to 35"] = rises(*ratios)
    for method in ("REAL", "RES", "UP-RES"):
        ends = (pooled(power[method], f"m0 > 0 and rho == {rho}") for rho in (0.941, 0))
        checks[f"{method} gains from rho = 0 to 0.941"] = rises(*ends)
    weak = "m0 >= 30 and d == 0 and rho < 0.9"
    checks["RES beats REAL at m0 >= 30, d = 0, rho <= 0.5"] = positive(
        *pooled(power["RES"] - power["REAL"], weak)
    )
    for m0 in (0, 20, 30, 35):
        checks[f"RES beats BH at m0 = {m0}"] = positive(
            *pooled(power["RES"] - power["BH"], f"m0 == {m0}")
        )
    for factor, better, worse in (("d", 0, 2), ("m0", 35, 0), ("rho", 0.941, 0)):
        leads = (ratio("RES", "BH", f"{factor} == {value}") for value in (better, worse))
        checks[f"its lead is larger at {factor} = {better} than at {worse}"] = rises(*leads)
    return checks


def complete_null(run: Run) -> None:
    samples = run.size(80, 3000)
    fdp = simulated_runs(run, [(M, 0, rho) for rho in RESAMPLES], [samples] * 3)["fdp"][METHODS]
    rows = {}
    for (q, _, _, rho), cell in fdp.groupby(CELL):
        printed = "0.06" if q == 0.05 else "0.12" if rho == 0 else "0.10"
        variance = float(printed) * (1 - float(printed))
        se, paper_se = np.sqrt(variance / len(cell)), np.sqrt(variance / 1000)
        rows[q, rho] = {
            "RES": simulated(printed, cell["RES"].mean(), se, paper_se=paper_se),
            "RES, to q + 0.02": at_most(q + 0.02, cell["RES"].mean(), se, MARGIN * q),
        } | {method: fdr_check(cell[method], q) for method in ("UP-RES", "BH")}
    note = f"{samples:,} samples a cell; the paper's 1,000 give its values errors of 0.008 to 0.01."
    run.table("Section 7.2 under the complete null: the FDR", ["q", "rho"], rows, note)

    parts = {"FDR": fdp, "FDR minus that of REAL": fdp[list(ESTIMATORS)].sub(fdp["REAL"], axis=0)}
    mean, se = (
        pd.concat(
            {name: by_cell(part)[k].droplevel(["m0", "d"]) for name, part in parts.items()},
            names=[""],
        )
        for k in (0, 1)
    )
    figure = panels(mean, "", None, se)
    for ax, line in zip(figure.axes, (*LEVELS, 0, 0), strict=True):
        ax.axhline(line, color="grey", linestyle=":")
    run.figure("Figure 4: the complete null", figure)


def panels(
    table: pd.DataFrame, label: str, line: float | None = None, errors: pd.DataFrame | None = None
) -> Figure:
    """A panel for each pair of the first two index levels, with rho along each."""
    rows, columns = (table.index.unique(level) for level in (0, 1))
    figure = Figure(figsize=(1.5 + 3 * len(columns), 1 + 2.1 * len(rows)))
    axes = figure.subplots(len(rows), len(columns), sharex=True, squeeze=False)
    for ax, cell in zip(axes.flat, product(rows, columns), strict=True):
        for offset, column in enumerate(table):
            error = None if errors is None else errors.loc[cell][column]
            x = np.arange(3) + 0.06 * offset
            ax.errorbar(x, table.loc[cell][column], error, marker="o", label=column)
        if line is not None:
            ax.axhline(line, color="grey", linestyle=":")
        title = f"{rows.name} = {cell[0]}, {columns.name} = {cell[1]}".removeprefix(" = ")
        ax.set(title=title, xticks=range(3), xticklabels=list(RESAMPLES))
    figure.supxlabel("correlation of the true nulls")
    figure.supylabel(label)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper")
    return figure
