"""Section 7 of Yekutieli & Benjamini (1999): the simulation, its claims and Figures 3 to 6."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from paper import Run
from scipy import optimize, special
from verdicts import SIGMAS, Check, at_most, one_reading, positive, simulated
from yekutieli_figures import panels

import fdrkit

M = N = 40
LEVELS = (0.05, 0.1)
RESAMPLES = {0.0: 400, 0.5: 600, 0.941: 800}
ESTIMATORS = {"RES": "point", "UP-RES": "upper", "BH": "bh"}
METHODS = [*ESTIMATORS, "REAL"]
SETTING = ["q", "m0", "d", "rho"]
# A bound counts as shown when an FDR this share above it would fail.
MARGIN = 0.5
BATCH = 100
BETA = 0.05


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


def simulated_runs(run: Run, part: str, designs: list[tuple], samples: list[int]) -> pd.DataFrame:
    """A row per setting and sample; the columns are the outcome and the method."""
    n = len(designs)
    runs = pd.concat(
        run.map(simulate, designs, samples, [run.full] * n, run.generator(part).spawn(n))
    )
    return runs.pivot(index=[*SETTING, "sample"], columns="method", values=["fdp", "power"])


def by_setting(values: pd.DataFrame | pd.Series) -> tuple:
    return values.groupby(SETTING).mean(), values.groupby(SETTING).sem()


def fdr_check(fdp: pd.Series, q: float) -> Check:
    # A few samples may hold no error, and so no spread; an FDR of q has at most this one.
    se = fdp.sem() if fdp.size >= BATCH else np.sqrt(q * (1 - q) / fdp.size)
    return at_most(q, fdp.mean(), se, MARGIN * q)


@cache
def complete_null_fdp(run: Run) -> pd.DataFrame:
    """Figure 4 shows these samples, and so does the last row of Figure 3."""
    designs = [(M, 0, rho) for rho in RESAMPLES]
    return simulated_runs(run, "figure-4", designs, [run.size(80, 3000)] * 3)["fdp"][METHODS]


def with_false_nulls(run: Run) -> None:
    designs = list(product((0, 20, 30, 35), (0, 1, 2), RESAMPLES))
    # Section 7.3's finest claim is about the weakest effects among many nulls.
    samples = [
        run.size(12, 1500 if m0 >= 30 and d == 0 and rho < 0.9 else 300) for m0, d, rho in designs
    ]
    runs = simulated_runs(run, "figure-3", designs, samples)
    fdp, rows = runs["fdp"][METHODS].query("m0 > 0"), {}
    for (q, m0, d, rho), found in fdp.groupby(SETTING):
        for method in ESTIMATORS:
            check = fdr_check(found[method], q)
            rows.setdefault((m0, d, f"{rho:g}"), {})[f"{method} at {q}"] = check
    counts = fdp.groupby(SETTING).size()
    note = f"Each row has {counts.min():,} to {counts.max():,} data sets, where the paper has 200."
    names = ["$m_0$", "$d$", r"$\rho$"]
    run.table("Section 7.2: the FDR with false nulls", names, rows, note, ours_only=True)
    mean, se = (part.loc[0.05] for part in by_setting(pd.concat([fdp, complete_null_fdp(run)])))
    figure = panels(mean, "false discovery rate", 0.05, se)
    figure.axes[-1].set_title(f"$m_0$ = {M}")
    run.figure("Figure 3: the FDR at q = 0.05", figure)

    power = runs["power"][METHODS]
    run.checks("Section 7.3: power", power_claims(power))
    mean, se = by_setting(power)
    figure = panels(mean.loc[0.05], "share of the false nulls rejected", None, se.loc[0.05])
    run.figure("Figure 5: power at q = 0.05", figure)
    ratio = mean["RES"] / mean["BH"]
    residual = (
        power["RES"] - power["BH"] * ratio.reindex(power.index.droplevel("sample")).to_numpy()
    )
    ratio, se = (
        part.unstack("q").add_prefix("q = ")
        for part in (ratio, by_setting(residual)[1] / mean["BH"])
    )
    figure = panels(ratio, "power of RES divided by that of BH", 1, se)
    run.figure("Figure 6: the power of RES over that of BH", figure)


def power_claims(power: pd.DataFrame) -> dict[str, Check]:
    def pooled(values: pd.Series, where: str) -> tuple[float, float]:
        """The two values of q share their samples, so they are averaged first."""
        designs = (
            values.groupby([*SETTING[1:], "sample"])
            .mean()
            .to_frame("x")
            .query(where)
            .groupby(SETTING[1:])["x"]
        )
        return designs.mean().mean(), np.linalg.norm(designs.sem()) / designs.ngroups

    def ratio(top: str, bottom: str, where: str) -> tuple[float, float]:
        below = max(pooled(power[bottom], where)[0], 1e-9)
        value = pooled(power[top], where)[0] / below
        return value, pooled(power[top] - value * power[bottom], where)[1] / below

    def rises(high: tuple[float, float], low: tuple[float, float]) -> Check:
        return positive(high[0] - low[0], np.hypot(high[1], low[1]))

    checks = {}
    for words, high, low, methods in (
        ("gains from $d = 0$ to 2", "d == 2 and m0 > 0", "d == 0 and m0 > 0", METHODS),
        ("loses from $m_0 = 20$ to 35", "m0 == 20", "m0 == 35", METHODS),
        (
            r"gains from $\rho = 0$ to 0.941",
            "rho == 0.941 and m0 > 0",
            "rho == 0 and m0 > 0",
            ("RES", "UP-RES", "REAL"),
        ),
    ):
        for method in methods:
            check = rises(pooled(power[method], high), pooled(power[method], low))
            checks[f"Power that {method} {words}"] = (
                check.without_fdrkit() if method == "REAL" else check
            )
    # From 30 to 35 the ratio moves by less than its error, so a rise at every step is not asked.
    for method, (low, high) in [*product(ESTIMATORS, ((0, 20), (20, 35))), ("BH", (0, 35))]:
        check = rises(*(ratio(method, "REAL", f"m0 == {m0}") for m0 in (high, low)))
        if (method, low) == ("BH", 20):
            # BH's ratio is flat from m0 = 20 on, and the paper may mean only the overall trend.
            check = one_reading(
                check.paper, check.value, check.value <= SIGMAS * check.se, check.se
            )
        checks[f"Rise in the ratio {method} / REAL from $m_0 = {low}$ to {high}"] = check
    checks[r"Lead of RES over REAL where $m_0 \ge 30$, $d = 0$ and $\rho \le 0.5$"] = positive(
        *pooled(power["RES"] - power["REAL"], "m0 >= 30 and d == 0 and rho < 0.9")
    )
    for m0 in (0, 20, 30, 35):
        checks[f"Lead of RES over BH at $m_0 = {m0}$"] = positive(
            *pooled(power["RES"] - power["BH"], f"m0 == {m0}")
        )
    for factor, symbol, start, end in (
        ("d", "d", 2, 0),
        ("m0", "m_0", 0, 35),
        ("rho", r"\rho", 0, 0.941),
    ):
        ratios = (ratio("RES", "BH", f"{factor} == {value}") for value in (end, start))
        checks[f"Rise in the ratio RES / BH from ${symbol} = {start}$ to {end}"] = rises(*ratios)
    return checks


def complete_null(run: Run) -> None:
    fdp, papers, ours = complete_null_fdp(run), {}, {}
    for (q, _, _, rho), found in fdp.groupby(SETTING):
        printed = "0.06" if q == 0.05 else "0.12" if rho == 0 else "0.10"
        variance = float(printed) * (1 - float(printed))
        se, paper_se = np.sqrt(variance / len(found)), np.sqrt(variance / 1000)
        res, upper = found["RES"].mean(), fdr_check(found["UP-RES"], q)
        by_res = simulated(printed, res, se, paper_se=paper_se)
        papers[q, f"{rho:g}"] = {
            "RES": by_res.stated_as(
                {"0.06": "about 0.06", "0.10": "just under 0.1"}.get(printed, printed)
            ),
            "UP-RES": at_most(q + BETA, upper.value, upper.se, MARGIN * q),
            "BH": fdr_check(found["BH"], q),
        }
        ours[q, f"{rho:g}"] = {
            "RES, against $q + 0.02$": at_most(q + 0.02, res, se, MARGIN * q).our_own(),
            "UP-RES, against $q$": upper.our_own(),
        }
    names = ["$q$", r"$\rho$"]
    note = (
        f"Each row has {len(found):,} data sets. The paper has 1,000, which gives its own values "
        "standard errors of 0.008 to 0.01."
    )
    run.table("Section 7.2 under the complete null: the FDR", names, papers, note)
    run.table("Our own bounds: the FDR under the complete null", names, ours, ours_only=True)

    parts = {"FDR": fdp, "FDR minus REAL's": fdp[list(ESTIMATORS)].sub(fdp["REAL"], axis=0)}
    mean, se = (
        pd.concat(
            {name: by_setting(part)[k].droplevel(["m0", "d"]) for name, part in parts.items()},
            names=[""],
        )
        for k in (0, 1)
    )
    figure = panels(mean, "", None, se, one_scale="row")
    for ax, line in zip(figure.axes, (*LEVELS, 0, 0), strict=True):
        ax.axhline(line, color="grey", linestyle=":")
    run.figure("Figure 4: the complete null", figure)
