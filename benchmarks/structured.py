"""Covariates, groups and sets."""

from argparse import Namespace
from functools import partial

import inputs
import numpy as np
from harness import in_python, in_r, race, require_agreement, within
from scipy import stats

import fdrkit


def ihw(_: Namespace) -> None:
    rng = np.random.default_rng(0)
    x = rng.random(60_000)
    p = stats.norm.sf(rng.normal(2.5 * (rng.random(x.size) < 0.4 * x**2)))
    ours = in_python(partial(fdrkit.ihw, p, x, 0.1, rng=0))
    theirs = in_r("function(p, x) IHW::rejections(IHW::ihw(p, x, 0.1))", p, x)
    require_agreement("ihw", ours.value.reject.sum(), theirs.value, rtol=0.02)
    race("ihw, 60,000 tests", ours, "R", theirs, 5)


def groups_and_sets(_: Namespace) -> None:
    p, groups = inputs.pvalues(10**6), np.arange(10**6) // 10
    bh = in_python(partial(fdrkit.p_adjust, p, "BH"))
    within(
        "hierarchical_fdr, 10^6 in 10^5 groups",
        in_python(partial(fdrkit.hierarchical_fdr, p, groups)),
        "our BH",
        bh,
        5,
    )
    within(
        "true_discoveries, 10^6", in_python(partial(fdrkit.true_discoveries, p)), "our BH", bh, 5
    )


JOBS = [ihw, groups_and_sets]
