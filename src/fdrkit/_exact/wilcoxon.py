"""Wilcoxon's rank sum and signed rank tests."""

from typing import overload

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.labels import Layout, as_floats, shared_layout
from fdrkit._core.origin import remembering
from fdrkit._core.rounding import last_place, midranks
from fdrkit._core.types import Array, Data, Numbers, Plain, Series
from fdrkit._core.warning import warn
from fdrkit._exact.pvalues import DiscretePValues, as_pvalues
from fdrkit._exact.rank_sums import RankSums
from fdrkit._exact.record import Intervals
from fdrkit._exact.supports import SupportTable

ZERO_METHODS = ("wilcox", "pratt")


@overload
def wilcox_test(
    x: Plain | Series,
    y: Plain | Series | None = ...,
    *,
    paired: bool = ...,
    alternative: str = ...,
    zero_method: str = ...,
    exact: bool | None = ...,
) -> DiscretePValues[Array]: ...
@overload
def wilcox_test(
    x: pd.DataFrame,
    y: Numbers | None = ...,
    *,
    paired: bool = ...,
    alternative: str = ...,
    zero_method: str = ...,
    exact: bool | None = ...,
) -> DiscretePValues[Series]: ...
@remembering
def wilcox_test(
    x: Numbers,
    y: Numbers | None = None,
    *,
    paired: bool = False,
    alternative: str = "two-sided",
    zero_method: str = "wilcox",
    exact: bool | None = None,
) -> DiscretePValues:
    """Wilcoxon tests, one per row, exact given each row's ties.

    Values and differences tie when only the input's own rounding parts them, so the answer does
    not depend on the unit of measurement.

    Parameters
    ----------
    x, y : array_like or DataFrame
        Rows are tests and columns are samples; a vector is one test. With `y` it is the rank
        sum test. Without `y`, or with `paired`, it is the signed rank test. Missing values are
        dropped row by row.
    paired : bool
        Test the differences ``x - y``.
    alternative : {"two-sided", "greater", "less"}
        "greater" means that `x` tends to exceed `y`. Two-sided doubles the smaller tail.
    zero_method : {"wilcox", "pratt"}
        The signed rank test drops zero differences before ranking ("wilcox"), or after it
        ("pratt"), as the exact test of R 4.6 does.
    exact : bool, optional
        False gives R's normal approximation, with its continuity correction; ``p_prev`` is
        then ``p``, and there are no supports. By default a row is exact within the size limit,
        and approximated with a warning past it, where True is an error. The limit is 1,000
        differences, or 125,000 for the smaller group's size times the total.

    See Also
    --------
    fuzzy_test, discrete_test : Correct these tests for their number.
    pairwise_test : Wilcoxon tests of one outcome between several groups.

    Examples
    --------
    >>> wilcox_test([1, 1, 3, 5], [3, 6, 7, 8, 9]).p.round(6)
    array([0.047619])
    """
    alternative = checks.alternative_name(alternative)
    zero_method = checks.choice("zero_method", zero_method, ZERO_METHODS)
    checks.flags(paired=paired, exact=exact)
    sums, layout = rank_sums(x, y, paired, zero_method)
    p, p_prev, supports = tested(sums, alternative, exact)
    name = f"Wilcoxon's {'signed rank' if paired or y is None else 'rank sum'} test"
    if supports is None:
        name += " (by the normal approximation" + " for the largest samples" * (exact is None) + ")"
    return as_pvalues(
        Intervals(p, p_prev, layout, supports, test_name=name, alternative=alternative)
    )


