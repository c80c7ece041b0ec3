"""The terms for the hybrid error rate."""

import numpy as np

from fdrkit._core import checks
from fdrkit._core.labels import as_floats
from fdrkit._core.types import Array
from fdrkit.r._call import Call, Field, Fields

REFERENCE = "the triple sum in r_reference/her.R"


def _seconds_per_sum(m: Array | int) -> float:
    return float(np.sum(np.asarray(m, dtype=float) ** 3 * 3e-9 + m * 3e-5))


def her(call: Call) -> Fields:
    arrays, layout = checks.broadcast({k: as_floats(k, v) for k, v in call.arguments.items()})
    call.using(REFERENCE, _seconds_per_sum(layout.strip(arrays[0])))
    return {"her": Field(call.result, call.ask_r()["her"], 1e-9)}


def hvalue(call: Call) -> Fields:
    p, _ = checks.present_pvalues(call["p"])
    sums_per_point = 1 if call["effect"] is None and call["alt_cdf"] is None else 70
    call.using(REFERENCE, np.unique(p).size * sums_per_point * _seconds_per_sum(p.size))
    theirs = call.ask_r(claimed_threshold=call.result.threshold)
    fields = call.fields(theirs, "pi0 hvalues qvalues pfdr pfnr her threshold", 1e-9)
    return call.with_frame(
        fields, p=Field(None, theirs["p"], 0), hvalue="hvalues", qvalue="qvalues"
    )
