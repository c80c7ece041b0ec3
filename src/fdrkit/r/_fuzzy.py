"""R's side of the fuzzy procedures."""

from typing import Any

import numpy as np

from fdrkit._core.face import record_of
from fdrkit._core.types import Array
from fdrkit._exact.pvalues import DiscretePValues, intervals_of
from fdrkit._exact.record import Intervals
from fdrkit._fuzzy.procedure import FuzzyFunction, FuzzyProcedure, fuzzy_procedure
from fdrkit.r._call import Call, Field, Fields
from fdrkit.r._session import session

MOST_COMBINATIONS = 100_000
MOST_TESTS_ENUMERATED = 300
DRAWS = 10_000


def fuzzy_test(call: Call) -> Fields:
    tests, procedure = _setting(call)
    options = _options(tests, procedure)
    theirs, tolerance = _tau(call, tests, procedure)
    se = tests.layout.strip(np.asarray(call.result.se))
    natural, mid = _adjusted(tests, np.array([[1.0], [0.5]]), options) <= procedure.alpha
    tau = Field(tests.layout.strip(np.asarray(call.result.tau)), theirs, tolerance + 5 * se)
    return {"tau": tau} | call.fields({"reject_natural": natural, "reject_mid": mid}, 0)


def fuzzy_adjust(call: Call) -> Fields:
    tests, procedure = _setting(call)
    m = tests.m
    call.using("p.adjust on the same uniforms", call["n_draws"] * _seconds_per_draw(procedure, m))
    options, result = _options(tests, procedure), call.result
    fixed = np.broadcast_arrays(0.0, 1.0, 0.5, np.arange(1, m + 1) / (m + 1))
    names = ("lower", "upper", "mid", "spread")
    bounds = dict(zip(names, _adjusted(tests, np.array(fixed), options), strict=True))
    fields = call.fields(bounds, 1e-12, relative=True)
    draws = np.vstack(
        [
            _adjusted(tests, u, options)[:, record_of(result).chosen]
            for u in record_of(result).uniforms()
        ]
    )
    return fields | {
        "draws": Field(
            record_of(result).collect(record_of(result).chosen), draws, 1e-12, relative=True
        )
    }


def fuzzy_bh_exact(call: Call) -> Fields:
    tests = intervals_of(DiscretePValues(call["pvals"], call["pprev"]))
    theirs, tolerance = _tau(call, tests, fuzzy_procedure("BH", tests, call["alpha"], None))
    return {"tau": Field(tests.layout.strip(call.result["tau"].to_numpy()), theirs, tolerance)}


def support_partition(call: Call) -> Fields:
    tests = intervals_of(call["tests"])
    r = call.using("r_reference/kulinskaya_lewin.R", tests.m**2 * 5e-8)
    theirs = r.call("kl_partition", tests.upper, tests.lower, call["alpha"])
    return {
        name: Field(call.result[name], theirs[name], 1e-12, relative=True)
        for name in call.result.columns.drop(["width", "tests"])
    }


def _setting(call: Call) -> tuple[Intervals, FuzzyProcedure]:
    tests = intervals_of(call["tests"])
    return tests, fuzzy_procedure(call["method"], tests, call["alpha"], call["lambda_"])


def _options(tests: Intervals, procedure: FuzzyProcedure) -> tuple[Any, ...]:
    p_min = tests.supports_for("tarone").smallest() if procedure.method.name == "tarone" else None
    return (
        getattr(procedure, "function", procedure.method.name),
        procedure.alpha,
        getattr(procedure, "lambda_", None),
        p_min,
    )


def _seconds_per_draw(procedure: FuzzyProcedure, m: int) -> float:
    return 1e-4 + m * 2e-7 + (m * 1e-5 + m * m * 2e-8 if procedure.method.name == "hommel" else 0)


def _adjusted(tests: Intervals, uniforms: Array, options: tuple[Any, ...]) -> Array:
    uniforms = np.broadcast_to(uniforms, (len(uniforms), tests.m))
    if uniforms.size == 0:
        return uniforms
    return np.asarray(
        session().call("fuzzy_adjusted", tests.upper, tests.lower, uniforms, *options)
    )


def _tau(call: Call, tests: Intervals, procedure: FuzzyProcedure) -> tuple[Array, Array | float]:
    """R's tau and its tolerance: by enumeration where that is quick, else by simulation."""
    intervals, options = (tests.upper, tests.lower), _options(tests, procedure)
    m = tests.m
    if m == 0:
        call.using("nothing, as there are no tests")
        return np.empty(0), 0.0
    if not isinstance(procedure, FuzzyFunction) and m <= MOST_TESTS_ENUMERATED:
        combinations = session().call("fuzzy_combinations", *intervals, *options[:3])[0]
        if combinations <= MOST_COMBINATIONS * min(1, 3e-4 / _seconds_per_draw(procedure, m)):
            r = call.using("enumeration in r_reference/fuzzy.R")
            return r.call("fuzzy_enumerate", *intervals, *options), 1e-9
    r = call.using(
        f"{DRAWS:,} plain draws in r_reference/fuzzy.R", DRAWS * _seconds_per_draw(procedure, m)
    )
    call.notes.append("too many cases to enumerate, so the tolerance is R's Monte Carlo error")
    tau = r.call("fuzzy_simulate", *intervals, DRAWS, 1, *options)
    # Five standard errors, and an allowance for counts too small to be normal.
    return tau, 5 * np.sqrt(tau * (1 - tau) / DRAWS) + 20 / DRAWS
