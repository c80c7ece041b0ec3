"""The joint null distribution: multivariate t or normal statistics with a known correlation."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from fdrkit._core import checks
from fdrkit._core.alignment import matching_order
from fdrkit._core.labels import as_floats
from fdrkit._core.types import Array, Data

MATRIX_ROUNDING = 1e-9


@dataclass(frozen=True)
class Null:
    """Either `rho` or `corr` holds the correlations; `rho` does whenever they are all equal."""

    m: int
    df: float
    two_sided: bool
    rho: float | None
    corr: Array | None

    @classmethod
    def checked(cls, m: int, rho: float | None, corr: Data, df: float, alternative: str) -> "Null":
        df = checks.number("df", df, 1, np.inf)
        two_sided = checks.alternative_name(alternative) == "two-sided"
        if (rho is None) == (corr is None):
            raise ValueError(
                "give exactly one of rho, for equal correlations; corr, a correlation matrix; "
                "and null, a function that draws null p-values"
            )
        if corr is None:
            if isinstance(rho, int | float) and rho < 0:
                raise ValueError(f"rho is negative ({rho}), and MBH needs positive dependence")
            return cls(m, df, two_sided, checks.number("rho", rho, 0, 1, "[)"), None)
        matrix = correlation_matrix(corr, m)
        pairs = matrix[np.triu_indices(m, 1)]
        if m == 1 or (np.ptp(pairs) <= 1e-14 and pairs[0] < 1):
            return cls(m, df, two_sided, float(pairs[0]) if m > 1 else 0.0, None)
        return cls(m, df, two_sided, None, matrix)

    @property
    def independent(self) -> bool:
        return self.m == 1 or (self.rho == 0 and self.df == np.inf)

    def matrix(self) -> Array:
        if self.corr is not None:
            return self.corr
        return np.where(np.eye(self.m, dtype=bool), 1.0, self.rho or 0.0)

    def cutoff(self, p: Array | float) -> Array:
        """The statistic, or its absolute value, whose p-value is p."""
        tail = np.asarray(p) / (2 if self.two_sided else 1)
        if self.df == np.inf:
            return np.asarray(-scipy.special.ndtri(tail))
        inside = -scipy.special.stdtrit(self.df, tail)
        return np.where(tail <= 0, np.inf, np.where(tail >= 1, -np.inf, inside))

    def pvalue(self, statistic: Array) -> Array:
        """The inverse of `cutoff`."""
        return np.asarray(scipy.special.stdtr(self.df, -statistic) * (2 if self.two_sided else 1))

    def loadings(self) -> Array | None:
        """b with correlations b_i b_j, the paper's form (4.1); None if there is none below 1."""
        if self.rho is not None:
            return np.full(self.m, np.sqrt(self.rho))
        pairs = self.matrix() - np.eye(self.m)
        linked = np.flatnonzero(pairs.any(axis=0))
        loadings = np.zeros(self.m)
        if linked.size == 2:
            loadings[linked] = np.sqrt(pairs.max())
        elif (pairs[np.ix_(linked, linked)] + np.eye(linked.size)).all():
            j, k = np.roll(linked, 1), np.roll(linked, 2)
            loadings[linked] = np.sqrt(pairs[linked, j] * pairs[linked, k] / pairs[j, k])
        fitted = np.outer(loadings, loadings) * (1 - np.eye(self.m))
        fits = np.abs(fitted - pairs).max() <= MATRIX_ROUNDING and loadings.max() < 1 - 1e-9
        return loadings if fits else None


def correlation_matrix(corr: Data, m: int) -> Array:
    matrix, layout = as_floats("corr", corr)
    if matrix.shape != (m, m):
        raise ValueError(f"corr must have shape ({m}, {m}), one row per test; got {matrix.shape}")
    rows = matching_order(
        "corr's rows", layout.index, "its columns", layout.columns, may_be_unrelated=True
    )
    matrix, layout = matrix[rows], replace(layout, index=layout.columns)
    for bad, rule in (
        (~(np.abs(matrix) <= 1 + MATRIX_ROUNDING), "hold correlations, in [-1, 1]"),
        (np.eye(m, dtype=bool) & (matrix < 1 - MATRIX_ROUNDING), "have ones on its diagonal"),
        (np.abs(matrix - matrix.T) > MATRIX_ROUNDING, "be symmetric"),
        (matrix < -MATRIX_ROUNDING, "have no negative entry, as MBH needs positive dependence"),
    ):
        checks.require("corr", matrix, layout, bad, rule)
    if (smallest := np.linalg.eigvalsh(matrix)[0]) < -MATRIX_ROUNDING * m:
        raise ValueError(
            "corr is not a correlation matrix: it is not positive semi-definite, "
            f"having the eigenvalue {smallest:.3g}"
        )
    return np.where(np.eye(m, dtype=bool), 1.0, np.clip((matrix + matrix.T) / 2, 0, 1))
