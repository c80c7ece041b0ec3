"""Several treatments against one control, from the raw samples."""

from dataclasses import dataclass, replace
from typing import overload

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.alternatives import extremity
from fdrkit._core.face import record_of
from fdrkit._core.labels import as_floats
from fdrkit._core.result import Summary
from fdrkit._core.types import Array, Data, Plain, Seed, Series, Values
from fdrkit._core.warning import warn
from fdrkit._core.wording import SIDES, counted
from fdrkit._mbh.null import Null
from fdrkit._mbh.procedure import MBHResult, mbh

ALTERNATIVES = {
    "greater": "greater (one-sided): a treatment's mean is above the control's",
    "less": "less (one-sided): a treatment's mean is below the control's",
    "two-sided": "two-sided: a treatment's mean differs from the control's",
}


@dataclass(frozen=True, eq=False, repr=False)
class DunnettResult(MBHResult[Values]):
    """What `mbh_dunnett` returns. It has the fields of `MBHResult` too.

    Attributes
    ----------
    statistic : ndarray or Series
        Each treatment's t statistic.
    pvalues : ndarray or Series
        Its raw p-value, on the side tested. It is not Dunnett's adjusted p-value.
    """

    statistic: Values
    pvalues: Values

    def to_frame(self) -> pd.DataFrame:
        table = super().to_frame()
        table.insert(0, "statistic", np.asarray(self.statistic))
        return table

    def _summary(self) -> Summary:
        summary, side = super()._summary(), record_of(self).alternative
        facts = {
            "alternative": ALTERNATIVES[side],
            "p-values": "raw; for Dunnett's adjusted ones, use pairwise_test or fdrkit pairwise "
            "with the method dunnett",
        }
        return replace(summary, facts=summary.facts | facts)

    def _tests_in_words(self) -> str:
        record = record_of(self)
        return (
            f"We compared {counted(record.p.size, 'treatment')} with a control by "
            f"{SIDES[record.alternative]} t tests with a pooled variance."
        )


@overload
def mbh_dunnett(
    *samples: Plain,
    control: Plain | Series,
    alpha: float = ...,
    alternative: str = ...,
    cap: float = ...,
    rng: Seed = ...,
) -> DunnettResult[Array]: ...
@overload
def mbh_dunnett(
    *samples: Plain | Series,
    control: Plain | Series,
    alpha: float = ...,
    alternative: str = ...,
    cap: float = ...,
    rng: Seed = ...,
) -> DunnettResult: ...
def mbh_dunnett(
    *samples: Plain | Series,
    control: Plain | Series,
    alpha: float = 0.05,
    alternative: str = "greater",
    cap: float = 0.5,
    rng: Seed = None,
) -> DunnettResult:
    """Compare each treatment's mean with a control's, and control the FDR by modified BH.

    This is not Dunnett's test: it is one-sided by default, and its p-values are raw. For the
    adjusted p-values of R's ``glht`` and ``scipy.stats.dunnett``, use `pairwise_test` with
    ``method="dunnett"``. It assumes independent normal observations with one variance. Missing
    observations are dropped.

    Parameters
    ----------
    *samples : array_like or Series
        One per treatment. If they are Series with distinct names, those label the result.
    control : array_like
    alpha, cap
        As in `mbh`.
    alternative : {"greater", "less", "two-sided"}
        "greater" tests whether a treatment's mean exceeds the control's.
    rng : int or Generator, optional
        Used only when there are too many different group sizes for the exact engine.

    Returns
    -------
    DunnettResult
        Everything of `mbh`, with each treatment's statistic and raw p-value.

    Warns
    -----
    FdrkitWarning
        If the test is one-sided, and every difference points the other way.

    See Also
    --------
    pairwise_test : Dunnett's adjusted p-values and intervals.
    mbh : The same procedure on p-values.

    Examples
    --------
    >>> mbh_dunnett([7, 9, 8], [6, 7, 8], control=[5, 6, 7]).pvalues.round(4)
    array([0.0249, 0.1333])
    """
    alternative = checks.alternative_name(alternative)
    if not samples:
        raise ValueError("give at least one treatment sample")
    groups = [observations("control", control)]
    groups += [observations(f"sample {i}", sample) for i, sample in enumerate(samples)]
    sizes = np.array([group.size for group in groups])
    df = int(sizes.sum()) - len(groups)
    if df < 1 or all(group.min() == group.max() for group in groups):
        raise ValueError("the variance cannot be estimated: no group has two different values")
    variance = sum(group.size * group.var() for group in groups) / df
    means = np.array([group.mean() for group in groups])
    statistic = (means[1:] - means[0]) / np.sqrt(variance * (1 / sizes[1:] + 1 / sizes[0]))

    loadings = np.sqrt(sizes[1:] / (sizes[1:] + sizes[0]))
    corr = np.where(np.eye(len(samples), dtype=bool), 1.0, np.outer(loadings, loadings))
    turned = extremity(statistic, alternative)
    p: Data = Null.checked(1, 0.0, None, df, alternative).pvalue(turned)
    if (turned < 0).all():
        found, other = ("below", "less") if alternative == "greater" else ("above", "greater")
        warn(
            f"every treatment's mean is {found} the control's, which the one-sided alternative "
            f"{alternative!r} cannot detect. If you set out to find such a change, set the "
            f"alternative to {other!r}, or to 'two-sided' for a change either way"
        )
    names = [getattr(sample, "name", None) for sample in samples]
    if None not in names and len(set(names)) == len(names):
        p = pd.Series(p, names)
    result = mbh(p, alpha, cap=cap, corr=corr, df=df, alternative=alternative, rng=rng)
    return DunnettResult(
        **vars(result), statistic=record_of(result).layout.restore(statistic), pvalues=p
    )


def observations(name: str, sample: Data) -> Array:
    values, layout = as_floats(name, sample)
    if values.ndim != 1:
        raise ValueError(f"{name} must be a vector of observations; got shape {values.shape}")
    checks.require(name, values, layout, np.isinf(values), "be finite")
    if np.isnan(values).all():
        label = "" if layout.name is None else f" ({layout.name!r})"
        raise ValueError(f"{name}{label} has no observations")
    return np.asarray(values[~np.isnan(values)])
