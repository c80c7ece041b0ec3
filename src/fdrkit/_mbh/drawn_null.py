"""A joint null distribution that the user gives as a function that draws p-values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy

from fdrkit._core import checks
from fdrkit._core.types import Array, Data

Sampler: TypeAlias = Callable[[np.random.Generator, int], Any]

# A sampler is refused when this many draws miss an assumption by so many standard errors.
TRIAL_DRAWS, STANDARD_ERRORS = 10_000, 7


def require_sampler(sampler: object) -> None:
    if not callable(sampler):
        raise ValueError(
            "null must be a function null(rng, size) that draws null p-values; "
            f"got {type(sampler).__name__}"
        )


def checked_draws(drawn: Data, m: int, size: int) -> Array:
    p, layout = checks.probabilities("null's p-values", drawn)
    if p.shape != (size, m):
        raise ValueError(
            f"null(rng, {size}) must have shape ({size}, {m}), a column per test; got {p.shape}"
        )
    checks.require("null's p-values", p, layout, np.isnan(p), "not be missing")
    return p


@dataclass(frozen=True)
class DrawnNull:
    """Its statistic is -p, so that large values are extreme, as they are for `Null`."""

    m: int
    two_sided: bool
    sampler: Sampler

    def statistics(self, rng: np.random.Generator, size: int) -> Array:
        return -checked_draws(self.sampler(rng, size), self.m, size)

    def cutoff(self, p: Array | float) -> Array:
        return -np.asarray(p)

    def pvalue(self, statistic: Array) -> Array:
        return -statistic

    def require_assumptions(self, alpha: float, rng: np.random.Generator) -> None:
        """Refuse p-values that are plainly too small, or plainly negatively dependent."""
        require_sampler(self.sampler)
        p = -self.statistics(rng, TRIAL_DRAWS)
        for level in (alpha, 0.5):
            share = (p <= level).mean(axis=0)
            most = scipy.stats.binom.isf(scipy.special.ndtr(-STANDARD_ERRORS), TRIAL_DRAWS, level)
            if share.max() > most / TRIAL_DRAWS:
                raise ValueError(
                    f"null must draw p-values of true null hypotheses, but {share.max():.1%} of "
                    f"those in column {share.argmax()} are at most {level:g}"
                )
        p = p - p.mean(axis=0)
        p /= np.maximum(np.linalg.norm(p, axis=0), 1e-300)
        corr = p.T @ p
        if corr.min() < -STANDARD_ERRORS / TRIAL_DRAWS**0.5:
            first, second = sorted(divmod(int(corr.argmin()), self.m))
            raise ValueError(
                f"MBH needs positive dependence, but null's columns {first} and {second} have "
                f"the correlation {corr.min():.2f}"
            )
