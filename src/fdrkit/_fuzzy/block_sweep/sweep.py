"""One segment, swept down from its horizon.

At rank k the state V[own..., s, p, x, u] is the total weight of the ways in which the deficit does
not return to 0 after k, given:

s    the deficit at k
p    the unnamed points: p-values above c_k that are not yet assigned to a lazy test
x    the pending prefix tests, whose p-values have still to be placed between the start and c_k
u    the prefix tests under the segment's start
own  for each own group that is open, its members above c_k
"""

from functools import partial

import numpy as np

from fdrkit._core.types import Array
from fdrkit._fuzzy.block_sweep.counts import powers_over_factorials
from fdrkit._fuzzy.block_sweep.lazy import LazyProduct, real_times
from fdrkit._fuzzy.block_sweep.members import SHORT_AXIS
from fdrkit._fuzzy.block_sweep.plan import Segment
from fdrkit._fuzzy.block_sweep.tape import DEFICIT, PENDING, UNDER, UNNAMED, Tape, Term


class SegmentSweep:
    """After `run`:

    `stops[j]` is P(R = start + j), and `none` is P(R = 0) if the segment starts at rank 1.
    `rejected[i]` is the chance that a member of group i is rejected at a rank that it straddles.
    """

    def __init__(self, segment: Segment) -> None:
        self.members, self.box = segment.members, segment.box
        self.lazy, self.prefix, self.own = self.members.kinds()
        self.stops, self.none = np.zeros(self.members.n_exits), 0.0
        self.rejected = np.zeros(self.members.size.size)

        # The mean over the roots of unity picks one power of z. Half of them are conjugates.
        self.roots = np.exp(2j * np.pi * np.arange(self.box.roots) / self.box.roots)
        self.z = self.roots[: self.box.roots // 2 + 1]
        self.root_weights = np.append(1, np.full(self.z.size - 1, 2)) / self.box.roots
        self.product = LazyProduct(self.members, self.box.terms, self.z)
        self.gradients: dict[int, Array] = {}
        self.tape = Tape(np.ones((self.box.deficit, 1, 1, 1)))
        # The own groups that have an axis; the first is next to the deficit's.
        self.open: list[int] = []

    def run(self) -> None:
        members = self.members
        for row in range(members.horizon, -1, -1):
            for i in self.own[members.last[self.own] == row].tolist():
                self.tape.open_axis(self.box.own[i][row])
                self.open.append(i)
            if row < members.horizon:
                self._step_down_to(row)
            for i in self.prefix[members.last[self.prefix] == row].tolist():
                self._enter_prefix(i, row)
            if row < members.n_exits:
                self._exit(row)
        self.tape.play_backwards()
        self.product.play_backwards(self.gradients, self._credit)

    def _step_down_to(self, row: int) -> None:
        """Place everything that can fall in the slot between this critical value and the next."""
        members, tape = self.members, self.tape
        # The next deficit is s + 1, less the tests in the slot, and must stay positive. One too
        # large for the axis is treated as the largest on it, which can only lose mass.
        left = np.arange(min(self.box.deficit, row + 2))[:, None] - members.jumps[row]
        held = np.arange(tape.state.shape[DEFICIT])
        tape.multiply((left >= 0) * (np.minimum(left + 1, held[-1]) == held) * 1.0, DEFICIT)
        for i in self.open[::-1]:
            self._step_own(i, row)
        for i in self.lazy[members.first[self.lazy] == row + 1].tolist():
            self._settle_lazy(i, row)
        length = members.c[row + 1] - members.c[row]
        tape.spread(UNNAMED, 1, length, self.box.unnamed[row])
        tape.spread(PENDING, -1, length, self.box.pending[row])

    def _step_own(self, i: int, row: int) -> None:
        members, axis = self.members, DEFICIT - 1 - self.open.index(i)
        mean = members.size[i] * (members.below[row + 1, i] - members.below[row, i])
        length = self.box.own[i][row]
        if self.box.own[i][0] > SHORT_AXIS:
            self.tape.spread(axis, 1, mean, length)
        else:
            weights = powers_over_factorials(mean, min(length, self.tape.state.shape[DEFICIT]))
            self.tape.mix([(weight, {axis: r, DEFICIT: r}) for r, weight in enumerate(weights)])
        if members.first[i] > row:
            self.tape.close_axis(self._rest_of_own(i, row, members.size[i])[:, 0].real, axis)
            self.open.remove(i)

    def _rest_of_own(self, i: int, row: int, count: int) -> Array:
        """(j, roots): j of `count` members are on the axis, and the rest below or beyond."""
        members, j = self.members, np.arange(self.box.own[i][row])[:, None]
        # The steps multiplied by size^j and this divides by it, so that neither overflows.
        ways = np.cumprod(np.append(1, np.maximum(count - j[:-1], 0) / members.size[i]))[:, None]
        elsewhere = members.below[row, i] * self.z + 1 - members.below[-1, i]
        return np.asarray(ways * elsewhere ** np.maximum(count - j, 0))

    def _settle_lazy(self, i: int, row: int) -> None:
        """A test that starts in this slot is past the horizon, is an unnamed point, or is here."""
        members = self.members
        claims = members.density[i] * np.arange(self.tape.state.shape[UNNAMED])
        terms: list[Term] = [
            (1 - members.below[-1, i], {}),
            (claims, {UNNAMED: -1}),
            (members.below[row + 1, i], {DEFICIT: 1}),
        ]
        for _ in range(members.size[i]):
            self.tape.mix(terms)

    def _enter_prefix(self, i: int, row: int) -> None:
        """A test that ends in the slot above is in that slot, is pending, or is under the start."""
        members = self.members
        pending = members.density[i] * np.arange(1, self.tape.state.shape[PENDING] + 1)
        terms: list[Term] = [
            (1 - members.below[row, i], {DEFICIT: 1}),
            (pending, {PENDING: 1}),
            (members.below[0, i], {UNDER: 1}),
        ]
        for member in range(members.size[i]):
            lengthen = self.tape.state.shape[UNDER] < self.box.under[row]
            # The members are alike, so the first stands for all.
            report = None if member else partial(self._credit, i)
            self.tape.mix(terms, lengthen=lengthen, report=report)

    def _credit(self, i: int, sums: Array) -> None:
        """Add the sum over k of F_i(c_k) P(R = k | test i is below c_k) to `rejected`.

        F_i is linear in c_k, so that follows from the two sums of tape.py.
        """
        members, first = self.members, self.members.first[i]
        above_first = sums[1] - members.c[first] * sums[0]
        self.rejected[i] += members.below[first, i] * sums[0] + members.density[i] * above_first

    def _exit(self, row: int) -> None:
        """Read off P(R = k): the state at deficit 0, times the chance that N(c_k) = k."""
        members, z, state = self.members, self.z, self.tape.state
        p, x, u = (np.arange(length) for length in state.shape[UNNAMED:])
        # The factors in z. (p, roots): the lazy tests'. (rest, roots): those of all other axes.
        pick = self.root_weights * self._powers_of_z(-members.needed[row] - p)
        pick /= powers_over_factorials(1.0, p.size)[:, None]
        lazy = self.product.series[row][: p.size] * pick
        pending = powers_over_factorials(members.c[row], x.size)[:, None] * self._powers_of_z(x)
        prefix = _every_product([self._powers_of_z(u), pending])
        factors = [self._rest_of_own(i, row, members.size[i]) for i in self.open]
        rest = _every_product([prefix, *factors])

        def at(deficit: int) -> Array:
            """(p, rest)"""
            return np.moveaxis(state[..., deficit, :, :, :], UNNAMED, 0).reshape(p.size, -1)

        at_zero = at(0)
        but_lazy = real_times(at_zero, rest)
        self.stops[row] = (but_lazy * lazy).sum().real
        if members.start + row == 1:
            # R = 0 is a deficit of 1 at rank 1.
            self.none = (real_times(at(1), rest) * lazy * z).sum().real

        # With one test surely below c_k, its factor becomes z.
        if self.open:
            but_rest = real_times(at_zero.T, lazy * z).reshape(-1, *prefix.shape)
            but_own = np.einsum("opr,pr->or", but_rest, prefix)
        for place, i in enumerate(self.open):
            others = [*factors]
            others[place] = self._rest_of_own(i, row, members.size[i] - 1)
            chance = (but_own.ravel() @ _every_product(others).ravel()).real
            self.rejected[i] += members.below[row, i] * chance
        self.gradients[row] = but_lazy * pick * z
        weights = (lazy * z).conj().view(float) @ rest.view(float).T
        self.tape.read(weights.reshape(p.size, -1, len(prefix)).swapaxes(0, 1), members.c[row])

    def _powers_of_z(self, exponents: Array) -> Array:
        """(exponents, roots). A power of a root of unity is another of them."""
        return self.roots.take(np.outer(exponents, np.arange(self.z.size)) % self.roots.size)


def _every_product(factors: list[Array]) -> Array:
    """Of one row from each factor, with the last factor varying slowest."""
    products, *others = factors
    for factor in others:
        products = (factor[:, None] * products).reshape(-1, products.shape[1])
    return products
