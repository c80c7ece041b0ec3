"""Which values of a statistic speak against the null hypothesis."""

import numpy as np

from fdrkit._core.types import Array


def extremity(statistic: Array, alternative: str) -> Array:
    """The statistic turned so that large values speak against the null hypothesis."""
    return {"greater": statistic, "less": -statistic, "two-sided": np.abs(statistic)}[alternative]
