"""R's side of resampling. It gets the same resamples, and computes every statistic itself."""

import numpy as np

from fdrkit._core import checks
from fdrkit._core.face import record_of
from fdrkit._core.types import Array, Data
from fdrkit._designs.correlation import PearsonR
from fdrkit._designs.one_sample import FlippedMean, Mean
from fdrkit._designs.scheme import Scheme, scheme_of
from fdrkit._designs.two_sample import FlippedResiduals, TwoGroups
from fdrkit._resampling.job import Job
from fdrkit._resampling.resample_fdr import resample_count, tie_slack
from fdrkit.r._call import Call, Field, Fields, r_alternative

REFERENCE = "r_reference/resampling.R"
SECONDS_PER_STATISTIC, SECONDS_PER_COMPARISON = 5e-5, 2e-8


def design(call: Call) -> Fields:
    scheme = scheme_of(call.result)
    assert scheme is not None
    r = call.using(REFERENCE, 2 * len(scheme.matrix.values) * SECONDS_PER_STATISTIC)
    plans = scheme.plans.draw(np.random.default_rng(0), 1)
    theirs = r.call("yb_statistics", *_described(scheme), plans, r_alternative(scheme.alternative))
    return {"statistic": _statistic_field(np.asarray(call.result.statistic()), theirs["statistic"])}


def local_estimates(call: Call) -> Fields:
    p, layout = checks.present_pvalues(call["p"])
    null, _ = checks.probabilities("p_star", call["p_star"])
    points = p if call["grid"] is None else checks.present_pvalues(call["grid"], "grid")[0]
    r = call.using(REFERENCE, points.size * null.size * SECONDS_PER_COMPARISON)
    null = null[:, layout.present_positions()]
    theirs = r.call("yb_local_estimates", p, null, call["beta"], points)
    strip = record_of(call.result).points_layout.strip
    return {
        k: Field(strip(np.asarray(getattr(call.result, k))), v, 1e-12) for k, v in theirs.items()
    }


def resample_fdr(call: Call) -> Fields:
    given = call["design"]
    scheme, m = scheme_of(given), np.size(given.statistic())
    cells = m * resample_count(given, call["n_resamples"])[0]
    seconds = cells * (bool(scheme) * SECONDS_PER_STATISTIC + 2 * m * SECONDS_PER_COMPARISON)
    r = call.using(f"{REFERENCE}, on the same resamples", seconds)
    result, job = call.result, record_of(call.result).job
    alternative, present = r_alternative(job.alternative), np.sort(job.rows)
    fields: Fields = {}
    if scheme:
        kind, data, observed, signs = _described(scheme)
        plans = _plans(job, scheme)
        raw = r.call("yb_statistics", kind, data, observed, signs, plans, alternative)
        if job.starts_with_observed:
            raw["null"][0] = raw["statistic"]
        fields["statistic"] = _statistic_field(np.asarray(result.statistic), raw["statistic"])
        statistic, null = raw["statistic"][present], raw["null"][:, present]
        p = r.call("yb_parametric", kind, signs, data[present], statistic, alternative)
    else:
        call.notes.append("the statistics of a user's design are taken from Python")
        blocks = [job.statistics(block) for task in job.tasks() for block in task]
        statistic, null = job.observed[present], np.vstack(blocks)[:, np.argsort(job.rows)]
        p = None if record_of(result).pooled else np.asarray(result.p)[present]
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
        job.starts_with_observed,
    )
    return fields | call.fields(theirs, 1e-12)


def _statistic_field(ours: Array, theirs: Array) -> Field:
    return Field(ours, theirs, 1e-9 * np.fmax(np.abs(ours), 1))


def _described(scheme: Scheme) -> tuple[str, Array, Data, bool]:
    data = scheme.matrix.values
    if isinstance(scheme, TwoGroups):
        return scheme.kind, data, scheme.in_second * 1.0, isinstance(scheme, FlippedResiduals)
    if isinstance(scheme, Mean):
        return "one_sample", data, scheme.mu, isinstance(scheme, FlippedMean)
    assert isinstance(scheme, PearsonR)
    return "correlation", data, scheme.y, False


def _plans(job: Job, scheme: Scheme) -> Array:
    """The labels, signs, weights or covariate values of every resample, drawn again."""
    if job.listed:
        return job.listed.numbered(np.arange(job.n_resamples))
    blocks = [range(block, block + 1) for task in job.tasks() for block in task]
    return np.vstack(
        [scheme.plans.draw(job.streams.block(b.start), len(job.resamples_in(b))) for b in blocks]
    )
