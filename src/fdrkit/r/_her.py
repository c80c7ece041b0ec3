"""The terms for the hybrid error rate."""

import numpy as np

from fdrkit._core import checks
from fdrkit._core.labels import as_floats
from fdrkit._core.types import Array
from fdrkit._her.rate import ALWAYS_EXACT_UP_TO
from fdrkit.r._budget import around, with_sources
from fdrkit.r._call import Call, Field, Fields, only_at

REFERENCE = "the triple sum in r_reference/her.R"
# With a G, R searches each interval between p-values with about this many sums.
SUMS_PER_SEARCH = 60


def _seconds_per_sum(m: Array | int) -> Array:
    rejections = np.minimum(m, 8 * np.sqrt(m) + 30)
    return np.asarray(rejections * (3e-5 + 2e-7 * rejections))


def _tolerance(m: Array | int) -> Array:
    """What the manual promises."""
    return np.where(np.asarray(m) > ALWAYS_EXACT_UP_TO, 2e-5, 1e-9)


def her(call: Call) -> Fields:
    arrays, layout = checks.broadcast({k: as_floats(k, v) for k, v in call.arguments.items()})
    call.using(REFERENCE)
    m = layout.strip(arrays[0])
    chosen = call.sample("rates", _seconds_per_sum(m), np.arange(min(m.size, 1)), "the first")
    places = layout.present_positions()[chosen] if call.sampled else np.arange(layout.size)
    theirs, tolerance = (
        call.ask_r(chosen=places + 1)["her"],
        _tolerance(np.ravel(arrays[0])[places]),
    )
    return {"her": Field(call.result, theirs, tolerance, at=places)}


def hvalue(call: Call) -> Fields:
    p, layout = checks.present_pvalues(call["p"])
    has_g = call["effect"] is not None or call["alt_cdf"] is not None
    each = float(_seconds_per_sum(p.size)) * (SUMS_PER_SEARCH if has_g else 1)
    call.using(REFERENCE, 3 * each)
    result, tolerance = call.result, float(_tolerance(p.size))
    points, first = np.unique(p, return_index=True)
    cut = around(
        int(points.searchsorted(result.threshold, "right")), points.size, 5 if each < 0.5 else 1
    )
    chosen = call.sample("thresholds", np.full(points.size, each), cut)
    hvalues = layout.strip(np.asarray(result.hvalues))[first]
    chosen = with_sources(chosen, hvalues, from_right=True)

    theirs = call.ask_r(claimed_threshold=result.threshold, chosen=chosen + 1, doubt=tolerance)
    fields = call.fields(theirs, "hvalues her", tolerance)
    if call.sampled:
        places = np.flatnonzero(np.isin(theirs["p"], points[chosen]))
        fields = {name: only_at(field, places) for name, field in fields.items()}
    fields |= call.fields(theirs, "pi0 qvalues pfdr pfnr threshold", 1e-9)
    return call.with_frame(
        fields, p=Field(None, theirs["p"], 0), hvalue="hvalues", qvalue="qvalues"
    )
