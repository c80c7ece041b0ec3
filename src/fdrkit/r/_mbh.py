"""The terms for modified BH."""

from typing import Any

import numpy as np

from fdrkit.r._arguments import axis_labels
from fdrkit.r._budget import TooSlowForRError
from fdrkit.r._call import Call, Field, Fields, same_text

DRAWS, SEED = 200_000, 0
# Bolshev's recursion cancels beyond this.
MOST_TESTS = 25
ERRORS = {"s": "s_se", "r_prime": "r_prime_se", "r_star": "se"}


def mbh_constant(call: Call) -> Fields:
    theirs = _answer(call)
    return call.with_frame(_constant(call, call.result, theirs))


def mbh(call: Call) -> Fields:
    theirs = _answer(call)
    return call.with_frame(_decisions(call, theirs), p=Field(None, theirs["pvalues"], 0))


def mbh_dunnett(call: Call) -> Fields:
    theirs = _answer(call)
    fields = call.fields(theirs, "statistic pvalues", 1e-9) | _decisions(call, theirs)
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
    plan = call.ask_r(only_route=True, **more)
    route, m, sizes = plan["route"][0], int(plan["m"][0]), plan["kinds"]
    if route == "factor" and m > MOST_TESTS:
        raise TooSlowForRError(
            f"R would be too slow to check the constant for {m} tests accurately: "
            f"r_reference/mbh.R takes at most {MOST_TESTS}"
        )
    states = float(np.prod(sizes[:99] + 1.0))
    per_integral = (states * 2e-4 + states**2 * 2e-6) * sizes.size
    seconds = {
        "mvtnorm": 0,
        "simulate": states * m * DRAWS * 1e-8,
        "factor": per_integral * (15 if plan["df"][0] == np.inf else 1500),
    }
    call.using(f"r_reference/mbh.R ({route} route)", seconds[route], "mvtnorm")
    return call.ask_r(n_draws=DRAWS, **more)


def _constant(call: Call, constant: Any, theirs: dict[str, Any]) -> Fields:
    """R's errors are those that its 200,000 draws have or would have. Ours must be smaller."""
    fields = {"engine": same_text(constant.engine, theirs["engine"])}
    for name, error in ERRORS.items():
        ours, largest = getattr(constant, error), theirs[error][0]
        combined = np.hypot(ours, largest * theirs["simulated"][0])
        fields[name] = Field(getattr(constant, name), theirs[name], 1e-5 + 5 * combined)
        fields[error] = Field(ours, 0.0, largest)
    if any(theirs[error][0] for error in ERRORS.values()):
        call.notes.append("the constant is simulated, so its tolerance is five standard errors")
    return fields


def _decisions(call: Call, theirs: dict[str, Any]) -> Fields:
    constant = _constant(call, call.result.constant, theirs)
    last, p = theirs["critical_values"][-1:], theirs["pvalues"]
    doubt = constant["r_star"].tolerance * theirs["alpha"][0]
    # Only the last critical value depends on the constant.
    on_the_edge = bool((np.abs(np.fmax.reduce(p, initial=0) - last) < doubt).any())
    tolerance = np.append(np.full(theirs["critical_values"].size, 1e-15), doubt)[1:]
    fields = call.fields(theirs, "reject", on_the_edge * 1.0) | call.fields(theirs, "reject_bh", 0)
    fields |= call.fields(theirs, "critical_values", tolerance)
    return fields | {f"constant.{name}": field for name, field in constant.items()}
