"""Resampling-based FDR from a design."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from fdrkit._adjust.sorting import unsort
from fdrkit._core import checks, limits
from fdrkit._core.alternatives import extremity
from fdrkit._core.labels import as_floats
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array, Like, Plain, Seed
from fdrkit._core.warning import warn
from fdrkit._designs.arrangements import ListableArrangements
from fdrkit._designs.protocol import ResamplingDesign
from fdrkit._designs.scheme import is_built_in, scheme_of
from fdrkit._resampling.counting import Points
from fdrkit._resampling.estimates import Observed
from fdrkit._resampling.job import Job, batch_size_for
from fdrkit._resampling.parametric import parametric_doubts, parametric_pvalues
from fdrkit._resampling.passes import Passes
from fdrkit._resampling.result import ResamplingRecord, ResamplingResult
from fdrkit._resampling.workers import runner

MOST_LISTED = 1_000_000
NEAR_TIE = 1e-12


def resample_fdr(
    design: ResamplingDesign[Like] | ResamplingDesign[Plain],
    *,
    n_resamples: int | str = 10_000,
    beta: float = 0.05,
    rng: Seed = None,
    workers: int | Executor = 1,
    progress: bool = False,
    pooled: bool = False,
) -> ResamplingResult[Like]:
    """FDR and FWER estimates for correlated tests, by resampling under the complete null.

    It assumes subset pivotality, and that the true nulls' statistics are independent of the
    false nulls'. Within either set the statistics may be strongly correlated.

    Parameters
    ----------
    design : TwoSample, KSample, OneSample, Correlation, Regression or any ResamplingDesign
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
    pooled : bool
        Take ``p``, and so ``bh``, from the resamples of all rows even where the design has
        parametric p-values, which assume normal data.

    Returns
    -------
    ResamplingResult
        Report ``upper`` for the FDR and ``maxt`` for the FWER. It has everything of
        `local_estimates`, with each row's statistic and resampled p-values.

    Warns
    -----
    FdrkitWarning
        If the groups of a permuted design differ in variance, or a bootstrap has too few samples;
        and if the resamples show that the parametric p-values are too small where ``bh`` rejects.

    See Also
    --------
    TwoSample, KSample, OneSample, Correlation, Regression : The designs.
    local_estimates : The same estimates from null p-values made elsewhere.

    References
    ----------
    Yekutieli & Benjamini (1999), J. Statist. Plann. Inference 82, 171-196. Westfall & Young (1993),
    Resampling-Based Multiple Testing.

    Examples
    --------
    >>> from fdrkit import TwoSample
    >>> data = [[1, 2, 3, 7, 8, 9], [5, 1, 4, 2, 6, 3]]
    >>> resample_fdr(TwoSample(data, list("aaabbb")), n_resamples="all").maxt
    array([0.1, 1. ])
    """
    if not isinstance(design, ResamplingDesign):
        raise TypeError(
            "design must be a TwoSample, KSample, OneSample, Correlation or Regression, or have "
            f"the methods statistic() and resample(rng, size); got {type(design).__name__}"
        )
    beta = checks.level(beta, "beta")
    checks.flags(progress=progress, pooled=pooled)
    count, listed = resample_count(design, n_resamples)
    alternative = checks.alternative_name(getattr(design, "alternative", "greater"))
    observed, layout = as_floats("the design's statistic", design.statistic())
    if observed.ndim != 1:
        raise ValueError(f"the design's statistic must be a vector; got shape {observed.shape}")
    layout = layout.keeping(~np.isnan(observed))

    scores = -extremity(layout.strip(observed), alternative)
    order = np.argsort(scores, kind="stable")
    scores, rows = scores[order], layout.present_positions()[order]
    slack = tie_slack(design, rows, scores)
    points = Points.of(np.maximum.accumulate(scores + slack), scores - slack)
    streams = Streams.from_seed(rng)
    scheme = scheme_of(design)
    size = batch_size_for(observed.size, scheme)
    source = scheme.only(rows) if scheme and (listed or is_built_in(design)) else design
    job = Job(source, alternative, observed.copy(), rows, points, count, size, streams, listed)
    parametric = None if pooled else parametric_pvalues(design, job)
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
    for doubt in [] if parametric is None else parametric_doubts(job, estimates, r[points.own]):
        doubts.append(doubt)
        warn(doubt)

    record = ResamplingRecord(
        points=p,
        estimates=estimates,
        points_layout=layout,
        first_point=unsort(points.values[points.own].searchsorted(scores), order),
        layout=layout,
        title="Resampling-based FDR",
        cautions=doubts + (scheme.cautions() if scheme else []),
        design=design,
        # Without the working arrays that it has cached.
        job=replace(job),
        pooled=parametric is None,
        maxt=unsort(tallies.maxt(), order),
    )
    return ResamplingResult(
        **record.public_fields(order),
        n_resamples=count,
        statistic=layout.restore(layout.strip(observed).copy()),
        p_permutation=layout.restore(unsort(tallies.p_permutation(), order)),
        maxt=layout.restore(record.adjusted("maxt")),
        _record=record,
    )


def resample_count(
    design: ResamplingDesign, n_resamples: int | str
) -> tuple[int, ListableArrangements | None]:
    """The number of resamples, and the arrangements if they are to be enumerated."""
    if not isinstance(n_resamples, str):
        count = checks.whole_number("n_resamples", n_resamples, 1)
        limits.require_few_enough("n_resamples", count)
        return count, None
    if n_resamples != "all":
        raise ValueError(f'n_resamples must be a number or "all"; got {n_resamples!r}')
    scheme = scheme_of(design)
    if scheme is None or not isinstance(arrangements := scheme.arrangements, ListableArrangements):
        raise ValueError(
            'n_resamples="all" needs a TwoSample, or another built-in design that permutes or '
            "flips signs"
        )
    if (count := arrangements.count()) > MOST_LISTED:
        shown = f"{count:,}" if count < 10**18 else "over 10^18"
        raise ValueError(
            f"this design has {shown} {arrangements.noun}, and at most {MOST_LISTED:,} are "
            "enumerated; give a number of resamples"
        )
    return count, arrangements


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
