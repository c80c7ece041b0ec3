"""A random stream for each batch of draws, so one seed gives one answer however work is shared."""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.types import Seed


@dataclass(frozen=True)
class Streams:
    entropy: tuple[int, ...]

    @classmethod
    def from_seed(cls, rng: Seed) -> "Streams":
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError):
            raise ValueError(
                f"rng must be a non-negative integer, a NumPy Generator or None; got {rng!r}"
            ) from None
        return cls(tuple(generator.integers(2**63, size=2).tolist()))

    def batch(self, number: int) -> np.random.Generator:
        """The generator of one batch; asking again replays it."""
        return np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=(number,)))
