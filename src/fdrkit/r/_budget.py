"""How long R may take, and which outputs it computes when it cannot afford them all.

Times are estimated from the input's size and never measured, so a check is the same on any machine.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from fdrkit._core import checks
from fdrkit._core.types import Array

DEFAULT_SECONDS = 120.0
# A sample is sized to this share of the limit. The rest is for reading the whole input, for a
# slower machine, and for the other checks of one command.
SAMPLE_SHARE = 0.15
SEED = 0

_limit = ContextVar("limit", default=DEFAULT_SECONDS)


class TooSlowForRError(ValueError):
    """R would need more than the time limit on this input, even for a sample of the outputs."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Allow each `compare` inside this context more or less time than the default two minutes.

    With more time R computes a larger sample of the outputs, or all of them, and takes inputs that
    it would otherwise refuse. The limit applies to an estimate of R's time, not to the clock.

    Parameters
    ----------
    seconds : float
        May be inf, to check every output however long that takes.
    """
    token = _limit.set(checks.number("seconds", seconds, 0, np.inf, "(]"))
    try:
        yield
    finally:
        _limit.reset(token)


def allowed_seconds() -> float:
    return _limit.get()


def seconds_for_a_sample() -> float:
    return SAMPLE_SHARE * _limit.get()


def affordable(seconds: Array, essential: Array, share: float = 1.0) -> Array:
    """The positions of the essential outputs, and of as many others as there is time for."""
    essential = np.unique(essential).astype(np.intp)
    spare = share * seconds_for_a_sample() - seconds[essential].sum()
    others = np.random.default_rng(SEED).permutation(seconds.size)
    others = others[~np.isin(others, essential) & (seconds[others] <= spare)]
    return np.union1d(essential, others[np.cumsum(seconds[others]) <= spare])


def around(cut: int, size: int, reach: int = 5) -> Array:
    """Of `size` ranks from 0, those next to the boundary after the first `cut`, and both ends."""
    near = np.r_[0, np.arange(cut - reach, cut + reach), size - 1]
    return np.unique(near[(near >= 0) & (near < size)])


def with_sources(ranks: Array, monotone: Array, *, from_right: bool) -> Array:
    """A running maximum, or a minimum from the right, copies its value from one end of each flat
    stretch. With those ends added, it is the same on the sample as on all ranks."""
    ends = monotone.searchsorted(monotone[ranks], "right" if from_right else "left") - from_right
    return np.union1d(ranks, ends)
