"""Simultaneous inference for any estimates with a known covariance."""

from typing import overload

import numpy as np
import pandas as pd

from fdrkit._contrasts.adjusting import Adjustment, maximum_of, single_step, step_down
from fdrkit._contrasts.covariance import checked_contrasts
from fdrkit._contrasts.maximum import OneStatistic
from fdrkit._contrasts.result import ComparisonsRecord, MaxTResult, fields_of
from fdrkit._core import checks
from fdrkit._core.alternatives import extremity
from fdrkit._core.methods import Method
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array, Like, Numbers, Plain, Seed, Series
from fdrkit._core.wording import counted

METHODS = ("single-step", "step-down")


@overload
def max_t(
    estimates: Like | Plain,
    cov: Numbers,
    *,
    df: float = ...,
    contrasts: None = ...,
    alternative: str = ...,
    alpha: float = ...,
    method: str = ...,
    rng: Seed = ...,
) -> MaxTResult[Like]: ...
@overload
def max_t(
    estimates: Plain | Series,
    cov: Numbers,
    *,
    df: float = ...,
    contrasts: Plain,
    alternative: str = ...,
    alpha: float = ...,
    method: str = ...,
    rng: Seed = ...,
) -> MaxTResult[Array]: ...
@overload
def max_t(
    estimates: Plain | Series,
    cov: Numbers,
    *,
    df: float = ...,
    contrasts: pd.DataFrame | Series,
    alternative: str = ...,
    alpha: float = ...,
    method: str = ...,
    rng: Seed = ...,
) -> MaxTResult[Series]: ...
def max_t(
    estimates: Numbers,
    cov: Numbers,
    *,
    df: float = np.inf,
    contrasts: Numbers | None = None,
    alternative: str = "two-sided",
    alpha: float = 0.05,
    method: str = "single-step",
    rng: Seed = None,
) -> MaxTResult:
    """Adjusted p-values and simultaneous intervals for correlated estimates, as R's ``glht``.

    Each statistic is compared with the distribution of the largest of them all. That controls the
    family-wise error rate, and gains on Bonferroni the more the estimates are correlated.

    Parameters
    ----------
    estimates : array_like or Series
        Such as a statsmodels fit's ``params``. A contrast that needs a missing one is missing.
    cov : array_like or DataFrame
        Their covariance, such as ``cov_params()``. It may be singular.
    df : float
        The degrees of freedom of the variance, such as a linear model's ``df_resid``. The default,
        inf, is for large samples and for models such as logistic regression.
    contrasts : array_like or DataFrame, optional
        A row of weights for each hypothesis, and a column per estimate. Each weighted sum is tested
        against 0. By default each estimate is. A DataFrame's columns are matched by name, and its
        index labels the result.
    alternative : {"two-sided", "greater", "less"}
    alpha : float
        The family-wise error rate. The intervals have the joint level 1 - alpha.
    method : {"single-step", "step-down"}
        "step-down" is multcomp's ``adjusted("free")``. It rejects more, but has no intervals.
    rng : int or Generator, optional
        Most correlations need simulation, which aims at a standard error of 1e-4. Independent
        estimates and those that share one control need none.

    Returns
    -------
    MaxTResult
        With a value for each hypothesis in every field.

    See Also
    --------
    pairwise_test : Tukey's and Dunnett's tests from the raw data.

    References
    ----------
    Hothorn, Bretz & Westfall (2008), "Simultaneous inference in general parametric models".

    Examples
    --------
    Two treatments against a control, from the means of R's PlantGrowth data:

    >>> means, cov = [5.032, 4.661, 5.526], 0.03885959 * np.eye(3)
    >>> max_t(means, cov, df=27, contrasts=[[-1, 1, 0], [-1, 0, 1]]).adjusted.round(4)
    array([0.3227, 0.1535])
    """
    alternative, alpha = checks.alternative_name(alternative), checks.level(alpha)
    method, df = checks.choice("method", method, METHODS), checks.number("df", df, 1, np.inf)
    streams, one = Streams.from_seed(rng), OneStatistic(df, alternative == "two-sided")
    tested = checked_contrasts(estimates, cov, contrasts)

    statistic = tested.estimate / tested.se
    t = extremity(statistic, alternative)
    if t.size == 0:
        adjustment = Adjustment(t, t)
    elif method == "single-step":
        adjustment = single_step(maximum_of(one, tested.root, streams), t, alpha)
    else:
        adjustment = step_down(one, tested.root, t, streams)

    known = "exactly" if df == np.inf else f"up to one variance, on {df:g} degrees of freedom"
    quantity = "estimate" if contrasts is None else "contrast"
    record = ComparisonsRecord(
        tested.layout,
        alpha,
        alternative,
        title=f"{method.capitalize()} max-t",
        quantity=quantity,
        facts={},
        opening=f"We tested {counted(t.size, quantity)} against 0.",
        method=Method(
            method,
            "FWER",
            f"normal estimates, whose covariance is known {known}",
            in_words=f"the {method} max-t procedure",
            sources="Hothorn, Bretz & Westfall 2008",
        ),
        simulated=adjustment.simulated,
    )
    return MaxTResult(
        **fields_of(tested.estimate, tested.se, statistic, one.tail(t), adjustment, record)
    )
