"""The share of true null hypotheses (Storey & Tibshirani 2003; Storey, Taylor & Siegmund 2004)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.family import family_of_pvalues
from fdrkit._core.labels import as_floats
from fdrkit._core.result import Analysis, Summary
from fdrkit._core.types import Array, Data, Numbers, Plain
from fdrkit._core.warning import warn
from fdrkit._storey.spline import smoothing_spline

PI0_METHODS = ("smoother", "bootstrap")
# Built as R's seq() builds it: eight points lie just above their decimals, and rounded p-values
# fall on one side or the other.
DEFAULT_LAMBDA = np.minimum(0.05 + np.arange(19) * 0.05, 0.95)


@dataclass(frozen=True, eq=False, repr=False)
class Pi0Result(Analysis[str]):
    """What `pi0est` returns.

    Attributes
    ----------
    pi0 : float
        The estimated share of true nulls.
    lambda_ : ndarray
        The grid, sorted.
    pi0_lambda : ndarray
        The estimate at each point of the grid.
    pi0_smooth : ndarray or None
        The smoother's values there, if it was used.
    """

    pi0: float
    lambda_: Array
    pi0_lambda: Array
    pi0_smooth: Array | None
    # How pi0 was found, in words.
    _record: str

    def to_frame(self) -> pd.DataFrame:
        smooth = np.nan if self.pi0_smooth is None else self.pi0_smooth
        return pd.DataFrame(
            {"lambda": self.lambda_, "pi0_lambda": self.pi0_lambda, "pi0_smooth": smooth}
        )

    def _summary(self) -> Summary:
        facts = {
            "pi0": f"{self.pi0:.7g}",
            "method": self._record,
            "assumes": "null p-values are uniform",
        }
        return Summary("Share of true null hypotheses", facts)

    def _in_words(self) -> str:
        return (
            "We estimated the share of true null hypotheses from the large p-values (Storey & "
            "Tibshirani 2003; Storey, Taylor & Siegmund 2004), assuming that null p-values are "
            f"uniform. The estimate was {self.pi0:.3g} ({self._record})."
        )


def pi0est(
    p: Numbers,
    *,
    lambda_: Plain | None = None,
    pi0_method: str = "smoother",
    smooth_df: float = 3,
    smooth_log_pi0: bool = False,
) -> Pi0Result:
    """Estimate the share of true null hypotheses, as Bioconductor's ``pi0est``.

    Where R stops because no p-value reaches the largest lambda or the estimate is not positive,
    this warns with the cause and uses pi0 = 1.

    Parameters
    ----------
    p : array_like, Series or DataFrame
    lambda_ : float or array_like, optional
        One value, or at least four, in [0, 1). The default is 0.05, 0.10, ..., 0.95.
    pi0_method : {"smoother", "bootstrap"}
        How a grid gives one estimate. "bootstrap" is a closed formula and is not random.
    smooth_df : float
        The smoother's degrees of freedom: above 1, and at most the number of lambdas.
    smooth_log_pi0 : bool
        Smooth the logarithms of the estimates.

    Returns
    -------
    Pi0Result
        With ``pi0`` and the estimate at each lambda.

    See Also
    --------
    qvalue : q-values from this estimate.
    """
    values, _ = family_of_pvalues(p)
    return estimate_pi0(np.sort(values), lambda_, pi0_method, smooth_df, smooth_log_pi0)


def estimate_pi0(
    ordered: Array,
    lambda_: Data = None,
    method: str = "smoother",
    smooth_df: float = 3,
    smooth_log: bool = False,
) -> Pi0Result:
    grid = lambda_grid(lambda_)
    checks.flags(smooth_log_pi0=smooth_log)
    method = checks.choice("pi0_method", method, PI0_METHODS)
    if grid.size == 1:
        method = f"lambda = {grid[0]:g}"
    elif method == "smoother":
        smooth_df = checks.number("smooth_df", smooth_df, 1, grid.size, "(]")
    m = ordered.size
    reaching = m - ordered.searchsorted(grid)
    by_lambda = reaching / (max(m, 1) * (1 - grid))
    if reaching[-1] == 0:
        cause = f"no p-value reaches lambda = {grid[-1]:g}, so the list is short or truncated"
        return Pi0Result(
            fall_back(cause) if m else 1.0, grid, by_lambda, None, f"set to 1: {cause}"
        )

    smooth, estimate = None, by_lambda[0]
    if method == "smoother":
        smooth = smoothing_spline(grid, np.log(by_lambda) if smooth_log else by_lambda, smooth_df)(
            grid
        )
        smooth = np.exp(smooth) if smooth_log else smooth
        estimate = smooth[-1]
    elif method == "bootstrap":
        variance = reaching / (m**2 * (1 - grid) ** 2) * (1 - reaching / m)
        error = variance + (by_lambda - np.quantile(by_lambda, 0.1)) ** 2
        estimate = by_lambda[error == error.min()].min()
    if estimate <= 0:
        cause = f"the smoother's estimate, {estimate:.3g}, is not positive"
        return Pi0Result(fall_back(cause), grid, by_lambda, smooth, f"set to 1: {cause}")
    return Pi0Result(min(float(estimate), 1.0), grid, by_lambda, smooth, method)


def fall_back(cause: str) -> float:
    warn(f"pi0 cannot be estimated: {cause}; using pi0 = 1")
    return 1.0


def given_pi0(pi0: object) -> float:
    return checks.number("pi0", pi0, 0, 1, "(]")


def lambda_grid(lambda_: Data) -> Array:
    if lambda_ is None:
        return DEFAULT_LAMBDA.copy()
    values, layout = as_floats("lambda_", lambda_)
    checks.require("lambda_", values, layout, ~((values >= 0) & (values < 1)), "lie in [0, 1)")
    grid = np.sort(values, axis=None)
    if grid.size != 1 and grid.size < 4:
        raise ValueError(f"lambda_ must be one value or at least four; got {grid.size}")
    if (repeated := grid[1:][np.diff(grid) < 1e-9]).size:
        raise ValueError(f"lambda_ must not repeat a value, but has {repeated[0]:g} twice")
    return grid
