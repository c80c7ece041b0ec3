"""The local false discovery rate, from a density estimate of transformed p-values."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import scipy

from fdrkit._adjust.sorting import sort_with_order, unsort
from fdrkit._core import checks
from fdrkit._core.family import family_of_pvalues
from fdrkit._core.types import Array, Like, Plain
from fdrkit._core.warning import warn
from fdrkit._storey.density import density
from fdrkit._storey.pi0 import estimate_pi0, given_pi0
from fdrkit._storey.spline import smoothing_spline

TRANSFORMS = ("probit", "logit")


@dataclass(frozen=True)
class LocalFdr:
    trunc: bool
    monotone: bool
    transf: str
    adj: float
    eps: float
    old_coords: bool

    @classmethod
    def checked(
        cls, trunc: bool, monotone: bool, transf: str, adj: float, eps: float, old_coords: bool
    ) -> "LocalFdr":
        checks.flags(trunc=trunc, monotone=monotone, old_coords=old_coords)
        return cls(
            trunc,
            monotone,
            checks.choice("transf", transf, TRANSFORMS),
            checks.number("adj", adj, 0, np.inf, "()"),
            checks.number("eps", eps, 1e-16, 0.5, "[)"),
            old_coords,
        )

    def of_sorted(self, ordered: Array, pi0: float) -> Array:
        if ordered.size < 2:
            if ordered.size:
                warn("one p-value has no density estimate; its lfdr is pi0")
            return np.full(ordered.size, pi0)
        if self.transf == "probit":
            x = scipy.special.ndtri(np.clip(ordered, self.eps, 1 - self.eps))
            null_density = np.exp(-0.5 * x * x) / np.sqrt(2 * np.pi)
        else:
            odds = (ordered + self.eps) / (1 - ordered + self.eps)
            x, null_density = np.log(odds), odds / (1 + odds) ** 2
        rate: Array = pi0 * null_density
        rate /= smoothing_spline(*density(x, self.adj, self.old_coords))(x)
        if self.trunc:
            np.minimum(rate, 1.0, out=rate)
        return np.fmax.accumulate(rate, out=rate) if self.monotone else rate


def lfdr(
    p: Like | Plain,
    pi0: float | None = None,
    *,
    trunc: bool = True,
    monotone: bool = True,
    transf: str = "probit",
    adj: float = 1.5,
    eps: float = 1e-8,
    old_coords: bool = False,
) -> Like:
    """The local false discovery rate of each p-value, as Bioconductor's ``lfdr``.

    Parameters
    ----------
    p : array_like, Series or DataFrame
    pi0 : float, optional
        The share of true nulls; `pi0est`'s default estimate if not given.
    trunc, monotone : bool
        Cap the values at 1, and make them rise with p.
    transf : {"probit", "logit"}
        The scale on which the density is estimated.
    adj : float
        A multiple of the rule-of-thumb bandwidth.
    eps : float
        Keeps the transformed p-values finite.
    old_coords : bool
        Use the density grid of R before 4.4, which moves the answers by about 1e-3.

    See Also
    --------
    qvalue : The FDR of a whole list, with these values beside it.
    """
    values, layout = family_of_pvalues(p)
    estimator = LocalFdr.checked(trunc, monotone, transf, adj, eps, old_coords)
    ordered, order = sort_with_order(values)
    share = estimate_pi0(ordered).pi0 if pi0 is None else given_pi0(pi0)
    return cast(Like, layout.restore(unsort(estimator.of_sorted(ordered, share), order)))
