"""Sorted p-values against those that true null hypotheses would give."""

import numpy as np
import scipy
from matplotlib.axes import Axes

from fdrkit._core import checks
from fdrkit._core.face import record_of
from fdrkit._core.types import Array, Numbers
from fdrkit._exact.pvalues import DiscretePValues
from fdrkit._exact.record import Intervals
from fdrkit.plot._crowds import MANY, ceiling, distinct_points, heights, scatter
from fdrkit.plot._style import BLUE, GREY, ORANGE, UNCLIPPED, axes, thinned

# The curve of randomised p-values is the median of as many draws as this many values allow.
MOST_DRAWS, MOST_VALUES = 101, 2_000_000
# A few p-values of 1e-300 must not flatten the diagonal, so the axis ends at this many times the
# height of the band.
BANDS_HIGH = 3


def qq(p: Numbers | DiscretePValues, ax: Axes | None = None) -> Axes:
    """A QQ plot of p-values against the uniform distribution, on the -log10 scale.

    True nulls follow the diagonal, and real effects rise above it at the right. A rise along the
    whole line means very many effects, or a test that does not fit the data. The band holds 95%
    of each sorted value if all the nulls are true and independent. A triangle is a p-value
    too small for the axis.

    Parameters
    ----------
    p : array_like, Series or DiscretePValues
        The p-values of discrete tests are not uniform, and fall below the diagonal even when the
        nulls are true. So each is drawn with its interval up to ``p_prev``, and a curve shows
        the randomised p-values, which do follow the diagonal. Judge by that curve.
    ax : Axes, optional

    See Also
    --------
    qvalue_histogram : The same check, for the large p-values.
    volcano : The p-values against the sizes of the effects.
    """
    tests = record_of(p) if isinstance(p, DiscretePValues) else None
    values = checks.present_pvalues(p)[0] if tests is None else tests.upper
    observed, m = heights(np.sort(values)), values.size
    # The median of each of m sorted uniform values, to three digits.
    expected = heights((np.arange(1, m + 1) - 1 / 3) / (m + 1 / 3))

    ax, shown = axes(ax), thinned(m)
    low, high = (heights(scipy.special.betaincinv(shown + 1, m - shown, q)) for q in (0.975, 0.025))
    right, band_top = 1.04 * expected.max(initial=1), high.max(initial=1)
    top = min(ceiling(observed, band_top), BANDS_HIGH * band_top)
    ax.set(xlim=(0, right), ylim=(0, top), xlabel="expected -log10(p)", ylabel="observed -log10(p)")
    ax.fill_between(
        expected[shown], low, high, color=GREY, alpha=0.2, linewidth=0, label="95% band if all null"
    )
    ax.plot([0, right], [0, right], color=GREY, linewidth=1)
    if tests is not None and m:
        _draw_intervals(ax, tests, expected, top)
    beyond = observed > top
    scatter(ax, expected[~beyond], observed[~beyond], BLUE, m, "p-values", zorder=3, **UNCLIPPED)
    if beyond.any():
        at_top = np.full(beyond.sum(), top)
        scatter(ax, expected[beyond], at_top, BLUE, m, "off the scale", marker="^", **UNCLIPPED)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize="small")
    return ax


def _draw_intervals(ax: Axes, tests: Intervals, expected: Array, top: float) -> None:
    order = np.lexsort((tests.lower, tests.upper))
    start, stop = (np.minimum(heights(end[order]), top) for end in (tests.upper, tests.lower))
    shown, _ = distinct_points(expected, stop, ax.get_xlim(), ax.get_ylim())
    ax.vlines(
        expected[shown],
        start[shown],
        stop[shown],
        color="#9CCBE8",
        linewidth=1.2 if tests.m <= 100 else 0.5,
        label="interval up to p_prev",
        zorder=0,
        rasterized=tests.m > MANY,
    )
    # A fixed seed, so that one input gives one picture.
    draws = int(np.clip(MOST_VALUES // tests.m, 1, MOST_DRAWS))
    randomised = np.sort(tests.at(np.random.default_rng(0).random((draws, tests.m))))
    shown = thinned(tests.m)
    curve = np.minimum(heights(np.median(randomised[:, shown], axis=0)), 2 * top)
    ax.plot(expected[shown], curve, color=ORANGE, label="randomised p-values", zorder=2)