def tested(
    sums: RankSums, alternative: str, exact: bool | None
) -> tuple[Array, Array, SupportTable | None]:
    """p, p_prev, and the supports if every row is exact."""
    approximated, limit = sums.too_large()
    if exact is not None and not exact:
        approximated[:] = True
    elif approximated.any():
        cause = (
            f"{approximated.sum():,} of {approximated.size:,} rows are too large for the exact "
            f"test, which takes {limit}"
        )
        if exact:
            raise ValueError(f"{cause}; exact=False gives the normal approximation")
        warn(f"{cause}; they get the normal approximation, which exact=False asks for")

    p, p_prev = np.empty((2, approximated.size))
    p[~approximated], p_prev[~approximated], supports = sums[~approximated].exact(alternative)
    p[approximated] = p_prev[approximated] = sums[approximated].approximate(alternative)
    return p, p_prev, None if approximated.any() else supports


def rank_sums(x: Data, y: Data, paired: bool, zero_method: str) -> tuple[RankSums, Layout]:
    first, first_errors, layout = _matrix("x", x)
    if y is None:
        if paired:
            raise ValueError("paired=True needs y")
        return _signed_ranks(first, first_errors / 2, layout, zero_method)
    second, second_errors, y_layout = _matrix("y", y)
    if first.shape[0] != second.shape[0] or (paired and first.shape != second.shape):
        raise ValueError(f"the shapes do not fit: x has {first.shape} and y has {second.shape}")
    layout = shared_layout({"x": layout, "y": y_layout})
    if paired:
        _check_pairing(x, y)
        with np.errstate(invalid="ignore"):
            # A whole last place each: half for storing the value, half for converting its unit.
            return _signed_ranks(first - second, first_errors + second_errors, layout, zero_method)

    usable = np.asarray(~(np.isnan(first).all(axis=1) | np.isnan(second).all(axis=1)))
    errors = np.hstack([first_errors, second_errors]) / 2
    ranks = midranks(np.hstack([first, second])[usable], errors[usable])
    in_first = (np.arange(ranks.shape[1]) < first.shape[1]) & ~np.isnan(ranks)
    return _summed(ranks, in_first, in_first.sum(axis=1)), layout.keeping(usable)


def _signed_ranks(
    differences: Array, errors: Array, layout: Layout, zero_method: str
) -> tuple[RankSums, Layout]:
    usable = np.asarray(~np.isnan(differences).all(axis=1))
    differences, errors = differences[usable], errors[usable]
    zero = np.abs(differences) <= errors
    sizes = np.where(zero, 0.0 if zero_method == "pratt" else np.nan, np.abs(differences))
    ranks = np.where(zero, np.nan, midranks(sizes, np.where(zero, 0.0, errors)))
    return _summed(ranks, differences > 0, None), layout.keeping(usable)


def _summed(ranks: Array, counted: Array, first_sizes: Array | None) -> RankSums:
    scores = np.nan_to_num(2 * ranks).astype(np.int64)
    return RankSums(np.sort(scores, axis=1), (scores * counted).sum(axis=1), first_sizes)


def _check_pairing(x: Data, y: Data) -> None:
    """Samples are paired by position, which cannot be meant if their labels are just reordered."""
    if isinstance(x, pd.Series | pd.DataFrame) and isinstance(y, pd.Series | pd.DataFrame):
        first, second = x.axes[-1], y.axes[-1]
        if not first.equals(second) and set(first) == set(second):
            raise ValueError(
                "x and y have their samples in different orders; put them in one order"
            )
        if (moved := first[first.isin(second) & (first.to_numpy() != second.to_numpy())]).size:
            warn(
                f"x and y were paired by position, but both have the sample {moved.tolist()[0]!r}, "
                "in different places. To pair by label, use x.align(y); to keep positions, pass "
                "y.to_numpy()"
            )


def _matrix(name: str, data: Data) -> tuple[Array, Array, Layout]:
    """A row per test, the last place of each value, and the rows' layout."""
    values, layout = as_floats(name, data)
    if values.ndim not in (1, 2):
        raise ValueError(f"{name} must be a vector or a matrix; got shape {values.shape}")
    rows = np.atleast_2d(values)
    return (
        rows,
        last_place(rows, layout.epsilon),
        layout.rows() if values.ndim == 2 else Layout((1,)),
    )
