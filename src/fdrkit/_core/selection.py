"""The tests that a user picks out, by a mask, by positions or by labels."""

import numpy as np
import pandas as pd

from fdrkit._core.labels import Layout, shared_layout
from fdrkit._core.types import Array, Data, Index


def select_positions(name: str, which: Data, labels: Index, *, refuse_doubt: bool = False) -> Array:
    """Integers are positions. With `refuse_doubt`, not if they could be labels that differ."""
    one_key = not pd.api.types.is_list_like(which) or (isinstance(which, tuple) and which in labels)
    given = [which] if one_key else which.to_numpy() if isinstance(which, pd.DataFrame) else which
    keys = pd.Index(np.ravel(given) if isinstance(given, np.ndarray) else list(given))
    if keys.dtype == bool:
        if keys.size != len(labels):
            raise ValueError(f"{name} has {keys.size} flags for {len(labels)} tests")
        if isinstance(which, pd.Series) and not isinstance(labels, pd.RangeIndex):
            shared_layout({"p": Layout(keys.shape, labels), name: Layout(keys.shape, which.index)})
        return np.flatnonzero(keys)
    if keys.dtype.kind in "iu" or keys.size == 0:
        positions = keys.to_numpy(np.intp)
        renumbered = labels.dtype.kind in "iu" and not labels.equals(pd.RangeIndex(len(labels)))
        if refuse_doubt and renumbered and keys.size:
            raise ValueError(
                f"the labels of the tests are integers, so {name} could mean labels or positions; "
                "give a mask, such as p.index.isin(labels)"
            )
        if (outside := positions[(positions < -len(labels)) | (positions >= len(labels))]).size:
            raise ValueError(
                f"{name} names position {outside[0]}, but there are {len(labels)} tests"
            )
        return np.asarray(np.where(positions < 0, positions + len(labels), positions))
    unknown = keys[~keys.isin(labels)].tolist()
    if unknown:
        raise ValueError(f"{name} names {unknown[0]!r}, which is not a label of the tests")
    return np.asarray(labels.get_indexer_for(keys))
