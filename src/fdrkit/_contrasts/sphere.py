"""The largest of t statistics with any correlation, from one set of points on a sphere.

Write the statistics as R L u: L has a unit row per statistic and q columns, u is uniform on the
sphere, and R^2 / q has an F distribution. Given u, the tail of the maximum is that of R beyond
t / M, where M = max L u. So only M is simulated, and the same points serve every t.

A tiny p-value comes from the rare u that lie close to a row of L. That part of the sphere gets
points of its own, aimed at the rows and weighted for it (Owen, Maximov & Chertkov 2019).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy

from fdrkit._contrasts.maximum import Maximum, OneStatistic
from fdrkit._core import limits
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array

TARGET_SE = 1e-4
# Each replicate is a Sobol sequence with its own random digital shift.
REPLICATES, BITS = 12, 30
FEWEST_POINTS, MOST_POINTS, MOST_OPERATIONS = 1 << 12, 1 << 18, 2e9
# The largest share of the sphere that gets aimed points, and the uniform points per aimed one.
AIMED_SHARE, UNIFORM_PER_AIMED = 0.01, 8
VALUES_AT_ONCE, ROWS_AT_ONCE = 1 << 19, 8

# From L u (a column per point) and the points' weights, a vector of weighted sums.
Tally = Callable[[Array, Array], Array]


@dataclass(frozen=True, eq=False)
class Sphere:
    one: OneStatistic
    directions: Array

    @property
    def rank(self) -> int:
        return int(self.directions.shape[1])

    @cached_property
    def bin_centres(self) -> Array:
        """M is binned by its arc cosine. In more dimensions it varies less, and needs more bins."""
        count = 4096 * int(np.ceil(np.sqrt(self.rank) / 8))
        return np.cos((np.arange(count // self.one.sides) + 0.5) * np.pi / count)

    def bin_of(self, largest: Array) -> Array:
        size = self.bin_centres.size
        bins = np.arccos(np.clip(largest, -1, 1)) * (size * self.one.sides / np.pi)
        return np.asarray(np.minimum(bins.astype(np.intp), size - 1))

    def tail_given(self, t: Array, largest: Array) -> Array:
        """P(R M >= t), with a row for each t and a column for each M."""
        t = t[:, None]
        square = (t / largest) ** 2
        if self.one.df == np.inf:
            beyond = scipy.special.chdtrc(self.rank, square)
        else:
            beyond = scipy.special.fdtrc(self.rank, self.one.df, square / self.rank)
        return np.where(largest > 0, np.where(t > 0, beyond, 1), np.where(t > 0, 0, 1 - beyond))

    def averages(self, tally: Tally, judged: Callable[[Array], Array], streams: Streams) -> Array:
        """The mean of a tally over the sphere, a row per replicate.

        The points are doubled until what `judged` makes of those means is precise enough.
        """
        m, q = self.directions.shape
        operations = REPLICATES * (m * (q / 40 + 1) + 10 * q)
        limits.require_feasible(
            operations * FEWEST_POINTS, f"there are {m:,} contrasts of rank {q:,}", "use p_adjust"
        )
        at_once = 1 << int(np.clip(np.log2(VALUES_AT_ONCE / m), 7, np.log2(FEWEST_POINTS)))
        uniform = _sobol(q, at_once, streams.batch(0))
        aimed = _sobol(q + 2, at_once // UNIFORM_PER_AIMED, streams.batch(1))
        far: Array = np.zeros(1)
        near, points = far, 0
        while True:
            more = max(points, FEWEST_POINTS)
            for _ in range(more // at_once):
                far = far + np.array([_with_total(tally, *self._far(p)) for p in next(uniform)])
                near = near + np.array([_with_total(tally, *self._near(p)) for p in next(aimed)])
            points += more
            near_part = near / (points // UNIFORM_PER_AIMED)
            means = (near_part + far / far[:, -1:] * (1 - near_part[:, -1:]))[:, :-1]
            spent = points >= MOST_POINTS or 2 * points * operations > MOST_OPERATIONS
            if spent or mean_and_se(judged(means))[1].max() <= TARGET_SE:
                return np.asarray(means)

    @cached_property
    def _near_angle(self) -> float:
        """A point is near if it is within this angle of some row."""
        each = 2 * AIMED_SHARE / (len(self.directions) * self.one.sides)
        return float(np.arcsin(np.sqrt(scipy.special.betaincinv((self.rank - 1) / 2, 0.5, each))))

    @cached_property
    def _single_precision(self) -> Array:
        return self.directions.astype(np.float32)

    def _turned(self, projections: Array) -> Array:
        return np.abs(projections, out=projections) if self.one.two_sided else projections

    def _far(self, cube: Array) -> tuple[Array, Array]:
        """Uniform points. Those that fall near a row get no weight."""
        u = _unit(_normal_quantiles().take((cube * MOST_POINTS).astype(np.intp)))
        projections = self._turned(self._single_precision @ u)
        return projections, (projections.max(axis=0) <= np.cos(self._near_angle)) * 1.0

    def _near(self, cube: Array) -> tuple[Array, Array]:
        """Points near a row. Most go to the rim of that region, which has most of its area."""
        (m, q), rim, size = self.directions.shape, self._near_angle, cube.shape[1]
        angle, row = rim * (1 - cube[0] ** 2), (cube[1] * m).astype(np.intp)
        axis, across = self.directions[row].T, scipy.special.ndtri(cube[2:])
        across = _unit(across - axis * (axis * across).sum(axis=0))
        projections = self._turned(
            self.directions @ (np.cos(angle) * axis + np.sin(angle) * across)
        )

        # A point could have been aimed at any row that it is near, so their densities add up.
        is_near = projections > np.cos(rim)
        is_near[row, np.arange(size)] = True
        angles = np.clip(
            np.arccos(np.minimum(projections[is_near], 1)), 1e-9 * rim, rim * (1 - 1e-9)
        )
        log_uniform = (q - 2) * np.log(np.sin(angles)) - scipy.special.betaln((q - 1) / 2, 0.5)
        log_aimed = -np.log(2 * np.sqrt(rim * (rim - angles)) * m * self.one.sides)
        ratios = np.exp(np.minimum(log_aimed - log_uniform, 690))
        return projections, 1 / np.bincount(np.nonzero(is_near)[1], ratios, size)


def _sobol(dimensions: int, size: int, rng: np.random.Generator) -> Iterator[Iterator[Array]]:
    """Without end, each replicate's next points in the unit cube, a column per point."""
    sequence = scipy.stats.qmc.Sobol(dimensions, scramble=False, bits=BITS)
    shifts = rng.integers(1 << BITS, size=(REPLICATES, dimensions, 1), dtype=np.int32)
    while True:
        digits = (sequence.random(size).T * (1 << BITS)).astype(np.int32, order="C")
        yield (((digits ^ shift) + 0.5) / (1 << BITS) for shift in shifts)


