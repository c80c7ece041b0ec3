"""R's p.adjust."""

from dataclasses import replace
from typing import cast

import numpy as np

from fdrkit._adjust.kernel import adjust
from fdrkit._adjust.procedures import PROCEDURES, Procedure, takes_logs
from fdrkit._adjust.weighted import TAKE_WEIGHTS, adjust_weighted, checked_weights
from fdrkit._core import checks
from fdrkit._core.family import warn_if_bare, warn_if_symmetric
from fdrkit._core.labels import Layout, as_floats
from fdrkit._core.rounding import largest_probability
from fdrkit._core.types import Array, Data, Like, Numbers, Plain


def p_adjust(
    p: Like | Plain,
    method: str = "holm",
    n: int | None = None,
    *,
    axis: int | None = None,
    log_p: bool = False,
    weights: Numbers | None = None,
) -> Like:
    """Adjust p-values for multiple testing, as R's ``p.adjust`` does.

    Parameters
    ----------
    p : array_like, Series or DataFrame
        P-values. Missing ones stay missing and are not counted as tests.
    method : str
        For the family-wise error rate, "holm", "bonferroni", "hochberg", "hommel", "sidak" or
        "holm-sidak". For the false discovery rate, "BH" (or "fdr"), "BY" or the two-stage "BKY".
        Or "none". In any letter case, or a unique prefix. "hochberg", "hommel" and "BH" assume
        independent or positively dependent tests, and Sidak's and "BKY" independent ones.
    n : int, optional
        The size of the family, if it is larger than the p-values given.
    axis : int, optional
        Adjust each slice along this axis as its own family. By default all values are one.
    log_p : bool
        Take and return natural logarithms, for p-values that underflow. Not for "hommel".
    weights : array_like or Series, optional
        Prior weights for "bonferroni", "holm", "BH" or "BY", which must not depend on the
        p-values. They are scaled to mean 1 in each family, and a weight of 0 gives 1. With `axis`,
        one vector along it may serve every family.

    Returns
    -------
    ndarray, Series or DataFrame
        The adjusted p-values, with the shape and labels of `p`.

    Warns
    -----
    FdrkitWarning
        For a bare number without `n`, which is what ``Series.transform`` passes, and for a
        symmetric matrix, in which every pair would count twice.

    See Also
    --------
    qvalue : More discoveries than BH, when there are thousands of tests and many effects.
    ihw : BH with weights that are learnt from a covariate.
    discrete_test, fuzzy_test : More power for tests on small counts.
    pairwise_test : Groups compared in pairs, from the raw data.

    Examples
    --------
    >>> p_adjust([0.01, 0.04, 0.03], "BH", n=6).round(2)
    array([0.06, 0.08, 0.08])
    """
    procedure = PROCEDURES.named(method)
    checks.flags(log_p=log_p)
    if log_p and not takes_logs(procedure):
        raise ValueError(
            f"{procedure.name} cannot work on logarithms (log_p); use holm or hochberg"
        )
    values, layout = _log_pvalues(p) if log_p else checks.probabilities("p", p)
    n = None if n is None else checks.whole_number("n", n, 0)
    if n is None:
        warn_if_bare(values.shape)
    axis = None if axis is None else np.lib.array_utils.normalize_axis_index(axis, values.ndim)
    arrays = [values]
    if weights is not None:
        _require_weighted_form(procedure, n)
        arrays.append(checked_weights(weights, layout, axis))
    if axis is None:
        warn_if_symmetric(values)
        family = map(layout.strip, arrays)
        return cast(Like, layout.restore(_adjust_families(procedure, n, log_p, *family)))

    shape = np.moveaxis(values, axis, -1).shape
    rows = [np.moveaxis(a, axis, -1).reshape(int(np.prod(shape[:-1])), shape[-1]) for a in arrays]
    present = ~np.isnan(rows[0])
    sizes = present.sum(axis=1)
    adjusted = np.full(present.shape, np.nan)
    for size in np.unique(sizes[sizes > 0]):
        chosen = present & (sizes == size)[:, None]
        families = (array[chosen].reshape(-1, size) for array in rows)
        adjusted[chosen] = _adjust_families(procedure, n, log_p, *families).ravel()
    in_place = np.moveaxis(adjusted.reshape(shape), -1, axis)
    return cast(Like, replace(layout, present=None).restore(in_place.reshape(-1)))


def _require_weighted_form(procedure: Procedure, n: int | None) -> None:
    if procedure.name not in TAKE_WEIGHTS:
        raise ValueError(f"weights go with {', '.join(TAKE_WEIGHTS)}, not with {procedure.name}")
    if n is not None:
        raise ValueError("weights cannot go with n, as the other tests' weights are unknown")


def _log_pvalues(p: Data) -> tuple[Array, Layout]:
    values, layout = as_floats("p", p)
    above_one = values > np.log(largest_probability(layout.epsilon))
    checks.require("p", values, layout, above_one, "be at most 0 with log_p=True")
    return np.asarray(np.minimum(values, 0.0)), layout.keeping(~np.isnan(values))


def _adjust_families(
    procedure: Procedure, n: int | None, log_p: bool, p: Array, weights: Array | None = None
) -> Array:
    if weights is not None:
        return adjust_weighted(p, weights, procedure, log_p)
    if n is not None and n < p.shape[-1]:
        raise ValueError(f"n must be at least the number of p-values, {p.shape[-1]}; got {n}")
    return adjust(p, procedure, n, log_p=log_p)
