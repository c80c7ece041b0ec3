"""The rows of a data matrix for the resampling designs: simulated, or taken from Golub's arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from calibration import models
from fdrkit.r._session import session

SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "normal": lambda z: z,
    "heavy-tailed": lambda z: special.stdtrit(3, special.ndtr(z)) / np.sqrt(3),
    "skewed": lambda z: (np.exp(z) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1)),
    # An event in one sample of ten.
    "binary": lambda z: ((z > special.ndtri(0.9)) - 0.1) / 0.3,
}


@dataclass(frozen=True)
class Rows:
    """Rows with mean 0 and variance 1; the first `false` are to be shifted, and stand apart."""

    m: int
    rho: float = 0
    shape: str = "normal"
    false: int = 0
    shift: float = 0

    def noise(self, rng: np.random.Generator, n: int) -> np.ndarray:
        parts = [
            models.correlated_normals(rng, (n, k), self.rho)
            for k in (self.false, self.m - self.false)
        ]
        return SHAPES[self.shape](np.hstack(parts).T)

    @property
    def effect(self) -> np.ndarray:
        return self.shift * ~models.true_nulls(self.m, self.false)[:, None]

    def __str__(self) -> str:
        text = f"{self.m - self.false:,} {self.shape} null{'s' * (self.m - self.false > 1)}"
        text += f" among {self.false} effect{'s' * (self.false > 1)} of {self.shift:g}" * bool(
            self.false
        )
        return text + f", correlation {self.rho:g}" * bool(self.rho)


@cache
def golub() -> tuple[np.ndarray, np.ndarray]:
    """The 27 samples of ALL and the 11 of AML, from R's multtest. Each gene has mean 0 in each."""
    data, groups = session().call("golub_data").values()
    first, second = (data[:, groups == group] for group in (0, 1))
    return first - first.mean(axis=1)[:, None], second - second.mean(axis=1)[:, None]


@dataclass(frozen=True)
class GolubSplit(Rows):
    """Random genes of the ALL samples in a random order, so no grouping of them means anything."""

    def noise(self, rng: np.random.Generator, n: int) -> np.ndarray:
        data = golub()[0]
        return rng.choice(rng.choice(data, self.m, replace=False), n, replace=False, axis=1)

    def __str__(self) -> str:
        return f"{self.m} genes of Golub, one group split at random"


@dataclass(frozen=True)
class GolubCentred(Rows):
    """Samples drawn with replacement: the first `n_aml` from AML, and the others from ALL.

    Every mean is 0, but the spreads and shapes are those of real groups.
    """

    n_aml: int = 0

    def noise(self, rng: np.random.Generator, n: int) -> np.ndarray:
        genes = rng.choice(len(golub()[0]), self.m, replace=False)
        parts = zip(golub()[::-1], (self.n_aml, n - self.n_aml), strict=True)
        return np.hstack([rng.choice(data[genes], size, axis=1) for data, size in parts])

    def __str__(self) -> str:
        return f"{self.m} genes of Golub, {'each' if self.n_aml else 'one'} group centred"
