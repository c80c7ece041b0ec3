"""Type names used across the package."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

if TYPE_CHECKING:
    # Only a checker needs the defaults, which Python has from 3.13.
    from typing_extensions import TypeVar

    Series: TypeAlias = pd.Series[Any]
    Index: TypeAlias = pd.Index[Any]
    # The container that goes in and comes out. Input without labels comes out as an array.
    Like = TypeVar("Like", Array, Series, pd.DataFrame, default=Array)
    # The container of a result's fields.
    Values = TypeVar("Values", covariant=True, default=Any)
else:
    from typing import TypeVar

    Series, Index = pd.Series, pd.Index
    Like, Values = TypeVar("Like"), TypeVar("Values", covariant=True)

# Input without labels, and any input.
Plain: TypeAlias = float | np.number[Any] | Sequence[Any] | Array | Index
Numbers: TypeAlias = Plain | Series | pd.DataFrame
# A label or a number for each column of a matrix.
PerSample: TypeAlias = Plain | Series | pd.Categorical | Mapping[Any, Any]

# Inside the package: a value whose container only its `Layout` knows.
Data: TypeAlias = Any

Seed: TypeAlias = (
    int | np.integer[Any] | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator
) | None
