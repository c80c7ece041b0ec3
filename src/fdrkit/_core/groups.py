"""A label for each test, such as its group or its fold."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fdrkit._core.labels import Layout, shared_layout
from fdrkit._core.types import Array, Data, Index, Series


def per_test(name: str, labels: Data, layout: Layout) -> Series:
    """The labels, flattened. Only a test that is missing may lack one."""
    labels = pd.Series(labels) if isinstance(labels, Mapping) else labels
    if not pd.api.types.is_list_like(labels):
        raise ValueError(f"{name} must have a value for each test; got {labels!r}")
    if isinstance(labels, pd.Series | pd.DataFrame):
        own = Layout(labels.shape, labels.index, getattr(labels, "columns", None))
    else:
        own = Layout(np.shape(labels))
    if own.shape != layout.shape:
        raise ValueError(f"{name} must have the shape of p, {layout.shape}; got {own.shape}")
    shared_layout({"p": layout, name: own})
    flat: Series = pd.Series(labels if len(own.shape) == 1 else np.ravel(labels), copy=False)
    if (missing := layout.strip(flat.isna().to_numpy())).any():
        place = layout.describe(int(layout.present_positions()[missing.argmax()]))
        raise ValueError(f"{name} is missing at {place}, which has a p-value")
    return flat


def numbered(labels: Series, layout: Layout) -> tuple[Array, Index]:
    """Of the tests that are present: each one's number among their labels in sorted order."""
    present = labels if layout.present is None else labels[layout.present]
    codes, distinct = pd.factorize(present, sort=True)
    return codes, pd.Index(distinct)
