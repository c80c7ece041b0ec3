"""The product over the lazy tests that start below c_k, built upwards through a segment.

This is L(z, y) of docs/block-sweep.md. Each test is a factor F(c_k) z + v + d z y: it lies below
c_k, or past the horizon, or is one of the unnamed points. Unlike there, the last case carries a z
too, so that raising c_k is a plain shift of y. A series is a polynomial in y at each root of unity
z, as (terms, roots). No factor is ever divided out, since one can vanish at z = -1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from fdrkit._core.types import Array
from fdrkit._fuzzy.block_sweep.members import Members


@dataclass(frozen=True)
class _Factor:
    group: int
    # The product of all its members' factors, without the negligible terms.
    series: Array
    # The product so far, with all but one of this group's members.
    without_one: Array


class LazyProduct:
    def __init__(self, members: Members, terms: int, z: Array) -> None:
        self.members, lazy = members, members.kinds()[0]
        # For each exit row: the product, the shift that led to it, and the groups that joined.
        self.series: list[Array] = []
        self._shifts: list[Array] = []
        self._joined: list[list[_Factor]] = []
        powers, beyond = np.arange(terms), members.beyond
        ways, gaps = (
            scipy.special.comb(powers, powers[:, None]),
            np.maximum(powers - powers[:, None], 0),
        )
        product = np.zeros((terms, z.size), dtype=complex)
        product[0] = 1
        lengths = np.minimum(members.most_in_view(np.arange(beyond.size)), terms).tolist()
        for row, step in enumerate(np.diff(members.c[: members.n_exits], prepend=0)):
            self._shifts.append(ways * step**gaps)
            product = real_times(self._shifts[-1], product)
            self._joined.append([])
            for i in lazy[members.first[lazy] == row].tolist():
                one = np.array([members.below[row, i] * z + beyond[i], members.density[i] * z])
                without_one, series = product, one
                if (size := int(members.size[i])) > 1:
                    others = _power(one[0], one[1], size - 1, lengths[i])
                    without_one = _times(product, others)
                    series = _times(np.vstack([others, 0 * z])[: lengths[i]], one)
                product = _times(without_one, one)
                self._joined[-1].append(_Factor(i, series, without_one))
            self.series.append(product)

    def play_backwards(
        self, gradients: dict[int, Array], credit: Callable[[int, Array], None]
    ) -> None:
        """Pass each group's two sums (see tape.py) to `credit`.

        `gradients[row]` is the derivative of P(R = k) in that row's series, times z: the factor of
        a test that is surely below c_k.
        """
        adjoints = np.zeros((2, *self.series[0].shape), dtype=complex)
        for row in reversed(range(len(self.series))):
            adjoints[:, : len(gradients[row])] += [
                gradients[row],
                self.members.c[row] * gradients[row],
            ]
            for factor in reversed(self._joined[row]):
                credit(factor.group, (adjoints.reshape(2, -1) @ factor.without_one.ravel()).real)
                adjoints = _times(adjoints, factor.series, transposed=True)
            adjoints = real_times(self._shifts[row].T, adjoints)


def real_times(matrix: Array, series: Array) -> Array:
    return np.asarray((matrix @ series.view(float)).view(complex))


def _power(a: Array, b: Array, n: int, terms: int) -> Array:
    """The first terms of (a + b y)^n."""
    last = min(n, terms - 1)
    of_a, of_b = [a ** (n - last)], [np.ones_like(b)]
    for r in range(1, last + 1):
        of_a.append(of_a[-1] * a)
        of_b.append(of_b[-1] * b * ((n - r + 1) / r))
    return np.asarray(np.multiply(of_b, of_a[::-1]))


def _times(series: Array, factor: Array, *, transposed: bool = False) -> Array:
    """Their product, without the terms past the end of `series`."""
    product = series * factor[0]
    for r in range(1, min(len(factor), series.shape[-2])):
        to, start = (slice(r, None), slice(-r))[:: -1 if transposed else 1]
        product[..., to, :] += factor[r] * series[..., start, :]
    return np.asarray(product)
