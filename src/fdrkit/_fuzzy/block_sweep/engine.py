"""Sum the segments, and give an answer only if the forward and backward passes check out."""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.types import Array
from fdrkit._fuzzy.block_sweep.plan import Segment, plan_segments
from fdrkit._fuzzy.block_sweep.sweep import SegmentSweep
from fdrkit._fuzzy.problem import OUTSIDE_WINDOW, StepUpProblem

TOLERANCE = 1e-9
# The axes' lengths are guesses. If the error bound is too large, they are planned anew for these.
TIGHTER_AIMS = (1e-11, 1e-13, 1e-15)
SLOWER_WHEN_TIGHTER = 3


@dataclass(frozen=True)
class Swept:
    # By group.
    tau: Array
    # A bound on every tau's error, rounding apart.
    certificate: float
    # The relative difference between the sum of tau and the mean of R, which should be equal.
    imbalance: float

    @property
    def is_exact(self) -> bool:
        return self.certificate <= TOLERANCE and self.imbalance <= TOLERANCE


def certified_tau(
    problem: StepUpProblem, segments: list[Segment], most_seconds: float
) -> Array | None:
    """tau of each group, or None if it cannot be certified."""
    for aim in (*TIGHTER_AIMS, None):
        try:
            # The certificate cannot see an overflow in the backward pass.
            with np.errstate(over="raise", invalid="raise"):
                swept = sweep_segments(problem, segments)
        except FloatingPointError:
            return None
        if swept.is_exact:
            return swept.tau
        tighter = aim and plan_segments(problem, aim, SLOWER_WHEN_TIGHTER * most_seconds)
        if not tighter:
            break
        segments = tighter
    return None


def sweep_segments(problem: StepUpProblem, segments: list[Segment]) -> Swept:
    tau, stops, none = np.zeros(problem.size.size), np.zeros(problem.last + 2), 0.0
    for segment in segments:
        sweep, members = SegmentSweep(segment), segment.members
        sweep.run()
        tau[members.groups] += sweep.rejected
        stops[members.start : members.start + members.n_exits] = sweep.stops
        none += sweep.none
    # A test is also rejected whenever R >= top, as its whole interval is then below c_R.
    tau += np.cumsum(stops[::-1])[::-1][np.minimum(problem.top, stops.size - 1)]
    mean = float(stops @ np.arange(stops.size))
    imbalance = abs(float(problem.size @ tau) - mean) / max(mean, 1)

    # Only a horizon can add mass, and every other shortcut loses some.
    added = OUTSIDE_WINDOW + sum(segment.late_returns for segment in segments)
    certificate = max(added, 1 - stops.sum() - none + added, stops.sum() + none - 1)
    return Swept(np.where(problem.top <= problem.least, 1.0, tau), certificate, imbalance)
