"""The null distributions of the exact tests: unimodal, on the integers, many at a time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import ClassVar, Self

import numpy as np

from fdrkit._core.saddle_point import EXTENDED, log_binomial, log_poisson
from fdrkit._core.types import Array


@dataclass(frozen=True)
class Distribution(ABC):
    """Each field holds one parameter for every test. Methods take outcomes in the same shape."""

    # fisher.test applies its slack to the observed side too; binom.test and poisson.test do not.
    slack_on_both_sides: ClassVar[bool] = False

    def parameters(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)]

    def __getitem__(self, which: Array | slice | tuple[Array | slice, None]) -> Self:
        return type(self)(*(parameter[which] for parameter in self.parameters()))

    def extended(self) -> Self:
        """In extended precision, so that small cases such as 1/20 come out correctly rounded."""
        return type(self)(*(parameter.astype(EXTENDED) for parameter in self.parameters()))

    @abstractmethod
    def bounds(self) -> tuple[Array, Array]:
        """The least and greatest possible outcomes."""

    @abstractmethod
    def mean(self) -> Array: ...

    @abstractmethod
    def mode(self) -> Array:
        """The most likely outcome; the larger, if there are two."""

    @abstractmethod
    def log_pmf(self, x: Array) -> Array:
        """log P(X = x) for a possible x."""

    @abstractmethod
    def odds_of_next(self, x: Array) -> tuple[Array, Array]:
        """The numerator and denominator of P(X = x + 1) / P(X = x)."""


@dataclass(frozen=True)
class Binomial(Distribution):
    n: Array
    p: Array

    def bounds(self) -> tuple[Array, Array]:
        return np.where(self.p == 1, self.n, 0.0), np.where(self.p == 0, 0.0, self.n)

    def mean(self) -> Array:
        return np.asarray(self.n * self.p)

    def mode(self) -> Array:
        return np.asarray(np.minimum(np.floor((self.n + 1) * self.p), self.n))

    def log_pmf(self, x: Array) -> Array:
        return log_binomial(x, self.n, self.p, 1 - self.p)

    def odds_of_next(self, x: Array) -> tuple[Array, Array]:
        return (self.n - x) * self.p, (x + 1) * (1 - self.p)


@dataclass(frozen=True)
class Poisson(Distribution):
    expected: Array

    def bounds(self) -> tuple[Array, Array]:
        return np.zeros_like(self.expected), np.where(self.expected > 0, np.inf, 0.0)

    def mean(self) -> Array:
        return self.expected

    def mode(self) -> Array:
        return np.asarray(np.floor(self.expected))

    def log_pmf(self, x: Array) -> Array:
        return log_poisson(x, self.expected)

    def odds_of_next(self, x: Array) -> tuple[Array, Array]:
        return self.expected, x + 1


@dataclass(frozen=True)
class Hypergeometric(Distribution):
    """The first cell of a 2x2 table, given its first row's, first column's and grand totals."""

    row: Array
    column: Array
    total: Array

    slack_on_both_sides: ClassVar[bool] = True

    def bounds(self) -> tuple[Array, Array]:
        return np.maximum(self.row + self.column - self.total, 0), np.minimum(self.row, self.column)

    def mean(self) -> Array:
        return np.asarray(self.row * self.column / np.maximum(self.total, 1))

    def mode(self) -> Array:
        wide = self.extended()
        return np.asarray((wide.row + 1) * (wide.column + 1) // (wide.total + 2), self.row.dtype)

    def log_pmf(self, x: Array) -> Array:
        # Two binomials conditioned on their sum; any common chance of success cancels.
        total = np.maximum(self.total, 1)
        p, q = self.row / total, (total - self.row) / total
        return np.asarray(
            log_binomial(x, self.column, p, q)
            + log_binomial(self.row - x, self.total - self.column, p, q)
            - log_binomial(self.row, self.total, p, q)
        )

    def odds_of_next(self, x: Array) -> tuple[Array, Array]:
        opposite = self.total - self.row - self.column + 1
        return (self.row - x) * (self.column - x), (x + 1) * (x + opposite)
