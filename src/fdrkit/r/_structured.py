"""The terms for the methods that use a covariate, groups or subsets."""

import numpy as np

from fdrkit._core.face import record_of
from fdrkit._core.labels import as_floats
from fdrkit.r._call import Call, Field, Fields, decisions, draws_field

SUBSETS = 20


def ihw(call: Call) -> Fields:
    m, lambdas = as_floats("p", call["p"])[0].size, call["lambdas"]
    fits = 1 if np.size(lambdas) == 1 and lambdas is not None else 40
    call.using("IHW::ihw", 5 + fits * m * 1e-5, "IHW")
    call.shared = "the random orders that break ties and deal the folds"
    theirs = call.ask_r(shuffles=record_of(call.result).shuffles())
    fields = call.fields(theirs, "adjusted weights", 1e-8) | call.fields(theirs, "bins folds", 0)
    fields["reject"] = decisions(call.result.reject, theirs["adjusted"], theirs["alpha"], 1e-7)
    fields["random draws"] = draws_field(theirs["draws_distance"])
    p = Field(None, theirs["p"], 0)
    return call.with_frame(fields, p=p, weight="weights", bin="bins", fold="folds")


def hierarchical_fdr(call: Call) -> Fields:
    m = as_floats("p", call["p"])[0].size
    call.using(
        "r_reference/structured.R",
        m * (5e-5 + np.unique(np.ravel(call["groups"]).astype(str)).size * 2e-8),
    )
    theirs = call.ask_r()
    fields = call.fields(theirs, "adjusted group_adjusted", 1e-12, "relative")
    fields["reject"] = decisions(call.result.reject, theirs["adjusted"], theirs["alpha"])
    of_own_group = Field(None, theirs["of_own_group"], 1e-12, "relative")
    return call.with_frame(fields, p=Field(None, theirs["p"], 0), group_adjusted=of_own_group)


def true_discoveries(call: Call) -> Fields:
    size = as_floats("p", call["p"])[0].size
    call.using("r_reference/structured.R", size**2 * 5e-8)
    theirs = call.ask_r(n_subsets=SUBSETS)
    ours = [call.result.of(np.asarray(mask, bool)) for mask in theirs["subsets"]]
    columns = {name: Field(None, theirs[name], 0) for name in ("p", "size", "true_discoveries")}
    fields = call.fields(theirs, "total curve", 0) | {"of": Field(ours, theirs["of"], 0)}
    return call.with_frame(fields, **columns)
