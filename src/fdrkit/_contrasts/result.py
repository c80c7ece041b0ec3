"""The results of `max_t` and `pairwise_test`: a row per comparison."""

from dataclasses import dataclass, field
from typing import Any, Generic

import numpy as np
import pandas as pd

from fdrkit._contrasts.adjusting import Adjustment
from fdrkit._core.labels import Layout
from fdrkit._core.result import Result, Summary, count_of_tests
from fdrkit._core.types import Array, Series, Values

COLUMNS = ("estimate", "se", "statistic", "p", "adjusted", "adjusted_se", "reject", "low", "high")
MOST_ROWS_SHOWN = 50


@dataclass(frozen=True, eq=False)
class ComparisonsRecord:
    layout: Layout
    alpha: float
    alternative: str
    title: str
    # What `estimate` is, in a few words.
    quantity: str
    facts: dict[str, str]
    simulated: bool
    cautions: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False, repr=False)
class MaxTResult(Result[ComparisonsRecord], Generic[Values]):
    """What `max_t` returns. Printing it shows the table of comparisons.

    Attributes
    ----------
    estimate : ndarray or Series
        The estimate of each contrast.
    se : ndarray or Series
        Its standard error.
    statistic : ndarray or Series
        The test statistic, which for a t test is their ratio.
    p : ndarray or Series
        The raw p-value.
    adjusted : ndarray or Series
        The adjusted p-value.
    adjusted_se : ndarray or Series
        Its standard error from simulation; 0 if nothing was simulated.
    reject : ndarray or Series
        Whether `adjusted` is at most alpha.
    low : ndarray or Series
        The lower confidence limit. All the intervals together cover their true values with
        probability 1 - alpha. Missing if the method has no such intervals.
    high : ndarray or Series
        The upper limit.
    """

    estimate: Values
    se: Values
    statistic: Values
    p: Values
    adjusted: Values
    adjusted_se: Values
    reject: Values
    low: Values
    high: Values
    _record: ComparisonsRecord

    def to_frame(self) -> pd.DataFrame:
        return self._record.layout.frame(**{name: getattr(self, name) for name in COLUMNS})

    def _summary(self) -> Summary:
        record, table = self._record, self.to_frame()
        side = record.alternative
        if side != "two-sided":
            side += f" (one-sided): the {record.quantity} is {side} than 0"
        facts = record.facts | {
            "alternative": side,
            "tests": count_of_tests(int(table["p"].count()), len(table)),
            "rejected": f"{table['reject'].sum():,}",
        }
        if table["low"].notna().any():
            facts["low, high"] = f"simultaneous {100 * (1 - record.alpha):g}% confidence limits"
        if record.simulated:
            largest = table["adjusted_se"].max()
            facts["adjusted"] = f"simulated, with standard errors of at most {largest:.1g}"
        if len(table) > MOST_ROWS_SHOWN:
            facts["shown"] = f"the {MOST_ROWS_SHOWN} smallest p-values; to_frame() has every row"
            table = table.iloc[np.sort(np.argsort(table["p"].to_numpy())[:MOST_ROWS_SHOWN])]
        numbers = table.drop(columns=["adjusted_se", "reject"]).dropna(axis=1, how="all")
        shown = numbers.map("{:.4g}".format).assign(reject=table["reject"].to_numpy())
        title = f"{record.title} at alpha = {record.alpha:g}"
        return Summary(title, facts, shown if len(shown) else None, record.cautions)


@dataclass(frozen=True, eq=False, repr=False)
class PairwiseResult(MaxTResult[Series]):
    """What `pairwise_test` returns: the fields of `MaxTResult`, indexed by (group, against)."""


def fields_of(
    estimate: Array,
    se: Array,
    statistic: Array,
    p: Array,
    adjustment: Adjustment,
    record: ComparisonsRecord,
) -> dict[str, Any]:
    """The arguments of a result, from the comparisons that are not missing."""
    margin = adjustment.critical * se
    unlimited = np.where(np.isnan(margin), np.nan, np.inf)
    low = -unlimited if record.alternative == "less" else estimate - margin
    high = unlimited if record.alternative == "greater" else estimate + margin
    reject = adjustment.adjusted <= record.alpha
    columns = estimate, se, statistic, p, adjustment.adjusted, adjustment.se, reject, low, high
    restored = map(record.layout.restore, columns)
    return dict(zip(COLUMNS, restored, strict=True), _record=record)
