"""The null distributions of the exact tests: unimodal, on the integers, many at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields
from enum import Enum, auto
from typing import ClassVar, Self

import numpy as np

from fdrkit._core.saddle_point import EXTENDED, log_binomial, log_poisson
from fdrkit._core.types import Array

# R counts an outcome as no more likely than the observed one up to this relative slack.
LIKELIHOOD_SLACK = 1e-7

# A tail sum takes time in proportion to the standard deviation.
LARGEST_TOTAL = 1e13

# A small distribution has outcomes up to SMALL_UP_TO, and a denominator of up to SMALL_BITS bits.
SMALL_UP_TO, SMALL_BITS = 100, 1200


class Conditional(Enum):
    """How a test that is one-sided, given the side of the outcome, treats a single mode."""

    # It belongs to both sides, as in Kulinskaya and Lewin's test.
    SHARED_MODE = auto()
    # It is divided between the sides in proportion to their other mass, so the size is exact.
    SPLIT_MODE = auto()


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

    def has_exact_odds(self) -> bool:
        """Whether doubles hold `odds_of_next` exactly, which spares slow extended arithmetic."""
        return False

    def is_small(self) -> Array:
        """Which distributions are cheap to list in whole numbers."""
        return np.zeros(self.mean().shape, dtype=bool)

    def weights(self) -> Iterator[list[int]]:
        """For each small distribution, whole numbers in proportion to the chances of 0, 1, ..."""
        yield from ()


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
        # x - n p without cancellation: the product of the leading bits of n and p is exact.
        n_high, p_high = (part.astype(np.float32).astype(part.dtype) for part in (self.n, self.p))
        gap = (x - n_high * p_high) - (n_high * (self.p - p_high) + (self.n - n_high) * self.p)
        return log_binomial(x, self.n, self.p, 1 - self.p, gap)

    def odds_of_next(self, x: Array) -> tuple[Array, Array]:
        return (self.n - x) * self.p, (x + 1) * (1 - self.p)

    def is_small(self) -> Array:
        # p has at most k binary places when p 2^k is whole, and then the denominator is 2^(k n).
        places = (SMALL_BITS // np.maximum(self.n, 2)).astype(np.int32)
        fits = np.ldexp(self.p, places) % 1 == 0
        return np.asarray((self.n <= SMALL_UP_TO) & fits & (self.p > 0) & (self.p < 1))

    def weights(self) -> Iterator[list[int]]:
        for n, p in zip(self.n.astype(int).tolist(), self.p.tolist(), strict=True):
            success, whole = p.as_integer_ratio()
            failure = whole - success
            weights = [failure**n]
            for x in range(n):
                weights.append(weights[x] * ((n - x) * success) // ((x + 1) * failure))
            yield weights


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
    """The first cell of a 2x2 table, given its first row's, first column's and grand totals.

    The table is turned so that row <= column <= total / 2. The outcomes are then 0 to `row`.
    """

    row: Array
    column: Array
    total: Array

    slack_on_both_sides: ClassVar[bool] = True

    def bounds(self) -> tuple[Array, Array]:
        return np.zeros_like(self.row), self.row

    def mean(self) -> Array:
        return np.asarray(self.row * self.column / np.maximum(self.total, 1))

    def mode(self) -> Array:
        return _divided_product(self.row + 1, self.column + 1, self.total + 2)[0]

    def lower_mode(self) -> Array:
        """The most likely outcome; the smaller, if there are two."""
        mode, remainder = _divided_product(self.row + 1, self.column + 1, self.total + 2)
        return np.asarray(mode - (remainder == 0))

    def above_mean(self, x: Array) -> Array:
        """x less the mean, to full precision."""
        total = np.maximum(self.total, 1)
        whole, remainder = _divided_product(self.row, self.column, total)
        return np.asarray((x - whole) - remainder / total)

    def log_pmf(self, x: Array) -> Array:
        # Two binomials conditioned on their sum; any common chance of success cancels.
        total, gap = np.maximum(self.total, 1), self.above_mean(x)
        p, q = self.row / total, (total - self.row) / total
        return np.asarray(
            log_binomial(x, self.column, p, q, gap)
            + log_binomial(self.row - x, self.total - self.column, p, q, -gap)
            - log_binomial(self.row, self.total, p, q, np.zeros_like(gap))
        )

    def odds_of_next(self, x: Array) -> tuple[Array, Array]:
        opposite = self.total - self.row - self.column + 1
        return (self.row - x) * (self.column - x), (x + 1) * (x + opposite)

    def has_exact_odds(self) -> bool:
        return bool(((self.row + 1) * (self.total + 1) < 2**53).all())

    def is_small(self) -> Array:
        bits = self.row * np.log2(np.maximum(self.total, 1))
        return np.asarray((self.row <= SMALL_UP_TO) & (bits <= SMALL_BITS))

    def weights(self) -> Iterator[list[int]]:
        for row, column, total in np.column_stack(self.parameters()).astype(np.int64).tolist():
            weights, opposite = [math.comb(total - column, row)], total - row - column + 1
            for x in range(row):
                weights.append(
                    weights[x] * ((row - x) * (column - x)) // ((x + 1) * (x + opposite))
                )
            yield weights


def _divided_product(a: Array, b: Array, divisor: Array) -> tuple[Array, Array]:
    """divmod(a b, divisor) of whole numbers, exactly, though a b may fit in no machine type."""
    estimate = np.floor(a * b / divisor)
    i, j, k, d = (part.astype(np.int64) for part in (a, b, estimate, divisor))
    # Both products may wrap around, but their difference is small and so comes out right.
    correction, remainder = np.divmod(i * j - k * d, d)
    return estimate + correction, remainder.astype(a.dtype)
