"""Which subsets of the tests to examine for the maximum in (4.3)."""

import numpy as np

from fdrkit._core.types import Array

# Up to this many tests, every subset is examined.
MOST_LISTED = 18


def over_subsets(values: Array, *, supersets: bool) -> Array:
    """For each bit mask, the sum of `values` over its subsets or its supersets."""
    totals = values.astype(np.float64)
    for bit in range(values.size.bit_length() - 1):
        pairs = totals.reshape(-1, 2, 1 << bit)
        pairs[:, int(not supersets)] += pairs[:, int(supersets)]
    return totals


def largest_by_size(by_mask: Array) -> Array:
    """The maximum over the subsets of each size m0 = 2..m-1."""
    largest = np.zeros(by_mask.size.bit_length())
    np.maximum.at(largest, np.bitwise_count(np.arange(by_mask.size)), by_mask)
    return largest[2:-1]


def tight_orders(corr: Array) -> list[Array]:
    """Orders of the tests whose beginnings are strongly correlated sets, found greedily.

    One peels off the least correlated test again and again. The others grow from the most
    correlated pair, and from the test that is most correlated with the rest.
    """
    m = len(corr)
    pairs = corr - np.eye(m)
    strength, peeled = pairs.sum(axis=0), []
    for _ in range(m):
        peeled.append(weakest := int(strength.argmin()))
        strength = strength - pairs[weakest]
        strength[weakest] = np.inf
    orders = [np.array(peeled[::-1])]
    for seed in {int(pairs.argmax()) // m, int(pairs.sum(axis=0).argmax())}:
        grown, pull = [seed], np.zeros(m)
        for _ in range(m - 1):
            pull += pairs[grown[-1]]
            pull[grown[-1]] = -np.inf
            grown.append(int(pull.argmax()))
        orders.append(np.array(grown))
    return orders
