"""Any number of groups, compared by the F statistic."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np
import pandas as pd
import scipy

from fdrkit._core.origin import remembering
from fdrkit._core.types import Array, PerSample, Plain, Series, Values
from fdrkit._designs.arrangements import Arrangements, Permutations
from fdrkit._designs.blocked import BlockedF, checked_blocks, f_ratio
from fdrkit._designs.matrix import DataMatrix, centred
from fdrkit._designs.scheme import MatrixDesign, Scheme
from fdrkit._designs.spread import spread_doubts


class KSample(MatrixDesign[Values]):
    """Test in every row whether the groups' means differ, by F, as multtest's "f" and "blockf".

    The labels are permuted. That is an exact test that the groups have the same distribution, and
    can reject equal means far too often when they differ in spread or shape.

    Parameters
    ----------
    data : array_like or DataFrame
        Rows are hypotheses and columns are samples. Missing values are dropped row by row.
    groups : array_like or Series
        Each column's group. A labelled Series is matched to a DataFrame's columns by name.
    blocks : array_like or Series, optional
        Each column's block, such as its patient. F is then that of the additive model, and labels
        are permuted within blocks. A block with a missing value is dropped, row by row.

    See Also
    --------
    resample_fdr : Runs the design.
    TwoSample : Two groups.

    Examples
    --------
    >>> KSample([[1, 2, 4, 5, 7, 9]], list("aabbcc")).statistic().round(3)
    array([21.167])
    """

    @overload
    def __init__(
        self: "KSample[Array]", data: Plain, groups: PerSample, *, blocks: PerSample | None = ...
    ) -> None: ...
    @overload
    def __init__(
        self: "KSample[Series]",
        data: pd.DataFrame,
        groups: PerSample,
        *,
        blocks: PerSample | None = ...,
    ) -> None: ...
    @remembering
    def __init__(
        self, data: Plain | pd.DataFrame, groups: PerSample, *, blocks: PerSample | None = None
    ) -> None:
        matrix = DataMatrix.checked(data)
        group, names = matrix.groups(groups, "at least two")
        name = f"the F of {len(names)} groups"
        if blocks is None:
            super().__init__(OneWayF(matrix, "greater", name, group, names))
        else:
            block = checked_blocks(blocks, matrix, group, names)
            name += f" in {block.max() + 1} blocks"
            super().__init__(BlockedF(matrix, "greater", name, group, block))


@dataclass(frozen=True, eq=False)
class OneWayF(Scheme):
    group: Array
    group_names: list[Any]

    resampled_by = "permuting the group labels"
    null_hypothesis = "all groups have the same distribution"
    weaker_test = 'to test only for equal means, compare two at a time with resampling="bootstrap"'
    assumption = "exchangeable groups under the null, so equal variances and shapes"
    is_squared = True

    @property
    def arrangements(self) -> Arrangements:
        return Permutations(self.group.astype(float))

    def p_values(self, statistic: Array) -> Array | None:
        k = len(self.group_names)
        df = self._degrees_of_freedom(lost=k)
        return None if df is None else scipy.special.fdtrc(k - 1, df, statistic)

    def doubts(self) -> list[str]:
        return spread_doubts(self.matrix.values, self.group, self.group_names)

    @cached_property
    def _df_ratio(self) -> Array:
        k = len(self.group_names)
        return np.where(self.matrix.sizes > k, (self.matrix.sizes - k) / (k - 1), np.nan)

    def _explained(self, arrangements: Array) -> Array:
        """The groups' sum of squares; NaN where a group has no value."""
        explained = np.zeros((len(arrangements), self._unit.shape[1]))
        for g in range(len(self.group_names)):
            members = (arrangements == g) * 1.0
            sums = np.square(members @ self._unit)
            sums /= self.matrix.sum_over_present(members)
            explained += sums
        return explained

    def _observed(self) -> Array:
        # Two passes, since the sums that serve the resamples lose digits when F is huge.
        unit = np.where(np.isnan(self.matrix.values), np.nan, self._unit.T)
        parts = (centred(unit[:, self.group == g]) for g in range(len(self.group_names)))
        residual = np.sum([np.square(part).sum(axis=1) for part in parts], axis=0)
        return f_ratio(self._explained(self.group[None])[0], residual, self._df_ratio)

    def _statistics(self, arrangements: Array) -> Array:
        explained = self._explained(arrangements)
        if self.matrix.present is not None:
            # As for two groups, a labelling that leaves a group no value is never extreme.
            np.nan_to_num(explained, copy=False)
        return f_ratio(explained, 1 - explained, self._df_ratio)
