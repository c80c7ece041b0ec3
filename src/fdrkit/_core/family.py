"""Warn when what was passed as a family of p-values is probably not the family meant."""

import numpy as np

from fdrkit._core import checks
from fdrkit._core.labels import Layout
from fdrkit._core.types import Array, Data
from fdrkit._core.warning import warn


def family_of_pvalues(p: Data) -> tuple[Array, Layout]:
    """The p-values that are not missing, flattened, to be analysed together."""
    values, layout = checks.probabilities("p", p)
    warn_if_bare(values.shape)
    warn_if_symmetric(values)
    return layout.strip(values), layout


def warn_if_bare(shape: tuple[int, ...]) -> None:
    if shape == ():
        warn(
            "a bare number is a family of one p-value, so nothing is corrected for. pandas' "
            "Series.transform, apply and map pass one number at a time: pass the whole Series, "
            "as in series.pipe(p_adjust). For a real family of one, pass a list"
        )


def warn_if_symmetric(values: Array) -> None:
    if values.ndim != 2 or not 2 <= values.shape[0] == values.shape[1]:
        return

    def mirrored(part: slice) -> bool:
        return bool(np.allclose(values[part], values.T[part], rtol=1e-6, atol=0, equal_nan=True))

    # The first row settles most matrices. A constant one is no sign of pairs.
    if mirrored(slice(1)) and mirrored(slice(None)):
        paired = np.count_nonzero(~np.isnan(values)) > np.count_nonzero(
            ~np.isnan(values.diagonal())
        )
        if paired and not (values == values[0, 0]).all():
            warn(
                "p is a symmetric matrix, so each pair counts as two tests, and the diagonal "
                "counts too; pass one triangle, as in p[np.triu_indices(len(p), 1)], or make the "
                "other entries missing"
            )
