"""The weights that IHW learnt."""

import numpy as np
from matplotlib.axes import Axes

from fdrkit._core.face import record_of
from fdrkit._ihw.ihw import IHWResult
from fdrkit.plot._style import BLUE, GREY, axes, expect


def ihw_weights(result: IHWResult, ax: Axes | None = None) -> Axes:
    """Each fold's weights against the covariate. Folds that agree show a real pattern."""
    record = record_of(expect(result, IHWResult, "ihw"))
    ax, bins = axes(ax), record.bins
    x = bins.names if bins.ordered else np.arange(bins.names.size)
    style = "o-" if bins.ordered else "o"
    lines = ax.plot(x, record.table.T, style, color=BLUE, alpha=0.45, markersize=4, linewidth=1)
    lines[0].set_label("one fold")
    ax.axhline(1, color=GREY, linestyle=":", label="unweighted")
    ax.set(xlabel="covariate, at the middle of each bin", ylabel="weight", ylim=(0, None))
    if not bins.ordered:
        ax.set_xticks(x, list(map(str, bins.names)), rotation=90 * (x.size > 8), parse_math=False)
        ax.set(xlabel="covariate", xlim=(-0.5, x.size - 0.5))
    elif x[0] > 0 and x[-1] > 100 * x[0]:
        ax.set_xscale("log")
    ax.legend()
    return ax
