"""What `resample_fdr` needs from a design."""

from typing import Protocol, runtime_checkable

import numpy as np

from fdrkit._core.types import Numbers, Values


@runtime_checkable
class ResamplingDesign(Protocol[Values]):
    """A statistic for each hypothesis, and a way to draw them all under the complete null.

    Any object with these two methods is a design. It may also have:

    ``alternative``
        "greater" (the default) if large statistics are extreme, "less" or "two-sided".
    ``p_value(statistic)``
        The p-values of an array of statistics, from a null distribution that all hypotheses
        share. Without it, or if it returns None, p-values come from the pooled resamples.

    The observed statistics always count as one of the resamples; an attribute ``permutation``,
    which asks for that, is accepted.

    Statistics must be comparable between hypotheses. `resample` may be called from several
    threads, and again with an equal generator, when it must give the same answer. A design
    must be picklable to reach other processes.
    """

    def statistic(self) -> Values:
        """The m observed statistics, NaN where there is none. A Series keeps its labels."""

    def resample(self, rng: np.random.Generator, size: int) -> Numbers:
        """Null statistics of shape (size, m), using no randomness but that of `rng`."""
