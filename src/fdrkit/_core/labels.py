"""Strip the container, labels and missing values from an input, and put them back."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from fdrkit._core.alignment import require_same_labels
from fdrkit._core.face import Face
from fdrkit._core.rounding import DOUBLE_EPSILON, epsilon_of
from fdrkit._core.types import Array, Data


@dataclass(frozen=True, eq=False)
class Layout:
    """How an input was laid out. Kernels see only its present values, flattened."""

    shape: tuple[int, ...]
    index: Any = None
    columns: Any = None
    name: Any = None
    masked: bool = False
    present: Array | None = None
    # The relative spacing of the type that the numbers came in.
    epsilon: float = DOUBLE_EPSILON

    @property
    def size(self) -> int:
        """The number of entries, missing ones included."""
        return math.prod(self.shape)

    def present_positions(self) -> Array:
        """Where each present value stands in the flattened input."""
        return self.strip(np.arange(self.size))

    def keeping(self, present: Array) -> "Layout":
        """The same layout, where only the flagged entries count as tests."""
        return replace(self, present=None if present.all() else present.ravel())

    def rows(self) -> "Layout":
        """The layout of one answer per row."""
        return Layout(self.shape[:1], self.index, epsilon=self.epsilon)

    def strip(self, values: Array) -> Array:
        flat = values.reshape(-1)
        return flat if self.present is None else flat[self.present]

    def spread(self, values: Array, fill: Any = None) -> Array:
        """A flat array with the missing places filled in; a decision there is False."""
        if self.present is None:
            return values
        if fill is None:
            fill = False if values.dtype == bool else np.nan
        full = np.full(self.present.size, fill, dtype=values.dtype)
        full[self.present] = values
        return full

    def restore(self, values: Array) -> Data:
        """The kernel's answer in the input's container."""
        full = self.spread(values).reshape(self.shape)
        if self.columns is not None:
            return pd.DataFrame(full, index=self.index, columns=self.columns, copy=False)
        if self.index is not None:
            return pd.Series(full, index=self.index, name=self.name, copy=False)
        if self.masked and full.dtype != bool:
            return np.ma.masked_array(full, np.isnan(full))
        return full if self.shape else full[()]

    def flat_index(self) -> Any:
        """One label per entry, missing ones included."""
        if self.columns is not None:
            return pd.MultiIndex.from_product(
                [self.index.to_flat_index(), self.columns.to_flat_index()]
            )
        return pd.RangeIndex(self.size) if self.index is None else self.index

    def frame(self, **fields: Data) -> pd.DataFrame:
        """Restored fields side by side, a row per entry. Fields that are None are left out."""
        columns = {k: np.asarray(v).reshape(-1) for k, v in fields.items() if v is not None}
        return pd.DataFrame(columns, index=self.flat_index())

    def describe(self, flat_position: int) -> str:
        """Where an entry is, in the user's terms."""
        place = [int(i) for i in np.unravel_index(flat_position, self.shape or (1,))]
        if self.index is None:
            return f"position {place[0] if len(place) == 1 else tuple(place)}"
        label = self.index[place[0] : place[0] + 1].tolist()[0]
        if self.columns is None:
            return f"{self.index.name or 'label'} {label!r}"
        return f"row {label!r}, column {self.columns.tolist()[place[1]]!r}"


def as_floats(name: str, data: Data) -> tuple[Array, Layout]:
    """The input as floats with NaN for missing. It may be a view: never write to it."""
    raw: Array
    if isinstance(data, Mapping):
        data = pd.Series(data)
    if isinstance(data, pd.DataFrame):
        raw, layout = data.to_numpy(), Layout(data.shape, data.index, data.columns)
    elif isinstance(data, pd.Series):
        raw, layout = data.to_numpy(), Layout(data.shape, data.index, name=data.name)
    elif isinstance(data, np.ma.MaskedArray):
        raw, layout = np.ma.filled(data.astype(float), np.nan), Layout(data.shape, masked=True)
    elif data is None:
        raise ValueError(f"{name} must hold numbers, not None")
    elif isinstance(data, Face):
        field = next((field for field in ("p", "pvalues") if hasattr(data, field)), None)
        advice = f"for its p-values, pass its .{field}" if field else "pass one of its fields"
        raise ValueError(f"{name} must hold numbers, but is a {type(data).__name__}; {advice}")
    else:
        try:
            raw = np.asarray(data)
        except ValueError:
            raise ValueError(f"{name} must be rectangular: its rows differ in length") from None
        if raw.dtype.kind in "US":
            raw = np.asarray(data, dtype=object)
        layout = Layout(raw.shape)
    dtypes = set(data.dtypes) if isinstance(data, pd.DataFrame) else {getattr(data, "dtype", None)}
    if (epsilon := epsilon_of(raw.dtype, *dtypes)) > DOUBLE_EPSILON:
        layout = replace(layout, epsilon=epsilon)
    if raw.dtype.kind in "fiub":
        return raw.astype(np.float64, copy=False), layout
    return _objects_as_floats(name, raw, layout), layout


def _objects_as_floats(name: str, raw: Array, layout: Layout) -> Array:
    values = np.empty(raw.size)
    for position, item in enumerate(raw.flat):
        if isinstance(item, numbers.Real | Decimal):
            values[position] = float(item)
        elif item is None or item is pd.NA:
            values[position] = np.nan
        else:
            raise ValueError(
                f"{name} must hold numbers, but has {item!r} at {layout.describe(position)}"
            )
    return values.reshape(raw.shape)


def shared_layout(layouts: Mapping[str, Layout]) -> Layout:
    """The layout that several arguments broadcast to. Labels must agree: nothing is realigned."""
    shapes = ", ".join(f"{name} has shape {layout.shape}" for name, layout in layouts.items())
    try:
        shape = np.broadcast_shapes(*(layout.shape for layout in layouts.values()))
    except ValueError:
        raise ValueError(f"the shapes do not fit: {shapes}") from None
    labelled = [(name, layout) for name, layout in layouts.items() if layout.index is not None]
    if not labelled:
        return Layout(shape)
    first_name, first = labelled[0]
    if first.shape != shape:
        raise ValueError(f"the shapes do not fit: {shapes}")
    for name, other in labelled[1:]:
        require_same_labels(name, other.index, first_name, first.index)
        require_same_labels(name, other.columns, first_name, first.columns)
        if other.shape != shape:
            raise ValueError(f"the shapes do not fit: {shapes}")
    return Layout(shape, first.index, first.columns)
