"""The weights of one fold, learnt from the others.

F_g is the least concave majorant of the distribution of bin g's p-values, and n_g counts the fold's
own tests. The thresholds t_g maximise the discoveries, sum n_g F_g(t_g), while the estimated FDR,
sum n_g t_g over that, is at most alpha. The weights are the t_g scaled to mean 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from fdrkit._core.types import Array
from fdrkit._core.warning import warn

# As in Bioconductor's IHW, smaller p-values count as 0 here.
NEGLIGIBLE_P = 1e-20
# Ways to put a linear programme to HiGHS: a factor on all its rows, and whether to presolve. The
# tolerances are absolute, so 1,000 buys three digits. But p-values near 1e-17 give pieces as
# narrow, and on a few such programmes the first and quickest way ends with no verdict.
ATTEMPTS = ((1000, False), (1000, True), (1, False), (1, True))


@dataclass(frozen=True, eq=False)
class Problem:
    """The majorants are piecewise linear, and a threshold covers some share of each piece."""

    # By bin: n_g and F_g(0).
    counts: Array
    at_zero: Array
    # By piece.
    bin: Array
    start: Array
    width: Array
    rise: Array
    alpha: float
    # Whether the penalty is on the steps between neighbours, rather than the distances from 1.
    ordered: bool

    @classmethod
    def learnt(cls, by_bin: list[Array], counts: Array, alpha: float, ordered: bool) -> "Problem":
        """`by_bin` holds each bin's p-values in the other folds, ascending."""
        xs, ys = zip(*map(_majorant, by_bin), strict=True)
        return cls(
            counts,
            at_zero=np.array([y[0] for y in ys]),
            bin=np.repeat(np.arange(len(xs)), [x.size - 1 for x in xs]),
            start=np.concatenate([x[:-1] for x in xs]),
            width=np.concatenate([x[1:] - x[:-1] for x in xs]),
            rise=np.concatenate([y[1:] - y[:-1] for y in ys]),
            alpha=alpha,
            ordered=ordered,
        )

    def weights(self, penalty_limit: float) -> Array:
        free = self._unpenalised
        mean = self._mean(free)
        if penalty_limit == 0 or mean == 0:
            return np.ones(free.size)
        penalty = float(np.abs(self._contrasts @ free).sum())
        if penalty <= penalty_limit * mean:
            return free / mean
        thresholds = self._penalised(penalty_limit, mean)
        if thresholds is None:
            # Any weights that come from the other folds alone keep the guarantee.
            warn(
                "the solver found no best weights for a fold, so the unpenalised ones were shrunk "
                "towards 1 instead; that can cost power, but the FDR is still controlled"
            )
            return 1 + (free - mean) * penalty_limit / penalty
        mean = self._mean(thresholds)
        return thresholds / mean if mean > 0 else np.ones(free.size)

    def _mean(self, thresholds: Array) -> float:
        return float(self.counts @ thresholds / max(self.counts.sum(), 1))

    @cached_property
    def _contrasts(self) -> Array:
        """The penalty sums the absolute values of these, applied to the weights."""
        identity = np.eye(self.counts.size)
        return (
            np.diff(identity, axis=0)
            if self.ordered
            else identity - self.counts / self.counts.sum()
        )

    @cached_property
    def _unpenalised(self) -> Array:
        """Take the pieces steepest first, until the FDR reaches alpha."""
        order = np.argsort(-self.rise / self.width, kind="stable")
        gains = (self.counts[self.bin] * (self.alpha * self.rise - self.width))[order]
        slack = self.alpha * self.counts @ self.at_zero + np.cumsum(gains) - gains
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.where(gains < 0, np.clip(slack / -gains, 0, 1), slack >= 0)
        return np.bincount(self.bin[order], shares * self.width[order], self.counts.size)

    def _penalised(self, limit: float, scale: float) -> Array | None:
        """A linear programme in the pieces' shares and the two signed parts of each contrast.

        `scale` is the unpenalised mean threshold. No weight can exceed 1 + limit, and no mean can
        exceed that one, so the pieces further out are left out. None if the solver gives up.
        """
        kept = self.start < (1 + limit) * scale
        width = np.minimum(self.width, (1 + limit) * scale - self.start)[kept]
        rise, bins = (self.rise / self.width)[kept] * width, self.bin[kept]
        # In units that make both sides of the FDR constraint about 1.
        share = self.counts[bins] / self.counts.sum()
        found, spent = share * self.alpha * rise / scale, share * width / scale
        n_parts = len(self._contrasts)
        rows = np.block(
            [
                [self._contrasts[:, bins] * width / scale, -np.eye(n_parts), np.eye(n_parts)],
                [-limit * spent, np.ones(2 * n_parts)],
                [spent - found, np.zeros(2 * n_parts)],
            ]
        )
        most = np.append(np.zeros(n_parts + 1), self.alpha * self._mean(self.at_zero) / scale)
        least = np.append(np.zeros(n_parts), [-np.inf, -np.inf])
        for factor, presolve in ATTEMPTS:
            solution = scipy.optimize.milp(
                np.append(-factor * found, np.zeros(2 * n_parts)),
                constraints=(scipy.sparse.csc_array(factor * rows), factor * least, factor * most),
                bounds=(0, np.append(np.ones(bins.size), np.full(2 * n_parts, np.inf))),
                options={"presolve": presolve},
            )
            if solution.success:
                shares = np.where(solution.x[: bins.size] > 1e-12, solution.x[: bins.size], 0)
                return np.bincount(bins, shares * width, self.counts.size)
        return None


def _majorant(p: Array) -> tuple[Array, Array]:
    """The corners, from 0 to 1, of the least concave majorant of the empirical distribution."""
    if p.size == 0:
        return np.array([0.0, 1.0]), np.array([0.0, 1.0])
    x = np.concatenate([[0.0], np.where(p < NEGLIGIBLE_P, 0.0, p), [1.0]])
    last = np.append(np.flatnonzero(x[1:] > x[:-1]), x.size - 1)
    x, y = x[last], np.minimum(last, p.size) / p.size
    # The slopes must fall, so the widths per unit of rise must climb. A flat end has no rise.
    climbing = y.searchsorted(1.0) + 1
    if climbing > 1:
        rises = y[1:climbing] - y[: climbing - 1]
        runs = (x[1:climbing] - x[: climbing - 1]) / rises
        corners = scipy.optimize.isotonic_regression(runs, weights=rises).blocks
        kept = np.append(corners, np.arange(climbing, x.size))
        x, y = x[kept], y[kept]
    return x, y
