"""Type names used across the package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# What users pass and get back: an array, or a Series or DataFrame where the input had labels.
# A union would force every caller to narrow it.
Data: TypeAlias = Any

Seed: TypeAlias = (
    int | np.integer[Any] | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator
) | None
