"""Long data, with a row per observation, as a sample for each group."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.alignment import matching_order
from fdrkit._core.labels import as_floats
from fdrkit._core.types import Array, Data, Index

MOST_GROUPS = 1000


@dataclass(frozen=True, eq=False)
class Samples:
    groups: Index
    # One for each group. With blocks, entry j is block j's, and NaN if that lacks the group.
    values: list[Array]
    paired: bool
    # The relative spacing of the type that the numbers came in.
    epsilon: float
    rows_left_out: int
    groups_left_out: list[Any]

    @property
    def has_incomplete_blocks(self) -> bool:
        return any(np.isnan(sample).any() for sample in self.values)

    def pairs(self, control: Any) -> tuple[Array, Array]:
        """The positions of each group and of the one that it is against, in TukeyHSD's order."""
        if control is None:
            against, group = np.triu_indices(len(self.groups), 1)
            return group, against
        labels = self.groups.tolist()
        if not pd.api.types.is_hashable(control):
            raise ValueError(f"control must be a group's label; got {type(control).__name__}")
        if control not in labels:
            cause = "has no values" if control in self.groups_left_out else "is not a group"
            known = ", ".join(map(repr, labels[:12])) + ", ..." * (len(labels) > 12)
            raise ValueError(f"the control {control!r} {cause}; the groups are {known}")
        group = np.delete(np.arange(len(labels)), labels.index(control))
        return group, np.full(group.size, labels.index(control))


def samples_of(values: Data, groups: Data, blocks: Data) -> Samples:
    """A row that lacks its value, group or block is left out, and so is a group with no rows."""
    numbers, layout = as_floats("values", values)
    if numbers.ndim != 1:
        raise ValueError(
            f"values must be a vector with an entry per observation; got shape {numbers.shape}. "
            "For a table with a column per group, use DataFrame.melt"
        )
    checks.require("values", numbers, layout, np.isinf(numbers), "be finite")
    group, index = _factor("groups", groups, numbers.size, "values", layout.index)
    present, block = ~np.isnan(numbers) & (group.codes >= 0), None
    if blocks is not None:
        reference = "groups" if layout.index is None else "values"
        block, _ = _factor("blocks", blocks, numbers.size, reference, index)
        present &= block.codes >= 0

    named = group.remove_unused_categories().categories
    numbers, group = numbers[present], group[present].remove_unused_categories()
    labels = group.categories
    if not 2 <= len(labels) <= MOST_GROUPS:
        raise ValueError(
            f"there must be from 2 to {MOST_GROUPS:,} groups with values; got {len(labels):,}"
        )
    if block is None:
        ends = np.cumsum(np.bincount(group.codes))
        by_group = np.split(numbers[np.argsort(group.codes, kind="stable")], ends[:-1])
    else:
        by_group = list(_by_block(numbers, group, block[present].remove_unused_categories()))
    emptied = named[~named.isin(labels)].tolist()
    left_out = int((~present).sum())
    return Samples(labels, by_group, block is not None, layout.epsilon, left_out, emptied)


def _factor(
    name: str, labels: Data, size: int, reference_name: str, reference: Index | None
) -> tuple[Data, Index | None]:
    """The labels in the order of the reference's rows, and the index that those rows have."""
    labels = pd.Series(labels) if isinstance(labels, Mapping) else labels
    if not pd.api.types.is_list_like(labels, allow_sets=False) or getattr(labels, "ndim", 1) != 1:
        raise ValueError(f"{name} must be a vector with a label for each value")
    index = labels.index if isinstance(labels, pd.Series) else None
    order = matching_order(name, index, reference_name, reference)
    factor = pd.Categorical(pd.Series(labels))
    if len(factor) != size:
        raise ValueError(f"{name} must have a label for each of {size} values; got {len(factor)}")
    return factor[order], index if reference is None else reference


def _by_block(numbers: Array, group: pd.Categorical, block: pd.Categorical) -> Array:
    """A row per group and a column per block."""
    repeated = pd.MultiIndex.from_arrays([group.codes, block.codes]).duplicated()
    if repeated.any():
        which, where = (labels[repeated].tolist()[0] for labels in (group, block))
        raise ValueError(
            f"the block {where!r} has more than one value of the group {which!r}, so they cannot "
            "be paired; average them first"
        )
    table = np.full((len(group.categories), len(block.categories)), np.nan)
    table[group.codes, block.codes] = numbers
    return table
