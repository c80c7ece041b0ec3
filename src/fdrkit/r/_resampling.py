"""R's side of resampling. It gets the same resamples, and computes every statistic itself."""

import numpy as np

from fdrkit._core import checks
from fdrkit._core.types import Array, Data
from fdrkit._resampling.correlation import Correlation
from fdrkit._resampling.job import Job
from fdrkit._resampling.matrix_design import MatrixDesign
from fdrkit._resampling.one_sample import OneSample
from fdrkit._resampling.resample_fdr import resample_count, tie_slack
from fdrkit._resampling.two_sample import TwoSample
from fdrkit.r._call import Call, Field, Fields, r_alternative

REFERENCE = "r_reference/resampling.R"
SECONDS_PER_STATISTIC, SECONDS_PER_COMPARISON = 5e-5, 2e-8


def design(call: Call) -> Fields:
    built = call.result
    r = call.using(REFERENCE, 2 * len(built._data) * SECONDS_PER_STATISTIC)
    kind, observed = _described(built)
    plans = built._draw(np.random.default_rng(0), 1)
    theirs = r.call(
        "yb_statistics", kind, built._data, observed, plans, r_alternative(built.alternative)
    )
    return {"statistic": _statistic_field(np.asarray(built.statistic()), theirs["statistic"])}


def local_estimates(call: Call) -> Fields:
    p, layout = checks.present_pvalues(call["p"])
    null, _ = checks.probabilities("p_star", call["p_star"])
    points = p if call["grid"] is None else checks.present_pvalues(call["grid"], "grid")[0]
    r = call.using(REFERENCE, points.size * null.size * SECONDS_PER_COMPARISON)
    null = null[:, layout.present_positions()]
    theirs = r.call("yb_local_estimates", p, null, call["beta"], points)
    strip = call.result._points_layout.strip
    return {
        k: Field(strip(np.asarray(getattr(call.result, k))), v, 1e-12) for k, v in theirs.items()
    }


def resample_fdr(call: Call) -> Fields:
    given = call["design"]
    built_in, m = isinstance(given, MatrixDesign), np.size(given.statistic())
    cells = m * resample_count(given, call["n_resamples"])[0]
    seconds = cells * (built_in * SECONDS_PER_STATISTIC + 2 * m * SECONDS_PER_COMPARISON)
    r = call.using(f"{REFERENCE}, on the same resamples", seconds)
    result, job = call.result, call.result._job
    alternative, present = r_alternative(job.alternative), np.sort(job.rows)
    fields: Fields = {}
    if built_in:
        kind, observed = _described(given)
        raw = r.call("yb_statistics", kind, given._data, observed, _plans(job), alternative)
        fields["statistic"] = _statistic_field(np.asarray(result.statistic), raw["statistic"])
        statistic, null = raw["statistic"][present], raw["null"][:, present]
        p = r.call("yb_parametric", kind, given._data[present], statistic, alternative)
    else:
        call.notes.append("the statistics of a user's design are taken from Python")
        blocks = [job.statistics(block) for task in job.tasks() for block in task]
        statistic, null = job.observed[present], np.vstack(blocks)[:, np.argsort(job.rows)]
        p = None if result._pooled else np.asarray(result.p)[present]
    if present.size == 0:
        return fields
    theirs = r.call(
        "yb_resample_fdr",
        statistic,
        null,
        alternative,
        call["beta"],
        p,
        tie_slack(given, present, statistic),
    )
    return fields | call.fields(theirs, 1e-12)


def _statistic_field(ours: Array, theirs: Array) -> Field:
    return Field(ours, theirs, 1e-9 * np.fmax(np.abs(ours), 1))


def _described(given: MatrixDesign) -> tuple[str, Data]:
    if isinstance(given, TwoSample):
        return given._kind, given._second.astype(float)
    if isinstance(given, OneSample):
        return "one_sample", given._mu
    assert isinstance(given, Correlation)
    return "correlation", given._y


def _plans(job: Job) -> Array:
    """The labels, weights or covariate values of every resample, drawn again."""
    given = job.design
    assert isinstance(given, MatrixDesign)
    if job.enumerates:
        assert isinstance(given, TwoSample)
        return given._labellings(0, job.n_resamples)
    blocks = [block for task in job.tasks() for block in task]
    plans = np.vstack(
        [given._draw(job.streams.block(b), len(job.resamples_in(range(b, b + 1)))) for b in blocks]
    )
    if job.starts_with_observed:
        plans[0] = _described(given)[1]
    return plans
