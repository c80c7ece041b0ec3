"""The terms for the methods that use a covariate, groups or subsets."""

from functools import partial

import numpy as np

from fdrkit._core.face import record_of
from fdrkit._core.labels import as_floats
from fdrkit._core.types import Array
from fdrkit._ihw.cross_weighting import INNER_FOLDS, Binned
from fdrkit._ihw.ihw import IHWResult, penalty_limits
from fdrkit.r._budget import around
from fdrkit.r._call import Call, Field, Fields, decisions, draws_field, only_at

SUBSETS = 20
# What the solvers of linear programmes leave in the objective and in the constraints.
SHORTFALL, VIOLATION = 1e-7, 1e-7


def ihw(call: Call) -> Fields:
    result, record = call.result, record_of(call.result)
    (folds, bins), limits = (
        record.table.shape,
        penalty_limits(call["lambdas"], record.table.shape[1]),
    )
    per_fit = 0.1 + 0.02 * bins + record.p.size * 1e-5
    inner_fits = folds * limits.size * (limits.size > 1 and bins > 1)
    call.using("IHW::ihw", min(folds, limits.size) * per_fit + inner_fits * per_fit / 10, "IHW")
    judged = call.sample("fits that choose lambda", np.full(inner_fits, per_fit), np.empty(0, int))
    call.shared = (
        "the random orders that break ties and deal the folds; and the weights, which R judges by "
        "their constraints and objective"
    )
    theirs = call.ask_r(
        shuffles=record.shuffles(),
        claimed=np.ravel(result.weights),
        inner_weights=partial(_inner_weights, result),
        judged=judged + 1,
    )
    fields = {
        "weights": Field(theirs["shortfall"], 0.0, SHORTFALL, "shortfall of their objective"),
        "constraints": Field(theirs["violation"], 0.0, VIOLATION),
    }
    fields |= call.fields(theirs, "adjusted", 1e-12, "relative")
    fields |= call.fields(theirs, "bins folds", 0)
    fields["reject"] = decisions(result.reject, theirs["adjusted"], theirs["alpha"])
    fields["random draws"] = draws_field(theirs["draws_distance"])
    p, weight = Field(None, theirs["p"], 0), Field(None, result.weights, 0)
    return call.with_frame(fields, p=p, weight=weight, bin="bins", fold="folds")


def _inner_weights(result: IHWResult, fold_and_limit: Array) -> Array:
    """The weight of each test outside a fold, in the nested split that tries one penalty limit."""
    record, (fold, limit) = record_of(result), fold_and_limit
    rest = record.layout.strip(np.asarray(result.folds)) != fold
    p, bins, inner = (
        record.p[rest],
        record.bins.of_test[rest],
        record.shuffles()[2, rest] % INNER_FOLDS,
    )
    order = np.lexsort((p, bins))
    tests = Binned(p[order], bins[order], record.bins.names.size, record.alpha, record.bins.ordered)
    table = np.array([tests.problem(inner[order] == k).weights(limit) for k in range(INNER_FOLDS)])
    return np.asarray(table[inner, bins])


def hierarchical_fdr(call: Call) -> Fields:
    m = as_floats("p", call["p"])[0].size
    call.using("r_reference/structured.R", m * 5e-5)
    theirs = call.ask_r()
    fields = call.fields(theirs, "adjusted group_adjusted", 1e-12, "relative")
    fields["reject"] = decisions(call.result.reject, theirs["adjusted"], theirs["alpha"])
    of_own_group = Field(None, theirs["of_own_group"], 1e-12, "relative")
    return call.with_frame(fields, p=Field(None, theirs["p"], 0), group_adjusted=of_own_group)


def true_discoveries(call: Call) -> Fields:
    curve = np.asarray(call.result.curve)
    call.using("r_reference/structured.R", curve.size * 1e-5)
    sizes = np.arange(1, curve.size + 1)
    cut = around(int(np.sum(curve == sizes)), curve.size)
    ranks = call.sample("points of the curve", 5e-5 + sizes * 5e-8, cut)
    theirs = call.ask_r(n_subsets=SUBSETS, sizes=ranks + 1)
    ours = [call.result.of(np.asarray(mask, bool)) for mask in theirs["subsets"]]
    columns = {name: Field(None, theirs[name], 0) for name in ("p", "size", "true_discoveries")}
    fields = call.fields(theirs, "curve total", 0) | {"of": Field(ours, theirs["of"], 0)}
    if call.sampled:
        fields["curve"] = only_at(fields["curve"], ranks)
        rows = np.flatnonzero(np.isin(theirs["size"], ranks + 1))
        columns["true_discoveries"] = only_at(columns["true_discoveries"], rows)
    return call.with_frame(fields, **columns)
