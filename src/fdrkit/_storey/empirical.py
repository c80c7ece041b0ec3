"""p-values from simulated null statistics."""

from typing import cast

import numpy as np

from fdrkit._core import checks
from fdrkit._core.alignment import matching_order
from fdrkit._core.labels import as_floats, shared_layout
from fdrkit._core.types import Data, Like, Numbers, Plain


def emp_pvals(stat: Like | Plain, stat0: Numbers, *, pool: bool = True) -> Like:
    """p-values from null statistics, as Bioconductor's ``empPvals``. Large statistics are extreme.

    Parameters
    ----------
    stat : array_like or Series
        The observed statistics.
    stat0 : array_like or DataFrame
        Null statistics; missing ones are left out. With ``pool=False``, a row for each test.
        A matrix with a column for each test is accepted too, unless it is square.
    pool : bool
        Compare each statistic with all null statistics, counting those strictly above it.
        Otherwise compare it with its own row, counting ties too. The floor is one count.

    See Also
    --------
    qvalue : q-values from these p-values.
    resample_fdr : Draws the null statistics for you, and allows for their dependence.

    Examples
    --------
    >>> emp_pvals([3.5, 1.5], [[1, 2], [3, 0]])
    array([0.25, 0.5 ])
    """
    observed, layout = as_floats("stat", stat)
    null, null_layout = as_floats("stat0", stat0)
    checks.flags(pool=pool)
    flat = observed.reshape(-1)
    totals: Data
    if pool:
        pooled = np.sort(null[~np.isnan(null)])
        if pooled.size == 0:
            raise ValueError("stat0 holds no null statistics")
        counts, totals = pooled.size - pooled.searchsorted(flat, side="right"), pooled.size
    else:
        if null.ndim != 2 or flat.size not in null.shape:
            raise ValueError(
                f"with pool=False, stat0 must have a row for each of the {flat.size} statistics; "
                f"got shape {null.shape}"
            )
        if null.shape[0] != flat.size:
            tests = layout.index if observed.ndim == 1 else None
            null = null.T[
                matching_order("stat0", null_layout.columns, "stat", tests, may_be_unrelated=True)
            ]
        elif observed.ndim == 1:
            shared_layout({"stat": layout, "stat0": null_layout.rows()})
        counts, totals = (null >= flat[:, None]).sum(axis=1), (~np.isnan(null)).sum(axis=1)
    layout = layout.keeping(~np.isnan(flat) & (totals > 0))
    p = np.maximum(counts, 1) / np.maximum(totals, 1)
    return cast(Like, layout.restore(layout.strip(p)))
