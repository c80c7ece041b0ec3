"""Small array operations that several methods need."""

import numpy as np
import pandas as pd

from fdrkit._core.types import Array


def distinct_rows(*columns: Array) -> tuple[Array, Array]:
    """One position of each distinct row, and every row's number among the distinct ones.

    Hashing keeps this linear; a lexicographic sort would dominate the methods that use it.
    """
    codes = np.zeros(columns[0].size, dtype=np.intp)
    n_distinct = min(1, codes.size)
    for column in columns:
        if column.size == 0 or column.min() == column.max():
            continue
        column_codes, values = pd.factorize(column)
        if n_distinct > 1:
            column_codes, values = pd.factorize(codes * len(values) + column_codes)
        codes, n_distinct = column_codes, len(values)
    examples = np.empty(n_distinct, dtype=np.intp)
    examples[codes] = np.arange(codes.size)
    return examples, codes


def concatenated_ranges(starts: Array, lengths: Array) -> Array:
    """range(start, start + length) for each pair, end to end."""
    before = np.cumsum(lengths) - lengths
    positions: Array = np.repeat(starts - before, lengths) + np.arange(lengths.sum())
    return positions


def minimum_from_right(values: Array) -> Array:
    return np.minimum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]
