"""The conditional maximum likelihood odds ratio and its exact interval, for many tables at once.

Given the margins, the first cell X has P(X = a + j) / P(X = a) = w_j psi^j. Each of the three
answers is the odds ratio psi at which a sum over j > 0 stands in a given ratio to a sum over j < 0.
The log of that ratio rises with log psi at a slope of at least 1, so Newton's method is quick.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy

from fdrkit._core.arrays import distinct_rows
from fdrkit._core.saddle_point import log_poisson
from fdrkit._core.types import Array

# Outcomes this many standard deviations beyond the mean change no digit of a sum.
NEGLIGIBLE_DEVIATIONS = 9
# A longer sum is smooth in j, and a Gauss rule with few nodes gives it.
MOST_TERMS, GAUSS_NODES = 1024, 64
VALUES_AT_ONCE = 1 << 15
# Newton's method then leaves an error of about this squared, in standard errors.
LAST_STEP = 1e-6
SWAPPED_COLUMNS = [1, 0, 3, 2]


def odds_ratios(cells: Array, below: float, above: float) -> Array:
    """Rows estimate, low, high for tables a, b, c, d.

    `below` and `above` are the chances that the truth is beyond each limit; 0 leaves it open.
    """
    examples, case_of_table = distinct_rows(*cells.T)
    cells = cells[examples]
    deviations = NEGLIGIBLE_DEVIATIONS + abs(scipy.special.ndtri(max(below, above)))
    # The second term allows for the long tail of a small count.
    reach = deviations * _spread(cells) + deviations**2 / 2
    answers = np.empty((3, len(cells)))
    for rows, terms in _batches(reach):
        answers[:, rows] = _solved(cells[rows], terms, below, above)
    return answers[:, case_of_table]


def _spread(cells: Array) -> Array:
    """Roughly the standard deviation of X, and one over that of the log odds ratio."""
    return np.asarray((1 / (cells + 0.5)).sum(axis=1) ** -0.5)


def _batches(reach: Array) -> Iterator[tuple[Array, int]]:
    """Tables whose sums are about equally long, and that length."""
    lengths = np.ceil(2 ** (np.ceil(3 * np.log2(reach)) / 3)).astype(np.int64)
    for terms in np.unique(lengths).tolist():
        rows = np.flatnonzero(lengths == terms)
        values = rows.size * (terms if terms <= MOST_TERMS else GAUSS_NODES)
        yield from ((part, terms) for part in np.array_split(rows, -(-values // VALUES_AT_ONCE)))


@dataclass(frozen=True)
class _Side:
    """The terms on one side of the observed table, a row per table."""

    steps: Array
    log_terms: Array
    with_observed: bool = False

    def log_sum(self, rows: Array, shift: Array) -> tuple[Array, Array]:
        """The log of the sum when log psi is moved by `shift`, and its derivative."""
        terms = self.log_terms[rows] + shift[:, None] * self.steps
        largest = terms.max(axis=1, initial=0 if self.with_observed else -np.inf)
        terms -= largest[:, None]
        # exp is slow where it underflows.
        np.exp(np.maximum(terms, -100, out=terms), out=terms)
        total = terms.sum(axis=1) + (np.exp(-largest) if self.with_observed else 0)
        return largest + np.log(total), terms @ self.steps / total

    def times_steps(self) -> "_Side":
        return replace(self, log_terms=self.log_terms + np.log(self.steps))


def _side(cells: Array, terms: int, start: Array) -> _Side:
    """P(X = a + j) / P(X = a) for j from 1, at the odds ratio `start`."""
    a, b, c, d = cells.T[:, :, None]
    if terms > MOST_TERMS:
        # X is four Poisson counts given their margins, and every cell is far above `terms`.
        steps, weights = _gauss_rule(terms)
        log_terms = np.log(weights) + steps * np.log(start[:, None] * (b / a) * (c / d))
        for cell, sign in ((a, 1), (b, -1), (c, -1), (d, 1)):
            log_terms += log_poisson(cell + sign * steps, cell, sign * steps)
            log_terms -= log_poisson(cell, cell)
        return _Side(steps, log_terms)
    steps = np.arange(1.0, np.clip(np.minimum(b, c).max(), 1, terms) + 1)
    ratios = np.maximum(np.minimum(b, c) + 1 - steps, 0) * np.abs(np.maximum(b, c) + 1 - steps)
    ratios *= start[:, None] / ((a + steps) * (d + steps))
    with np.errstate(divide="ignore"):
        return _Side(steps, np.cumsum(np.log(ratios), axis=1))


@cache
def _gauss_rule(terms: int) -> tuple[Array, Array]:
    """Nodes and weights that give the sum of a polynomial over 1..terms (Golub & Welsch 1969)."""
    k = np.arange(1.0, GAUSS_NODES)
    recurrence = k / 2 * np.sqrt((float(terms) ** 2 - k**2) / (4 * k**2 - 1))
    nodes, vectors = np.linalg.eigh(np.diag(recurrence, -1))
    return nodes + (terms + 1) / 2, terms * vectors[0] ** 2


def _solved(cells: Array, terms: int, below: float, above: float) -> Array:
    a, b, c, d = (cells + 0.5).T
    start, spread = a * d / (b * c), _spread(cells)
    up, down = _side(cells, terms, start), _side(cells[:, SWAPPED_COLUMNS], terms, 1 / start)
    can_rise, can_fall = cells[:, 1:3].min(axis=1) > 0, cells[:, ::3].min(axis=1) > 0

    def limit(tail: _Side, rest: _Side, chance: float, exists: Array) -> Array:
        """The shift at which the observed table and those of `tail` have this chance."""
        shift = np.full(len(cells), -np.inf)
        if chance:
            rows = np.flatnonzero(exists)
            guess = (scipy.special.ndtri(chance) / spread - 0.5 / spread**2 * (spread > 1))[rows]
            tail = replace(tail, with_observed=True)
            shift[rows] = _root(tail, rest, scipy.special.logit(chance), rows, guess)
        return shift

    # A table with an empty row or column says nothing about the odds ratio.
    estimate = np.select([can_rise, can_fall], [-np.inf, np.inf], np.nan)
    inner = np.flatnonzero(can_rise & can_fall)
    estimate[inner] = _root(up.times_steps(), down.times_steps(), 0, inner, np.zeros(inner.size))
    low, high = limit(up, down, below, can_fall), -limit(down, up, above, can_rise)
    return np.asarray(start * np.exp([estimate, low, high]))


def _root(top: _Side, bottom: _Side, log_ratio: float, rows: Array, guess: Array) -> Array:
    """The shift at which log(top / bottom) is `log_ratio`, where `bottom` is shifted back."""
    shift, active = guess.copy(), np.arange(rows.size)
    low, high = np.full(rows.size, -np.inf), np.full(rows.size, np.inf)
    while active.size:
        at = shift[active]
        over, rise = top.log_sum(rows[active], at)
        under, fall = bottom.log_sum(rows[active], -at)
        excess = over - under - log_ratio
        low[active[excess < 0]], high[active[excess > 0]] = at[excess < 0], at[excess > 0]
        shift[active] = at - excess / (rise + fall)
        active = active[np.abs(excess) > LAST_STEP]
        # Bisection takes over where a step would undo an earlier one.
        astray = active[(shift[active] <= low[active]) | (shift[active] >= high[active])]
        shift[astray] = (low[astray] + high[astray]) / 2
    return shift
