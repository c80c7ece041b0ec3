"""Run a public method in both languages and report how far apart the answers are."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import fdrkit
from fdrkit._core.result import Result, Summary
from fdrkit.r import (
    _adjusting,
    _contrasts,
    _discrete,
    _exact,
    _fuzzy,
    _her,
    _mbh,
    _resampling,
    _structured,
)
from fdrkit.r._call import Call, Field, Fields
from fdrkit.r._session import session
from fdrkit.r._wording import call_text

YES_OR_NO = "yes or no"

COUNTERPARTS: dict[str, Callable[[Call], Fields]] = {
    "p_adjust": _adjusting.p_adjust,
    "ihw": _structured.ihw,
    "hierarchical_fdr": _structured.hierarchical_fdr,
    "true_discoveries": _structured.true_discoveries,
    "qvalue": _adjusting.qvalue,
    "pi0est": _adjusting.pi0est,
    "lfdr": _adjusting.lfdr,
    "emp_pvals": _adjusting.emp_pvals,
    "DiscretePValues": _exact.exact_test,
    "binom_test": _exact.exact_test,
    "poisson_test": _exact.exact_test,
    "fisher_test": _exact.exact_test,
    "wilcox_test": _exact.exact_test,
    "discrete_test": _discrete.discrete_test,
    "fuzzy_test": _fuzzy.fuzzy_test,
    "fuzzy_adjust": _fuzzy.fuzzy_adjust,
    "fuzzy_bh_exact": _fuzzy.fuzzy_bh_exact,
    "support_partition": _fuzzy.support_partition,
    "TwoSample": _resampling.design,
    "KSample": _resampling.design,
    "OneSample": _resampling.design,
    "Correlation": _resampling.design,
    "Regression": _resampling.design,
    "local_estimates": _resampling.local_estimates,
    "resample_fdr": _resampling.resample_fdr,
    "mbh_constant": _mbh.mbh_constant,
    "mbh": _mbh.mbh,
    "mbh_dunnett": _mbh.mbh_dunnett,
    "max_t": _contrasts.max_t,
    "pairwise_test": _contrasts.pairwise_test,
    "her": _her.her,
    "hvalue": _her.hvalue,
}


@dataclass(frozen=True, eq=False)
class ComparisonRecord:
    table: pd.DataFrame
    name: str
    # The call that was checked, as text.
    call: str
    reference: str
    shared: str
    sampled: list[str]
    notes: list[str]

    def finding(self) -> str:
        """The difference in the main answer, or else in the first field that fails."""
        failing = self.table[~self.table["agrees"]]
        row = (failing if len(failing) else self.table).iloc[0]
        if row["scale"] == YES_OR_NO:
            return f"{row.name} is {'the same' if row['agrees'] else 'not the same'}"
        scale = "" if row["scale"] == "absolute" else f"{row['scale']}; "
        return (
            f"the largest difference in {row.name} is {row['difference']:.2g} "
            f"({scale}tolerance {row['tolerance']:.2g})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result[ComparisonRecord]):
    """What `compare` returns.

    Attributes
    ----------
    agrees : bool
        Whether every field is within its tolerance.
    differences : dict
        The largest difference, by field.
    tolerances : dict
        The tolerance that it had to meet.
    versions : dict
        Those of fdrkit, rpy2, R and the packages used.
    result : object
        fdrkit's own answer.
    """

    agrees: bool
    differences: dict[str, float]
    tolerances: dict[str, float]
    versions: dict[str, str]
    result: Any
    _record: ComparisonRecord

    def to_frame(self) -> pd.DataFrame:
        return self._record.table.copy()

    def _summary(self) -> Summary:
        facts = {
            "call": self._record.call,
            "against": self._record.reference,
            "found": self._record.finding(),
            "sampled": "; ".join(self._record.sampled) or "nothing: R computed every output",
            "shared with R": self._record.shared,
            "versions": ", ".join(f"{name} {version}" for name, version in self.versions.items()),
        }
        if self._record.notes:
            facts["note"] = "; ".join(self._record.notes)
        shown = self._record.table.copy()
        shown[["difference", "tolerance"]] = shown[["difference", "tolerance"]].map("{:.2g}".format)
        verdict = "agrees with R" if self.agrees else "DIFFERS from R"
        return Summary(f"{self._record.name} {verdict}", facts, shown)


def compare(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Comparison:
    """Run a public method of fdrkit, and its counterpart in R, on the same arguments.

    The counterpart is R's own function where there is one, and otherwise literal R code written
    from the paper. It gets only the arguments that you give, and works out the rest itself. Random
    draws are shared where they can be, and are checked against their distribution; where they
    cannot be, the tolerance is five standard errors.

    R always gets the whole input. If computing every output would take too long, it computes those
    around the cut-off and a random sample of the rest, and the report says so. See `time_limit`.

    Returns
    -------
    Comparison
        With ``agrees``, the differences by field, and fdrkit's own ``result``.

    Raises
    ------
    RUnavailableError
        If R, rpy2 or an R package is missing or mismatched. It says what to install.
    TooSlowForRError
        If even a sample is estimated to need more than the time limit, by default two minutes.
    """
    name = getattr(function, "__name__", repr(function))
    if name not in COUNTERPARTS:
        raise ValueError(f"{name} has no R counterpart; choose from {', '.join(COUNTERPARTS)}")
    bound = inspect.signature(getattr(fdrkit, name)).bind(*args, **kwargs)
    given = dict(bound.arguments)
    bound.apply_defaults()
    call = Call(name, given, dict(bound.arguments), lambda: function(*args, **kwargs))
    rows = {key: _measure(field) for key, field in COUNTERPARTS[name](call).items()}
    table = pd.DataFrame.from_dict(
        rows, orient="index", columns=["difference", "tolerance", "scale", "agrees"]
    )
    return Comparison(
        agrees=bool(table["agrees"].all()),
        differences={key: row[0] for key, row in rows.items()},
        tolerances={key: row[1] for key, row in rows.items()},
        versions=session().versions(*call.packages),
        result=call.result,
        _record=ComparisonRecord(
            table,
            name,
            call_text(name, given),
            call.reference,
            call.shared,
            call.sampled,
            call.notes,
        ),
    )


def _measure(field: Field) -> tuple[float, float, str, bool]:
    """The largest difference and its tolerance; of the entries that fail, if any do."""
    difference, tolerance = field.differences()
    fails = difference > tolerance
    worst = int(np.argmax(np.where(fails | ~fails.any(), difference, -1)))
    scale = YES_OR_NO if field.is_yes_or_no else field.scale
    return float(difference[worst]), float(tolerance[worst]), scale, not fails.any()
