"""The full sweep: down all the ranks of the window, and back up.

The forward pass carries the joint distribution of how many tests on each axis are still below c_k.
The states with N(c_k) >= k are removed, and their mass is P(R = k).

Each step also saves its adjoint (transpose) in a list, the tape, as in reverse-mode automatic
differentiation. The backward pass applies these in reverse. It carries, for each axis and state,
the expected number of that axis's members that are rejected in the end. Those members are
exchangeable, so a group's share is known where it enters, and one pass serves every test.
"""

from collections.abc import Callable

import numpy as np

from fdrkit._core.saddle_point import log_binomial, log_factorials
from fdrkit._core.types import Array
from fdrkit._fuzzy.full_sweep.plan import Plan
from fdrkit._fuzzy.problem import StepUpProblem, plausible_counts

NEGLIGIBLE_EDGE = 1e-17


def swept_tau(problem: StepUpProblem, plan: Plan) -> Array:
    """tau of each group."""
    size = problem.size[plan.groups]
    sweep = _Sweep(size)
    needed = (problem.ranks - problem.surely_below()).astype(int)
    stopping = np.zeros(needed.size)
    entering = 0
    for rank in range(problem.last, problem.first - 1, -1):
        while entering < size.size and plan.entry_rank[entering] == rank:
            chances = {int(plan.thinning_axis[entering]): float(plan.thinning_chance[entering])}
            if plan.fixed_axis[entering] >= 0:
                chances[int(plan.fixed_axis[entering])] = float(plan.fixed_chance[entering])
            sweep.enter(entering, chances)
            entering += 1
        stopping[rank - problem.first] = sweep.stop_at(needed[rank - problem.first])
        for axis in list(sweep.axes):
            if rank == plan.axis_last_rank[axis]:
                sweep.close(axis)
            elif not np.isnan(lower := plan.axis_lower[axis]):
                next_value, value = problem.critical[rank - 2 : rank]
                sweep.thin(axis, (next_value - lower) / (value - lower))
        sweep.trim()

    # A test is rejected for certain if R >= top. The backward pass gives its chance for lower R.
    at_least = np.append(np.cumsum(stopping[::-1])[::-1], 0.0)
    reaches_top = at_least[np.clip(problem.top - problem.first, 0, stopping.size)]
    tau = np.where(problem.top <= problem.least, 1.0, reaches_top)
    tau[plan.groups] += sweep.rejected_after_entry() / size
    return tau


