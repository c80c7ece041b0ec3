"""The terms for resampling. R gets the same resamples, and computes every statistic itself."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import count, product
from typing import Any

import numpy as np

import fdrkit
from fdrkit._core import checks
from fdrkit._core.face import record_of
from fdrkit._core.types import Array
from fdrkit._designs.blocked import Blocked
from fdrkit._designs.correlation import PearsonR
from fdrkit._designs.k_sample import OneWayF
from fdrkit._designs.regression.design import RobustT
from fdrkit._designs.scheme import Scheme, is_built_in, scheme_of
from fdrkit._resampling.job import Job
from fdrkit._resampling.resample_fdr import resample_count
from fdrkit.r._budget import allowed_seconds, around, seconds_for_a_sample
from fdrkit.r._call import DRAWS_CHECKED, Call, Field, Fields, decisions, draws_field, same_text

REFERENCE = "r_reference/resampling.R"
LEVELS = (0.01, 0.05, 0.1, 0.5)
SEED, FEW, FEWEST_RESAMPLES = 0, 3, 20
# The distribution of the draws is checked in this many columns at most.
COLUMNS_CHECKED = 200

SECONDS_PER_COMPARISON, SECONDS_PER_COUNT, SECONDS_PER_THRESHOLD = 2e-8, 6e-7, 3e-4
SECONDS_PER_VALUE, SECONDS_PER_PRODUCT, SECONDS_PER_FIT = 3e-8, 4e-9, 3e-4
SECONDS_PER_SANDWICH = 5e-3


def design(call: Call) -> Fields:
    ours, scheme = call.result, scheme_of(call.result)
    assert scheme is not None
    is_regression = isinstance(scheme, RobustT)
    reference = (
        "lm, sandwich and r_reference/regression.R" if is_regression else "r_reference/designs.R"
    )
    call.using(reference, (FEW + 3) * _seconds_per_resample(scheme), *["sandwich"] * is_regression)
    call.shared = f"{FEW} resamples of the columns"
    statistic, rng = np.asarray(ours.statistic()), np.random.default_rng(SEED)
    arrangements = scheme.arrangements.draw(rng, FEW)
    more = [
        scheme.arrangements.draw(rng, 100)[:, :COLUMNS_CHECKED].copy()
        for _ in range(DRAWS_CHECKED // 100)
    ]
    fitted = _rows_to_fit(call, scheme) if is_regression else None
    theirs = call.ask_r(
        "call_design",
        made_by=call.name,
        arrangements=arrangements,
        more_arrangements=np.vstack(more),
        fitted=fitted,
    )
    fields = {
        "statistic": _statistics(statistic, theirs["statistic"]),
        "resample": _statistics(ours.resample(np.random.default_rng(SEED), FEW), theirs["null"]),
        "p_value": Field(ours.p_value(statistic), theirs.get("p"), 1e-9),
        "alternative": same_text(ours.alternative, theirs["alternative"]),
        "permutation": Field(ours.permutation, theirs["permutation"], 0),
        "random draws": draws_field(theirs["draws_distance"]),
    }
    if fitted is not None:
        table = ours.coefficients().to_numpy()[fitted]
        size = np.abs(table).max(axis=1, keepdims=True)
        fields["coefficients"] = Field(table / size, theirs["coefficients"] / size, 1e-9)
    return fields


def _rows_to_fit(call: Call, scheme: Scheme) -> Array:
    m, n = scheme.matrix.shape
    seconds = SECONDS_PER_SANDWICH + 10 * SECONDS_PER_PRODUCT * n * _coefficients(scheme) ** 2
    strongest = np.argsort(-np.abs(scheme.observed))[:5]
    return call.sample("coefficients", np.full(m, seconds), strongest, "the strongest")


def local_estimates(call: Call) -> Fields:
    p, _ = checks.present_pvalues(call["p"])
    null, _ = checks.probabilities("p_star", call["p_star"])
    points = p.size + np.size(p if call["grid"] is None else call["grid"])
    call.using(REFERENCE, points * null.size * SECONDS_PER_COMPARISON)
    return call.with_frame(_estimates(call, call.ask_r()))


def resample_fdr(call: Call) -> Fields:
    given = call["design"]
    (n_resamples, listed), m = (
        resample_count(given, call["n_resamples"]),
        np.size(given.statistic()),
    )
    scheme = scheme_of(given) if listed or is_built_in(given) else None
    each = m * SECONDS_PER_COUNT + (_seconds_per_resample(scheme) if scheme else 0)
    fixed = 2 * m * SECONDS_PER_THRESHOLD
    if fixed + n_resamples * each <= allowed_seconds() or n_resamples <= FEWEST_RESAMPLES:
        call.using(REFERENCE, fixed + n_resamples * each)
        return _every_field(call, scheme)

    # Each estimate needs every row of every resample, so no sample of rows can check it.
    few = min(max(int(seconds_for_a_sample() / each), FEWEST_RESAMPLES), n_resamples)
    call.using(REFERENCE, fixed + few * each)
    given_again: dict[str, Any] = call.given | {"n_resamples": few, "rng": SEED, "progress": False}
    with warnings.catch_warnings(action="ignore", category=fdrkit.FdrkitWarning):
        shorter = fdrkit.resample_fdr(**given_again)
    again = replace(call, given=given_again, run=lambda: shorter)
    fields = _every_field(again, scheme if is_built_in(given) else None)
    call.shared = again.shared
    call.sampled.append(
        f"every field of another run with {few:,} resamples, not of the {n_resamples:,} asked for"
    )
    return fields | (_own_pvalues(call, scheme) if scheme else {})


def _every_field(call: Call, scheme: Scheme | None) -> Fields:
    job = record_of(call.result).job
    if scheme is None:
        call.shared = "the statistics of your own design, observed and resampled"
        theirs = call.ask_r(design=_users_design(call["design"], job))
    elif job.listed:
        theirs = call.ask_r()
    else:
        call.shared = f"{job.n_resamples:,} resamples of the columns"
        more = _drawn(job, scheme.arrangements.draw, DRAWS_CHECKED, COLUMNS_CHECKED)
        theirs = call.ask_r(
            arrangements=_drawn(job, scheme.arrangements.draw, job.n_resamples),
            more_arrangements=more,
        )
    theirs["adjusted"]["maxt"] = theirs["maxt"]
    fields = _estimates(call, theirs) | call.fields(theirs, "p_permutation maxt", 1e-12)
    fields["statistic"] = _statistics(np.asarray(call.result.statistic), theirs["statistic"])
    if "draws_distance" in theirs:
        fields["random draws"] = draws_field(theirs["draws_distance"])
    return call.with_frame(fields)


def _own_pvalues(call: Call, scheme: Scheme) -> Fields:
    """Of the run that was asked for, a sample of the rows under all its resamples."""
    job, (m, n) = record_of(call.result).job, scheme.matrix.shape
    per_row = job.n_resamples * _seconds_per_resample(scheme) / m
    found = np.count_nonzero(call.result.reject(0.05, "upper"))
    essential = job.rows[around(int(found), job.rows.size, 2)]
    fits = min(_patterns(scheme), essential.size)
    overhead = job.n_resamples * (fits * SECONDS_PER_FIT + n * SECONDS_PER_VALUE)
    if not essential.size or overhead + essential.size * per_row > allowed_seconds() / 2:
        return {}
    rows = call.sample("rows' p_permutation in the run asked for", np.full(m, per_row), essential)
    arrangements = None if job.listed else _drawn(job, scheme.arrangements.draw, job.n_resamples)
    asking = replace(call, given={"design": call["design"]})
    theirs = asking.ask_r("call_own_pvalues", rows=rows, arrangements=arrangements)
    call.shared = "the resamples of the columns"
    fields = call.fields(theirs, "p_permutation", 1e-12, at=rows)
    fields["statistic"] = _statistics(np.asarray(call.result.statistic), theirs["statistic"])
    return {f"{name} of the run asked for": field for name, field in fields.items()}


def _seconds_per_resample(scheme: Scheme) -> float:
    (m, n), k, patterns = scheme.matrix.shape, _coefficients(scheme), _patterns(scheme)
    fitting = patterns * (SECONDS_PER_FIT + 3 * SECONDS_PER_PRODUCT * n * k**2)
    return fitting + m * n * (SECONDS_PER_VALUE + k * SECONDS_PER_PRODUCT)


def _coefficients(scheme: Scheme) -> int:
    """Of the linear model that R fits, if any."""
    if isinstance(scheme, RobustT):
        return scheme.model.n_blocks + int(scheme.model.covariates.shape[1]) + 1
    if isinstance(scheme, Blocked):
        return int(scheme.block.max() + scheme.group.max()) + 1
    return len(scheme.group_names) if isinstance(scheme, OneWayF) else 0


def _patterns(scheme: Scheme) -> int:
    """R fits the rows of each pattern of missing values apart."""
    if not (_coefficients(scheme) or isinstance(scheme, PearsonR)):
        return 1
    return len(np.unique(np.packbits(np.isnan(scheme.matrix.values), axis=1), axis=0))


def _estimates(call: Call, theirs: dict[str, Any]) -> Fields:
    result, adjusted = call.result, theirs["adjusted"]
    estimators = [name for name in adjusted if name != "default"]
    fields = call.fields(theirs, "upper p fwer bh point n_resamples", 1e-12)
    # A variance that is 0 but for rounding has a root of about 1e-8.
    fields |= call.fields(theirs, "se", 1e-7)
    ours = [result.adjusted(), *map(result.adjusted, estimators)]
    expected = [adjusted[name] for name in ("default", *estimators)]
    fields["adjusted"] = Field([np.ravel(values) for values in ours], expected, 1e-12)
    parts = [decisions(result.reject(), adjusted["default"], theirs["default_level"])]
    parts += [
        decisions(result.reject(q, e), adjusted[e], q) for q, e in product(LEVELS, estimators)
    ]
    ours, expected, doubts = (
        [np.ravel(getattr(part, name)) for part in parts]
        for name in ("ours", "theirs", "tolerance")
    )
    return fields | {"reject": Field(ours, expected, np.array(doubts))}


def _statistics(ours: Array, theirs: Array) -> Field:
    return Field(ours, theirs, 1e-9 * np.fmax(np.nan_to_num(np.abs(ours), posinf=0), 1))


def _drawn(job: Job, draw: Callable[..., Any], size: int, columns: int | None = None) -> Array:
    """The first of the job's resamples drawn again, and if need be more from the same streams."""
    batches, drawn = [], 0
    for batch in count():
        own = len(job.resamples_in(range(batch, batch + 1))) or job.batch_size
        batches.append(
            np.array(np.asarray(draw(job.streams.batch(batch), own), float)[:, :columns])
        )
        if (drawn := drawn + own) >= size:
            break
    return np.vstack(batches)[:size]


def _users_design(design: Any, job: Any) -> dict[str, Any]:
    statistic = np.asarray(design.statistic(), float)
    p_value = getattr(design, "p_value", lambda _: None)
    return {
        "statistic": statistic,
        "null": _drawn(job, design.resample, job.n_resamples),
        "alternative": getattr(design, "alternative", None),
        "p": p_value(statistic[~np.isnan(statistic)]),
    }
