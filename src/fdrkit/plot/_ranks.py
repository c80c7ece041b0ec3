"""Sorted p-values against critical values."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fdrkit._adjust.p_adjust import p_adjust
from fdrkit._adjust.procedures import PROCEDURES, Adaptive
from fdrkit._core import checks
from fdrkit._core.face import record_of
from fdrkit._core.result import Result, summary_of
from fdrkit._core.types import Array, Data, Numbers
from fdrkit._discrete.discrete_test import DiscreteResult
from fdrkit._mbh.procedure import MBHResult
from fdrkit.plot._style import BLUE, FEW_POINTS, GREY, RED, axes, thinned


def critical_values(
    result: DiscreteResult | MBHResult | Numbers,
    ax: Axes | None = None,
    *,
    method: str = "BH",
    alpha: float = 0.05,
    n: int | None = None,
) -> Axes:
    """Sorted p-values against the critical values that they are compared with.

    `result` comes from `discrete_test`, `mbh` or `mbh_dunnett`. It may also be plain p-values,
    and then `method`, `alpha` and `n` say how `p_adjust` is to judge them.
    """
    p, critical, rejected, title = _comparison(result, method, alpha, n)
    ax, ordered, ranks = axes(ax), np.sort(p), np.arange(1, p.size + 1)
    few = p.size <= FEW_POINTS
    # Far below every critical value, the size of a p-value no longer matters.
    floor = critical[critical > 0].min(initial=1e-2) / 1000
    shown = np.union1d(thinned(p.size), np.clip([rejected - 1, rejected], 0, p.size - 1))[: p.size]
    for chosen, colour, label in (
        (shown[shown < rejected], RED, f"rejected ({rejected:,})"),
        (shown[shown >= rejected], GREY, f"not rejected ({p.size - rejected:,})"),
    ):
        tiny = ordered[chosen] < floor
        style: dict[str, Any] = {"color": colour, "markersize": 6 if few else 3, "linestyle": ""}
        ax.plot(ranks[chosen[~tiny]], ordered[chosen[~tiny]], marker="o", label=label, **style)
        if tiny.any():
            label = f"below {floor:.0e}"
            ax.plot(
                ranks[chosen[tiny]], np.full(tiny.sum(), floor), marker="v", label=label, **style
            )
    line = np.where(critical[shown] > 0, critical[shown], np.nan)
    ax.plot(ranks[shown], line, color=BLUE, marker="_" if few else "", label="critical value")
    ax.set(xlabel="rank", ylabel="p-value", title=title, yscale="log", ylim=(None, 1.5))
    if few:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        ax.set_xscale("log")
    ax.legend()
    return ax


def _comparison(
    result: Data, method: str, alpha: float, n: int | None
) -> tuple[Array, Array, int, str]:
    if isinstance(result, DiscreteResult | MBHResult):
        if isinstance(result, MBHResult):
            p = record_of(result).p
        else:
            p = record_of(result).tests.upper[record_of(result).ranked]
        return p, result.critical_values, int(np.sum(result.reject)), summary_of(result).title
    if isinstance(result, Result):
        raise TypeError("this plot takes p-values, or the result of discrete_test or mbh")
    p, _ = checks.present_pvalues(result)
    procedure, alpha = PROCEDURES.named(method), checks.level(alpha)
    rejected, size = int(np.sum(p_adjust(p, method, n) <= alpha)), p.size if n is None else n
    if isinstance(procedure, Adaptive):
        critical = np.full(p.size, procedure.threshold(np.sort(p), alpha, size) if p.size else 0)
    else:
        critical = procedure.critical_values(p.size, alpha, size)
    return p, critical, rejected, f"{procedure.name} at alpha = {alpha:g}"