@cache
def _normal_quantiles() -> Array:
    """Quicker to look up than to compute, and as finely spaced as the points ever get."""
    middles = (np.arange(MOST_POINTS) + 0.5) / MOST_POINTS
    return np.asarray(scipy.special.ndtri(middles), np.float32)


def _unit(columns: Array) -> Array:
    return np.asarray(columns / np.linalg.norm(columns, axis=0))


def _with_total(tally: Tally, projections: Array, weights: Array) -> Array:
    return np.append(tally(projections, weights), weights.sum())


def mean_and_se(replicates: Array) -> tuple[Array, Array]:
    mean = replicates.mean(axis=0)
    # Scaled first, as the square of a tiny p-value would underflow.
    scale = np.maximum(mean, 1e-300)
    return mean, scale * (replicates / scale).std(axis=0, ddof=1) / np.sqrt(len(replicates))


@dataclass(frozen=True, eq=False)
class Simulated(Maximum):
    sphere: Sphere
    # The distribution of M over the bins, a row per replicate.
    shares: Array

    simulated = True

    @classmethod
    def of(cls, one: OneStatistic, directions: Array, streams: Streams) -> "Simulated":
        sphere, m = Sphere(one, directions), len(directions)
        # These span the distribution, so the points do not depend on the observed statistics.
        cutoffs = one.cutoff(np.geomspace(0.9, 0.01 / m, 24))
        tails = sphere.tail_given(cutoffs, sphere.bin_centres)

        def histogram(projections: Array, weights: Array) -> Array:
            return np.bincount(sphere.bin_of(projections.max(axis=0)), weights, tails.shape[1])

        return cls(one, m, sphere, sphere.averages(histogram, lambda h: h @ tails.T, streams))

    def unbounded_tail(self, t: Array) -> tuple[Array, Array]:
        used = self.shares.any(axis=0)
        shares, centres = self.shares[:, used], self.sphere.bin_centres[used]
        parts = np.array_split(t, -(-t.size * centres.size // VALUES_AT_ONCE))
        return mean_and_se(
            np.hstack([shares @ self.sphere.tail_given(p, centres).T for p in parts])
        )


def simulated_steps(
    one: OneStatistic, directions: Array, t: Array, streams: Streams
) -> tuple[Array, Array]:
    """For ascending t: the chance that the largest of the first j statistics reaches the j-th t."""
    sphere = Sphere(one, directions)
    tails = np.vstack([sphere.tail_given(t[j : j + 1], sphere.bin_centres) for j in range(t.size)])
    starts = np.arange(0, tails.size, tails.shape[1])[:, None]

    def sums(projections: Array, weights: Array) -> Array:
        for j in range(1, t.size):
            np.maximum(projections[j - 1], projections[j], out=projections[j])
        # A few rows at a time stay in the cache.
        rows = (slice(j, j + ROWS_AT_ONCE) for j in range(0, t.size, ROWS_AT_ONCE))
        return np.hstack(
            [tails.take(sphere.bin_of(projections[r]) + starts[r]) @ weights for r in rows]
        )

    p, se = mean_and_se(sphere.averages(sums, lambda means: means, streams))
    return one.within_bounds(t, np.arange(1, t.size + 1), p, se)
