"""R's p.adjust."""

from dataclasses import replace
from typing import cast

import numpy as np

from fdrkit._adjust.kernel import adjust
from fdrkit._adjust.procedures import PROCEDURES, Adaptive, Procedure
from fdrkit._core import checks
from fdrkit._core.family import warn_if_bare, warn_if_symmetric
from fdrkit._core.labels import Layout, as_floats
from fdrkit._core.rounding import largest_probability
from fdrkit._core.types import Array, Data, Like, Plain


def p_adjust(
    p: Like | Plain,
    method: str = "holm",
    n: int | None = None,
    *,
    axis: int | None = None,
    log_p: bool = False,
) -> Like:
    """Adjust p-values for multiple testing, as R's ``p.adjust`` does.

    Parameters
    ----------
    p : array_like, Series or DataFrame
        P-values. Missing ones stay missing and are not counted as tests.
    method : {"holm", "hochberg", "hommel", "bonferroni", "BH", "BY", "fdr", "none"}
        In any letter case, or a unique prefix. The first four control the family-wise error
        rate, and "BH" (or "fdr") and "BY" the false discovery rate. "hochberg", "hommel" and
        "BH" assume independent or positively dependent tests.
    n : int, optional
        The size of the family, if it is larger than the p-values given.
    axis : int, optional
        Adjust each slice along this axis as its own family. By default all values are one.
    log_p : bool
        Take and return natural logarithms, for p-values that underflow. Not for "hommel".

    Returns
    -------
    ndarray, Series or DataFrame
        The adjusted p-values, with the shape and labels of `p`.

    Warns
    -----
    UserWarning
        For a bare number without `n`, which is what ``Series.transform`` passes, and for a
        symmetric matrix, in which every pair would count twice.

    Examples
    --------
    >>> p_adjust([0.01, 0.04, 0.03], "BH", n=6).round(2)
    array([0.06, 0.08, 0.08])
    """
    procedure = PROCEDURES.named(method)
    if log_p and isinstance(procedure, Adaptive):
        raise ValueError(
            f"{procedure.name} cannot work on logarithms (log_p); use holm or hochberg"
        )
    values, layout = _log_pvalues(p) if log_p else checks.probabilities("p", p)
    n = None if n is None else checks.whole_number("n", n, 0)
    if n is None:
        warn_if_bare(values.shape)
    if axis is None:
        warn_if_symmetric(values)
        return cast(
            Like, layout.restore(_adjust_families(layout.strip(values), procedure, n, log_p))
        )

    families = np.moveaxis(values, np.lib.array_utils.normalize_axis_index(axis, values.ndim), -1)
    rows = families.reshape(int(np.prod(families.shape[:-1])), families.shape[-1])
    present = ~np.isnan(rows)
    sizes = present.sum(axis=1)
    adjusted = np.full(rows.shape, np.nan)
    for size in np.unique(sizes[sizes > 0]):
        cells = present & (sizes == size)[:, None]
        adjusted[cells] = _adjust_families(
            rows[cells].reshape(-1, size), procedure, n, log_p
        ).ravel()
    in_place = np.moveaxis(adjusted.reshape(families.shape), -1, axis)
    return cast(Like, replace(layout, present=None).restore(in_place.reshape(-1)))


def _log_pvalues(p: Data) -> tuple[Array, Layout]:
    values, layout = as_floats("p", p)
    above_one = values > np.log(largest_probability(layout.epsilon))
    checks.require("p", values, layout, above_one, "be at most 0 with log_p=True")
    return np.asarray(np.minimum(values, 0.0)), layout.keeping(~np.isnan(values))


def _adjust_families(p: Array, procedure: Procedure, n: int | None, log_p: bool) -> Array:
    if n is not None and n < p.shape[-1]:
        raise ValueError(f"n must be at least the number of p-values, {p.shape[-1]}; got {n}")
    return adjust(p, procedure, n, log_p=log_p)
