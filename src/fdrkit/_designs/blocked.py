"""Groups compared within blocks, in the additive model, by permuting the labels in each block.

With each block centred, Q holds the sums of the groups after the first, and C their information
matrix, which no such permutation changes. The groups' sum of squares is Q' C^-1 Q = |W Q|^2.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy

from fdrkit._core.compiled import compiled
from fdrkit._core.types import Array, Data
from fdrkit._designs.arrangements import Arrangements, WithinBlocks
from fdrkit._designs.matrix import (
    NO_VARIANCE,
    DataMatrix,
    centred,
    input_rounding,
    studentised,
    unit_columns,
)
from fdrkit._designs.scheme import Scheme


def checked_blocks(blocks: Data, matrix: DataMatrix, group: Array, names: list[Any]) -> Array:
    """Each sample's block, as a number."""
    block, labels = pd.factorize(matrix.per_sample("blocks", blocks))
    table = _counts(block, group)
    if (alone := np.count_nonzero(table, axis=1) < 2).any():
        label, name = labels.tolist()[alone.argmax()], names[table[alone.argmax()].argmax()]
        raise ValueError(f"the block {label!r} has only the group {name!r}, so it compares nothing")
    if np.linalg.matrix_rank(_information(table).sum(axis=0)) < len(names) - 1:
        raise ValueError("the blocks do not link all the groups, so some cannot be compared")
    if group.size < len(labels) + len(names):
        raise ValueError("the blocks leave nothing to estimate the variance from; give more blocks")
    return block


def _counts(block: Array, group: Array) -> Array:
    """(blocks, groups)"""
    return np.asarray(np.eye(block.max() + 1)[block].T @ np.eye(group.max() + 1)[group])


def _information(table: Array) -> Array:
    """Each block's part of C."""
    later, sizes = table[:, 1:], table.sum(axis=1)[:, None, None]
    return np.asarray(later[:, :, None] * (np.eye(later.shape[1]) - later[:, None, :] / sizes))


@dataclass(frozen=True, eq=False)
class Blocked(Scheme):
    """A block with a missing value is left out, row by row."""

    group: Array
    block: Array

    assumption = "independent blocks, within which the samples are exchangeable"
    resampled_by = "permuting the group labels within blocks"
    null_hypothesis = "within each block the groups have the same distribution"
    weaker_test = "to test only for equal means, use the bootstrap of Regression"

    @cached_property
    def arrangements(self) -> Arrangements:
        return WithinBlocks(self.group.astype(float), self.block)

    def rounding(self) -> Array:
        return input_rounding(self.matrix.values, self.matrix.layout.epsilon, self._deviations())

    @cached_property
    def _usable(self) -> Array:
        """(rows, blocks)"""
        membership = np.eye(self.block.max() + 1)[self.block]
        return np.asarray(np.isnan(self.matrix.values) @ membership == 0)

    def _deviations(self) -> Array:
        deviations = np.empty(self.matrix.values.shape)
        for b, usable in enumerate(self._usable.T):
            own = self.block == b
            deviations[:, own] = centred(self.matrix.values[:, own]) * usable[:, None]
        return deviations

    @cached_property
    def _unit(self) -> Array:
        return unit_columns(self._deviations())

    @cached_property
    def _whitening(self) -> Array:
        """W for each row, or one for all; NaN where the blocks left do not link the groups."""
        usable = self._usable[:1] if self._usable.all() else self._usable
        information = np.tensordot(usable, _information(_counts(self.block, self.group)), 1)
        values, vectors = np.linalg.eigh(information)
        roots = np.sqrt(np.where(values > 1e-9, values, np.nan))
        return np.asarray((vectors / roots[:, None, :]) @ vectors.transpose(0, 2, 1))

    @cached_property
    def _df(self) -> Array:
        df = self._usable @ (np.bincount(self.block) - 1.0) - self.group.max()
        return np.where(df > 0, df, np.nan)

    def _common_df(self) -> int | None:
        distinct = np.unique(self._df[~np.isnan(self.observed)])
        return int(distinct[0]) if distinct.size == 1 else None

    def _effects(self, arrangements: Array) -> Array:
        """W Q, as (groups - 1, arrangements, rows)."""
        members = arrangements == np.arange(1, self.group.max() + 1)[:, None, None]
        if len(self._whitening) == 1:
            return np.asarray(np.tensordot(self._whitening[0], members, 1) @ self._unit)
        return np.asarray(np.einsum("rjg,gpr->jpr", self._whitening, members @ self._unit))

    def _observed_fit(self) -> tuple[Array, Array]:
        """W Q and the residual sum of squares, in two passes, which keeps a huge F's digits."""
        effects = self._effects(self.group[None])[:, 0]
        later_means = (self._whitening @ effects.T[:, :, None])[:, :, 0]
        table = _counts(self.block, self.group)
        design = (
            np.eye(table.shape[1])[self.group] - (table / table.sum(axis=1)[:, None])[self.block]
        )
        residuals = (self._unit.T - later_means @ design[:, 1:].T) * self._usable[:, self.block]
        return effects, np.square(residuals).sum(axis=1)


class BlockedT(Blocked):
    """For pairs, this is the paired t."""

    def p_values(self, statistic: Array) -> Array | None:
        return self._student_p(statistic, self._common_df())

    def _observed(self) -> Array:
        effects, residual = self._observed_fit()
        return np.asarray(studentised(effects[0], residual, NO_VARIANCE) * np.sqrt(self._df))

    def _statistics(self, arrangements: Array) -> Array:
        t: Array = self._effects(arrangements)[0]
        _t_of_effects(t, np.sqrt(self._df), NO_VARIANCE)
        return t


@compiled
def _t_of_effects(effects: Array, root_df: Array, no_variance: float) -> None:
    """In place. A row's squares sum to 1, so the residual is what the effect leaves."""
    for b in range(len(effects)):
        for row in range(root_df.size):
            residual = 1 - effects[b, row] ** 2
            effects[b, row] /= np.sqrt(residual if residual > no_variance else np.nan)
            effects[b, row] *= root_df[row]


class BlockedF(Blocked):
    is_squared = True

    def p_values(self, statistic: Array) -> Array | None:
        df = self._common_df()
        return None if df is None else scipy.special.fdtrc(self.group.max(), df, statistic)

    def _observed(self) -> Array:
        effects, residual = self._observed_fit()
        return f_ratio(np.square(effects).sum(axis=0), residual, self._df / self.group.max())

    def _statistics(self, arrangements: Array) -> Array:
        effects = self._effects(arrangements)
        explained = np.einsum("jpr,jpr->pr", effects, effects)
        return f_ratio(explained, 1 - explained, self._df / self.group.max())


def f_ratio(explained: Array, residual: Array, df_ratio: Array) -> Array:
    """In place; NaN where nothing is left to explain."""
    if (undefined := ~(residual > NO_VARIANCE)).any():
        residual[undefined] = np.nan
    explained /= residual
    explained *= df_ratio
    return explained
