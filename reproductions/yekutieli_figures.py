"""The grid of panels in which Figures 3 to 6 of Yekutieli & Benjamini (1999) are drawn."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

# Each procedure keeps its colour and marker in every figure.
STYLES = {
    "RES": {"color": "#0072B2", "marker": "o"},
    "UP-RES": {"color": "#E69F00", "marker": "s"},
    "BH": {"color": "#009E73", "marker": "^"},
    "REAL": {"color": "#555555", "marker": "D"},
    "WY": {"color": "#CC79A7", "marker": "v"},
    "q = 0.05": {"color": "#000000", "marker": "o"},
    "q = 0.1": {"color": "#D55E00", "marker": "s"},
}
SYMBOLS = {"m0": "$m_0$ = ", "d": "$d$ = ", "q": "$q$ = ", "": ""}


def panels(
    table: pd.DataFrame,
    label: str,
    line: float | None,
    errors: pd.DataFrame,
    one_scale: str = "all",
) -> Figure:
    """A panel for each pair of values of the first two index levels, with rho along each."""
    rows, columns, rhos = (table.index.unique(level) for level in range(3))
    figure = Figure(figsize=(7.5, 1.2 + 2.1 * len(rows)))
    axes = figure.subplots(len(rows), len(columns), sharey=one_scale, squeeze=False)
    for ax, pair in zip(axes.flat, product(rows, columns), strict=True):
        if pair not in table.index:
            ax.remove()
            continue
        for i, name in enumerate(table):
            x = np.arange(len(rhos)) + 0.07 * (i - (table.shape[1] - 1) / 2)
            y, error = (frame.xs(pair[0]).xs(pair[1])[name] for frame in (table, errors))
            ax.errorbar(x, y, error, label=name, markersize=4, linewidth=1.2, **STYLES[name])
        if line is not None:
            ax.axhline(line, color="grey", linestyle=":")
        ax.set_title(f"{SYMBOLS[rows.name]}{pair[0]}, {SYMBOLS[columns.name]}{pair[1]}")
        ax.set_xticks(range(len(rhos)), [f"{rho:g}" for rho in rhos])
    figure.supxlabel(r"correlation of the true nulls, $\rho$")
    figure.supylabel(label)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
