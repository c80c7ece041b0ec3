"""Methods for plain p-values, against each peer on the same input, with the answers checked."""

from argparse import Namespace
from functools import partial
from itertools import product

import inputs
import numpy as np
from harness import budget, in_python, in_r, race, require_agreement, within
from scipy import stats
from statsmodels.stats.multitest import multipletests

import fdrkit
from fdrkit.r._session import session


def adjusting(_: Namespace) -> None:
    p = inputs.pvalues(10**7)
    for method, name in (("BH", "fdr_bh"), ("holm", "holm")):
        job, ours = f"{method}, 10^7", in_python(partial(fdrkit.p_adjust, p, method))
        peers = {
            "R": (in_r("p.adjust", p, method), 1.3),
            "statsmodels": (in_python(lambda name=name: multipletests(p, method=name)[1]), 2),
        }
        if method == "BH":
            peers["SciPy"] = in_python(partial(stats.false_discovery_control, p)), 2
        for peer, (theirs, target) in peers.items():
            require_agreement(job, ours.value, theirs.value, rtol=1e-12)
            race(job, ours, peer, theirs, target)
    shapes = {
        "10^7 sorted": np.sort(p),
        "10^7 tied": p.round(3),
        "10^7 clustered": np.where(np.arange(p.size) % 100, 0.5 + p * 1e-9, p),
        "m = 100": p[:100],
    }
    for shape, values in shapes.items():
        ours = in_python(partial(fdrkit.p_adjust, values, "BH"))
        theirs = in_python(partial(stats.false_discovery_control, values))
        require_agreement(shape, ours.value, theirs.value, rtol=1e-12)
        race(f"BH, {shape}", ours, "SciPy", theirs, 1)


def hommel(_: Namespace) -> None:
    p = inputs.pvalues(10**4)
    ours = in_python(partial(fdrkit.p_adjust, p, "hommel"))
    for peer, theirs, target in (
        ("R", in_r("p.adjust", p, "hommel"), 500),
        ("statsmodels", in_python(lambda: multipletests(p, method="hommel")[1]), 100),
    ):
        require_agreement("Hommel", ours.value, theirs.value, rtol=1e-12)
        race("Hommel, 10^4", ours, peer, theirs, target)
    p = inputs.pvalues(10**6)
    ours, bh = (in_python(partial(fdrkit.p_adjust, p, method)) for method in ("hommel", "BH"))
    within("Hommel, 10^6", ours, "our BH", bh, 4)


def qvalues(_: Namespace) -> None:
    p = inputs.pvalues(10**6)
    ours = in_python(partial(fdrkit.qvalue, p, old_coords=session().is_older_than(4, 4)))
    theirs = in_r("function(p) qvalue::qvalue(p)[c('qvalues', 'lfdr')]", p)
    require_agreement("q-values", ours.value.qvalues, theirs.value["qvalues"], atol=1e-8)
    require_agreement("lfdr", ours.value.lfdr, theirs.value["lfdr"], atol=1e-7)
    race("qvalue with lfdr, 10^6", ours, "R", theirs, 2)


def mbh_table(_: Namespace) -> None:
    cells = list(
        product((20, 40, 60, 80, 100, np.inf), range(6), (3, 4, 5, 6, 7, 8, *range(10, 21, 2)))
    )
    ours = in_python(lambda: [fdrkit.mbh_constant(m, rho=rho / 10, df=df) for df, rho, m in cells])
    budget("MBH, all 432 cells of Table 1", ours, 5)
    p = inputs.pvalues(1000)
    # With a seed the constant is worked out afresh, not remembered.
    budget("mbh, 1,000 tests", in_python(partial(fdrkit.mbh, p, rho=0.5, df=60, rng=0)), 1)


def hvalues(_: Namespace) -> None:
    golub = fdrkit.resample_fdr(
        fdrkit.TwoSample(*session().call("golub_data").values()), n_resamples=1000, rng=0
    )
    for name, p, seconds in (("Golub", golub.p, 2), ("10^6", inputs.pvalues(10**6), 30)):
        budget(f"h-values, {name}", in_python(partial(fdrkit.hvalue, p)), seconds)
        budget(
            f"h-values with a G, {name}", in_python(partial(fdrkit.hvalue, p, effect=2)), seconds
        )


JOBS = [adjusting, hommel, qvalues, mbh_table, hvalues]
