"""One call of a public function, and the terms on which R's answer is compared with it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fdrkit._core import checks
from fdrkit._core.face import record_of
from fdrkit._core.types import Array, Data
from fdrkit.r._session import RSession, session

MOST_SECONDS = 120


class TooSlowForRError(ValueError):
    """The literal R code would take too long on this input."""


@dataclass(frozen=True)
class Field:
    """Two answers that agree if they differ by at most `tolerance`, relatively if `relative`."""

    ours: Data
    theirs: Data
    tolerance: Array | float
    relative: bool = False


Fields = dict[str, Field]


@dataclass
class Call:
    name: str
    arguments: dict[str, Any]
    run: Callable[[], Any]
    reference: str = ""
    packages: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)

    def __getitem__(self, argument: str) -> Any:
        return self.arguments[argument]

    @cached_property
    def result(self) -> Any:
        """fdrkit's answer. It is computed on first use, so that a refusal can come before it."""
        return self.run()

    def using(self, reference: str, seconds: float = 0, *packages: str) -> RSession:
        """R, ready to run the named reference, which is estimated to take that long."""
        if seconds > MOST_SECONDS:
            raise TooSlowForRError(
                f"R would be too slow to check {self.name} on this input: {reference} needs "
                f"roughly {seconds:.2g} s, and the limit is {MOST_SECONDS} s. Check a smaller part"
            )
        session().require(*packages)
        self.reference, self.packages = reference, packages
        _ = self.result  # fdrkit's message about a bad input is clearer than R's.
        return session()

    def fields(self, theirs: dict[str, Data], tolerance: float, relative: bool = False) -> Fields:
        """R's answers against the result's fields of the same names, without missing tests."""
        layout = record_of(self.result).layout
        found = {}
        for name, answer in theirs.items():
            ours = np.asarray(getattr(self.result, name))
            found[name] = Field(
                layout.strip(ours) if ours.ndim else ours, answer, tolerance, relative
            )
        return found


def r_alternative(alternative: str, options: tuple[str, ...] = checks.ALTERNATIVES) -> str:
    return checks.alternative_name(alternative, options).replace("-", ".")
