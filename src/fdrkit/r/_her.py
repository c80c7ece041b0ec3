"""R's side of the hybrid error rate."""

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
    arguments = [layout.strip(array) for array in arrays]
    r = call.using(REFERENCE, _seconds_per_sum(arguments[0]))
    return {
        "her": Field(
            layout.strip(np.asarray(call.result)), r.call("her_of_region", *arguments), 1e-9
        )
    }


def hvalue(call: Call) -> Fields:
    p, _ = checks.present_pvalues(call["p"])
    sums_per_point = 1 if call["effect"] is None and call["alt_cdf"] is None else 70
    r = call.using(REFERENCE, np.unique(p).size * sums_per_point * _seconds_per_sum(p.size))
    theirs = r.call("her_hvalues", p, call["pi0"], call["effect"], call["alt_cdf"])
    return call.fields(theirs, 1e-9)
