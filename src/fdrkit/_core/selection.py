"""The tests that a user picks out, by a mask, by positions or by labels."""

import numpy as np
import pandas as pd

from fdrkit._core.alignment import matching_order, require_same_labels
from fdrkit._core.labels import Layout
from fdrkit._core.types import Array, Data, Index
from fdrkit._core.warning import warn


def select_positions(
    name: str, which: Data, layout: Layout, *, refuse_doubt: bool = False
) -> Array:
    """Integers are positions. If they could mean something else, that warns or is refused."""
    labels = layout.flat_index()
    if _is_from_where(which, layout):
        return np.asarray(np.ravel_multi_index(which, layout.shape))
    one_key = not pd.api.types.is_list_like(which) or (isinstance(which, tuple) and which in labels)
    given = [which] if one_key else which.to_numpy() if isinstance(which, pd.DataFrame) else which
    if not one_key and isinstance(which, list) and which and isinstance(which[0], list):
        given = np.array(which)
    keys = pd.Index(np.ravel(given) if isinstance(given, np.ndarray) else list(given))
    if keys.dtype == bool:
        return np.flatnonzero(_ordered_mask(name, which, keys.to_numpy(), layout))
    if keys.dtype.kind in "iuf" and np.ndim(given) > 1 and len(layout.shape) > 1:
        raise ValueError(f"{name} is a matrix of numbers; give a boolean mask, such as p < 0.001")
    if keys.dtype.kind in "iu" or keys.size == 0:
        return _positions(name, keys.to_numpy(np.intp), labels, refuse_doubt)
    unknown = keys[~keys.isin(labels)].tolist()
    if unknown:
        raise ValueError(f"{name} names {unknown[0]!r}, which is not a label of the tests")
    return np.asarray(labels.get_indexer_for(keys))


def _is_from_where(which: Data, layout: Layout) -> bool:
    """np.where gives a tuple with an array of positions for each axis."""
    return (
        isinstance(which, tuple)
        and 0 < len(which) == len(layout.shape)
        and all(isinstance(part, np.ndarray) and part.dtype.kind in "iu" for part in which)
    )


def _ordered_mask(name: str, which: Data, flags: Array, layout: Layout) -> Array:
    if flags.size != layout.size:
        raise ValueError(f"{name} has {flags.size} flags for {layout.size} tests")
    if isinstance(which, pd.Series) and layout.index is not None:
        labels = layout.flat_index()
        if not isinstance(labels, pd.RangeIndex):
            require_same_labels(name, which.index, "p", labels)
        return flags[matching_order(name, which.index, "p", labels)]
    if np.ndim(which) > 1 and len(layout.shape) > 1 and np.shape(which) != layout.shape:
        raise ValueError(f"{name} must have the shape of p, {layout.shape}; got {np.shape(which)}")
    if isinstance(which, pd.DataFrame):
        rows, columns = (
            matching_order(name, own, "p", wanted, may_be_unrelated=True)
            for own, wanted in zip(which.axes, (layout.index, layout.columns), strict=True)
        )
        return flags.reshape(which.shape)[rows][:, columns]
    return flags


def _positions(name: str, positions: Array, labels: Index, refuse_doubt: bool) -> Array:
    m, doubt = len(labels), ""
    renumbered = labels.dtype.kind in "iu" and not labels.equals(pd.RangeIndex(m))
    outside = positions[(positions < -m) | (positions >= m)]
    if positions.size == m > 2 and np.isin(positions, (0, 1)).all():
        doubt = f"{name} could be positions or flags; for flags give a boolean mask"
    elif renumbered and positions.size and (refuse_doubt or np.isin(positions, labels).all()):
        doubt = (
            f"the labels of the tests are integers, so {name} could mean labels or positions; "
            "give a mask, such as p.index.isin(labels) or np.isin(range(len(p)), positions)"
        )
    if doubt and (refuse_doubt or outside.size):
        raise ValueError(doubt)
    if outside.size:
        raise ValueError(f"{name} names position {outside[0]}, but there are {m} tests")
    if doubt:
        warn(f"{doubt}. It was read as positions")
    return np.asarray(np.where(positions < 0, positions + m, positions))
