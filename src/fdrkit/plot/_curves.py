"""Estimated error rates against the threshold."""

import numpy as np
from matplotlib.axes import Axes

from fdrkit._core.face import record_of
from fdrkit._core.types import Array
from fdrkit._her.hvalue import HValueResult
from fdrkit._resampling.local_estimates import LocalEstimates
from fdrkit.plot._style import BLUE, GREEN, GREY, ORANGE, RED, axes, expect, marker, thinned


def local_estimates(result: LocalEstimates, ax: Axes | None = None, *, q: float = 0.05) -> Axes:
    """Yekutieli and Benjamini's local estimates plot, around where the curves cross `q`."""
    record = record_of(expect(result, LocalEstimates, "resample_fdr or local_estimates"))
    ax, p, estimates = axes(ax), record.points, record.estimates
    top = min(5 * q, 1.0)
    in_view = np.flatnonzero(np.minimum(estimates.point, estimates.bh) <= top)
    size = max(in_view.max(initial=0) + 2, 10)
    curves = {
        "FWER (Westfall-Young)": (estimates.fwer[:size], GREY, "-"),
        "FDR, upper limit": (estimates.upper[:size], ORANGE, "-"),
        "FDR, point estimate": (estimates.point[:size], BLUE, "-"),
        "FDR, BH": (estimates.bh[:size], GREEN, "--"),
    }
    _draw(ax, p[:size], curves)
    ax.axhline(q, color=RED, linewidth=1, linestyle=":", label=f"q = {q:g}")
    ax.set(ylabel="estimated error rate", ylim=(0, top if in_view.size else 1.02))
    ax.legend()
    return ax


def error_rates(result: HValueResult, ax: Axes | None = None) -> Axes:
    """The estimated HER, pFDR and pFNR at each threshold, with the best threshold marked."""
    record = record_of(expect(result, HValueResult, "hvalue"))
    order = np.argsort(record.p)
    her, pfdr, pfnr = (
        record.layout.strip(np.asarray(field))[order]
        for field in (result.her, result.pfdr, result.pfnr)
    )
    ax = axes(ax)
    curves = {"HER": (her, RED, "-"), "pFDR": (pfdr, BLUE, "--"), "pFNR": (pfnr, GREEN, "--")}
    _draw(ax, record.p[order], curves, keep=result.threshold)
    # HER mostly runs along one of the others, so it is drawn as a band beneath them.
    ax.lines[-3].set(linewidth=5, alpha=0.45)
    if result.threshold > 0:
        label = f"best threshold, {result.threshold:.3g}"
        ax.axvline(result.threshold, color=GREY, linestyle=":", label=label)
    ax.set(ylabel="estimated error rate", ylim=(0, None))
    ax.legend()
    return ax


def _draw(ax: Axes, p: Array, curves: dict[str, tuple[Array, str, str]], keep: float = 1.0) -> None:
    # Nothing changes far below 1 / m, so the axis does not follow tiny p-values there.
    floor = min(1e-4 / max(p.size, 1), keep / 10, p.max(initial=1) / 1000)
    first = min(int(p.searchsorted(floor, side="right")), max(p.size - 1, 0))
    shown = first + thinned(p.size - first)
    shown = shown[p[shown] > 0]
    for label, (values, colour, style) in curves.items():
        ax.plot(
            p[shown],
            values[shown],
            style,
            color=colour,
            marker=marker(p.size),
            markersize=4,
            label=label,
        )
    ax.set(xlabel="threshold on the p-value", xscale="log" if shown.size else "linear")
