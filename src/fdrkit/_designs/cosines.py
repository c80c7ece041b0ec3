"""A t statistic as a cosine, which orders the resamples alike and takes one matrix product.

If c is the cosine between a row's deviations and a plan's contrast, t = c sqrt(df / (1 - c^2)).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdrkit._core.types import Array
from fdrkit._designs.matrix import NO_VARIANCE

# From here on no variance is left, and t is undefined.
LARGEST = np.sqrt(1 - NO_VARIANCE)


@dataclass(frozen=True)
class Cosines:
    # The product of `contrasts(plans)` and `unit` is c, as (plans, rows).
    contrasts: Callable[[Array], Array]
    unit: Array
    df: int

    def of_t(self, t: Array) -> Array:
        """Each step is monotone, so rounding never changes the order of two values."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(np.sign(t) / np.sqrt(1 + self.df / np.square(t)))

    def of_plans(self, plans: Array, out: Array) -> Array:
        np.matmul(self.contrasts(plans), self.unit, out=out)
        if max(out.max(), -out.min()) >= LARGEST:
            out[np.abs(out) >= LARGEST] = np.nan
        return out
