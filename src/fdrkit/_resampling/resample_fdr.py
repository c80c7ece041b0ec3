"""Resampling-based FDR from a design."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fdrkit._adjust.sorting import unsort
from fdrkit._core import checks, limits
from fdrkit._core.labels import as_floats
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array, Like, Plain, Seed, Values
from fdrkit._core.warning import warn
from fdrkit._designs.plans import ListablePlans
from fdrkit._designs.protocol import ResamplingDesign
from fdrkit._designs.scheme import is_built_in, scheme_of
from fdrkit._resampling.counting import Points
from fdrkit._resampling.estimates import Observed
from fdrkit._resampling.job import Job, as_scores, block_size_for
from fdrkit._resampling.local_estimates import EstimatesRecord, LocalEstimates
from fdrkit._resampling.passes import Passes
from fdrkit._resampling.workers import runner

MOST_LISTED = 1_000_000
NEAR_TIE = 1e-12


@dataclass(frozen=True, eq=False, kw_only=True)
class ResamplingRecord(EstimatesRecord):
    design: ResamplingDesign
    job: Job
    # Whether p comes from the resamples of all rows, for want of a parametric one.
    pooled: bool


@dataclass(frozen=True, eq=False, repr=False)
class ResamplingResult(LocalEstimates[Values]):
    """What `resample_fdr` returns. It has the fields of `LocalEstimates` too.

    ``p`` is parametric where all rows share one null distribution, and otherwise pooled over the
    resamples of all rows.

    Attributes
    ----------
    statistic : ndarray or Series
        Each row's observed statistic.
    p_permutation : ndarray or Series
        Its own resampling p-value.
    maxt : ndarray or Series
        Westfall and Young's step-down adjustment.
    """

    _record: ResamplingRecord
    statistic: Values
    p_permutation: Values
    maxt: Values

    def to_frame(self) -> pd.DataFrame:
        table = super().to_frame()
        table.insert(0, "statistic", np.asarray(self.statistic))
        return table.assign(
            p_permutation=np.asarray(self.p_permutation), maxt=np.asarray(self.maxt)
        )

    def _decisions(self) -> dict[str, Array]:
        return super()._decisions() | {"maxt": np.asarray(self.maxt)}

    def _facts(self) -> dict[str, str]:
        job, scheme = self._record.job, scheme_of(self._record.design)
        facts = super()._facts()
        facts["controls"] = "FDR (upper, bh) and FWER (fwer, maxt)"
        source = "pooled over the resamples of all rows" if self._record.pooled else "parametric"
        if scheme:
            facts["assumes"] = f"{scheme.assumption}; {facts['assumes']}"
            source += "" if self._record.pooled else ", so p and bh assume normal data"
        if job.listed:
            facts["resamples"] = f"all {self.n_resamples:,} {job.listed.noun}"
        name = scheme.name if scheme else type(self._record.design).__name__
        return {"statistic": f"{name}; {job.alternative}", "p": source} | facts


def resample_fdr(
    design: ResamplingDesign[Like] | ResamplingDesign[Plain],
    *,
    n_resamples: int | str = 10_000,
    beta: float = 0.05,
    rng: Seed = None,
    workers: int | Executor = 1,
    progress: bool = False,
) -> ResamplingResult[Like]:
    """FDR and FWER estimates for correlated tests, by resampling under the complete null.

    It assumes subset pivotality, and that the true nulls' statistics are independent of the
    false nulls'. Within either set the statistics may be strongly correlated.

    Parameters
    ----------
    design : TwoSample, KSample, OneSample, Correlation or any ResamplingDesign
    n_resamples : int or "all"
        "all" enumerates a design that permutes or flips signs, in at most 1,000,000 ways. The
        data count as one resample, so no p-value is 0.
    beta : float
        The upper limit has confidence 1 - beta.
    rng : int or Generator, optional
        One seed gives one answer, whatever `workers` is.
    workers : int or concurrent.futures.Executor
        A number of cores (-1 for all), or an executor such as Dask's ``client.get_executor()``.
    progress : bool
        Show a progress bar on standard error.

    Returns
    -------
    ResamplingResult
        Everything of `local_estimates`, with each row's statistic and resampled p-values.

    Warns
    -----
    UserWarning
        If the groups of a permuted design differ in variance, or a bootstrap has too few samples.

    References
    ----------
    Yekutieli & Benjamini (1999), J. Statist. Plann. Inference 82, 171-196.

    Examples
    --------
    >>> from fdrkit import TwoSample
    >>> data = [[1, 2, 3, 7, 8, 9], [5, 1, 4, 2, 6, 3]]
    >>> resample_fdr(TwoSample(data, list("aaabbb")), n_resamples="all").p_permutation
    array([0.1, 1. ])
    """
    if not isinstance(design, ResamplingDesign):
        raise TypeError(
            "design must be a TwoSample, KSample, OneSample or Correlation, or have the "
            f"methods statistic() and resample(rng, size); got {type(design).__name__}"
        )
    beta = checks.level(beta, "beta")
    count, listed = resample_count(design, n_resamples)
    alternative = checks.alternative_name(getattr(design, "alternative", "greater"))
    observed, layout = as_floats("the design's statistic", design.statistic())
    if observed.ndim != 1:
        raise ValueError(f"the design's statistic must be a vector; got shape {observed.shape}")
    layout = layout.keeping(~np.isnan(observed))

    scores = as_scores(layout.strip(observed), alternative)
    order = np.argsort(scores, kind="stable")
    scores, rows = scores[order], layout.present_positions()[order]
    slack = tie_slack(design, rows, scores)
    points = Points.of(np.maximum.accumulate(scores + slack), scores - slack)
    streams = Streams.from_seed(rng)
    scheme, size = scheme_of(design), block_size_for(observed.size)
    source = scheme.only(rows) if scheme and (listed or is_built_in(design)) else design
    job = Job(source, alternative, observed.copy(), rows, points, count, size, streams, listed)
    parametric = _parametric_pvalues(design, job)
    for doubt in (doubts := scheme.doubts() if scheme else []):
        warn(doubt)

    with runner(job, workers, progress) as running:
        passes = Passes(running, beta)
        tallies = passes.first()
        p = tallies.pooled_p()[points.place] if parametric is None else parametric
        r = scores.searchsorted(points.values, side="right")
        estimates = passes.estimates(Observed(points, r, p.size * p, parametric is None))
    if listed:
        estimates = replace(estimates, se=np.zeros(p.size))

    record = ResamplingRecord(
        points=p,
        estimates=estimates,
        points_layout=layout,
        first_point=unsort(points.values[points.own].searchsorted(scores), order),
        layout=layout,
        title="Resampling-based FDR",
        cautions=doubts + (scheme.cautions() if scheme else []),
        design=design,
        job=job,
        pooled=parametric is None,
    )
    return ResamplingResult(
        **record.public_fields(order),
        n_resamples=count,
        statistic=layout.restore(layout.strip(observed).copy()),
        p_permutation=layout.restore(unsort(tallies.p_permutation(), order)),
        maxt=layout.restore(unsort(tallies.maxt(), order)),
        _record=record,
    )


def resample_count(
    design: ResamplingDesign, n_resamples: int | str
) -> tuple[int, ListablePlans | None]:
    """The number of resamples, and the plans if they are to be enumerated."""
    if not isinstance(n_resamples, str):
        count = checks.whole_number("n_resamples", n_resamples, 1)
        limits.require_few_enough("n_resamples", count)
        return count, None
    if n_resamples != "all":
        raise ValueError(f'n_resamples must be a number or "all"; got {n_resamples!r}')
    scheme = scheme_of(design)
    if scheme is None or not isinstance(plans := scheme.plans, ListablePlans):
        raise ValueError(
            'n_resamples="all" needs a TwoSample, or another built-in design that permutes or '
            "flips signs"
        )
    if (count := plans.count()) > MOST_LISTED:
        shown = f"{count:,}" if count < 10**18 else "over 10^18"
        raise ValueError(
            f"this design has {shown} {plans.noun}, and at most {MOST_LISTED:,} are enumerated; "
            "give a number of resamples"
        )
    return count, plans


def tie_slack(design: ResamplingDesign, rows: Array, statistics: Array) -> Array:
    """How far from these rows' statistics a null statistic may be and still tie with them."""
    size = np.where(np.isfinite(statistics), np.abs(statistics), 0.0)
    if (scheme := scheme_of(design)) is None or size.size == 0:
        return NEAR_TIE * size
    # Our sums of squares are off by a fixed amount near t = 0, and by a share t^2 when t is huge.
    arithmetic = (
        NEAR_TIE * np.clip((np.sqrt(size) if scheme.is_squared else size) / 10, 1, 1e5) ** 2
    )
    # A statistic may tie with that of another row, which has a rounding of its own.
    rounding = scheme.rounding()[rows]
    rounding = np.maximum(rounding, np.median(rounding))
    return np.asarray(np.maximum(size, 1) * np.maximum(rounding, arithmetic))


def _parametric_pvalues(design: ResamplingDesign, job: Job) -> Array | None:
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
