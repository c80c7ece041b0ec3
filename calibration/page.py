"""The saved results as the manual's page and its picture. The prose is in template.md."""

from pathlib import Path
from string import Template

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from calibration.allowances import allowance_for
from calibration.families import EXPERIMENTS
from calibration.harness import LEVELS, verdicts

HERE = Path(__file__).parent
RESULTS, DOCS = HERE / "results", HERE.parent / "docs"
PAGE, PICTURE = DOCS / "calibration.md", DOCS / "pictures" / "calibration.png"
COLOURS = {"holds": "#0072B2", "caution": "#E69F00", "FAILS": "#D55E00", "outside": "#999999"}


def saved(family: str) -> pd.DataFrame:
    return pd.read_csv(RESULTS / f"{family}.csv")


def error_rates() -> pd.DataFrame:
    table = pd.concat([saved(name).assign(family=name) for name in EXPERIMENTS], ignore_index=True)
    return table.assign(verdict=verdicts(table))


def failures() -> str:
    rates, errors = error_rates(), saved("standard_errors")
    parts = rates[rates["verdict"] == "FAILS"], errors[errors["largest"] > errors["allowed"]]
    return "\n".join(part.to_string() for part in parts if len(part))


def markdown(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def shown_rates(rates: pd.DataFrame) -> pd.Series:
    return rates["realised"].map("{:.4f}".format) + rates["se"].map(" ({:.4f})".format)


def exceeds(rates: pd.DataFrame) -> pd.Series:
    return rates["realised"] - 3 * rates["se"] > rates["level"] + 1e-12


def worst(rates: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """In each group, the row that is most surely high. Groups stay in their first order."""
    least = rates["realised"] - rates["se"] * 3
    return rates.loc[least.groupby([rates[k] for k in keys], sort=False).idxmax()]


def by_level(rates: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A column per level, with each group's worst rate and its standard error."""
    rates = worst(rates, [*keys, "level"])
    rates = rates.assign(shown=shown_rates(rates))
    table = rates.pivot_table("shown", keys, "level", aggfunc="first", sort=False)[list(LEVELS)]
    return table.rename(columns="At {:g}".format).reset_index().rename(columns=str.capitalize)


def holding(rates: pd.DataFrame) -> pd.DataFrame:
    """A row for each function and error rate, over all its methods and settings."""
    groups = rates.groupby(["function", "rate"])
    counts = {f"{name}s": groups[name].transform("nunique") for name in ("method", "setting")}
    return by_level(rates.assign(**counts), ["function", "rate", *counts])


def broken(outside: pd.DataFrame) -> pd.DataFrame:
    """For each setting that breaks the level 0.05, the method that suffers most."""
    # point is no guarantee, even inside its assumption.
    rates = outside[(outside["level"] == 0.05) & ~outside["method"].str.endswith(" point")]
    rates = worst(rates[exceeds(rates)], ["function", "setting"])
    return pd.DataFrame(
        {
            "Method": rates["method"],
            "Setting": rates["setting"],
            "Real rate at 0.05": shown_rates(rates),
            "Warned": rates["warned"].map("{:.0%}".format),
        }
    )


def text() -> str:
    rates = error_rates()
    allowances = map(allowance_for, rates["method"], rates["setting"])
    rates["where"] = [allowance.cause if allowance else "" for allowance in allowances]
    rates["function"] = "`" + rates["method"].str.split().str[0] + "`"
    inside, outside = rates[rates["inside"]], rates[~rates["inside"]]
    ordinary, excepted = inside[inside["where"] == ""], inside[inside["where"] != ""]

    her, errors = saved("her"), saved("standard_errors").drop(columns="allowed").round(2)
    her = her.assign(
        estimated=her["estimated"].map("{:.3f}".format),
        realised=shown_rates(her),
        warned=her["warned"].map("{:.0%}".format),
    ).drop(columns="se")
    return Template((HERE / "template.md").read_text(encoding="utf-8")).substitute(
        ordinary=f"{len(ordinary):,}",
        exceeding=exceeds(ordinary).sum() or "none",
        holding=markdown(holding(ordinary)),
        exceptions=markdown(by_level(excepted, ["where"])),
        broken=markdown(broken(outside)),
        her=markdown(her.rename(columns=str.capitalize)),
        errors=markdown(errors.rename(columns=str.capitalize)),
    )


def draw() -> None:
    rates = error_rates()
    group = rates["method"].str.split().str[0]
    group = group.mask(
        rates["family"] == "resampling", "resampling, " + rates["method"].str.split().str[-1]
    )
    names, rng = list(dict.fromkeys(group)), np.random.default_rng(0)
    figure = Figure(figsize=(8, 1.5 + 0.3 * len(names)), dpi=110, layout="constrained")
    ax = figure.subplots()
    labels = {
        "outside": "the assumption is broken",
        "holds": "the level holds",
        "caution": "a known exception",
        "FAILS": "the level fails",
    }
    for verdict, label in labels.items():
        if len(rows := rates[rates["verdict"] == verdict]):
            height = group[rows.index].map(names.index) + rng.uniform(-0.3, 0.3, len(rows))
            ratio = np.maximum(rows["realised"] / rows["level"], 1 / 8)
            ax.plot(
                ratio, height, "o", markersize=3, alpha=0.7, color=COLOURS[verdict], label=label
            )
    ax.axvline(1, color="black", linewidth=1)
    ax.set(
        xscale="log",
        xlabel="real error rate, as a multiple of the level",
        ylim=(len(names) - 0.4, -0.6),
    )
    ticks = [1 / 8, 1 / 2, 1, 2, 4, 8, 16, 32]
    ax.set_xticks(ticks, ["1/8 or less", "1/2", *map(str, ticks[2:])])
    ax.set_yticks(range(len(names)), names)
    ax.minorticks_off()
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=2, frameon=False, markerscale=2)
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, metadata={"Software": None})
