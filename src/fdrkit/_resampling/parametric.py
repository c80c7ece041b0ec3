"""A design's parametric p-values, and whether the resamples bear them out."""

import numpy as np

from fdrkit._core import checks
from fdrkit._core.types import Array
from fdrkit._designs.arrangements import ListableArrangements
from fdrkit._designs.protocol import ResamplingDesign
from fdrkit._designs.scheme import Scheme
from fdrkit._resampling.estimates import Estimates
from fdrkit._resampling.job import Job
from fdrkit._resampling.local_estimates import LEVELS

# The resamples must put bh's error rate over this multiple of its level, by this margin.
NOTABLE_RATIO, STANDARD_ERRORS = 1.5, 2


def parametric_pvalues(design: ResamplingDesign, job: Job) -> Array | None:
    p_value = getattr(design, "p_value", None)
    answer = None if p_value is None else p_value(job.observed[job.rows])
    if answer is None:
        return None
    p, _ = checks.probabilities("the design's p_value", answer)
    if p.shape != job.rows.shape or not (np.diff(p) >= -1e-9 * p[1:]).all() or np.isnan(p).any():
        raise ValueError(
            "the design's p_value must give each statistic a p-value, smaller for the more "
            f"extreme under its alternative ({job.alternative})"
        )
    return p


def parametric_doubts(job: Job, estimates: Estimates, r: Array) -> list[str]:
    """At bh's cut-off, the false rejections that the resamples expect against those that p does.

    `r` is the number of rejections at each threshold.
    """
    # Resamples that are the data again, or their mirror image, say nothing about the null.
    copies = 1 / job.n_resamples
    if isinstance(job.source, Scheme) and isinstance(job.source.arrangements, ListableArrangements):
        copies += 2 / job.source.arrangements.count()
    error = 0 if job.listed else STANDARD_ERRORS * estimates.mean_count_se
    resampled = estimates.mean_count / np.maximum(r, 1) - copies
    surely = resampled - error / np.maximum(r, 1)
    for level in sorted(LEVELS, key=lambda level: level != 0.05):
        passing = np.flatnonzero(estimates.bh <= level)
        if passing.size and surely[cut := passing[-1]] > NOTABLE_RATIO * level:
            return [
                "The resamples show that the parametric p-values are too small. Where bh rejects "
                f"at the level {level:g}, they put the FDR near {min(resampled[cut], 1):.2g}. Use "
                "upper or maxt, or take p from the resamples with pooled=True (--pooled)."
            ]
    return []
