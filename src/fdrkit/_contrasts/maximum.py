"""The null distribution of the most extreme of several t statistics."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from fdrkit._core.types import Array


@dataclass(frozen=True)
class OneStatistic:
    """Student's t, or its absolute value."""

    df: float | Array
    two_sided: bool

    @property
    def sides(self) -> int:
        return 2 if self.two_sided else 1

    def tail(self, t: Array) -> Array:
        return np.asarray(self.sides * scipy.special.stdtr(self.df, -t))

    def cutoff(self, p: Array | float) -> Array:
        return np.asarray(-scipy.special.stdtrit(self.df, p / self.sides))

    def within_bounds(self, t: Array, m: Array | int, p: Array, se: Array) -> tuple[Array, Array]:
        """The tail of the largest of m lies between one statistic's and Bonferroni's bound."""
        least = self.tail(t)
        most = np.minimum(m * least, 1)
        return np.clip(p, least, most), np.minimum(se, most - least)


@dataclass(frozen=True, eq=False)
class Maximum(ABC):
    """Adjusted p-values and the critical value come from one function, so they always agree."""

    one: OneStatistic
    m: int

    simulated: ClassVar[bool] = False

    @abstractmethod
    def unbounded_tail(self, t: Array) -> tuple[Array, Array]: ...

    def tail(self, t: Array) -> tuple[Array, Array]:
        """P(the maximum >= t), and its standard error."""
        distinct, place = np.unique(t, return_inverse=True)
        p, se = self.one.within_bounds(distinct, self.m, *self.unbounded_tail(distinct))
        return p[place], se[place]

    def critical_value(self, alpha: float) -> float:
        def excess(t: float) -> float:
            return float(self.tail(np.array([t]))[0][0] / alpha - 1)

        low, high = float(self.one.cutoff(alpha)), float(self.one.cutoff(alpha / self.m))
        if excess(low) <= 0:
            return low
        if excess(high) >= 0:
            return high
        return float(scipy.optimize.brentq(excess, low, high, xtol=1e-13))


@dataclass(frozen=True, eq=False)
class OneDirection(Maximum):
    """Every statistic is one and the same, or its negative."""

    is_positive: Array

    def of_first(self, count: int) -> "OneDirection":
        return OneDirection(self.one, count, self.is_positive[:count])

    def unbounded_tail(self, t: Array) -> tuple[Array, Array]:
        both_ways = self.is_positive.any() != self.is_positive.all() and not self.one.two_sided
        return self.one.tail(t) * (2 if both_ways else 1), np.zeros(t.size)
