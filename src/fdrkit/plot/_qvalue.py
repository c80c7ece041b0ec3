"""The pictures of R's plot(qvalue) and hist(qvalue)."""

import numpy as np
from matplotlib.axes import Axes

from fdrkit._core import checks
from fdrkit._core.face import record_of
from fdrkit._core.types import Array
from fdrkit._storey.pi0 import Pi0Result
from fdrkit._storey.qvalue import QValueResult
from fdrkit.plot._style import BLUE, GREY, ORANGE, RED, axes, expect, marker, thinned

PANELS = ("pi0", "qvalues", "significant", "false_positives")
USUAL_RANGE = 0.1


def qvalue_diagnostics(
    result: QValueResult | Pi0Result, ax: Axes | None = None, *, panel: str = "pi0"
) -> Axes:
    """One of the four panels of R's ``plot(qvalue(p))``.

    "pi0" shows the estimates against lambda, and also takes the result of `pi0est`. "qvalues"
    shows q against p, "significant" the number of tests against the q-value cut-off, and
    "false_positives" the expected number of false ones among them.
    """
    panel = checks.choice("panel", panel, PANELS)
    if panel == "pi0" and isinstance(result, Pi0Result):
        return _pi0_panel(result, axes(ax))
    result = expect(result, QValueResult, "qvalue")
    if panel == "pi0":
        return _pi0_panel(result, axes(ax))

    ax, (p, q, _) = axes(ax), _sorted(result)
    # Up to q = 0.1, as in R; failing that, the smallest tenth; and always ten tests.
    size = max(int(q.searchsorted(USUAL_RANGE, side="right")) or q.size // 10, min(q.size, 10))
    shown = thinned(size)
    p, q, count = p[shown], q[shown], shown + 1
    x, y, labels = {
        "qvalues": (p, q, ("p-value", "q-value")),
        "significant": (q, count, ("q-value cut-off", "significant tests")),
        "false_positives": (count, q * count, ("significant tests", "expected false positives")),
    }[panel]
    ax.plot(x, y, color=BLUE, marker=marker(size), markersize=4)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    return ax


def qvalue_histogram(result: QValueResult, ax: Axes | None = None) -> Axes:
    """The histogram of the p-values, with pi0, the q-values and the local FDR."""
    p, q, local = _sorted(expect(result, QValueResult, "qvalue"))
    ax, shown = axes(ax), thinned(p.size)
    counts, edges = np.histogram(p, bins=20 if p.size > 100 else 10, range=(0, 1))
    ax.stairs(
        counts * counts.size / max(p.size, 1), edges, fill=True, color="#DDDDDD", label="p-values"
    )
    ax.axhline(result.pi0, color=GREY, linestyle="--", label=f"pi0 = {result.pi0:.3f}")
    ax.plot(p[shown], q[shown], color=BLUE, label="q-value")
    if local is not None:
        ax.plot(p[shown], local[shown], color=ORANGE, label="local FDR")
    ax.set(xlabel="p-value", ylabel="density", xlim=(0, 1))
    ax.legend(frameon=False)
    return ax


def _sorted(result: QValueResult) -> tuple[Array, Array, Array | None]:
    p, q = (
        record_of(result).layout.strip(np.asarray(field))
        for field in (result.pvalues, result.qvalues)
    )
    order = np.argsort(p)
    local = (
        None
        if result.lfdr is None
        else record_of(result).layout.strip(np.asarray(result.lfdr))[order]
    )
    return p[order], q[order], local


def _pi0_panel(result: QValueResult | Pi0Result, ax: Axes) -> Axes:
    if result.lambda_ is not None and result.pi0_lambda is not None:
        ax.plot(result.lambda_, result.pi0_lambda, "o", color=GREY, markersize=4, label="at lambda")
        if result.pi0_smooth is not None:
            ax.plot(result.lambda_, result.pi0_smooth, color=BLUE, label="smoother")
    ax.axhline(result.pi0, color=RED, linestyle="--", label=f"pi0 = {result.pi0:.3f}")
    ax.set(xlabel="lambda", ylabel="estimate of pi0", xlim=(0, 1))
    ax.legend()
    return ax
