"""What the built-in designs share. Each is a face on a `Scheme`, which does the arithmetic."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, cast

import numpy as np
import scipy

from fdrkit._core.alternatives import extremity
from fdrkit._core.face import Face, record_of
from fdrkit._core.labels import Layout
from fdrkit._core.origin import HasOrigin
from fdrkit._core.types import Array, Values
from fdrkit._designs.arrangements import Arrangements, ListableArrangements
from fdrkit._designs.matrix import DataMatrix, centred, unit_columns


@dataclass(frozen=True, eq=False)
class Scheme(ABC):
    matrix: DataMatrix
    alternative: str
    # The statistic, as the summary names it.
    name: str

    # Whether one of the arrangements gives the observed statistics back.
    lists_observed: ClassVar[bool] = True
    # Whether the statistic grows as the square of a t, as F does.
    is_squared: ClassVar[bool] = False

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker rebuilds the cached matrices faster than they can be sent.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @property
    @abstractmethod
    def arrangements(self) -> Arrangements: ...

    @property
    @abstractmethod
    def assumption(self) -> str: ...

    @property
    @abstractmethod
    def null_hypothesis(self) -> str:
        """What is tested in each row, as a clause."""

    @property
    def weaker_test(self) -> str:
        """If the null hypothesis says more than users may mean, what they can use instead."""
        return ""

    @property
    @abstractmethod
    def resampled_by(self) -> str:
        """The words that follow "resampled by"."""

    @property
    def most_at_once(self) -> int:
        """How many arrangements `statistics` may be given."""
        return 1024

    @cached_property
    def observed(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._observed()

    @cached_property
    def without_variation(self) -> Array:
        """The rows that have no statistic because there is nothing in them to resample."""
        return np.asarray(np.isnan(self.observed) & ~self._unit.any(axis=0))

    def only(self, rows: Array | slice) -> "Scheme":
        """For these rows, in this order."""
        values = self.matrix.values[rows]
        layout = Layout(values.shape[:1], epsilon=self.matrix.layout.epsilon)
        return replace(self, matrix=DataMatrix(values, layout, None))

    def statistics(self, arrangements: Array) -> Array:
        """(arrangements, rows): the statistics under each arrangement."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._statistics(arrangements)

    def p_values(self, statistic: Array) -> Array | None:
        """Parametric p-values, where all rows share one null distribution."""
        return None

    def rounding(self) -> Array:
        return self.matrix.rounding()

    def doubts(self) -> list[str]:
        """What in these data speaks against the assumption. Each is a warning and a caution."""
        return []

    def cautions(self) -> list[str]:
        """Where the level is known to fail although the assumption holds."""
        return []

    @abstractmethod
    def _observed(self) -> Array: ...

    @abstractmethod
    def _statistics(self, arrangements: Array) -> Array: ...

    @cached_property
    def _unit(self) -> Array:
        """(samples, rows): centred and of length 1, with 0 for a missing value."""
        return unit_columns(centred(self.matrix.values))

    @cached_property
    def _squares(self) -> Array:
        return np.square(self._unit)

    @cached_property
    def _tested_sizes(self) -> Array:
        """The distinct numbers of values in the rows that have a statistic, ascending."""
        return np.asarray(np.unique(self.matrix.sizes[~np.isnan(self.observed)]))

    def _degrees_of_freedom(self, lost: int) -> int | None:
        """None if missing values give the rows different ones."""
        return int(self._tested_sizes[0]) - lost if self._tested_sizes.size == 1 else None

    def _student_p(self, t: Array, df: int | None) -> Array | None:
        if df is None:
            return None
        p: Array = scipy.special.stdtr(df, -extremity(t, self.alternative))
        return 2 * p if self.alternative == "two-sided" else p


class MatrixDesign(Face[Scheme], HasOrigin, Generic[Values]):
    #: Whether the resamples are equally likely rearrangements, which can be enumerated.
    permutation = False

    def __init__(self, scheme: Scheme) -> None:
        self._record, self.alternative = scheme, scheme.alternative
        self.permutation = isinstance(scheme.arrangements, ListableArrangements)

    def statistic(self) -> Values:
        """The observed statistic of each row; NaN for a row that has too little variation."""
        return cast(Values, self._record.matrix.layout.restore(self._record.observed.copy()))

    def resample(self, rng: np.random.Generator, size: int) -> Array:
        """Null statistics, a row per resample; NaN for a row that has no variation."""
        null = self._record.statistics(self._record.arrangements.draw(rng, size))
        null[:, self._record.without_variation] = np.nan
        return null

    def p_value(self, statistic: Array) -> Array | None:
        """The p-values of normal theory, or None if the rows share no null distribution."""
        return self._record.p_values(statistic)

    def _kept_arguments(self) -> dict[str, DataMatrix]:
        return {"data": self._record.matrix}

    def __repr__(self) -> str:
        rows, samples = self._record.matrix.values.shape
        how = f"{self._record.name}; by {self._record.resampled_by}"
        return f"{type(self).__name__}({how}; {rows:,} rows x {samples:,} samples)"


def scheme_of(design: object) -> Scheme | None:
    """None for a user's own design."""
    return record_of(design) if isinstance(design, MatrixDesign) else None


def is_built_in(design: object) -> bool:
    """Whether its scheme gives all its statistics; a user's subclass may have its own."""
    methods = ("statistic", "resample", "p_value")
    return all(getattr(type(design), name, None) is getattr(MatrixDesign, name) for name in methods)
