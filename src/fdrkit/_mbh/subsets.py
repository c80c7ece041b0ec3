"""The maximum over subsets in (4.3), from simulated tests. It must never be too small.

`below[i, d]` says whether test i's p-value is at most t in draw d. Each function gives, for
m0 = 2..m-1, the share of draws in which the worst subset of m0 tests is wholly below.
"""

import math

import numpy as np

from fdrkit._core.types import Array

# Up to this many tests, or this many different subsets, every subset is examined.
MOST_LISTED = 18
MOST_SUBSETS = 1 << MOST_LISTED


def exchangeable_classes(corr: Array) -> list[Array] | None:
    """The tests in classes, within which swapping two tests leaves `corr` as it is.

    Subsets that take equally many from each class are then alike. None if they are still too many.
    """
    unplaced, classes, subsets = np.arange(len(corr)), [], 1
    while unplaced.size:
        first = unplaced[0]
        differs = np.abs(corr[unplaced] - corr[first]) > 1e-12
        # A pair's own two entries are not compared.
        differs[:, first] = differs[np.arange(unplaced.size), unplaced] = False
        alike = ~differs.any(axis=1)
        classes.append(unplaced[alike])
        unplaced, subsets = unplaced[~alike], subsets * (int(alike.sum()) + 1)
        if subsets > MOST_SUBSETS:
            return None
    return classes


def worst_listed(below: Array, classes: list[Array]) -> Array:
    """Examine every subset, each as the first few tests of each class."""
    shape = tuple(members.size + 1 for members in classes)
    # A draw's code has a digit per class: how many of its first tests in a row are below.
    code = np.zeros(below.shape[1], dtype=np.int32)
    for members in classes:
        code *= members.size + 1
        all_so_far = np.ones(below.shape[1], dtype=bool)
        for test in members:
            all_so_far &= below[test]
            code += all_so_far
    # Summing from the far end of each axis gives the draws with at least so many of each class.
    draws, sizes = np.bincount(code, minlength=math.prod(shape)), np.zeros(1, dtype=np.intp)
    for length in shape:
        by_class = draws.reshape(sizes.size, length, -1)
        for taken in range(length - 1, 0, -1):
            by_class[:, taken - 1] += by_class[:, taken]
        sizes = np.add.outer(sizes, np.arange(length)).ravel()
    return largest_by_size(draws / below.shape[1], sizes)


def worst_bounded(below: Array) -> Array:
    """An upper bound: a subset is below only when each of its tests is, and m0 tests in all.

    So each of the m0 members limits the subset's chance, and the best case is the m0 tests with
    the highest limits. Leaving out one test matters most, and that case is exact.
    """
    m, count = below.shape
    totals = below.sum(axis=0, dtype=np.int16)
    descending = np.argsort(-totals, kind="stable")
    with_at_least = np.cumsum(np.bincount(totals, minlength=m + 1)[::-1])[::-1]
    m0 = np.arange(2, m)
    # limits[i, m0 - 2] counts the draws in which test i is below, among at least m0.
    limits = np.empty((m, m0.size), dtype=np.intp)
    for test in range(m):
        places = np.flatnonzero(below[test].take(descending[: with_at_least[2]]))
        limits[test] = places.searchsorted(with_at_least[m0])
    worst = np.sort(limits, axis=0)[m - m0, m0 - 2]
    worst[-1] = with_at_least[m] + (~below[:, totals == m - 1]).sum(axis=1).max()
    return np.asarray(worst / count)


def weakest_links(corr: Array) -> Array:
    """For m0 = 2..m-1, a correlation that some pair in every subset of m0 tests does not exceed.

    Each member has m0 - 1 partners, so one of them is no closer than its (m0 - 1)-th closest.
    """
    m, m0 = len(corr), np.arange(2, len(corr))
    closest_first = -np.sort(np.eye(m) * 2 - corr, axis=1)
    return np.asarray(np.sort(closest_first[:, m0 - 2], axis=0)[m - m0, m0 - 2])


def largest_by_size(values: Array, sizes: Array) -> Array:
    """The maximum over the subsets of each size m0 = 2..m-1."""
    largest = np.zeros(sizes.max() + 1)
    np.maximum.at(largest, sizes, values)
    return largest[2:-1]
