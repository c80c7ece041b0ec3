"""The terms for p_adjust and the q-value functions."""

from typing import Any

import numpy as np

from fdrkit._adjust.procedures import PROCEDURES
from fdrkit._core.labels import as_floats
from fdrkit.r._call import Call, Field, Fields, decisions


def p_adjust(call: Call) -> Fields:
    p, method = as_floats("p", call["p"])[0], PROCEDURES.named(call["method"]).name
    size = p.size if call["axis"] is None or p.size == 0 else p.shape[call["axis"]]
    quadratic = method in ("hommel", "BKY") or (method == "holm" and call["weights"] is not None)
    seconds = p.size / max(size, 1) * (call["n"] or size) ** 2 * 2e-8 if quadratic else 0
    logs = bool(call["log_p"])
    is_rs_own = not logs and call["weights"] is None and PROCEDURES.named(method).release == 1
    call.using("p.adjust" if is_rs_own else "r_reference/p_adjust.R", seconds)
    tolerance = 1e-12 * np.fmax(np.abs(np.nan_to_num(p)), 1) if logs else 1e-12
    scale = "absolute" if logs else "relative"
    return {"adjusted": Field(call.result, call.ask_r()["adjusted"], tolerance, scale)}


def pi0est(call: Call) -> Fields:
    call.using("qvalue::pi0est", 0, "qvalue")
    return call.with_frame(_pi0_fields(call, call.ask_r()), **{"lambda": "lambda_"})


def lfdr(call: Call) -> Fields:
    call.using("qvalue::lfdr", 0, "qvalue")
    return {"lfdr": Field(call.result, call.ask_r()["lfdr"], 1e-7)}


def qvalue(call: Call) -> Fields:
    call.using("qvalue::qvalue", 0, "qvalue")
    theirs = call.ask_r()
    fields = _pi0_fields(call, theirs) | call.fields(theirs, "qvalues", 1e-8)
    fields |= call.fields(theirs, "lfdr", 1e-7) | call.fields(theirs, "pvalues significant", 0)
    if (level := theirs.get("fdr_level")) is not None:
        fields["significant"] = decisions(call.result.significant, theirs["qvalues"], level, 1e-8)
    return call.with_frame(fields, p="pvalues", qvalue="qvalues")


def emp_pvals(call: Call) -> Fields:
    call.using("qvalue::empPvals", 0, "qvalue")
    return {"p": Field(call.result, call.ask_r()["p"], 1e-12, "relative")}


def _pi0_fields(call: Call, theirs: dict[str, Any]) -> Fields:
    # With 2 degrees of freedom or fewer, R's spline system is nearly singular.
    tolerance = 1e-6 if call["smooth_df"] < 2.1 else 1e-8
    fields = call.fields(theirs, "pi0 pi0_lambda pi0_smooth", tolerance)
    return fields | call.fields(theirs, "lambda_", 0)
