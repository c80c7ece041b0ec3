"""The terms for the exact tests, which R also repeats for every method that is built on them."""

import numpy as np

from fdrkit._core.arrays import distinct_rows
from fdrkit._core.labels import as_floats
from fdrkit._core.origin import Origin, origin_of
from fdrkit._core.types import Array
from fdrkit._exact.estimates import OddsRatios
from fdrkit._exact.pvalues import intervals_of
from fdrkit._exact.record import Intervals
from fdrkit.r._call import DRAWS_CHECKED, Call, Field, Fields, draws_field

REFERENCES = {
    "DiscretePValues": "r_reference/calls/exact_tests.R",
    "binom_test": "binom.test",
    "poisson_test": "poisson.test",
    "fisher_test": "fisher.test",
    "wilcox_test": "wilcox.test, and counting for rows with ties",
}
SECONDS_PER_TEST, SECONDS_PER_OUTCOME = 2e-3, 1e-6
SECONDS_FOR_ESTIMATES = 10
SEED = 0


def exact_test(call: Call) -> Fields:
    origin = Origin(call.name, call.given)
    call.using(REFERENCES[call.name], seconds_for(origin))
    tests, u = call.result, 0.3
    record, tolerance = intervals_of(tests), precision_of(origin)
    # The uniforms behind `draw` show in its answer for the interval (0, 1].
    blank = type(tests)(np.ones(max(record.m, DRAWS_CHECKED)), 0)
    uniforms = np.asarray(blank.draw(SEED))
    call.shared = "the uniforms of draw()"
    estimated = _affordable_estimates(record)
    theirs = call.ask_r(
        "call_exact_test", made_by=call.name, u=u, uniforms=uniforms, estimated=estimated + 1
    )
    fields = call.fields(theirs, "p p_prev mid", tolerance, "relative") | {
        "at": Field(tests.at(u), theirs["at"], tolerance, "relative"),
        "draw": Field(tests.draw(SEED), theirs["draw"], tolerance, "relative"),
        "random draws": draws_field(theirs["draws_distance"]),
    }
    if theirs.get("p_min") is not None or record.supports is not None:
        p_min = None if record.supports is None else tests.p_min
        fields["p_min"] = Field(p_min, theirs.get("p_min"), tolerance, "relative")
    if record.supports is not None and theirs.get("supports"):
        pairs = [
            _paired(tests.support(int(position) - 1), support)
            for position, support in zip(theirs["listed"], theirs["supports"], strict=True)
        ]
        ours, others = np.hstack(pairs)
        fields["support"] = Field(ours, others, max(tolerance, 1e-11), "relative")
    if record.estimator is not None:
        ours = tests.estimates().to_numpy()[record.layout.present_positions()[estimated]]
        fields["estimates"] = Field(ours, theirs["estimates"], 1e-9, "relative")
        if estimated.size < record.m:
            call.notes.append(f"R checked the estimates of {estimated.size:,} of the tests")
    return call.with_frame(fields)


def _affordable_estimates(record: Intervals) -> Array:
    """The tests whose estimates R checks: all, or as many as take it a few seconds."""
    seconds = np.full(record.m, SECONDS_PER_TEST / 4)
    if isinstance(record.estimator, OddsRatios):
        a, b, c, d = record.estimator.cells.T
        seconds = SECONDS_PER_TEST + 3 * SECONDS_PER_OUTCOME * (np.minimum(a, d) + np.minimum(b, c))
    shuffled = np.random.default_rng(SEED).permutation(record.m)
    shuffled = shuffled[seconds[shuffled] <= SECONDS_FOR_ESTIMATES]
    return np.sort(shuffled[np.cumsum(seconds[shuffled]) <= SECONDS_FOR_ESTIMATES])


def _paired(ours: Array, theirs: Array) -> Array:
    """Each value of either set with its nearest in the other, as rounding may merge neighbours."""
    ours, theirs = np.union1d(ours, [0]), np.union1d(theirs, [0])

    def nearest(values: Array, among: Array) -> Array:
        return np.asarray(among[((among[1:] + among[:-1]) / 2).searchsorted(values)])

    return np.hstack([[ours, nearest(ours, theirs)], [nearest(theirs, ours), theirs]])


def tests_of(call: Call) -> tuple[Intervals, float, float]:
    """The tests that a method was given, R's time to repeat them, and its relative precision."""
    record, origin = intervals_of(call["tests"]), origin_of(call["tests"])
    assert origin is not None
    return record, seconds_for(origin), precision_of(origin)


def precision_of(origin: Origin) -> float:
    return 1e-12 if origin.name == "DiscretePValues" else 1e-9


def seconds_for(origin: Origin) -> float:
    """R runs each distinct test on its own, through all its outcomes."""
    given = {
        name: as_floats(name, value)[0]
        for name, value in origin.arguments.items()
        if name in ("x", "y", "n", "p", "expected", "tables") and value is not None
    }
    if origin.name == "wilcox_test":
        paired, exact = origin.arguments.get("paired"), origin.arguments.get("exact")
        x, y = np.atleast_2d(given["x"]), None if paired else given.get("y")
        n, chosen = x.shape[1] + (0 if y is None else y.shape[-1]), 1 if y is None else x.shape[1]
        cells = 0 if exact is False else 2.0 * n * n * chosen * (n if y is None else chosen)
        return len(x) * (SECONDS_PER_TEST + cells * 2e-8)
    if origin.name == "DiscretePValues":
        return 0.0
    try:
        parts = given["tables"].reshape(-1, 4).T if "tables" in given else list(given.values())
        columns = [np.nan_to_num(part).ravel() for part in np.broadcast_arrays(*parts)]
    except ValueError:  # The test itself refuses these shapes, with a clearer message.
        return 0.0
    columns = [column[distinct_rows(*columns)[0]] for column in columns]
    if "tables" in given:
        outcomes = np.minimum(columns[0], columns[3]) + np.minimum(columns[1], columns[2])
    else:
        outcomes = np.max(columns, axis=0) * (1 + ("expected" in given))
    return float(SECONDS_PER_TEST * outcomes.size + SECONDS_PER_OUTCOME * outcomes.sum())
