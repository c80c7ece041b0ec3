"""What `resample_fdr` returns, and how it describes itself."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.types import Array, Data, Values
from fdrkit._core.wording import SIDES, counted
from fdrkit._designs.protocol import ResamplingDesign
from fdrkit._designs.scheme import scheme_of
from fdrkit._resampling.job import Job
from fdrkit._resampling.local_estimates import EstimatesRecord, LocalEstimates


@dataclass(frozen=True, eq=False, kw_only=True)
class ResamplingRecord(EstimatesRecord):
    design: ResamplingDesign
    job: Job
    # Whether p comes from the resamples of all rows.
    pooled: bool
    # For each test.
    maxt: Array

    estimators = ("upper", "maxt", "fwer", "bh", "point")

    def adjusted(self, estimator: str) -> Array:
        if checks.choice("estimator", estimator, self.estimators) == "maxt":
            return self.maxt.copy()
        return super().adjusted(estimator)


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

    def _ranking(self) -> list[Data]:
        return [self.p, self._record.layout.spread(self._record.first_point * 1.0)]

    def _columns_printed(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[["statistic", "p", "upper", "maxt"]]

    def _what_was_done(self) -> dict[str, str]:
        record, scheme = self._record, scheme_of(self._record.design)
        facts = super()._what_was_done() | {
            "null": "the hypothesis under which the design resamples",
            "resamples": self._resamples_in_words(),
            "controls": "the FDR (upper, bh) and the FWER (maxt, fwer)",
        }
        if scheme:
            facts["null"] = "; ".join(filter(None, [scheme.null_hypothesis, scheme.weaker_test]))
            normal = "" if record.pooled else ", and normal data"
            facts["assumes"] = f"{scheme.assumption}; {facts['assumes']}{normal}"
        name = scheme.name if scheme else type(record.design).__name__
        return {"statistic": f"{name}; {SIDES[record.job.alternative]}"} | facts

    def _details(self) -> dict[str, str]:
        source = "pooled over the resamples of all rows" if self._record.pooled else "parametric"
        if scheme_of(self._record.design) and not self._record.pooled:
            source += ", so p and bh assume normal data"
        return {"p": source} | super()._details()

    def _resamples_in_words(self) -> str:
        listed, scheme = self._record.job.listed, scheme_of(self._record.design)
        how_many = f"all {self.n_resamples:,} {listed.noun}" if listed else f"{self.n_resamples:,}"
        return f"{how_many}, by {scheme.resampled_by}" if scheme else how_many

    def _in_words(self) -> str:
        record, scheme = self._record, scheme_of(self._record.design)
        tested = counted(record.first_point.size, "hypothesis", "hypotheses")
        name = scheme.name if scheme else f"the statistic of {type(record.design).__name__}"
        text = f"We tested {tested} with {name}; the tests were {SIDES[record.job.alternative]}. "
        if scheme:
            text += f"Each null hypothesis was that {scheme.null_hypothesis}. "
        listed = record.job.listed
        text += (
            f"We went through all {self.n_resamples:,} {listed.noun}"
            if listed
            else (f"We drew {counted(self.n_resamples, 'resample')}")
        )
        text += f", by {scheme.resampled_by}, assuming {scheme.assumption}. " if scheme else ". "
        return text + self._decisions_in_words("step-down max-T")
