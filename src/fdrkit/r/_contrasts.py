"""The terms for max_t and pairwise_test."""

from typing import Any

import numpy as np
import pandas as pd

from fdrkit._contrasts.pairwise import DUNNETT, METHODS, TUKEY
from fdrkit._core.face import record_of
from fdrkit._core.labels import as_floats
from fdrkit.r._arguments import axis_labels, labels_for_r
from fdrkit.r._call import Call, Field, Fields

# mvtnorm's default, and more where R has the time.
FEWEST_POINTS, MOST_POINTS = 25_000, 400_000
SECONDS_PER_POINT, INTEGRALS_PER_ROOT = 1e-7, 12
# What R's ptukey and integrate leave in a probability.
INTEGRATION_ERROR = 1e-6


def max_t(call: Call) -> Fields:
    contrasts = call["contrasts"]
    m = np.size(call["estimates"]) if contrasts is None else len(np.atleast_2d(contrasts))
    points, seconds = _simulation(m)
    call.using("multcomp's glht", seconds, "multcomp", "mvtnorm")
    labels = axis_labels(estimates=call["estimates"], cov=call["cov"], contrasts=contrasts)
    return _fields(call, call.ask_r(labels=labels or None, points=points))


def pairwise_test(call: Call) -> Fields:
    call.using("lm, t.test and wilcox.test")
    m, values = len(call.result.p), as_floats("values", call["values"])
    groups = call.result.p.index.get_level_values("group").nunique() + 1
    points, seconds = _simulation(m)
    is_joint = METHODS.named(call["method"]) in (TUKEY, DUNNETT)
    if is_joint and record_of(call.result).has_incomplete_blocks:
        call.using("lm and multcomp's glht", seconds, "multcomp", "mvtnorm")
    elif is_joint:
        seconds = (m + INTEGRALS_PER_ROOT) * 0.02 * (1 if call["control"] is None else m)
        call.using("lm, and integrate with ptukey or Dunnett's integrand", seconds)
    else:
        # The shift of two samples takes all their differences.
        differences = (values[0].size / groups) ** 2 if call.result.se.isna().all() else 0
        call.using(call.reference, m * (5e-3 + 2e-7 * differences))
    theirs = call.ask_r(
        control=None if call["control"] is None else labels_for_r(pd.Series([call["control"]])),
        labels=axis_labels(values=call["values"]) or None,
        epsilon=values[1].epsilon,
        points=points,
    )
    return _fields(call, theirs)


def _simulation(m: int) -> tuple[int, float]:
    """The points of each of multcomp's integrals, and the time of them all."""
    per_point = (m + INTEGRALS_PER_ROOT) * max(m, 1) * SECONDS_PER_POINT
    points = int(np.clip(10 / per_point, FEWEST_POINTS, MOST_POINTS))
    return points, points * per_point


def _fields(call: Call, theirs: dict[str, Any]) -> Fields:
    """R's simulation reports a 99% bound on its error. Ours must be no worse than ten of those."""
    error, result = float(theirs["error"][0]), call.result
    ours = np.nan_to_num(np.asarray(result.adjusted_se))
    doubt = 2 * error + 5 * ours + (INTEGRATION_ERROR if theirs["critical_per_error"][0] else 1e-9)
    if error:
        call.notes.append("the tolerance allows for the error of both simulations")
    # An estimate near 0 has the rounding of the numbers that it is the difference of.
    scale = np.fmax(np.abs(theirs["estimate"]), theirs["se"])
    rounding = 1e-8 * np.where(np.isnan(theirs["se"]), np.fmax.reduce(scale, initial=0), scale)
    limits = rounding + theirs["se"] * (
        theirs["critical_per_error"][0] * doubt.max(initial=0) + error
    )
    alpha = theirs["alpha"][0]
    on_the_edge = np.abs(theirs["adjusted"] - alpha) <= doubt
    fields = (
        call.fields(theirs, "adjusted", doubt)
        | call.fields(theirs, "estimate se", rounding)
        | call.fields(theirs, "statistic", 1e-8 * np.fmax(np.abs(theirs["statistic"]), 1))
        | call.fields(theirs, "p", 1e-7, "relative")
        | {
            "adjusted_se": Field(result.adjusted_se, 0 * theirs["adjusted"], 10 * error),
            "reject": Field(result.reject, theirs["adjusted"] <= alpha, on_the_edge * 1.0),
        }
        | call.fields(theirs, "low high", limits)
    )
    return call.with_frame(fields)
