"""A user's program, for mypy only. A wrong line is marked by the error that it must get."""

from typing import Any, assert_type

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

import fdrkit
from fdrkit import qvlaue  # type: ignore[attr-defined]  # noqa: F401

Array = NDArray[Any]
array, series, frame = np.array([0.1]), pd.Series([0.1]), pd.DataFrame([[0.1]])

assert_type(fdrkit.p_adjust(array, "BH"), Array)
assert_type(fdrkit.p_adjust([0.1]), Array)
assert_type(fdrkit.p_adjust(series), "pd.Series[Any]")
assert_type(fdrkit.p_adjust(frame, axis=0), pd.DataFrame)
assert_type(fdrkit.lfdr(series), "pd.Series[Any]")
assert_type(fdrkit.qvalue(series).qvalues, "pd.Series[Any]")
assert_type(fdrkit.qvalue(array).lfdr, Array | None)
assert_type(fdrkit.qvalue(array).pi0, float)
assert_type(fdrkit.hvalue(series).hvalues, "pd.Series[Any]")
assert_type(fdrkit.mbh(array, rho=0.5).constant.r_star, float)
assert_type(fdrkit.mbh_dunnett([1, 2], control=[0, 1]).pvalues, Array)
assert_type(fdrkit.DiscretePValues(series, 0).mid, "pd.Series[Any]")
assert_type(fdrkit.fuzzy_test(fdrkit.binom_test(series, 9)).tau, "pd.Series[Any]")
assert_type(fdrkit.fuzzy_adjust(fdrkit.poisson_test([1], 2)).cdf(0.05), Array)
assert_type(fdrkit.discrete_test(fdrkit.fisher_test(frame)).reject, "pd.Series[Any]")
assert_type(fdrkit.wilcox_test(series, series).p, Array)
assert_type(fdrkit.resample_fdr(fdrkit.TwoSample(frame, [0, 1])).reject(), "pd.Series[Any]")
assert_type(fdrkit.resample_fdr(fdrkit.OneSample(array)).maxt, Array)
assert_type(fdrkit.resample_fdr(fdrkit.KSample(frame, [0, 1], blocks=[1])).maxt, "pd.Series[Any]")
assert_type(fdrkit.ihw(series, series).weights, "pd.Series[Any]")
assert_type(fdrkit.hierarchical_fdr(array, ["a"]).reject, Array)
assert_type(fdrkit.true_discoveries(series).of([0]), int)
assert_type(fdrkit.max_t(series, frame).adjusted, "pd.Series[Any]")
assert_type(fdrkit.max_t([1.0], array).low, Array)
assert_type(fdrkit.max_t(series, frame, contrasts=[[1]]).reject, Array)
assert_type(fdrkit.max_t(array, array, contrasts=frame).p, "pd.Series[Any]")
assert_type(fdrkit.pairwise_test(array, ["a"], control="a").adjusted, "pd.Series[Any]")
assert_type(fdrkit.fisher_test(array, totals=True).estimates(), pd.DataFrame)
assert_type(fdrkit.mbh(array, null=lambda rng, size: rng.random((size, 1))).reject, Array)
assert_type(fdrkit.plot.intervals(fdrkit.pairwise_test(series, series)), Axes)
assert_type(fdrkit.plot.qvalue_histogram(fdrkit.qvalue(series)), Axes)
assert_type(fdrkit.r.compare(fdrkit.p_adjust, array).agrees, bool)
assert_type(fdrkit.datasets.linkage_tables(), pd.DataFrame)


class OwnDesign:
    def statistic(self) -> list[float]:
        return [1.0]

    def resample(self, rng: np.random.Generator, size: int) -> Array:
        return rng.normal(size=(size, 1))


def report(result: fdrkit.FuzzyResult) -> bool:
    return result.exact


assert_type(fdrkit.resample_fdr(OwnDesign()).point, Array)
report(fdrkit.fuzzy_test(fdrkit.binom_test(series, 9)))

report(fdrkit.qvalue(array))  # type: ignore[arg-type]
fdrkit.p_adjst(array)  # type: ignore[attr-defined]
fdrkit.plot.histogram(array)  # type: ignore[attr-defined]
fdrkit.p_adjust(array, methd="BH")  # type: ignore[call-arg]
fdrkit.p_adjust(array).to_dict()  # type: ignore[attr-defined]
fdrkit.fuzzy_test(array)  # type: ignore[arg-type]
fdrkit.resample_fdr(frame.index)  # type: ignore[arg-type]
print(fdrkit.qvalue(array).qvalue)  # type: ignore[attr-defined]
fdrkit.qvalue(array).pi0 = 1  # type: ignore[misc]
