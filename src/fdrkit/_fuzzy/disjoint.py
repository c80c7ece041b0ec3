"""Fuzzy BH in closed form, when the intervals do not overlap (Kulinskaya & Lewin, section 4.2)."""

import numpy as np

from fdrkit._core.arrays import concatenated_ranges
from fdrkit._core.saddle_point import log_binomial
from fdrkit._core.types import Array
from fdrkit._fuzzy.problem import StepUpProblem, chance_below

# An overlap of this share of an interval is rounding in its ends.
ROUNDING_OVERLAP = 1e-13


def disjoint_tau(problem: StepUpProblem) -> Array | None:
    """tau of each group, or None if the closed form does not apply."""
    if not problem.linear:
        return None
    below = problem.top <= problem.first
    groups = np.flatnonzero(~below & (problem.bottom <= problem.last))
    groups = groups[np.lexsort((problem.upper[groups], problem.lower[groups]))]
    lower, upper, size = problem.lower[groups], problem.upper[groups], problem.size[groups]
    width = upper - lower
    if (upper[:-1] - lower[1:] > ROUNDING_OVERLAP * np.minimum(width[:-1], width[1:])).any():
        return None

    # One entry per test, the k-th of l with the same interval. t is the paper's T(k, l): the chance
    # that exactly k of those are rejected, given that no test in a higher interval is.
    tie = np.repeat(np.arange(groups.size), size)
    k, length = concatenated_ranges(np.ones_like(size), size).astype(float), size[tie].astype(float)
    ranks = problem.size[below].sum() + np.arange(tie.size)
    q = chance_below(lower[tie], upper[tie], problem.critical[ranks])
    q_last = q[np.cumsum(size) - 1][tie]
    none_later = np.divide(1 - q_last, 1 - q, out=(k == length).astype(float), where=q < 1)
    t = np.exp(log_binomial(k, length, q, 1 - q)) * none_later

    own_share = np.bincount(tie, t * k / length, groups.size)
    none_rejected = np.clip(1 - np.bincount(tie, t, groups.size), 0, 1)
    none_above = np.append(np.cumprod(none_rejected[::-1])[::-1][1:], 1.0)[: groups.size]
    tau = below.astype(float)
    tau[groups] = (1 - none_above) + none_above * own_share
    return np.where(problem.top <= problem.least, 1.0, tau)
