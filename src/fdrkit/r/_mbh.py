"""The terms for modified BH."""

from typing import Any

import numpy as np

from fdrkit.r._arguments import axis_labels
from fdrkit.r._budget import seconds_for_a_sample
from fdrkit.r._call import Call, Field, Fields, same_text

DRAWS, FEWEST_DRAWS, SEED = 200_000, 10_000, 0
ERRORS = {"r_star": "se", "s": "s_se", "r_prime": "r_prime_se"}


def mbh_constant(call: Call) -> Fields:
    theirs = _answer(call)
    return call.with_frame(_constant(call, call.result, theirs))


def mbh(call: Call) -> Fields:
    theirs = _answer(call)
    return call.with_frame(_decisions(call, theirs), p=Field(None, theirs["pvalues"], 0))


def mbh_dunnett(call: Call) -> Fields:
    theirs = _answer(call)
    fields = _decisions(call, theirs) | call.fields(theirs, "statistic pvalues", 1e-9)
    return call.with_frame(fields, p="pvalues")


def _answer(call: Call) -> dict[str, Any]:
    call.using("r_reference/mbh.R", 0, "mvtnorm")
    null = call.given.get("null")
    more: dict[str, Any] = {}
    if null is not None:
        null = null(np.random.default_rng(SEED), DRAWS)
        more["null"] = np.asarray(null, float)
        call.shared = f"{DRAWS:,} more draws from null"
    if labels := axis_labels(p=call.given.get("p"), corr=call.given.get("corr"), null=null):
        more["labels"] = labels
    outline = call.ask_r(only_route=True, **more)
    route, m, sizes = outline["route"][0], int(outline["m"][0]), outline["kinds"]
    states = float(np.prod(sizes[:99] + 1.0))
    if route == "simulate":
        each = (states + 50) * m * 1e-8
        draws = int(np.clip(2 * seconds_for_a_sample() / each, FEWEST_DRAWS, DRAWS))
        draws = DRAWS if null is not None else draws
        seconds = draws * each
    else:
        # The recursion goes through each pair of a state and a part of it, at every node.
        pairs = float(np.prod((sizes + 1.0) * (sizes + 2.0) / 2))
        draws, seconds = DRAWS, pairs * (3e-5 if outline["df"][0] == np.inf else 1e-3)
    call.using(f"r_reference/mbh.R ({route} route)", seconds, "mvtnorm")
    return call.ask_r(n_draws=draws, **more)


def _constant(call: Call, constant: Any, theirs: dict[str, Any]) -> Fields:
    """R's errors are those that its draws have or would have. Ours must be smaller."""
    fields = {}
    for name, error in ERRORS.items():
        ours, largest = getattr(constant, error), theirs[error][0]
        combined = np.hypot(ours, largest * theirs["simulated"][0])
        fields[name] = Field(getattr(constant, name), theirs[name], 1e-5 + 5 * combined)
        fields[error] = Field(ours, 0.0, largest)
    if any(theirs[error][0] for error in ERRORS.values()):
        call.notes.append("the constant is simulated, so its tolerance is five standard errors")
    return fields | {"engine": same_text(constant.engine, theirs["engine"])}


def _decisions(call: Call, theirs: dict[str, Any]) -> Fields:
    constant = _constant(call, call.result.constant, theirs)
    last, p = theirs["critical_values"][-1:], theirs["pvalues"]
    doubt = constant["r_star"].tolerance * theirs["alpha"][0]
    # Only the last critical value depends on the constant.
    on_the_edge = bool((np.abs(np.fmax.reduce(p, initial=0) - last) < doubt).any())
    tolerance = np.append(np.full(theirs["critical_values"].size, 1e-15), doubt)[1:]
    fields = call.fields(theirs, "critical_values", tolerance)
    fields |= call.fields(theirs, "reject", on_the_edge * 1.0) | call.fields(theirs, "reject_bh", 0)
    return fields | {f"constant.{name}": field for name, field in constant.items()}
