"""Two groups of samples, with or without blocks."""

from collections.abc import Callable
from typing import overload

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.origin import remembering
from fdrkit._core.types import Array, PerSample, Plain, Series, Values
from fdrkit._designs.blocked import BlockedT, checked_blocks
from fdrkit._designs.matrix import (
    DataMatrix,
)
from fdrkit._designs.scheme import MatrixDesign, Scheme
from fdrkit._designs.two_groups import BootstrappedGroups, FlippedResiduals, PermutedLabels

STATISTICS = {"welch": "Welch's t", "t": "the pooled t", "wilcoxon": "Wilcoxon's rank sum"}
SCHEMES: dict[str, Callable[..., Scheme]] = {
    "permute": PermutedLabels,
    "signs": FlippedResiduals,
    "bootstrap": BootstrappedGroups,
}


class TwoSample(MatrixDesign[Values]):
    """Compare two groups in every row.

    The statistic is the second group minus the first, as in multtest. The groups are in sorted
    order, or in a Categorical's own order. Missing values are dropped row by row.

    Parameters
    ----------
    data : array_like or DataFrame
        Rows are hypotheses and columns are samples.
    groups : array_like or Series
        Each column's group. A labelled Series is matched to a DataFrame's columns by name.
    statistic : {"welch", "t", "wilcoxon"}
        Welch's t, the pooled t, or the rank sum standardised without a correction for ties.
    alternative : {"two-sided", "greater", "less"}
    resampling : {"permute", "signs", "bootstrap"}
        "permute" shuffles the labels. It is an exact test that the groups have the same
        distribution, and can reject equal means far too often when they differ in spread or
        shape, even with Welch's t. "bootstrap" centres each group and draws within it. It tests
        only for equal means. It has little power with small or skewed groups, and with skewed
        rows it can be somewhat liberal. "signs" flips each sample's residual from its group's
        mean. It tests for equal means if each group is symmetric, and fails if they are skewed.
    blocks : array_like or Series, optional
        Each column's pair or block. Labels are then permuted within blocks, which for pairs flips
        the signs of the differences. The statistic is the t of the additive model, which for
        pairs is the paired t. A block with a missing value is dropped, row by row.

    See Also
    --------
    resample_fdr : Runs the design.
    Regression : The same comparison with covariates or clusters.
    KSample : More than two groups.
    """

    #: Whether the resamples can be enumerated: all but the bootstrap's can.
    permutation = True

    @overload
    def __init__(
        self: "TwoSample[Array]",
        data: Plain,
        groups: PerSample,
        *,
        statistic: str = ...,
        alternative: str = ...,
        resampling: str = ...,
        blocks: PerSample | None = ...,
    ) -> None: ...
    @overload
    def __init__(
        self: "TwoSample[Series]",
        data: pd.DataFrame,
        groups: PerSample,
        *,
        statistic: str = ...,
        alternative: str = ...,
        resampling: str = ...,
        blocks: PerSample | None = ...,
    ) -> None: ...
    @remembering
    def __init__(
        self,
        data: Plain | pd.DataFrame,
        groups: PerSample,
        *,
        statistic: str = "welch",
        alternative: str = "two-sided",
        resampling: str = "permute",
        blocks: PerSample | None = None,
    ) -> None:
        alternative, matrix = checks.alternative_name(alternative), DataMatrix.checked(data)
        kind = checks.choice("statistic", statistic, [*STATISTICS])
        how = checks.choice("resampling", resampling, [*SCHEMES])
        group, names = matrix.groups(groups, "two")
        if blocks is not None:
            block = checked_blocks(blocks, matrix, group, names)
            name = f"{_blocked_name(block, kind, how)}, {names[1]} minus {names[0]}"
            super().__init__(BlockedT(matrix, alternative, name, group, block))
            return
        if how != "permute" and kind == "wilcoxon":
            raise ValueError(f'resampling="{how}" resamples residuals, so it takes welch or t')
        name = f"{STATISTICS[kind]}, {names[1]} minus {names[0]}"
        super().__init__(SCHEMES[how](matrix, alternative, name, kind, group == 1, names))


def _blocked_name(block: Array, kind: str, how: str) -> str:
    if how == "bootstrap":
        raise ValueError(
            'resampling="bootstrap" draws within groups, so it takes no blocks; for pairs, give '
            "their differences to OneSample, and for larger blocks use Regression"
        )
    if kind == "wilcoxon":
        raise ValueError("blocks take a t statistic; for ranks, see wilcox_test(paired=True)")
    sizes = np.bincount(block)
    if (sizes == 2).all():
        return f"the paired t of {sizes.size} pairs"
    if how == "signs":
        raise ValueError('resampling="signs" goes with blocks only if they are all pairs')
    return f"the t within {sizes.size} blocks"
