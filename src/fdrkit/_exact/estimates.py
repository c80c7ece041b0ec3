"""What each test on counts estimates, with the interval that inverts its one-sided tests."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from fdrkit._core.types import Array
from fdrkit._exact.odds_ratios import odds_ratios


@dataclass(frozen=True, eq=False)
class Estimator(ABC):
    alternative: str

    test_name: ClassVar[str]
    quantity: ClassVar[str]
    is_ratio: ClassVar[bool] = True

    def at_level(self, level: float) -> Array:
        """The rows estimate, low, high. A one-sided test has a one-sided interval."""
        miss = 1 - level
        one_sided = {"greater": (miss, 0.0), "less": (0.0, miss)}
        return self.with_limits(*one_sided.get(self.alternative, (miss / 2, miss / 2)))

    @abstractmethod
    def with_limits(self, below: float, above: float) -> Array:
        """The truth is beyond each limit with at most these chances."""

    def null_value(self) -> float | None:
        """None if the tests have different ones."""
        return 1.0


@dataclass(frozen=True, eq=False)
class OddsRatios(Estimator):
    cells: Array

    test_name = "Fisher's exact test"
    quantity = "odds ratio"

    def with_limits(self, below: float, above: float) -> Array:
        return odds_ratios(self.cells, below, above)


@dataclass(frozen=True, eq=False)
class Proportions(Estimator):
    """With Clopper and Pearson's interval."""

    x: Array
    n: Array
    null_chance: Array

    test_name = "the exact binomial test"
    quantity = "proportion"
    is_ratio = False

    def with_limits(self, below: float, above: float) -> Array:
        # The odds are the odds ratio against a vast group with even odds. That avoids SciPy's beta
        # quantiles, which give 1,000 events in 10^10 a lower limit 2.5 times too high.
        vast = np.full(self.x.size, 2.0**100)
        odds = odds_ratios(np.column_stack([self.x, self.n - self.x, vast, vast]), below, above)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.stack([self.x / self.n, *1 / (1 + 1 / odds[1:])])

    def null_value(self) -> float | None:
        distinct = np.unique(self.null_chance)
        return float(distinct[0]) if distinct.size == 1 else None


@dataclass(frozen=True, eq=False)
class RateRatios(Estimator):
    """The count over its expectation, with Garwood's interval."""

    x: Array
    expected: Array

    test_name = "the exact Poisson test"
    quantity = "rate ratio"

    def with_limits(self, below: float, above: float) -> Array:
        low = scipy.special.gammaincinv(np.maximum(self.x, 1), below) * (self.x > 0)
        high = scipy.special.gammainccinv(self.x + 1, above)
        with np.errstate(divide="ignore", invalid="ignore"):
            low = np.where(low > 0, low / self.expected, 0)
            return np.stack([self.x / self.expected, low, high / self.expected])
