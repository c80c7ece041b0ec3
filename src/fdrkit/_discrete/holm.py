"""Discrete Holm: with the tests in order of p, step k sums F_j(t) over the tests j >= k."""

import numpy as np

from fdrkit._core.types import Array
from fdrkit._discrete.conditions import UP_TO_ROUNDING, as_rows
from fdrkit._exact.supports import SupportTable, is_last_of_its_kind


def order_of(p: Array) -> Array:
    """Ascending; p-values that differ only by rounding keep their order."""
    order = np.argsort(p)
    kind = np.empty(p.size, dtype=np.intp)
    kind[order] = np.append(0, np.cumsum(is_last_of_its_kind(p[order]))[:-1])
    return np.argsort(kind, kind="stable")


def holm_adjusted(table: SupportTable, p: Array) -> Array:
    """`p` holds values of the table."""
    order = np.argsort(p)
    ordered, own = p[order], np.sort(table.first_above(p, table.group) - 1)
    increments = np.zeros(p.size + 1)
    for positions, groups in table.batches():
        # A value adds its step once for each test of its support whose p-value is not below it.
        tests = own.searchsorted(table.offsets[groups + 1]) - own.searchsorted(positions)
        values = table.values[positions]
        steps = np.where(positions > table.offsets[groups], np.diff(values, prepend=0), values)
        place = (ordered * UP_TO_ROUNDING).searchsorted(values)
        increments += np.bincount(place, tests * steps, p.size + 1)
    # A test leaves the sum after its own step, when its term is its p-value.
    sums = np.cumsum(increments[:-1] - np.append(0, ordered[:-1]))
    adjusted = np.empty(p.size)
    adjusted[order] = np.minimum(np.maximum.accumulate(sums), 1.0)
    return adjusted


def holm_critical_values(table: SupportTable, p: Array, alpha: float) -> Array:
    """The largest attainable t at which step k's sum is at most alpha. It rises with k."""
    leaving, critical = table.group[order_of(p)].tolist(), list[float]()
    # Every sum is within alpha up to here.
    at_start = table.largest_within(alpha / p.size)
    terms, members = at_start.tolist(), table.sizes.tolist()
    total, passing = float(table.sizes @ at_start), float(at_start.max())
    positions, groups = table.steps_between(alpha / p.size, 1.0)
    order = np.argsort(table.values[positions])
    values = table.values[positions[order]]
    for group, t, is_last in as_rows(groups[order], values, is_last_of_its_kind(values)):
        total += members[group] * (t - terms[group])
        terms[group] = t
        if is_last:
            while total > alpha * UP_TO_ROUNDING and len(critical) < p.size:
                total -= terms[leaving[len(critical)]]
                members[leaving[len(critical)]] -= 1
                critical.append(passing)
            if len(critical) == p.size:
                break
            passing = t
    return np.array(critical + [passing] * (p.size - len(critical)))
