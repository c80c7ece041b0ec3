"""Pictures of fuzzy results."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fdrkit._adjust.procedures import Stepwise
from fdrkit._core.display import label_text
from fdrkit._core.face import record_of
from fdrkit._core.selection import select_positions
from fdrkit._core.types import Array
from fdrkit._exact.record import Intervals
from fdrkit._fuzzy.adjusted import FuzzyAdjusted
from fdrkit._fuzzy.fuzzy_test import FuzzyResult, decisions_of
from fdrkit._fuzzy.report import Decisions
from fdrkit.plot._style import BLUE, GREY, RED, UNCLIPPED, axes, expect

MOST_INTERVALS = 30


def support_intervals(result: FuzzyResult, ax: Axes | None = None) -> Axes:
    """Each test's interval (p_prev, p] in order of p, with its tau.

    Of more than 30 tests it shows up to 30 different intervals: the undecided tests, and their
    neighbours on both sides. An arrow marks an interval that runs off the axis.

    See Also
    --------
    qq : All the tests at once.
    """
    record = record_of(expect(result, FuzzyResult, "fuzzy_test"))
    tests, method, alpha = record.tests, record.procedure.method, record.procedure.alpha
    ax, decisions = axes(ax), decisions_of(result)
    order = np.lexsort((tests.lower, tests.upper))
    ranks = _telling_ranks(tests, decisions, order)
    shown, rows = order[ranks], np.arange(ranks.size)
    lower, upper, tau = tests.lower[shown], tests.upper[shown], decisions.tau[shown]

    critical = np.empty(0)
    if isinstance(method, Stepwise):
        critical = method.critical_values(order.size, alpha)[ranks]
        ax.plot(critical, rows, "|", color="black", markersize=9, label="critical value")
    left, right = _span(tests, decisions, shown, critical, alpha)
    for kind, colour, label in (
        (decisions.rejected, RED, "rejected"),
        (decisions.undecided, BLUE, "undecided"),
        (decisions.retained | decisions.uninformative, GREY, "not rejected"),
    ):
        if (chosen := kind[shown]).any():
            ends = np.clip([lower[chosen], upper[chosen]], left, right)
            ax.hlines(rows[chosen], *ends, color=colour, linewidth=3, label=label, zorder=1)
            style: dict[str, Any] = {"color": colour, "markersize": 5, **UNCLIPPED}
            for marked, x, marker in (
                ((upper >= left) & (upper <= right), upper, "o"),
                (lower < left, np.full(rows.size, left), "<"),
                (upper > right, np.full(rows.size, right), ">"),
            ):
                ax.plot(x[chosen & marked], rows[chosen & marked], marker, zorder=1, **style)

    labels = tests.layout.flat_index()[tests.layout.present_positions()[shown]]
    size = 10 if rows.size <= 15 else 7
    ax.set_yticks(rows, [label_text(x)[:30] for x in labels], parse_math=False, fontsize=size)
    beside = ax.secondary_yaxis("right")
    beside.set_yticks(rows, [f"{t:.3f}" for t in tau], fontsize=size)
    beside.set_ylabel("tau, the chance of rejection")
    some = f" ({rows.size} of {order.size:,} tests)" if rows.size < order.size else ""
    # A narrow range has too few powers of ten to label.
    scale = "log" if right > 10 * left else "linear"
    ax.set(xscale=scale, xlim=(left, right), xlabel="p-value, as the interval from p_prev to p")
    ax.set_title(f"Fuzzy {method.name} at alpha = {alpha:g}{some}", pad=22)
    if rows.size:
        ax.legend(
            frameon=False, ncols=4, fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 0.99)
        )
    return ax


def _telling_ranks(tests: Intervals, decisions: Decisions, order: Array) -> Array:
    """The places in `order` of the tests to show."""
    if order.size <= MOST_INTERVALS:
        return np.arange(order.size)
    changes = (np.diff(end[order], prepend=-1) != 0 for end in (tests.lower, tests.upper))
    distinct = np.flatnonzero(np.logical_or(*changes))
    rejected, undecided, retained = (
        distinct[kind[order[distinct]]]
        for kind in (decisions.rejected, decisions.undecided, decisions.retained)
    )
    undecided = undecided[np.argsort(decisions.tau[order[undecided]])]
    count = min(undecided.size, MOST_INTERVALS - 6)
    undecided = undecided[np.linspace(0, undecided.size - 1, count).astype(np.intp)]
    side = (MOST_INTERVALS - count) // 2
    return np.sort(np.concatenate([rejected[-side:], undecided, retained[:side]]))


def _span(
    tests: Intervals, decisions: Decisions, shown: Array, critical: Array, alpha: float
) -> tuple[float, float]:
    """The axis follows the tests near the cut-off, so that no single wide one squashes them."""
    informative = ~decisions.uninformative[shown]
    lower, upper = tests.lower[shown][informative], tests.upper[shown][informative]
    near = np.append(upper[~decisions.rejected[shown][informative]], critical)
    floor = (near.min() if near.size else alpha) / 30
    ends = np.append(np.append(lower, upper), critical)
    left = max(floor, ends.min(initial=alpha))
    right = max(ends.max(initial=0), left * 1.01)
    if tests.m > MOST_INTERVALS and upper.size:
        most = max(np.quantile(upper, 0.85), critical.max(initial=0), left * 1.01)
        right = min(right, most * (most / left) ** 0.5)
    margin = (right / left) ** 0.04
    return float(left / margin), float(right * margin)


def adjusted_histogram(
    result: FuzzyAdjusted, ax: Axes | None = None, *, test: Hashable = None
) -> Axes:
    """The distribution of one adjusted fuzzy p-value, with the share of it at or below alpha.

    `test` is a position or a label. By default it is the test, of those in `which`, whose
    decision is closest to an even chance.
    """
    record = record_of(expect(result, FuzzyAdjusted, "fuzzy_adjust"))
    layout, alpha, labels = record.layout, record.procedure.alpha, record.layout.flat_index()
    if test is None:
        lower, upper = (
            layout.strip(np.asarray(b))[record.chosen] for b in (result.lower, result.upper)
        )
        distance = np.abs((lower + upper) / 2 - alpha) / np.maximum(upper - lower, 1e-100)
        places = record.chosen[np.argsort(distance)[:1]]
    else:
        places = layout.spread(np.arange(record.tests.m), -1)[
            select_positions("test", test, layout)
        ]
    if places.size != 1 or places[0] < 0:
        raise ValueError(f"test must name one test that is not missing; got {test!r}")

    ax, draws = axes(ax), record.collect(places)[:, 0]
    # Draws that hardly differ, such as those capped at 1, get one visible bar.
    extent = draws.min(), max(draws.max(), draws.min() + alpha / 1000)
    ax.hist(
        draws,
        bins=30 if np.ptp(draws) > alpha / 1000 else 1,
        range=extent,
        color=BLUE,
        density=True,
    )
    share = f"alpha = {alpha:g}, with {np.mean(draws <= alpha):.1%} at or below"
    ax.axvline(alpha, color=RED, label=share)
    ax.set(xlabel=f"adjusted p-value ({record.procedure.method.name})", ylabel="density")
    ax.set_title(f"Test {layout.strip(labels.to_numpy())[places[0]]}", parse_math=False, pad=22)
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 0.98))
    return ax
