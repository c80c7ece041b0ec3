"""R's side of modified BH."""

from typing import Any

import numpy as np

from fdrkit._core import checks
from fdrkit._core.face import record_of
from fdrkit._mbh.dunnett import observations
from fdrkit._mbh.null import Null
from fdrkit.r._call import Call, Field, Fields, TooSlowForRError, r_alternative
from fdrkit.r._session import session

DRAWS = 200_000
# Bolshev's recursion cancels beyond this.
MOST_TESTS = 25


def mbh_constant(call: Call) -> Fields:
    return _constant(call, call.result)[0]


def mbh(call: Call) -> Fields:
    fields, r_star = _constant(call, call.result.constant)
    return fields | _decisions(call, checks.present_pvalues(call["p"])[0], r_star)


def mbh_dunnett(call: Call) -> Fields:
    fields, r_star = _constant(call, call.result.constant)
    groups = [observations("sample", sample) for sample in (call["control"], *call["samples"])]
    group = np.repeat(np.arange(len(groups)), [values.size for values in groups])
    alternative = r_alternative(call["alternative"])
    fit = session().call("dunnett_statistics", np.concatenate(groups), group, alternative)
    null = record_of(call.result.constant).null
    fields |= {"df": Field(null.df, fit["df"], 0), "corr": Field(null.matrix(), fit["corr"], 1e-12)}
    fields |= call.fields({name: fit[name] for name in ("statistic", "pvalues")}, 1e-9)
    return fields | _decisions(call, fit["pvalues"], r_star)


def _decisions(call: Call, p: Any, r_star: float) -> Fields:
    if p.size == 0:
        return {}
    theirs = session().call("mbh_decisions", p, call["alpha"], r_star, call["cap"])
    critical = Field(call.result.critical_values, theirs.pop("critical_values"), 1e-5)
    return call.fields(theirs, 0) | {"critical_values": critical}


def _constant(call: Call, constant: Any) -> tuple[Fields, float]:
    """The fields of the constant, and the r* on which R should base its decisions."""
    null: Null = record_of(constant).null
    loadings = null.loadings()
    loadings = None if loadings is None else loadings.round(11)
    route, seconds = _route(null, loadings)
    r = call.using(f"r_reference/mbh.R ({route} route)", seconds, "mvtnorm")
    arguments = null.matrix(), record_of(constant).alpha, null.df, null.two_sided, route, loadings
    theirs = r.call("mbh_constants", *arguments, constant.engine == "bound", DRAWS)

    # R's simulation is up to 20 times shorter than ours, so its errors are up to 4.5 times ours.
    multiple = 5 * (4.6 if route == "simulate" else 1)
    errors = {"s": constant.s_se, "r_prime": constant.r_prime_se, "r_star": constant.se}
    fields = {
        name: Field(getattr(constant, name), theirs[name], 1e-5 + multiple * se)
        for name, se in errors.items()
    }
    if any(errors.values()):
        call.notes.append("the constant is simulated, so its tolerance is Monte Carlo error")
        return fields, constant.r_star
    return fields, float(theirs["r_star"][0])


def _route(null: Null, loadings: Any) -> tuple[str, float]:
    normal = null.df == np.inf
    if (null.m <= 3 and (normal or null.df.is_integer())) or (null.m == 4 and normal):
        return "mvtnorm", 0
    if loadings is None:
        return "simulate", 2.0 ** min(null.m, 99) * null.m * DRAWS * 1e-8
    sizes = np.unique(loadings, return_counts=True)[1]
    states = float(np.prod(sizes + 1.0))
    if null.m > MOST_TESTS:
        raise TooSlowForRError(
            f"R would be too slow to check the constant for {null.m} tests accurately: "
            f"r_reference/mbh.R takes at most {MOST_TESTS}"
        )
    per_integral = (states * 2e-4 + states**2 * 2e-6) * sizes.size
    return "factor", per_integral * (15 if normal else 1500)
