"""The results of `max_t` and `pairwise_test`: a row per comparison."""

from dataclasses import dataclass, field, replace
from typing import Any, Generic

import numpy as np
import pandas as pd

from fdrkit._contrasts.adjusting import Adjustment
from fdrkit._core.display import label_text
from fdrkit._core.labels import Layout
from fdrkit._core.methods import Method
from fdrkit._core.result import PerTest, Summary, count_of_tests
from fdrkit._core.types import Array, Data, Series, Values
from fdrkit._core.wording import SIDES, listed, rejections

COLUMNS = ("estimate", "se", "statistic", "p", "adjusted", "adjusted_se", "reject", "low", "high")
MOST_ROWS_SHOWN, MOST_NAMED = 30, 6


@dataclass(frozen=True, eq=False)
class ComparisonsRecord:
    layout: Layout
    alpha: float
    alternative: str
    title: str
    # What `estimate` is, in a few words.
    quantity: str
    # What was tested: for the summary, and as the opening of the sentence.
    facts: dict[str, str]
    opening: str
    method: Method
    simulated: bool
    cautions: list[str] = field(default_factory=list)
    has_incomplete_blocks: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class MaxTResult(PerTest[ComparisonsRecord], Generic[Values]):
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

    def _ranking(self) -> list[Data]:
        return [self.adjusted, self.p]

    def _columns_printed(self, rows: pd.DataFrame) -> pd.DataFrame:
        shown = rows[["estimate", "low", "high", "p", "adjusted", "reject"]]
        return shown.dropna(axis=1, how="all")

    def _printed(self) -> Summary:
        table = self.to_frame()
        if not 0 < len(table) <= MOST_ROWS_SHOWN:
            return super()._printed()
        # A short table of comparisons is read in its own order, as R prints it.
        return replace(self._summary(), strongest=("The tests:", self._columns_printed(table)))

    def _summary(self) -> Summary:
        record, table = self._record, self.to_frame()
        side = SIDES[record.alternative]
        if record.alternative != "two-sided":
            side += f": the {record.quantity} is {record.alternative} than 0"
        facts = {
            "rejected": f"{table['reject'].sum():,}",
            "tests": count_of_tests(int(table["p"].count()), len(table)),
            **record.facts,
            "alternative": side,
        }
        if table["low"].notna().any():
            facts["low, high"] = f"simultaneous {100 * (1 - record.alpha):g}% confidence limits"
        error = f"simulated, with standard errors of at most {table['adjusted_se'].max():.1g}"
        return Summary(
            f"{record.title} at alpha = {record.alpha:g}",
            facts | record.method.guarantee(),
            cautions=record.cautions,
            details={"adjusted": error} if record.simulated else {},
        )

    def _name(self, label: Any) -> str:
        return label_text(label)

    def _in_words(self) -> str:
        record, table = self._record, self.to_frame()
        found, method = self.top(int(table["reject"].sum())), record.method
        text = (
            f"{record.opening} The tests were {SIDES[record.alternative]}. We applied "
            f"{method.cited}, which {method.claim(record.alpha, holds=not record.cautions)}. "
            + rejections(len(found), int(table["p"].count()))
        )
        if record.layout.index is None or not 0 < len(found) <= MOST_NAMED:
            return text
        interval = f", simultaneous {100 * (1 - record.alpha):g}% interval {{:.3g}} to {{:.3g}}"
        named = (
            f"{self._name(label)} ({record.quantity} {row['estimate']:.3g}"
            + interval.format(row["low"], row["high"]) * bool(pd.notna(row["low"]))
            + f", adjusted p = {row['adjusted']:.2g})"
            for label, row in found.iterrows()
        )
        return f"{text[:-1]}: {listed(named)}."


@dataclass(frozen=True, eq=False, repr=False)
class PairwiseResult(MaxTResult[Series]):
    """What `pairwise_test` returns: the fields of `MaxTResult`, indexed by (group, against)."""

    def _name(self, label: Any) -> str:
        return " against ".join(map(label_text, label))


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
