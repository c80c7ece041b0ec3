"""The ways to resample the columns. An arrangement is one resample, as a number for each sample."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from fdrkit._core.types import Array


class Arrangements(ABC):
    """Each method returns a matrix with a row per arrangement and a column per sample."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Array: ...


class ListableArrangements(Arrangements):
    """Arrangements that are equally likely and can be numbered."""

    noun: str

    @abstractmethod
    def count(self) -> int: ...

    @abstractmethod
    def numbered(self, numbers: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class Permutations(ListableArrangements):
    """The distinct orders of `values`."""

    values: Array
    noun = "labellings"

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return rng.permuted(np.tile(self.values, (size, 1)), axis=1)

    def count(self) -> int:
        repeats = np.unique(self.values, return_counts=True)[1].tolist()
        return math.factorial(self.values.size) // math.prod(map(math.factorial, repeats))

    def numbered(self, numbers: Array) -> Array:
        """In lexicographic order: each column takes the value whose share holds the number."""
        distinct, repeats = np.unique(self.values, return_counts=True)
        n, rows = self.values.size, np.arange(numbers.size)
        # Per arrangement: the copies of each value not yet placed, and the orders that they have.
        left, orders = np.tile(repeats, (numbers.size, 1)), np.full(numbers.size, self.count())
        arrangements = np.empty((numbers.size, n))
        for column in range(n):
            starting_with = orders[:, None] * left // (n - column)
            ends = np.cumsum(starting_with, axis=1)
            chosen = np.count_nonzero(ends <= numbers[:, None], axis=1)
            orders = starting_with[rows, chosen]
            numbers = numbers - (ends[rows, chosen] - orders)
            left[rows, chosen] -= 1
            arrangements[:, column] = distinct[chosen]
        return arrangements


@dataclass(frozen=True, eq=False)
class WithinBlocks(ListableArrangements):
    """The distinct orders of `values` in which each stays in its block."""

    values: Array
    block: Array
    noun = "labellings"

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        arrangements = np.empty((size, self.values.size))
        shuffled = np.argsort(self.block + rng.random(arrangements.shape), axis=1)
        arrangements[:, np.argsort(self.block, kind="stable")] = self.values[shuffled]
        return arrangements

    def count(self) -> int:
        return math.prod(part.count() for _, part in self._parts())

    def numbered(self, numbers: Array) -> Array:
        """Each block is one digit of the number."""
        arrangements = np.empty((numbers.size, self.values.size))
        for own, part in self._parts():
            numbers, digit = np.divmod(numbers, part.count())
            arrangements[:, own] = part.numbered(digit)
        return arrangements

    def _parts(self) -> list[tuple[Array, Permutations]]:
        members = (self.block == b for b in range(self.block.max() + 1))
        return [(own, Permutations(self.values[own])) for own in members]


@dataclass(frozen=True)
class Signs(ListableArrangements):
    """1 or -1 for each sample. Arrangement 0 flips nothing."""

    n: int
    noun = "sign patterns"

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return 1 - 2.0 * rng.integers(2, size=(size, self.n))

    def count(self) -> int:
        return 1 << self.n

    def numbered(self, numbers: Array) -> Array:
        return np.asarray(1 - 2.0 * (numbers[:, None] >> np.arange(self.n) & 1))


@dataclass(frozen=True)
class BootstrapWeights(Arrangements):
    """How many times each sample is drawn."""

    n: int

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        drawn = rng.integers(self.n, size=(size, self.n)) + self.n * np.arange(size)[:, None]
        return np.bincount(drawn.ravel(), minlength=size * self.n).reshape(size, -1).astype(float)


@dataclass(frozen=True, eq=False)
class BootstrapWithinGroups(Arrangements):
    """How many times each sample is drawn, when each of two groups keeps its size."""

    in_second: Array

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        arrangements = np.empty((size, self.in_second.size))
        for own in (~self.in_second, self.in_second):
            arrangements[:, own] = BootstrapWeights(int(own.sum())).draw(rng, size)
        return arrangements


@dataclass(frozen=True, eq=False)
class BootstrapValues(Arrangements):
    """`values` drawn with replacement."""

    values: Array

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return np.asarray(rng.choice(self.values, (size, self.values.size)))
