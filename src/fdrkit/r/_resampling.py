"""The terms for resampling. R gets the same resamples, and computes every statistic itself."""

from itertools import count, product
from typing import Any

import numpy as np

from fdrkit._core import checks
from fdrkit._core.face import record_of
from fdrkit._core.types import Array
from fdrkit._designs.scheme import is_built_in, scheme_of
from fdrkit._resampling.resample_fdr import resample_count
from fdrkit.r._call import DRAWS_CHECKED, Call, Field, Fields, decisions, draws_field, same_text

REFERENCE = "r_reference/resampling.R"
SECONDS_PER_STATISTIC, SECONDS_PER_COMPARISON = 5e-5, 2e-8
LEVELS, ESTIMATORS = (0.01, 0.05, 0.1, 0.5), ("point", "upper", "bh", "fwer")
SEED, FEW = 0, 3


def design(call: Call) -> Fields:
    ours, scheme = call.result, scheme_of(call.result)
    assert scheme is not None
    rows = len(scheme.matrix.values)
    call.using("r_reference/designs.R", (FEW + 1) * rows * SECONDS_PER_STATISTIC)
    call.shared = f"{FEW} resamples of the columns"
    plans, more = (scheme.plans.draw(np.random.default_rng(SEED), n) for n in (FEW, DRAWS_CHECKED))
    theirs = call.ask_r("call_design", made_by=call.name, plans=plans, more_plans=more)
    statistic = np.asarray(ours.statistic())
    return {
        "statistic": _statistics(statistic, theirs["statistic"]),
        "resample": _statistics(ours.resample(np.random.default_rng(SEED), FEW), theirs["null"]),
        "p_value": Field(ours.p_value(statistic), theirs.get("p"), 1e-9),
        "alternative": same_text(ours.alternative, theirs["alternative"]),
        "permutation": Field(ours.permutation, theirs["permutation"], 0),
        "random draws": draws_field(theirs["draws_distance"]),
    }


def local_estimates(call: Call) -> Fields:
    p, _ = checks.present_pvalues(call["p"])
    null, _ = checks.probabilities("p_star", call["p_star"])
    points = p.size + np.size(p if call["grid"] is None else call["grid"])
    call.using(REFERENCE, points * null.size * SECONDS_PER_COMPARISON)
    return call.with_frame(_estimates(call, call.ask_r()))


def resample_fdr(call: Call) -> Fields:
    given = call["design"]
    scheme, m = scheme_of(given), np.size(given.statistic())
    cells = m * resample_count(given, call["n_resamples"])[0]
    call.using(
        REFERENCE, cells * (bool(scheme) * SECONDS_PER_STATISTIC + 2 * m * SECONDS_PER_COMPARISON)
    )
    job = record_of(call.result).job
    if scheme is None or not (job.listed or is_built_in(given)):
        call.shared = "the statistics of your own design, observed and resampled"
        theirs = call.ask_r(design=_users_design(given, job))
    elif job.listed:
        theirs = call.ask_r()
    else:
        call.shared = f"{job.n_resamples:,} resamples of the columns"
        theirs = call.ask_r(plans=_drawn(job, scheme.plans.draw, DRAWS_CHECKED))
    fields = {"statistic": _statistics(np.asarray(call.result.statistic), theirs["statistic"])}
    fields |= _estimates(call, theirs) | call.fields(theirs, "p_permutation maxt", 1e-12)
    if "draws_distance" in theirs:
        fields["random draws"] = draws_field(theirs["draws_distance"])
    return call.with_frame(fields)


def _estimates(call: Call, theirs: dict[str, Any]) -> Fields:
    result, adjusted = call.result, theirs["adjusted"]
    fields = call.fields(theirs, "p fwer bh point upper n_resamples", 1e-12)
    # A variance that is 0 but for rounding has a root of about 1e-8.
    fields |= call.fields(theirs, "se", 1e-7)
    ours = [result.adjusted(), *map(result.adjusted, ESTIMATORS)]
    expected = [adjusted[name] for name in ("default", *ESTIMATORS)]
    fields["adjusted"] = Field([np.ravel(values) for values in ours], expected, 1e-12)
    parts = [decisions(result.reject(), adjusted["default"], theirs["default_level"])]
    parts += [
        decisions(result.reject(q, e), adjusted[e], q) for q, e in product(LEVELS, ESTIMATORS)
    ]
    ours, expected, doubts = (
        [np.ravel(getattr(part, name)) for part in parts]
        for name in ("ours", "theirs", "tolerance")
    )
    return fields | {"reject": Field(ours, expected, np.array(doubts))}


def _statistics(ours: Array, theirs: Array) -> Field:
    return Field(ours, theirs, 1e-9 * np.fmax(np.nan_to_num(np.abs(ours), posinf=0), 1))


def _drawn(job: Any, draw: Any, least: int = 0) -> Array:
    """The job's resamples drawn again, and more from the same streams until there are `least`."""
    blocks, drawn = [], 0
    for block in count():
        size = len(job.resamples_in(range(block, block + 1))) or job.block_size
        blocks.append(np.asarray(draw(job.streams.block(block), size), float))
        if (drawn := drawn + size) >= max(job.n_resamples, least):
            break
    return np.vstack(blocks)


def _users_design(design: Any, job: Any) -> dict[str, Any]:
    statistic = np.asarray(design.statistic(), float)
    p_value = getattr(design, "p_value", lambda _: None)
    return {
        "statistic": statistic,
        "null": _drawn(job, design.resample),
        "alternative": getattr(design, "alternative", None),
        "p": p_value(statistic[~np.isnan(statistic)]),
    }
