"""The size of each effect against its evidence."""

import numpy as np
from matplotlib.axes import Axes

from fdrkit._core import checks
from fdrkit._core.display import label_text
from fdrkit._core.labels import Layout, as_floats, shared_layout
from fdrkit._core.result import strongest
from fdrkit._core.types import Array, Data, Numbers
from fdrkit._exact.pvalues import DiscretePValues
from fdrkit.plot._crowds import ceiling, heights, scatter
from fdrkit.plot._style import BLUE, GREY, RED, UNCLIPPED, axes

MOST_NAMED, LONGEST_NAME = 8, 20
# In points: the size of a name's type, and the width of a capital or a digit in it.
NAME_SIZE, LETTER_WIDTH = 8, 5.4


def volcano(
    effect: Numbers,
    p: Numbers | DiscretePValues,
    ax: Axes | None = None,
    *,
    reject: Numbers | None = None,
) -> Axes:
    """Each test's effect against -log10 of its p-value.

    The strongest few tests are named, if the input has labels. A triangle at an edge is a p-value
    of 0 or an infinite effect. A test with a missing value is left out.

    Parameters
    ----------
    effect : array_like or Series
        On a scale where 0 is no effect, such as a difference or a log ratio. A Series' name
        labels the axis.
    p : array_like, Series or DiscretePValues
    ax : Axes, optional
    reject : array_like or Series, optional
        True for each test to highlight, such as ``p_adjust(p, "BH") <= 0.05``.

    See Also
    --------
    qq : Whether the p-values are smaller than chance would give.
    intervals : The effects of a few tests, with confidence intervals.
    """
    x, y, rejected, layout, name = _points(effect, p, reject)
    ax, top = axes(ax), ceiling(y, 2.0)
    reach = 1.08 * float(np.abs(x[np.isfinite(x)]).max(initial=0)) or 1.0
    ax.set(xlim=(-reach, reach), ylim=(-0.02 * top, top), ylabel="-log10(p)")
    ax.set_xlabel("effect" if name is None else label_text(name), parse_math=False)
    ax.axvline(0, color=GREY, linewidth=0.6, zorder=0)

    markers = np.select([np.isinf(y), x == np.inf, x == -np.inf], [1, 2, 3], 0)
    x, y = np.clip(x, -reach, reach), np.minimum(y, top)
    classes = [(~rejected, GREY, "not rejected"), (rejected, RED, "rejected")]
    for chosen, colour, meaning in [(~rejected, BLUE, "")] if reject is None else classes:
        label = meaning and f"{meaning} ({chosen.sum():,})"
        for code, marker in enumerate("o^><"):
            rows = chosen & (markers == code)
            own_label = "" if code else label
            scatter(ax, x[rows], y[rows], colour, x.size, own_label, marker=marker, **UNCLIPPED)
    if reject is not None:
        ax.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1.0))
    if layout.index is not None and (labels := layout.flat_index()).dtype.kind not in "iu":
        # Among p-values of 0, the largest effects come first.
        named = strongest([-y, -np.abs(x)], MOST_NAMED)
        named = named if reject is None else named[rejected[named]]
        names = list(map(label_text, labels[layout.present_positions()[named]]))
        # In a crowd, a lone point is faint.
        dots, colour = named[markers[named] == 0], BLUE if reject is None else RED
        ax.plot(x[dots], y[dots], "o", color=colour, markersize=4)
        _name_points(ax, x[named], y[named], names)
    return ax


def _points(effect: Data, p: Data, reject: Data) -> tuple[Array, Array, Array, Layout, object]:
    given = {
        "effect": as_floats("effect", effect),
        "p": checks.probabilities("p", p.p if isinstance(p, DiscretePValues) else p),
    }
    if reject is not None:
        flags, flags_layout = given["reject"] = as_floats("reject", reject)
        other = (flags != 0) & (flags != 1) & ~np.isnan(flags)
        checks.require("reject", flags, flags_layout, other, "be True or False")
    x, x_layout = given["effect"]
    for name, (values, _) in given.items():
        if values.shape != x.shape:
            raise ValueError(f"{name} has shape {values.shape}, but effect has {x.shape}")
    layout = shared_layout({name: own for name, (_, own) in given.items()})
    layout = layout.keeping(~np.isnan(x) & ~np.isnan(given["p"][0]))
    rejected = np.zeros(x.shape, dtype=bool) if reject is None else given["reject"][0] == 1
    y = heights(layout.strip(given["p"][0]))
    return layout.strip(x), y, layout.strip(rejected), layout, x_layout.name


def _name_points(ax: Axes, x: Array, y: Array, names: list[str]) -> None:
    """Each name points toward the middle. One that would cover an earlier name is left out."""
    size_in_points = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    # The length of one point on each axis.
    width, height = np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1) / size_in_points
    taken: list[tuple[float, float, float]] = []
    for at_x, at_y, name in zip(x, y, (name[:LONGEST_NAME] for name in names), strict=True):
        side = -1 if at_x > 0 else 1
        start, stop = sorted([at_x, at_x + side * (len(name) + 2) * LETTER_WIDTH * width])
        if any(
            a < stop and start < b and abs(at_y - c) < 1.2 * NAME_SIZE * height for a, b, c in taken
        ):
            continue
        taken.append((start, stop, at_y))
        ax.annotate(
            name,
            (at_x, at_y),
            (4 * side, -7 if at_y == ax.get_ylim()[1] else 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            fontsize=NAME_SIZE,
            parse_math=False,
            annotation_clip=False,
        )
