"""Pictures of fuzzy results."""

from collections.abc import Hashable

import numpy as np
from matplotlib.axes import Axes

from fdrkit._adjust.procedures import Stepwise
from fdrkit._core.face import record_of
from fdrkit._core.selection import select_positions
from fdrkit._core.types import Array
from fdrkit._fuzzy.adjusted import FuzzyAdjusted
from fdrkit._fuzzy.fuzzy_test import FuzzyResult
from fdrkit.plot._style import BLUE, GREY, RED, axes, expect

MOST_INTERVALS = 30


def support_intervals(result: FuzzyResult, ax: Axes | None = None) -> Axes:
    """Each test's interval (p_prev, p] in order of p, with its tau.

    Of more than 30 tests it shows 30 different intervals that span the fall of tau from 1 to 0.
    """
    record = record_of(expect(result, FuzzyResult, "fuzzy_test"))
    tests, method, alpha = record.tests, record.procedure.method, record.procedure.alpha
    ax, tau = axes(ax), tests.layout.strip(np.asarray(result.tau))
    order = np.lexsort((tests.lower, tests.upper))
    ranks = _telling_ranks(tests.upper[order], tests.lower[order], tau[order])
    shown, rows = order[ranks], np.arange(ranks.size)
    lower, upper, tau = tests.lower[shown], tests.upper[shown], tau[shown]

    critical = np.empty(0)
    if isinstance(method, Stepwise):
        critical = method.critical_values(order.size, alpha)[ranks]
        ax.plot(critical, rows, "|", color="black", markersize=9, label="critical value")
    # On a logarithmic axis, intervals that start at or near 0 run off the left edge.
    floor = min(upper[tau < 1].min(initial=1), critical.min(initial=alpha)) / 30
    for chosen, colour, label in (
        (tau == 1, RED, "rejected"),
        ((tau > 0) & (tau < 1), BLUE, "fuzzy"),
        (tau == 0, GREY, "not rejected"),
    ):
        if chosen.any():
            ends = np.maximum([lower[chosen], upper[chosen]], floor)
            ax.hlines(rows[chosen], *ends, color=colour, linewidth=3, label=label, zorder=1)
            ax.plot(ends[1], rows[chosen], "o", color=colour, markersize=5, clip_on=False, zorder=1)

    labels = tests.layout.strip(tests.layout.flat_index().to_numpy())[shown]
    size = 10 if rows.size <= 15 else 7
    ax.set_yticks(rows, [str(label)[:30] for label in labels], parse_math=False, fontsize=size)
    right = ax.secondary_yaxis("right")
    right.set_yticks(rows, [f"{t:.0e}" if 0 < t < 5e-4 else f"{t:.3f}" for t in tau], fontsize=size)
    right.set_ylabel("tau")
    some = f" ({rows.size} of {order.size:,} tests)" if rows.size < order.size else ""
    ax.set(xscale="log", xlim=(floor, 1.3 * upper.max(initial=alpha)), xlabel="p-value")
    ax.set_title(f"Fuzzy {method.name} at alpha = {alpha:g}{some}", pad=22)
    if rows.size:
        ax.legend(
            frameon=False, ncols=4, fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 0.99)
        )
    return ax


def _telling_ranks(upper: Array, lower: Array, tau: Array) -> Array:
    if tau.size <= MOST_INTERVALS:
        return np.arange(tau.size)
    distinct = np.flatnonzero((np.diff(upper, prepend=-1) != 0) | (np.diff(lower, prepend=-1) != 0))
    tau = tau[distinct]
    fuzzy = distinct[(tau > 0) & (tau < 1)]
    fuzzy = fuzzy[np.argsort(tau[(tau > 0) & (tau < 1)])]
    fuzzy = fuzzy[
        np.linspace(0, fuzzy.size - 1, min(fuzzy.size, MOST_INTERVALS - 6)).astype(np.intp)
    ]
    side = (MOST_INTERVALS - fuzzy.size) // 2
    return np.sort(np.concatenate([distinct[tau == 1][-side:], fuzzy, distinct[tau == 0][:side]]))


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
