"""Scatter plots that stay quick and legible with a million points."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from fdrkit._core.types import Array

# Points closer than one part in this many of each axis would cover each other anyway.
GRID = 300
MANY = 2000

Span = tuple[float, float]


def distinct_points(x: Array, y: Array, x_span: Span, y_span: Span) -> tuple[Array, Array]:
    """One point from each occupied square of a grid over the axes, and the square's count."""
    if x.size <= MANY:
        return np.arange(x.size), np.ones(x.size)
    column, row = (
        np.clip((values - low) * (GRID / (high - low)), 0, GRID).astype(np.intp)
        for values, (low, high) in ((x, x_span), (y, y_span))
    )
    square = column * (GRID + 1) + row
    counts = np.bincount(square)
    example = np.empty(counts.size, dtype=np.intp)
    example[square] = np.arange(x.size)
    return example[counts > 0], counts[counts > 0]


def scatter(
    ax: Axes, x: Array, y: Array, colour: str, total: int, label: str = "", **style: Any
) -> None:
    """The axis limits must be set. A crowded place is darker; `total` sets the size of a point."""
    shown, counts = distinct_points(x, y, ax.get_xlim(), ax.get_ylim())
    colours = np.tile(to_rgba(colour), (shown.size, 1))
    if total > MANY:
        colours[:, 3] = 0.6 + 0.4 * np.log(counts) / np.log(max(counts.max(initial=0), 2))
    size = 26 if total <= 100 else 12 if total <= 10 * MANY else 7
    ax.scatter(x[shown], y[shown], size, colours, linewidths=0, rasterized=total > MANY, **style)
    if label:
        ax.plot([], [], style.get("marker", "o"), color=colour, markersize=5, label=label)


def heights(p: Array) -> Array:
    """-log10(p), which is infinite for 0."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log10(p) + 0.0)


def ceiling(height: Array, least: float) -> float:
    """The top of an axis that holds every finite height, with room for the infinite ones."""
    return 1.06 * float(height[np.isfinite(height)].max(initial=least))