class _Sweep:
    """`state[s]` is the chance that R is not yet found, and the axes count `origin + s` tests."""

    def __init__(self, group_sizes: Array) -> None:
        self.axes: list[int] = []
        self.origin: list[int] = []
        self.state: Array = np.ones(())
        self.tape: list[Callable[[Array], Array]] = []
        self.group_sizes = group_sizes
        self.rejected = np.zeros(group_sizes.size)
        self.log_factorial = log_factorials(int(group_sizes.sum()))
        self.size_when_trimmed = 1

    def rejected_after_entry(self) -> Array:
        """The expected number of each group that are rejected at its entry rank or below."""
        expected = np.zeros((len(self.axes), *self.state.shape))
        while self.tape:
            expected = self.tape.pop()(expected)
        return self.rejected

    def counts(self, dim: int) -> Array:
        """The members along one dimension, shaped to broadcast against the state."""
        trailing = (1,) * (self.state.ndim - dim - 1)
        return (self.origin[dim] + np.arange(self.state.shape[dim])).reshape(-1, *trailing)

    def enter(self, group: int, chances: dict[int, float]) -> None:
        """Add a group whose tests each land on the given axes with the given chances."""
        for axis in chances:
            if axis not in self.axes:
                self.axes.append(axis)
                self.origin.append(0)
                self.state = self.state[..., None]
                self.tape.append(lambda expected: expected[:-1, ..., 0])
        dims = [self.axes.index(axis) for axis in chances]
        least, outcomes = _outcomes(int(self.group_sizes[group]), list(chances.values()))
        before, counts_before = self.state, [self.counts(dim) for dim in dims]
        shape, placements = list(before.shape), []
        for j, dim in enumerate(dims):
            shape[dim] += max(arrivals[j] for arrivals, _ in outcomes) - least[j]
            self.origin[dim] += least[j]
        self.state = np.zeros(shape)
        for arrivals, weight in outcomes:
            place = [slice(None)] * before.ndim
            for dim, count, fewest in zip(dims, arrivals, least, strict=True):
                place[dim] = slice(count - fewest, count - fewest + before.shape[dim])
            self.state[tuple(place)] += weight * before
            placements.append((slice(None), *place))
        counts_after = [np.maximum(self.counts(dim), 1) for dim in dims]

        def adjoint(expected: Array) -> Array:
            for dim, members in zip(dims, counts_after, strict=True):
                expected[dim] /= members
            earlier = np.zeros((expected.shape[0], *before.shape))
            for (arrivals, weight), place in zip(outcomes, placements, strict=True):
                part = weight * expected[place]
                earlier += part
                for dim, count in zip(dims, arrivals, strict=True):
                    if count:
                        self.rejected[group] += count * np.vdot(before, part[dim])
            for dim, members in zip(dims, counts_before, strict=True):
                earlier[dim] *= members
            return earlier

        self.tape.append(adjoint)
        if self.state.size > 1.3 * self.size_when_trimmed:
            self.trim()

    def stop_at(self, needed: int) -> float:
        """Remove and return the mass of the states with at least `needed` members."""
        counts = [self.counts(dim) for dim in range(self.state.ndim)]
        stops = np.asarray(sum(counts) >= needed)
        mass = float(self.state.sum(where=stops))
        self.state = np.where(stops, 0.0, self.state)

        def adjoint(expected: Array) -> Array:
            for dim, members in enumerate(counts):
                np.copyto(expected[dim], members, where=stops)
            return expected

        self.tape.append(adjoint)
        return mass

    def thin(self, axis: int, survival: float) -> None:
        """Each member of the axis stays below the next critical value with this chance."""
        dim = self.axes.index(axis)
        now = self.counts(dim).reshape(-1, 1)
        fewest = int(plausible_counts(now[0], now[0] * survival)[0][0]) if survival > 0 else 0
        kept = np.arange(fewest, now[-1, 0] + 1 if survival > 0 else 1)
        lost = np.maximum(now - kept, 0)
        table = self.log_factorial
        log_chance = (table[now] - table[kept] - table[lost]).astype(np.float64)
        if survival > 0:
            log_chance += kept * np.log(survival) + lost * np.log1p(-survival)
        matrix = np.exp(np.where(kept <= now, log_chance, -np.inf))
        self.state, self.origin[dim] = _along(matrix.T, self.state, dim), fewest
        self.tape.append(lambda expected: _along(matrix, expected, dim + 1))

    def close(self, axis: int) -> None:
        """Drop an axis that no lower critical value reaches."""
        dim = self.axes.index(axis)
        length = self.state.shape[dim]
        self.state = self.state.sum(axis=dim)
        del self.axes[dim], self.origin[dim]

        def adjoint(expected: Array) -> Array:
            with_layer = np.insert(expected, dim, 0.0, axis=0)
            return np.repeat(np.expand_dims(with_layer, dim + 1), length, axis=dim + 1)

        self.tape.append(adjoint)

    def trim(self) -> None:
        """Cut off the ends of each axis that hold no mass worth carrying."""
        shape, kept = self.state.shape, []
        for dim, length in enumerate(shape):
            margin = self.state.sum(axis=tuple(d for d in range(len(shape)) if d != dim))
            start = min(int(margin.cumsum().searchsorted(NEGLIGIBLE_EDGE)), length - 1)
            stop = length - int(margin[::-1].cumsum().searchsorted(NEGLIGIBLE_EDGE))
            kept.append(slice(start, max(stop, start + 1)))
            self.origin[dim] += start
        self.state = np.asarray(self.state[tuple(kept)])
        self.size_when_trimmed = self.state.size

        def adjoint(expected: Array) -> Array:
            padded = np.zeros((len(shape), *shape))
            padded[(slice(None), *kept)] = expected
            return padded

        if self.state.shape != shape:
            self.tape.append(adjoint)


def _along(matrix: Array, tensor: Array, dim: int) -> Array:
    """Multiply one dimension of a tensor by a matrix."""
    shape = tensor.shape
    trailing = int(np.prod(shape[dim + 1 :]))
    if trailing < 8:
        return np.moveaxis(np.tensordot(tensor, matrix, (dim, 1)), -1, dim)
    product: Array = matrix @ tensor.reshape(-1, shape[dim], trailing)
    return product.reshape(*shape[:dim], -1, *shape[dim + 1 :])


def _outcomes(n: int, chances: list[float]) -> tuple[list[int], list[tuple[list[int], float]]]:
    """The multinomial arrivals of n tests on one or two axes: their minima, and their chances."""
    if n == 1:
        nothing = [0] * len(chances)
        lands = [([int(i == j) for i in range(len(chances))], c) for j, c in enumerate(chances)]
        return nothing, [(nothing, max(1 - sum(chances), 0.0)), *lands]
    ranges = [plausible_counts(n, n * chance) for chance in chances]
    grids = np.meshgrid(*(np.arange(int(low), int(high) + 1.0) for low, high in ranges))
    arrivals = np.column_stack([grid.ravel() for grid in grids])
    arrivals = arrivals[arrivals.sum(axis=1) <= n]
    log_weight, remaining, unused = np.zeros(len(arrivals)), np.full(len(arrivals), float(n)), 1.0
    for count, chance in zip(arrivals.T, chances, strict=True):
        share = np.asarray(min(chance / unused, 1.0) if unused > 0 else 0.0)
        log_weight += log_binomial(count, remaining, share, 1 - share)
        remaining, unused = remaining - count, unused - chance
    matters = log_weight > np.log(1e-20)
    counts = arrivals[matters].astype(int)
    weights = np.exp(log_weight[matters])
    return counts.min(axis=0).tolist(), list(zip(counts.tolist(), weights.tolist(), strict=True))
