"""The terms for the fuzzy procedures."""

from dataclasses import replace
from typing import Any

import numpy as np

from fdrkit._core.face import record_of
from fdrkit._core.labels import as_floats
from fdrkit._core.types import Array
from fdrkit._fuzzy.procedure import fuzzy_methods
from fdrkit.r._budget import seconds_for_a_sample
from fdrkit.r._call import DRAWS_CHECKED, Call, Field, Fields, decisions, draws_field
from fdrkit.r._exact import Costs, tests_of

# Where the cases are too many to enumerate, R simulates as often as it has time for.
MOST_DRAWS, FEWEST_DRAWS = 10_000, 500
LEVELS, QUANTILES = (0.01, 0.05, 0.3), (0.1, 0.5, 0.975)
PIECE_NUMBERS = ("z.min", "z.max", "new.z.min", "new.z.max")


def fuzzy_test(call: Call) -> Fields:
    tests, costs, precision = tests_of(call)
    each = _seconds_per_draw(call, tests.m)
    draws = _affordable_draws(each)
    call.using("r_reference/fuzzy.R", _seconds_for_tests(call, costs) + draws * each)
    theirs, result = call.ask_r(n_draws=draws), call.result
    se = np.ravel(result.se)
    fields = {
        "tau": Field(result.tau, theirs["tau"], _tau_tolerance(call, theirs, se, draws)),
        # R cannot repeat our simulation, but knows how precise it had to be.
        "se": Field(se, 0 * theirs["tau"], 0 if result.exact else theirs["target_se"]),
        "exact": Field(result.exact in theirs["exact"], True, 0),
    }
    for name in ("reject_natural", "reject_mid"):
        fields[name] = decisions(getattr(result, name), theirs[name], theirs["alpha"], precision)
    ends = {name: Field(None, theirs[name], precision, "relative") for name in ("p", "p_prev")}
    return call.with_frame(fields, **ends)


def _tau_tolerance(call: Call, theirs: dict[str, Any], se: Array | float, draws: int) -> Array:
    tau, drawn = theirs["tau"], theirs["simulated"][0]
    call.reference += f", by {draws:,} plain draws" if drawn else ", by enumeration"
    if drawn:
        call.notes.append("too many cases to enumerate, so the tolerance is Monte Carlo error")
    # Five standard errors, and an allowance for counts too small to be normal.
    variance = np.square(se) + drawn * tau * (1 - tau) / draws
    return np.asarray(5 * np.sqrt(variance) + (20 / draws if drawn else 1e-9))


def fuzzy_adjust(call: Call) -> Fields:
    tests, costs, precision = tests_of(call)
    seconds = _seconds_for_tests(call, costs) + call["n_draws"] * _seconds_per_draw(call, tests.m)
    call.using("p.adjust", seconds)
    result, record = call.result, record_of(call.result)
    call.shared = f"the uniforms of {record.count:,} draws"
    batches = record.uniforms()
    more = replace(record, count=max(record.count, DRAWS_CHECKED // max(tests.m, 1) + 1))
    theirs = call.ask_r(
        # R asks for each batch in turn, so that they are never all held.
        next_uniforms=lambda _: next(batches, np.empty(0)),
        first_uniforms=next(more.uniforms()).ravel()[: 10 * DRAWS_CHECKED],
        labels=None if call["which"] is None else list(map(str, tests.layout.flat_index())),
        levels=LEVELS,
        quantiles=QUANTILES,
    )
    fields = call.fields(theirs, "mid lower upper spread", precision, "relative")
    if record.fits:
        fields |= call.fields(theirs, "draws", precision, "relative")
    # A draw that lands on a level, as a point's does, may round to either side of it.
    doubt = theirs["on_a_level"]
    for name in ("cdf", "cdf_se"):
        ours = [np.ravel(getattr(result, name)(level)) for level in LEVELS]
        fields[name] = Field(ours, theirs[name], 1e-12 + np.sqrt(doubt))
    quantiles = result.quantile(list(QUANTILES))
    fields["quantile"] = Field(quantiles, theirs["quantile"], precision, "relative")
    return call.with_frame(fields | {"random draws": draws_field(theirs["draws_distance"])})


def fuzzy_bh_exact(call: Call) -> Fields:
    m = as_floats("pvals", call["pvals"])[0].size
    each = 1e-4 + m * 2e-7
    draws = _affordable_draws(each)
    call.using("r_reference/fuzzy.R", draws * each + m**2 * 1e-7)
    theirs, table = call.ask_r(n_draws=draws), call.result.astype(float)
    fields = {name: Field(table[name], theirs[name], 0) for name in PIECE_NUMBERS}
    fields |= {name: Field(table[name], theirs[name], 1e-12) for name in ("pvals", "pprev")}
    return {
        "tau": Field(table["tau"], theirs["tau"], _tau_tolerance(call, theirs, 0, draws))
    } | fields


def support_partition(call: Call) -> Fields:
    tests, costs, precision = tests_of(call)
    call.using("r_reference/kulinskaya_lewin.R", costs.together + tests.m**2 * 1e-7)
    theirs, table = call.ask_r(), call.result
    fields = {
        name: Field(table[name], theirs[name], precision, "relative")
        for name in table.columns.drop(["width", "tests"])
    }
    labels = tests.layout.flat_index()
    same = [
        members == labels[positions.astype(int) - 1].tolist()
        for members, positions in zip(table["tests"], theirs["tests"], strict=False)
    ]
    return fields | {
        "width": Field(table["width"], theirs["width"], 2 * precision * theirs["upper"]),
        "tests": Field(all(same), True, 0),
    }


def _affordable_draws(seconds_each: float) -> int:
    return int(np.clip(2 * seconds_for_a_sample() / seconds_each, FEWEST_DRAWS, MOST_DRAWS))


def _method_name(call: Call) -> str:
    return "" if callable(call["method"]) else fuzzy_methods().named(call["method"]).name


def _seconds_for_tests(call: Call, costs: Costs) -> float:
    return costs.together + costs.supports * (_method_name(call) == "tarone")


def _seconds_per_draw(call: Call, m: int) -> float:
    more = {"hommel": m * 1e-5 + m * m * 2e-8, "BKY": 5e-4 + m * 2e-6}
    return 1e-4 + m * 2e-7 + more.get(_method_name(call), 0)
