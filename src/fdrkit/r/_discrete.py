"""R's side of the exact tests and the non-randomised discrete procedures."""

import numpy as np

from fdrkit._core import checks
from fdrkit._core.arrays import distinct_rows
from fdrkit._core.face import record_of
from fdrkit._core.labels import as_floats
from fdrkit._core.types import Array
from fdrkit._exact.count_tests import FISHER_ALTERNATIVES, table_rows
from fdrkit._exact.pvalues import intervals_of
from fdrkit._exact.wilcoxon import ZERO_METHODS
from fdrkit.r._call import Call, Field, Fields, r_alternative

SECONDS_PER_TEST, SECONDS_PER_OUTCOME = 1e-3, 6e-7


def discrete_pvalues(call: Call) -> Fields:
    r = call.using("the mean of p and p_prev")
    (p, p_prev), layout = checks.broadcast({k: as_floats(k, call[k]) for k in ("p", "p_prev")})
    mid = r.call("function(p, q) (p + q) / 2", layout.strip(p), layout.strip(p_prev))
    return call.fields({"mid": mid}, 1e-12, relative=True)


def binom_test(call: Call) -> Fields:
    x, n, p = _present(call, "x", "n", "p")
    return _intervals(call, "binom.test", "binom_intervals", np.column_stack([x, n, p]), n)


def poisson_test(call: Call) -> Fields:
    x, mean = _present(call, "x", "expected")
    outcomes = 2 * np.maximum(x, mean) + 300
    return _intervals(
        call, "poisson.test", "poisson_intervals", np.column_stack([x, mean]), outcomes
    )


def fisher_test(call: Call) -> Fields:
    cells, layout = table_rows(call["tables"])
    cells = cells[layout.present_positions()]
    a, b, c, d = cells.T
    outcomes = np.minimum(a, d) + np.minimum(b, c)
    return _intervals(call, "fisher.test", "fisher_intervals", cells, outcomes)


def _present(call: Call, *names: str) -> list[Array]:
    arrays, layout = checks.broadcast({name: as_floats(name, call[name]) for name in names})
    return [layout.strip(array) for array in arrays]


def _intervals(call: Call, test: str, function: str, rows: Array, outcomes: Array) -> Fields:
    examples, case = distinct_rows(*rows.T)
    r = call.using(
        test, SECONDS_PER_TEST * examples.size + SECONDS_PER_OUTCOME * outcomes[examples].sum()
    )
    alternative = r_alternative(call["alternative"], FISHER_ALTERNATIVES)
    empty = {"p": np.empty(0), "p_prev": np.empty(0)}
    theirs = r.call(function, rows[examples], alternative) if examples.size else empty
    return call.fields({name: ends[case] for name, ends in theirs.items()}, 1e-9, relative=True)


def wilcox_test(call: Call) -> Fields:
    given = [as_floats(name, call[name]) for name in ("x", "y") if call[name] is not None]
    x, y, *_ = (*(np.atleast_2d(values) for values, _ in given), None)
    assert x is not None
    paired, exact = bool(call["paired"]), call["exact"]
    call.result  # noqa: B018  A misfit between x and y is refused here.
    r = call.using(
        "wilcox.test, and counting for rows with ties",
        len(x) * SECONDS_PER_TEST if exact is False else _wilcox_seconds(x, None if paired else y),
    )
    usable = ~np.isnan(np.asarray(call.result.p))
    theirs = r.call(
        "wilcox_intervals",
        x[usable],
        None if y is None else y[usable],
        r_alternative(call["alternative"]),
        paired=paired,
        zero_method=checks.choice("zero_method", call["zero_method"], ZERO_METHODS),
        exact=exact,
        epsilon=max(layout.epsilon for _, layout in given),
    )
    return call.fields(theirs, 1e-9, relative=True)


def _wilcox_seconds(x: Array, y: Array | None) -> float:
    """R counts the ways to reach each sum, one value at a time."""
    n, chosen = x.shape[1] + (0 if y is None else y.shape[1]), 1 if y is None else x.shape[1]
    sums = 2 * n * (n if y is None else chosen)
    return float(len(x) * (SECONDS_PER_TEST + n * chosen * sums * 2e-8))


def discrete_test(call: Call) -> Fields:
    tests = intervals_of(call["tests"])
    table, m = tests.supports_for("discrete_test").table(), tests.m
    values_per_pass = float(np.diff(table.offsets) @ table.sizes)
    seconds = (table.values.size + m) * (m * 5e-6 + values_per_pass * 2e-8)
    r = call.using("r_reference/discrete_procedures.R", seconds)
    result = call.result
    if m == 0:
        return {"reject": Field(np.count_nonzero(result.reject), 0, 0)}
    supports = tuple(table.of(i) for i in range(m))
    record = record_of(result)
    options = record.alpha, record.method.name, record.direction, record.lambda_
    theirs = r.call("discrete_procedure", tests.upper, supports, *options)
    critical = Field(result.critical_values, theirs.pop("critical"), 1e-10, relative=True)
    return call.fields(theirs, 1e-10, relative=True) | {"critical_values": critical}
