"""The terms for the exact tests, which R also repeats for every method that is built on them."""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.arrays import distinct_rows
from fdrkit._core.labels import as_floats
from fdrkit._core.origin import Origin, origin_of
from fdrkit._core.types import Array
from fdrkit._exact.estimates import OddsRatios, Proportions, RateRatios
from fdrkit._exact.pvalues import intervals_of
from fdrkit._exact.record import Intervals
from fdrkit.r._call import DRAWS_CHECKED, Call, Field, Fields, draws_field, only_at

REFERENCES = {
    "DiscretePValues": "r_reference/calls/exact_tests.R",
    "binom_test": "binom.test",
    "poisson_test": "poisson.test",
    "fisher_test": "fisher.test",
    "wilcox_test": "wilcox.test, and counting for rows with ties",
}
TAILS = {"binom_test": "pbinom", "poisson_test": "ppois", "fisher_test": "phyper"}
SECONDS_PER_TEST, SECONDS_PER_OUTCOME = 2e-3, 1e-6
SEED, NONE = 0, np.empty(0, np.intp)


@dataclass(frozen=True)
class Costs:
    """R's times for a set of tests."""

    # The first of each set of equal tests, and the time to run it by R's own test.
    distinct: Array
    alone: Array
    # The time to get every p-value, as the procedures need them.
    together: float
    # The length of each different support.
    support_sizes: Array
    estimates: Array | None = None

    @property
    def supports(self) -> float:
        return float(np.sum(SECONDS_PER_TEST / 2 + SECONDS_PER_OUTCOME * self.support_sizes))


def exact_test(call: Call) -> Fields:
    origin, tests, u = Origin(call.name, call.given), call.result, 0.3
    record, tolerance = intervals_of(tests), precision_of(origin)
    costs, places = costs_of(origin, record), record.layout.present_positions()
    call.using(REFERENCES[call.name], costs.together if call.name in TAILS else 0)
    what = "tests"
    if call.name in TAILS:
        what = f"different tests by {call.reference}, and the rest by {TAILS[call.name]}"
    alone, estimated = costs.distinct[call.sample(what, costs.alone, NONE, share=0.5)], NONE
    if costs.estimates is not None:
        what = "different estimates"
        estimated = costs.distinct[call.sample(what, costs.estimates, NONE, share=0.5)]
    # The uniforms behind `draw` show in its answer for the interval (0, 1].
    blank = type(tests)(np.ones(max(record.m, DRAWS_CHECKED)), 0)
    call.shared = "the uniforms of draw()"
    theirs = call.ask_r(
        "call_exact_test",
        made_by=call.name,
        u=u,
        uniforms=np.asarray(blank.draw(SEED)),
        alone=alone + 1,
        estimated=estimated + 1,
    )

    fields = call.fields(theirs, "p p_prev mid", tolerance, "relative") | {
        "at": Field(tests.at(u), theirs["at"], tolerance, "relative"),
        "draw": Field(tests.draw(SEED), theirs["draw"], tolerance, "relative"),
    }
    if call.name not in TAILS and call.sampled:
        fields = {name: only_at(field, places[alone]) for name, field in fields.items()}
    # One row that is too large to be exact takes away all supports, and a sample may miss it.
    if record.supports is not None or (theirs["p_min"] is not None and not call.sampled):
        p_min = None if record.supports is None else tests.p_min
        fields["p_min"] = Field(p_min, theirs["p_min"], tolerance, "relative", places[alone])
    if record.supports is not None and theirs["supports"]:
        pairs = [
            _paired(tests.support(int(position) - 1), support)
            for position, support in zip(theirs["listed"], theirs["supports"], strict=True)
        ]
        ours, others = np.hstack(pairs)
        fields["support"] = Field(ours, others, max(tolerance, 1e-11), "relative")
    if record.estimator is not None:
        ours = tests.estimates().to_numpy()[places[estimated]]
        fields["estimates"] = Field(ours, theirs["estimates"], 1e-9, "relative")
    return call.with_frame(fields | {"random draws": draws_field(theirs["draws_distance"])})


def _paired(ours: Array, theirs: Array) -> Array:
    """Each value of either set with its nearest in the other, as rounding may merge neighbours."""
    ours, theirs = np.union1d(ours, [0]), np.union1d(theirs, [0])

    def nearest(values: Array, among: Array) -> Array:
        return np.asarray(among[((among[1:] + among[:-1]) / 2).searchsorted(values)])

    return np.hstack([[ours, nearest(ours, theirs)], [nearest(theirs, ours), theirs]])


def tests_of(call: Call) -> tuple[Intervals, Costs, float]:
    """The tests that a method was given, R's times to repeat them, and its relative precision."""
    record, origin = intervals_of(call["tests"]), origin_of(call["tests"])
    assert origin is not None
    return record, costs_of(origin, record), precision_of(origin)


def precision_of(origin: Origin) -> float:
    return 1e-12 if origin.name == "DiscretePValues" else 1e-9


def costs_of(origin: Origin, record: Intervals) -> Costs:
    match record.estimator:
        case OddsRatios(cells=cells):
            a, b, c, d = cells.T
            outcomes, null = np.minimum(a, d) + np.minimum(b, c), [a + b, a + c, a + b + c + d]
            return _costs_of_counts(a, null, outcomes, outcomes / 4, solves_equations=True)
        case Proportions(x=x, n=n, null_chance=chance):
            return _costs_of_counts(x, [n, chance], n, n * chance * (1 - chance))
        case RateRatios(x=x, expected=expected):
            return _costs_of_counts(x, [expected], 2 * np.maximum(x, expected) + 300, expected)
    each = _seconds_per_rank_test(origin) if origin.name == "wilcox_test" else 0.0
    size = (
        0
        if record.supports is None or not record.m
        else np.diff(record.supports.table().offsets).mean()
    )
    return Costs(
        np.arange(record.m), np.full(record.m, each), record.m * each, np.full(record.m, size)
    )


def _costs_of_counts(
    x: Array, null: list[Array], outcomes: Array, variance: Array, *, solves_equations: bool = False
) -> Costs:
    """R's own tests go through every outcome. A support ends 39 standard deviations out."""
    distinct, nulls = distinct_rows(x, *null)[0], distinct_rows(*null)[0]
    spread = np.sqrt(variance)
    return Costs(
        distinct,
        alone=SECONDS_PER_TEST + 2 * SECONDS_PER_OUTCOME * outcomes[distinct],
        together=1e-5 * x.size + float(np.sum(1e-4 + 1e-6 * spread[distinct])),
        support_sizes=np.minimum(outcomes + 1, 78 * spread + 300)[nulls],
        estimates=SECONDS_PER_TEST / 4 + solves_equations * (2e-3 + 2e-4 * spread[distinct]),
    )


def _seconds_per_rank_test(origin: Origin) -> float:
    given = origin.arguments
    size = np.atleast_2d(as_floats("x", given["x"])[0]).shape[1]
    if given.get("paired") or given.get("y") is None:
        steps = 2.0 * size**3
    else:
        steps = 2.0 * ((size + np.atleast_2d(as_floats("y", given["y"])[0]).shape[1]) * size) ** 2
    exact = given.get("exact") is None or given["exact"]
    return SECONDS_PER_TEST + (steps * 2e-8 if exact else 0)
