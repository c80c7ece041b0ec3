"""The hybrid error rate of a rejection region in the two-group model."""

from typing import cast

import numpy as np

from fdrkit._core import checks
from fdrkit._core.types import Array, Like, Plain
from fdrkit._her.rate import hybrid_rate


def her(m: Like | Plain, pi0: Like | Plain, size: Like | Plain, power: Like | Plain) -> Like:
    """The hybrid error rate: the expected larger of the shares of false discoveries and of misses.

    It is conditional on at least one rejection and one acceptance, and assumes m independent,
    identical tests. If nothing can be rejected it is the pFNR, and if everything must be, the
    pFDR. It is right to 1e-9 up to m = 10,000, and to 2e-5 above.

    Parameters
    ----------
    m : int or array_like
        The number of tests, at least 2.
    pi0 : float or array_like
        The chance that a null hypothesis is true.
    size, power : float or array_like
        The chance of rejecting a true null and a false one. All four arguments broadcast.

    See Also
    --------
    hvalue : Estimates this rate from p-values.

    References
    ----------
    Ebrahimi (2008), J. Multivariate Anal. 99, 437-450, equation (3.5).

    Examples
    --------
    The best threshold for 100 one-sided z tests, a fifth of them with mean 2:

    >>> from scipy.stats import norm
    >>> z = np.linspace(0, 4, 401)
    >>> rate = her(100, 0.8, norm.sf(z), norm.sf(z - 2))
    >>> print(z[rate.argmin()].round(2), rate.min().round(3))
    2.3 0.168
    """
    sizes, sizes_layout = checks.counts("m", m)
    checks.require("m", sizes, sizes_layout, sizes < 2, "be at least 2")
    chances = {"pi0": pi0, "size": size, "power": power}
    arrays, layout = checks.broadcast(
        {"m": (sizes, sizes_layout)} | {k: checks.probabilities(k, v) for k, v in chances.items()}
    )
    n, null, level, hit = (layout.strip(array) for array in arrays)
    false, true = null * level, (1 - null) * hit
    missed, cleared = (1 - null) * (1 - hit), null * (1 - level)
    rejected, kept = false + true, missed + cleared
    rate = hybrid_rate(n, _share(false, rejected), _share(missed, kept), rejected, kept)
    return cast(Like, layout.restore(rate))


def _share(part: Array, whole: Array) -> Array:
    return np.asarray(np.divide(part, whole, out=np.zeros(part.size), where=whole > 0))
