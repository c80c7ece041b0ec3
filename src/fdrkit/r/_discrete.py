"""The terms for the non-randomised discrete procedures."""

from dataclasses import replace

import numpy as np

from fdrkit._core.face import record_of
from fdrkit._core.types import Array
from fdrkit.r._budget import around, with_sources
from fdrkit.r._call import Call, Field, Fields, only_at
from fdrkit.r._exact import Costs, tests_of


def discrete_test(call: Call) -> Fields:
    tests, costs, precision = tests_of(call)
    call.using("r_reference/discrete_procedures.R", costs.together + 2 * costs.supports)
    ranks = _ranks(call, tests.m, costs)
    theirs, tolerance = call.ask_r(ranks=ranks + 1), max(precision, 1e-10)
    fields = call.fields(theirs, "critical_values adjusted", tolerance, "relative")
    if call.sampled:
        fields["critical_values"] = replace(fields["critical_values"], at=ranks)
    if call.sampled and theirs["adjusted"] is not None:
        fields["adjusted"] = only_at(fields["adjusted"], np.flatnonzero(theirs["adjusted"] >= 0))
    p = Field(None, theirs["p"], precision, "relative")
    return call.with_frame(fields | call.fields(theirs, "reject", 0), p=p)


def _ranks(call: Call, m: int, costs: Costs) -> Array:
    """Those at which R finds the critical value, by halving the list of all attainable values."""
    result, record = call.result, record_of(call.result)
    method = record.method.name
    if m == 0 or method in ("tarone", "gilbert"):
        return np.arange(m)
    supports, halvings = costs.support_sizes.size, np.log2(costs.support_sizes.sum() + m)
    each = 8e-8 * supports + (method in ("ADBH", "DBR")) * (5e-5 + 1e-7 * supports)
    each += (method == "DHolm") * (5e-6 + 5e-9 * m)
    seconds, cut = np.full(m, each * halvings), around(int(np.sum(np.asarray(result.reject))), m)
    if result.adjusted is None:
        return call.sample("ranks", seconds, cut)
    adjusted = np.sort(np.ravel(result.adjusted))[:m]
    ranks = call.sample("ranks", seconds, cut, share=0.5)
    return with_sources(ranks, adjusted, from_right=record.direction == "up")
