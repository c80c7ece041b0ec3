"""The terms for p_adjust and the q-value functions."""

from typing import Any

import numpy as np

from fdrkit._adjust.procedures import PROCEDURES
from fdrkit._core.labels import as_floats
from fdrkit._core.types import Array
from fdrkit.r._budget import around, seconds_for_a_sample
from fdrkit.r._call import Call, Field, Fields, decisions, only_at


def p_adjust(call: Call) -> Fields:
    p, method = as_floats("p", call["p"])[0], PROCEDURES.named(call["method"]).name
    size = p.size if call["axis"] is None or p.size == 0 else p.shape[call["axis"]]
    n, logs = call["n"] or size, bool(call["log_p"])
    seconds = p.size / max(size, 1) * n**2 * 2e-8 * (method == "hommel")
    if seconds > 2 * seconds_for_a_sample() and not logs:
        return {"adjusted": _sampled_hommel(call, np.ravel(p), n)}
    is_rs_own = not logs and call["weights"] is None and PROCEDURES.named(method).release == 1
    call.using("p.adjust" if is_rs_own else "r_reference/p_adjust.R", seconds)
    tolerance = 1e-12 * np.fmax(np.abs(np.nan_to_num(p)), 1) if logs else 1e-12
    scale = "absolute" if logs else "relative"
    return {"adjusted": Field(call.result, call.ask_r()["adjusted"], tolerance, scale)}


def _sampled_hommel(call: Call, p: Array, n: int) -> Field:
    call.using("r_reference/p_adjust.R")
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    cut = around(int(np.sum(np.asarray(call.result) <= 0.05)), order.size)
    seconds = np.full(order.size, np.log2(n + 1) * (2e-5 + n * 1.5e-8))
    chosen = order[call.sample("p-values", seconds, cut, "those adjusted to about 0.05")]
    theirs = call.ask_r(chosen=chosen + 1)["adjusted"]
    return only_at(Field(call.result, theirs, 1e-12, "relative"), chosen)


def pi0est(call: Call) -> Fields:
    call.using("qvalue::pi0est", 0, "qvalue")
    return call.with_frame(_pi0_fields(call, call.ask_r()), **{"lambda": "lambda_"})


def lfdr(call: Call) -> Fields:
    call.using("qvalue::lfdr", 0, "qvalue")
    return {"lfdr": Field(call.result, call.ask_r()["lfdr"], 1e-7)}


def qvalue(call: Call) -> Fields:
    call.using("qvalue::qvalue", 0, "qvalue")
    theirs = call.ask_r()
    fields = call.fields(theirs, "qvalues", 1e-8) | _pi0_fields(call, theirs)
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
