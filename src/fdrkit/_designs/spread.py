"""Whether the rows, taken together, say that the groups differ in spread.

Rows may be strongly correlated and samples may vary in quality, so neither alone is a sound unit of
evidence. A difference must stand out from both, and be large enough to matter.
"""

from itertools import combinations
from typing import Any

import numpy as np
import scipy

from fdrkit._core.types import Array
from fdrkit._designs.matrix import centred

FEWEST_ROWS, FEWEST_SAMPLES = 5, 6
LEAST_RATIO = 1.1
LEVEL = 0.005


def spread_doubts(values: Array, group: Array, names: list[Any]) -> list[str]:
    if (found := unequal_spread(values, group)) is None:
        return []
    wide, narrow, ratio = found
    return [
        f"The groups' variances differ: over all rows, the standard deviation of {names[wide]!r} "
        f"is about {ratio:.2g} times that of {names[narrow]!r}. Permuting then rejects equal means "
        "far too often."
    ]


def unequal_spread(values: Array, group: Array) -> tuple[int, int, float] | None:
    """The wider group, the narrower, and the ratio of their standard deviations; or None."""
    members = [group == g for g in range(group.max() + 1)]
    sizes = np.column_stack([(~np.isnan(values[:, own])).sum(axis=1) for own in members])
    total = (centred(values) ** 2).sum(axis=1)
    usable = (sizes.min(axis=1) >= 2) & (total > 0)
    if usable.sum() < FEWEST_ROWS or group.size < FEWEST_SAMPLES:
        return None
    values, sizes, total = values[usable], sizes[usable], total[usable]

    # The total ignores the labels, so exchangeable groups have equal shares of it on average.
    by_row = [
        (centred(values[:, own]) ** 2).sum(axis=1) / (n - 1) / total
        for own, n in zip(members, sizes.T, strict=True)
    ]
    pairs = list(combinations(range(len(members)), 2))
    by_sample: list[Array] = []
    for pair in pairs:
        narrow, wide = sorted(pair, key=lambda g: by_row[g].mean())
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = float(np.sqrt(by_row[wide].mean() / by_row[narrow].mean()))
            if not ratio > LEAST_RATIO:
                continue
            # The medians are the slow part, and most data never need them.
            by_sample = by_sample or [
                _mean_distances(values[:, own] / np.sqrt(total)[:, None]) for own in members
            ]
            p = max(
                _p_of_rows(by_row[wide] - by_row[narrow]), _p_of_samples(by_sample, wide, narrow)
            )
        if p < LEVEL / len(pairs):
            return wide, narrow, ratio
    return None


def _p_of_rows(differences: Array) -> float:
    t = differences.mean() / differences.std(ddof=1) * np.sqrt(differences.size)
    return float(2 * scipy.special.stdtr(differences.size - 1, -abs(t)))


def _p_of_samples(distances: list[Array], wide: int, narrow: int) -> float:
    """Brown and Forsythe's test, which skewed data do not mislead."""
    df = sum(part.size - 1 for part in distances)
    pooled = sum(part.size * part.var() for part in distances) / df
    # The n residuals of a group hold the information of only n - 1.
    variance = pooled * (1 / (distances[wide].size - 1) + 1 / (distances[narrow].size - 1))
    t = (distances[wide].mean() - distances[narrow].mean()) / np.sqrt(variance)
    return float(2 * scipy.special.stdtr(df, -t))


def _mean_distances(rows: Array) -> Array:
    """Each sample's mean distance from its group's medians; none for a sample without values."""
    n, ordered = (~np.isnan(rows)).sum(axis=1, keepdims=True), np.sort(rows, axis=1)
    medians = np.take_along_axis(ordered, np.hstack([(n - 1) // 2, n // 2]), 1).mean(axis=1)
    seen = (~np.isnan(rows)).sum(axis=0)
    # Few values lie closer to their own median; this puts groups of any size on one scale.
    distances = np.abs(rows - medians[:, None]) * (n / (n - 2 / 3))
    return np.asarray(np.nansum(distances, axis=0)[seen > 0] / seen[seen > 0])
