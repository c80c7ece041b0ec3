"""R's side of p_adjust and of the q-value functions."""

from typing import Any

import numpy as np

from fdrkit._adjust.procedures import PROCEDURES
from fdrkit._core import checks
from fdrkit._core.labels import as_floats
from fdrkit._core.types import Array
from fdrkit._storey.lfdr import TRANSFORMS
from fdrkit._storey.pi0 import PI0_METHODS, lambda_grid
from fdrkit.r._call import Call, Field, Fields
from fdrkit.r._session import RSession


def p_adjust(call: Call) -> Fields:
    def families(data: object) -> Array:
        values, _ = as_floats("p", data)
        if call["axis"] is None or values.size == 0:
            return values.reshape(1, -1)
        return np.moveaxis(values, call["axis"], -1).reshape(-1, values.shape[call["axis"]])

    p, method, logs = (
        families(call["p"]),
        PROCEDURES.named(call["method"]).name,
        bool(call["log_p"]),
    )
    seconds = len(p) * (call["n"] or p.shape[1]) ** 2 * 2e-8 if method == "hommel" else 0
    r = call.using("r_reference/p_adjust.R" if logs else "p.adjust", seconds)
    theirs = r.call("p_adjust_rows", p, method, call["n"], logs) if p.size else p
    tolerance = 1e-12 * np.fmax(np.abs(np.nan_to_num(p)), 1).ravel() if logs else 1e-12
    return {"adjusted": Field(families(call.result), theirs, tolerance, relative=not logs)}


def pi0est(call: Call) -> Fields:
    r = call.using("qvalue::pi0est", 0, "qvalue")
    return _pi0_fields(call, _pi0(call, r))


def lfdr(call: Call) -> Fields:
    r = call.using("qvalue::lfdr", 0, "qvalue")
    pi0 = call["pi0"] or _pi0(call, r)["pi0"]
    p, layout = checks.present_pvalues(call["p"])
    return {"lfdr": _lfdr(call, r, p, pi0, layout.strip(np.asarray(call.result)))}


def qvalue(call: Call) -> Fields:
    r = call.using("qvalue::qvalue", 0, "qvalue")
    estimate = {"pi0": call["pi0"]} if call["pi0"] else _pi0(call, r)
    p, layout = checks.present_pvalues(call["p"])
    options = {"pfdr": bool(call["pfdr"]), "lfdr.out": False}
    q = r.call("qvalue_fields", p, pi0=estimate["pi0"], **options)["qvalues"] if p.size else p
    if call["pfdr"] and (p == 0).any():
        call.notes.append("R has no pFDR at p = 0, so those entries were not compared")
        q[p == 0] = layout.strip(np.asarray(call.result.qvalues))[p == 0]
    fields = _pi0_fields(call, estimate) | call.fields({"qvalues": q}, 1e-8)
    if call["fdr_level"] is not None:
        fields |= call.fields({"significant": q <= call["fdr_level"]}, 0)
    if call["lfdr_out"]:
        fields["lfdr"] = _lfdr(
            call, r, p, estimate["pi0"], layout.strip(np.asarray(call.result.lfdr))
        )
    return fields


def emp_pvals(call: Call) -> Fields:
    r = call.using("qvalue::empPvals", 0, "qvalue")
    stat, null = as_floats("stat", call["stat"])[0].ravel(), as_floats("stat0", call["stat0"])[0]
    ours = np.asarray(call.result).ravel()
    present = ~np.isnan(stat)
    if not call["pool"]:
        null = (null if len(null) == stat.size else null.T)[present]
    theirs = r.call("empirical_pvalues", stat[present], null, bool(call["pool"]))
    return {"p": Field(ours[present], np.where(np.isinf(theirs), np.nan, theirs), 1e-12, True)}


def _pi0(call: Call, r: RSession) -> dict[str, Any]:
    p, _ = checks.present_pvalues(call["p"])
    given = call.arguments
    options = {
        "lambda": lambda_grid(given.get("lambda_")),
        "pi0.method": checks.choice("pi0_method", given.get("pi0_method", "smoother"), PI0_METHODS),
        "smooth.df": given.get("smooth_df", 3),
        "smooth.log.pi0": bool(given.get("smooth_log_pi0")),
    }
    if r.call("pi0_is_out_of_reach", p, **options)[0]:
        call.notes.append("R cannot estimate pi0 from this list, so it was given pi0 = 1")
        return {"pi0": 1.0}
    return dict(r.call("qvalue::pi0est", p, **options))


def _pi0_fields(call: Call, estimate: dict[str, Any]) -> Fields:
    # With 2 degrees of freedom or fewer, R's spline system is nearly singular.
    tolerance = 1e-6 if call["smooth_df"] < 2.1 else 1e-8
    return {
        name: Field(getattr(call.result, name), theirs, tolerance)
        for name in ("pi0", "pi0_lambda", "pi0_smooth")
        if (theirs := estimate.get(name.replace("_", "."))) is not None
    }


def _lfdr(call: Call, r: RSession, p: Array, pi0: float, ours: Array) -> Field:
    if p.size < 2:
        call.notes.append("R has no lfdr for fewer than two p-values; ours is pi0")
        return Field(ours, np.full(p.size, pi0), 1e-7)
    old_coords = bool(call["old_coords"])
    if old_coords != r.is_older_than(4, 4):
        era = "before 4.4" if old_coords else "4.4 and later"
        call.notes.append(f"lfdr was run with the density grid of R {era}")
    options = {name: call[name] for name in ("trunc", "monotone", "adj", "eps")}
    transf = checks.choice("transf", call["transf"], TRANSFORMS)
    return Field(ours, r.call("lfdr_on_grid", p, pi0, old_coords, transf=transf, **options), 1e-7)
