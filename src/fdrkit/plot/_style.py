"""What the pictures share."""

from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes

from fdrkit._core.types import Array

T = TypeVar("T")

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#777777"
MOST_POINTS = 1500
FEW_POINTS = 60
# For markers on the edge of the axes. An empty set of them would otherwise upset the layout.
UNCLIPPED: dict[str, Any] = {"clip_on": False, "in_layout": False}


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def expect(result: object, kind: type[T], source: str) -> T:
    if not isinstance(result, kind):
        raise TypeError(f"this plot takes the result of {source}; got {type(result).__name__}")
    return result


def thinned(size: int) -> Array:
    """Positions that trace a curve of any length, on a linear or a logarithmic axis."""
    if size <= MOST_POINTS:
        return np.arange(size)
    ranks = np.append(
        np.geomspace(1, size, MOST_POINTS // 2), np.linspace(1, size, MOST_POINTS // 2)
    )
    return np.unique(ranks.round().astype(np.intp)) - 1


def marker(size: int) -> str:
    return "o" if size <= FEW_POINTS else ""
