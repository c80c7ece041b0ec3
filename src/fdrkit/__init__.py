"""Multiple hypothesis testing with R's answers."""

import importlib as _importlib
import typing as _typing
from types import ModuleType as _ModuleType

from fdrkit._adjust.discoveries import TrueDiscoveries, true_discoveries
from fdrkit._adjust.hierarchical import HierarchicalResult, hierarchical_fdr
from fdrkit._adjust.p_adjust import p_adjust
from fdrkit._contrasts.max_t import max_t
from fdrkit._contrasts.pairwise import pairwise_test
from fdrkit._contrasts.result import MaxTResult, PairwiseResult
from fdrkit._core.signatures import hide_annotations as _hide_annotations
from fdrkit._core.version import VERSION as _VERSION
from fdrkit._core.warning import FdrkitWarning
from fdrkit._designs.correlation import Correlation
from fdrkit._designs.k_sample import KSample
from fdrkit._designs.one_sample import OneSample
from fdrkit._designs.protocol import ResamplingDesign
from fdrkit._designs.regression.design import Regression
from fdrkit._designs.two_sample import TwoSample
from fdrkit._discrete.discrete_test import DiscreteResult, discrete_test
from fdrkit._exact.count_tests import binom_test, fisher_test, poisson_test
from fdrkit._exact.pvalues import DiscretePValues
from fdrkit._exact.wilcoxon import wilcox_test
from fdrkit._fuzzy.adjusted import FuzzyAdjusted, fuzzy_adjust
from fdrkit._fuzzy.fuzzy_test import FuzzyResult, fuzzy_test
from fdrkit._fuzzy.partition import fuzzy_bh_exact, support_partition
from fdrkit._her.her import her
from fdrkit._her.hvalue import HValueResult, hvalue
from fdrkit._ihw.ihw import IHWResult, ihw
from fdrkit._mbh.constant import MBHConstant, mbh_constant
from fdrkit._mbh.dunnett import DunnettResult, mbh_dunnett
from fdrkit._mbh.procedure import MBHResult, mbh
from fdrkit._resampling.local_estimates import LocalEstimates, local_estimates
from fdrkit._resampling.resample_fdr import resample_fdr
from fdrkit._resampling.result import ResamplingResult
from fdrkit._storey.empirical import emp_pvals
from fdrkit._storey.lfdr import lfdr
from fdrkit._storey.pi0 import Pi0Result, pi0est
from fdrkit._storey.qvalue import QValueResult, qvalue

__version__ = _VERSION

__all__ = [
    "Correlation",
    "DiscretePValues",
    "DiscreteResult",
    "DunnettResult",
    "FdrkitWarning",
    "FuzzyAdjusted",
    "FuzzyResult",
    "HValueResult",
    "HierarchicalResult",
    "IHWResult",
    "KSample",
    "LocalEstimates",
    "MBHConstant",
    "MBHResult",
    "MaxTResult",
    "OneSample",
    "PairwiseResult",
    "Pi0Result",
    "QValueResult",
    "Regression",
    "ResamplingDesign",
    "ResamplingResult",
    "TrueDiscoveries",
    "TwoSample",
    "binom_test",
    "discrete_test",
    "emp_pvals",
    "fisher_test",
    "fuzzy_adjust",
    "fuzzy_bh_exact",
    "fuzzy_test",
    "her",
    "hierarchical_fdr",
    "hvalue",
    "ihw",
    "lfdr",
    "local_estimates",
    "max_t",
    "mbh",
    "mbh_constant",
    "mbh_dunnett",
    "p_adjust",
    "pairwise_test",
    "pi0est",
    "poisson_test",
    "qvalue",
    "resample_fdr",
    "support_partition",
    "true_discoveries",
    "wilcox_test",
]
_hide_annotations(globals(), __all__)


if _typing.TYPE_CHECKING:
    # A checker sees these, and no catch-all that would pass a misspelt name.
    from fdrkit import datasets as datasets
    from fdrkit import plot as plot
    from fdrkit import r as r
else:
    _LAZY = ("datasets", "plot", "r")

    def __getattr__(name: str) -> _ModuleType:
        """Load the public subpackages on first use, so that importing fdrkit stays light."""
        if name in _LAZY:
            return _importlib.import_module(f"fdrkit.{name}")
        raise AttributeError(f"module 'fdrkit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})
