"""The bounds on true discoveries."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fdrkit._adjust.discoveries import TrueDiscoveries
from fdrkit._core.result import summary_of
from fdrkit.plot._style import BLUE, GREY, axes, expect, marker, thinned


def true_discoveries(result: TrueDiscoveries, ax: Axes | None = None) -> Axes:
    """The bound for the k smallest p-values, until a little after it stops rising."""
    curve = expect(result, TrueDiscoveries, "true_discoveries").curve
    size = min(max(int(1.5 * curve.searchsorted(result.total)) + 2, 10), curve.size)
    ax, shown = axes(ax), thinned(size)
    top = np.array([0, min(size, 1.1 * result.total + 1)])
    ax.plot(top, top, color=GREY, linestyle=":", label="all of them")
    ax.plot(shown + 1, curve[shown], color=BLUE, marker=marker(size), label="at least")
    ax.set(xlabel="the k smallest p-values", ylabel="true discoveries among them")
    ax.set(title=summary_of(result).title, xlim=(0, None))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="lower right")
    return ax
