"""Linear steps on the state, each of which leaves its transpose on a tape.

This is reverse-mode automatic differentiation. Played backwards, the tape carries the derivatives
(adjoints) of two sums with respect to the state: the sum over k of P(R = k), and that of
c_k P(R = k). The two stand side by side on a leading axis, so axes are numbered from the end.
"""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fdrkit._core.types import Array
from fdrkit._fuzzy.block_sweep.counts import powers_over_factorials

DEFICIT, UNNAMED, PENDING, UNDER = -4, -3, -2, -1

# A weight, and how far each axis moves. An array of weights runs along the first axis named.
Term = tuple[Array | float, dict[int, int]]


class Tape:
    def __init__(self, state: Array) -> None:
        self.state = state
        self._transposes: list[Callable[[Array], Array]] = []

    def play_backwards(self) -> None:
        adjoints = np.zeros((2, *self.state.shape))
        while self._transposes:
            adjoints = self._transposes.pop()(adjoints)

    def read(self, weights: Array, c: float) -> None:
        """Record that P(R = k) is the sum of these weights times the state at deficit 0."""

        def transpose(adjoints: Array) -> Array:
            at_zero = adjoints[..., 0, :, :, :]
            at_zero += np.multiply.outer([1, c], weights.reshape(at_zero.shape[1:]))
            return adjoints

        self._transposes.append(transpose)

    def multiply(self, matrix: Array, axis: int) -> None:
        self.state = _along(matrix, self.state, axis)
        self._transposes.append(lambda adjoints: _along(matrix.T, adjoints, axis))

    def open_axis(self, length: int) -> None:
        """A new first axis, with everything at 0 on it."""
        opened = np.zeros((length, *self.state.shape))
        opened[0], self.state = self.state, opened
        self._transposes.append(lambda adjoints: np.ascontiguousarray(adjoints[:, 0]))

    def close_axis(self, weights: Array, axis: int) -> None:
        self.multiply(weights[None], axis)
        self.state = self.state.squeeze(axis)
        self._transposes.append(lambda adjoints: np.expand_dims(adjoints, axis))

    def mix(
        self,
        terms: Sequence[Term],
        *,
        lengthen: bool = False,
        report: Callable[[Array], None] | None = None,
    ) -> None:
        """A sum of shifted copies; `lengthen` adds a place on the last axis.

        `report` gets the two sums as they would be if this step were left out.
        """
        old, seen = self.state.shape, self.state if report else None
        new = (*old[:-1], old[-1] + lengthen)
        moves = [_move(term, old, new) for term in terms]

        def transpose(adjoints: Array) -> Array:
            if report and seen is not None:
                report(adjoints[..., : old[-1]].reshape(2, -1) @ seen.ravel())
            return _summed(adjoints, (2, *old), [(w, to, start) for w, start, to in moves])

        self.state = _summed(self.state, new, moves)
        self._transposes.append(transpose)

    def spread(self, axis: int, sign: int, length: float, size: int) -> None:
        """r points fall in a slot, with weight length^r / r!.

        The deficit rises by r, and `axis` moves by sign * r and gets this size.
        """
        old, deficits = self.state.shape[axis], np.arange(self.state.shape[DEFICIT])
        if old == size == 1:
            return
        matrix = np.tril(
            powers_over_factorials(length, deficits.size)[deficits[:, None] - deficits]
        )
        self.state = _along_diagonals(matrix, self.state, axis, sign, size)
        self._transposes.append(
            lambda adjoints: _along_diagonals(matrix.T, adjoints, axis, sign, old)
        )


def _along(matrix: Array, values: Array, axis: int) -> Array:
    before, after = values.shape[:axis], values.shape[axis:][1:]
    product = matrix @ values.reshape(-1, values.shape[axis], prod(after))
    return np.asarray(product.reshape(*before, len(matrix), *after))


def _move(term: Term, old: tuple[int, ...], new: tuple[int, ...]) -> tuple[Any, Any, Any]:
    """The weight, and the parts of the old and the new state that a term joins."""
    weight, shifts = term
    starts, ends = [slice(None)] * len(old), [slice(None)] * len(old)
    for axis in {*shifts, UNDER}:
        by = shifts.get(axis, 0)
        count = max(min(old[axis], new[axis] - by) - max(-by, 0), 0)
        starts[axis] = slice(max(-by, 0), max(-by, 0) + count)
        ends[axis] = slice(max(by, 0), max(by, 0) + count)
    if isinstance(weight, np.ndarray):
        axis = next(iter(shifts))
        weight = weight[starts[axis]].reshape(-1, *[1] * (-1 - axis))
    return weight, (..., *starts), (..., *ends)


def _summed(values: Array, shape: tuple[int, ...], moves: list[tuple[Any, Any, Any]]) -> Array:
    total = np.zeros(shape)
    (weight, start, to), *others = moves
    np.multiply(weight, values[start], out=total[to])
    for weight, start, to in others:
        total[to] += weight * values[start]
    return total


def _along_diagonals(matrix: Array, values: Array, axis: int, sign: int, size: int) -> Array:
    """In a copy whose rows are slanted, each diagonal is a column, so one product serves all."""
    values = np.moveaxis(values, (DEFICIT, axis), (0, 1))
    n_rows, n_columns, *rest = values.shape
    slanted = np.zeros((n_rows, max(size, n_columns) + n_rows - 1, *rest))

    def upright(array: Array, width: int) -> Array:
        strides = array.strides[0] - sign * array.strides[1], *array.strides[1:]
        return as_strided(array[0, (n_rows - 1) * (sign > 0) :], (n_rows, width, *rest), strides)

    upright(slanted, n_columns)[...] = values
    product = (matrix @ slanted.reshape(n_rows, -1)).reshape(slanted.shape)
    return np.moveaxis(upright(product, size), (0, 1), (DEFICIT, axis))
