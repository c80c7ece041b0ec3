"""Simulation for any procedure, by Latin hypercube batches of the uniforms.

Whether a test is rejected depends mostly on its own uniform. Stratifying each test's uniforms
within a batch removes that part of the variance; independent batches give the standard error.
"""

from collections.abc import Callable

import numpy as np

from fdrkit._core.progress import patient_bar
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array
from fdrkit._fuzzy.simulate import require_reachable

PILOT_BATCHES = 2
FEWEST_BATCHES = 32
VALUES_PER_BATCH = 1 << 23
VALUES_AT_ONCE = 1 << 17


def stratified_tau(
    lower: Array,
    upper: Array,
    decide: Callable[[Array], Array],
    group: Array,
    target_se: float,
    streams: Streams,
) -> tuple[Array, Array]:
    """tau of each test and its standard error. Tests of one `group` share their estimate."""
    m, size = lower.size, np.bincount(group)
    strata = int(np.clip(VALUES_PER_BATCH // m, 16, 256))
    step = max(1, VALUES_AT_ONCE // m)
    in_order = np.broadcast_to(np.arange(strata, dtype=np.uint8), (m, strata))
    stratum_width = (upper - lower) / strata
    total, total_of_squares = np.zeros((2, size.size))
    batches = 0
    with patient_bar("simulating tau", "draws") as bar:
        while True:
            rng = streams.batch(batches)
            shuffled = np.ascontiguousarray(rng.permuted(in_order, axis=1).T)
            rejections = np.zeros(m)
            for start in range(0, strata, step):
                stratum = shuffled[start : start + step]
                p = upper - (stratum + rng.random(stratum.shape)) * stratum_width
                rejections += decide(np.maximum(p, lower, out=p)).sum(axis=0)
            estimate = np.bincount(group, rejections) / (size * strata)
            total += estimate
            total_of_squares += estimate**2
            batches += 1
            bar.update(strata)
            if batches != PILOT_BATCHES and batches < FEWEST_BATCHES:
                continue
            tau = total / batches
            variance = np.maximum(total_of_squares / batches - tau**2, 0) / (batches - 1)
            # The second term allows for an outcome too rare to have been drawn yet.
            se = np.sqrt(variance + (1 / (batches * strata)) ** 2)
            bar.total = round(strata * max(batches * (se.max() / target_se) ** 2, FEWEST_BATCHES))
            if batches == PILOT_BATCHES:
                require_reachable(target_se, se.max() ** 2 * batches * strata, m)
            elif se.max() <= target_se:
                return tau[group], se[group]
