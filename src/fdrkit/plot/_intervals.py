"""A forest plot of estimates and their intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fdrkit._contrasts.result import MaxTResult, PairwiseResult
from fdrkit._core.face import record_of
from fdrkit._core.types import Array
from fdrkit._exact.pvalues import DiscretePValues
from fdrkit.plot._style import BLUE, GREY, RED, UNCLIPPED, axes

MOST_ROWS, LONGEST_LABEL = 40, 40
LIMITS = ["estimate", "low", "high"]


@dataclass(frozen=True)
class _Forest:
    table: pd.DataFrame
    labels: list[str]
    title: str
    axis_label: str
    null: float | None
    is_ratio: bool = False


def intervals(result: MaxTResult | DiscretePValues | pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Each estimate with its confidence interval, as a forest plot.

    It takes the result of `max_t` or `pairwise_test`, an exact test on counts, or any DataFrame
    with the columns estimate, low and high, such as some rows of ``tests.estimates()``. Of more
    than 40 rows it shows those with the smallest p-values, or a DataFrame's first. A ratio has a
    logarithmic axis. An arrow marks a limit that is beyond any axis, such as an infinite one.
    """
    forest = _forest(result)
    table, title = forest.table.reset_index(drop=True), forest.title
    if len(table) > MOST_ROWS:
        which = f"the {MOST_ROWS} smallest p-values" if "p" in table else f"the first {MOST_ROWS}"
        title = f"{title}\n{which} of {len(table):,}".strip()
        table = table.nsmallest(MOST_ROWS, "p") if "p" in table else table.head(MOST_ROWS)
    limits = table[LIMITS].to_numpy(float, na_value=np.nan).T
    rejected = table.get("reject", pd.Series(False, table.index)).to_numpy(bool)

    ax, rows = axes(ax), np.arange(len(table))
    left, right = _span(limits, forest)
    estimate, low, high = np.clip(limits, left, right)
    for chosen, colour, name in ((rejected, RED, "rejected"), (~rejected, BLUE, "not rejected")):
        ax.hlines(rows[chosen], low[chosen], high[chosen], color=colour)
        inside = chosen & (estimate == limits[0])
        style: dict[str, Any] = {
            "color": colour,
            "linestyle": "",
            "markersize": 5,
            **UNCLIPPED,
        }
        ax.plot(estimate[inside], rows[inside], marker="o", label=name * int(inside.any()), **style)
        for beyond, edge, arrow in ((limits < left, left, "<"), (limits > right, right, ">")):
            open_ended = rows[chosen & beyond.any(axis=0)]
            ax.plot(np.full(open_ended.size, edge), open_ended, marker=arrow, **style)
    if forest.null is not None:
        ax.axvline(forest.null, color=GREY, linestyle=":", zorder=0)
    if forest.is_ratio:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if right < 300 * left else (1,)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(
            FuncFormatter(lambda value, _: f"{value:g}") if right < 4 * left else NullFormatter()
        )
    labels = [_shortened(forest.labels[row]) for row in table.index]
    ax.set_yticks(
        rows, labels, parse_math=False, fontsize="medium" if len(rows) <= 20 else "x-small"
    )
    ax.set(xlim=(left, right), ylim=(max(len(rows), 1) - 0.5, -0.5), xlabel=forest.axis_label)
    ax.set_title(title, parse_math=False)
    if "reject" in table and ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _forest(result: object) -> _Forest:
    if isinstance(result, MaxTResult):
        record, table = record_of(result), result.to_frame()
        joint = f", with simultaneous {100 * (1 - record.alpha):g}% intervals"
        no_limits = " (this method has no simultaneous intervals)"
        axis_label = record.quantity + (joint if table["low"].notna().any() else no_limits)
        labels = _labels(table, " - " if isinstance(result, PairwiseResult) else ", ")
        return _Forest(table, labels, record.title, axis_label, 0.0)
    if isinstance(result, DiscretePValues):
        result = result.estimates().assign(p=np.ravel(result.p))
    if not (isinstance(result, pd.DataFrame) and set(LIMITS) <= set(result.columns)):
        raise TypeError(
            "this plot takes the result of max_t, pairwise_test or an exact test, or a DataFrame "
            f"with the columns estimate, low and high; got {type(result).__name__}"
        )
    about = result.attrs
    axis_label = about.get("quantity", "estimate")
    if "level" in about:
        axis_label += f", with unadjusted {100 * about['level']:g}% intervals"
    # A table keeps its attrs through np.log, after which its values are no ratios.
    is_ratio = about.get("is_ratio", False)
    if is_ratio and (result[LIMITS] < 0).any(axis=None):
        return _Forest(result, _labels(result, ", "), "", "estimate", None)
    return _Forest(result, _labels(result, ", "), "", axis_label, about.get("null"), is_ratio)


def _labels(table: pd.DataFrame, separator: str) -> list[str]:
    parts = (label if isinstance(label, tuple) else (label,) for label in table.index)
    return [separator.join(map(str, label)) for label in parts]


def _shortened(label: str) -> str:
    return label if len(label) <= LONGEST_LABEL else label[: LONGEST_LABEL - 3] + "..."


def _span(limits: Array, forest: _Forest) -> tuple[float, float]:
    """The ends of an axis that holds every finite value, and the null value."""
    values = np.append(limits, [] if forest.null is None else forest.null)
    values = values[np.isfinite(values)]
    values = np.log(values[values > 0]) if forest.is_ratio else values
    low, high = (values.min(), values.max()) if values.size else (0.0, 0.0)
    margin = 0.06 * (high - low) or 1.0
    ends = np.array([low - margin, high + margin])
    left, right = np.exp(ends) if forest.is_ratio else ends
    return float(left), float(right)
