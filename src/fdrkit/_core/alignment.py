"""The one rule for two arguments that both carry labels.

Labels in another order are never read silently by position: they are matched (`matching_order`) or
refused (`require_same_labels`, which `labels.shared_layout` applies to whole layouts).

pandas' default labels, a RangeIndex, are the exception in `matching_order`, since they may be no
labels at all. They go by position, with a warning if the other side has the same integers in
another order: `table.sort_values("p")` gives such labels, and either reading may be meant.
"""

import pandas as pd

from fdrkit._core.types import Array, Index
from fdrkit._core.warning import warn

BY_POSITION = slice(None)


def require_same_labels(
    name: str, labels: Index | None, reference_name: str, reference: Index | None
) -> None:
    """For arguments that stand side by side, where neither order has the better claim."""
    if labels is not None and reference is not None and not labels.equals(reference):
        raise ValueError(
            f"{reference_name} and {name} have different labels; put them in the same order"
        )


def matching_order(
    name: str,
    labels: Index | None,
    reference_name: str,
    reference: Index | None,
    *,
    may_be_unrelated: bool = False,
) -> Array | slice:
    """The positions that put the argument `name` in the order of `reference`.

    None stands for an argument without labels. With `may_be_unrelated`, labels that have nothing
    in common, such as V1, V2, ... against genes, go by position. The caller checks the length.
    """
    if labels is None or reference is None or labels.equals(reference):
        return BY_POSITION
    absent, extra = reference[~reference.isin(labels)], labels[~labels.isin(reference)]
    if isinstance(labels, pd.RangeIndex) or isinstance(reference, pd.RangeIndex):
        if absent.empty and extra.empty:
            warn(
                f"{name} and {reference_name} are labelled by the same integers in different "
                f"orders, and were matched by position. To match them by label, put {name} in "
                "that order with .reindex(); to keep positions, pass it with .to_numpy()"
            )
        return BY_POSITION
    if may_be_unrelated and len(absent) == len(reference):
        return BY_POSITION
    if not absent.empty:
        cause = f"{absent.tolist()[0]!r} has no value"
    elif not extra.empty:
        cause = f"{extra.tolist()[0]!r} is not among them"
    elif not (labels.is_unique and reference.is_unique):
        cause = "a label is repeated"
    else:
        return labels.get_indexer(reference)
    raise ValueError(f"the labels of {name} do not match {reference_name}: {cause}")
