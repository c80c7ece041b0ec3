"""The terms for the non-randomised discrete procedures."""

import numpy as np

from fdrkit.r._call import Call, Field, Fields
from fdrkit.r._exact import tests_of


def discrete_test(call: Call) -> Fields:
    tests, seconds, precision = tests_of(call)
    table, m = tests.supports_for("discrete_test").table(), tests.m
    values_per_pass = float(np.diff(table.offsets) @ table.sizes)
    seconds += (table.values.size + m) * (m * 5e-6 + values_per_pass * 2e-8)
    call.using("r_reference/discrete_procedures.R", seconds)
    theirs, tolerance = call.ask_r(), max(precision, 1e-10)
    fields = call.fields(theirs, "critical_values adjusted", tolerance, "relative")
    p = Field(None, theirs["p"], precision, "relative")
    return call.with_frame(call.fields(theirs, "reject", 0) | fields, p=p)
