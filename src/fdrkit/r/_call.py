"""One call of a public function, and the terms on which R's answer is compared with it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from fdrkit._core.types import Array, Data
from fdrkit.r._arguments import arguments_for_r
from fdrkit.r._budget import TooSlowForRError, affordable, allowed_seconds
from fdrkit.r._session import session

# Doubles below this have too few digits for a relative comparison.
SMALLEST_COMPARED = 1e-300
# Our draws are compared with R's on some hundred means, each of which may be this far off.
DRAWS_CHECKED, STANDARD_ERRORS_ALLOWED = 5000, 6


@dataclass(frozen=True)
class Field:
    """Two answers that agree if they differ by at most `tolerance` on that scale."""

    ours: Data
    theirs: Data
    tolerance: Array | float
    scale: str = "absolute"
    # If R computed a sample: the positions in `ours`, flattened, that `theirs` is for.
    at: Array | None = None

    @property
    def is_yes_or_no(self) -> bool:
        """A tolerance of 1 then marks an entry for which either answer is right."""
        return self.theirs is not None and np.asarray(self.theirs).dtype == bool

    def differences(self) -> tuple[Array, Array]:
        """Entry by entry, the difference and its tolerance. Missing agrees only with missing."""
        ours, theirs = _flat(self.ours), _flat(self.theirs)
        if self.at is not None and ours.size > self.at.max(initial=-1):
            ours = ours[self.at]
        if ours.shape != theirs.shape or ours.size == 0:
            mismatch = ours.shape != theirs.shape or (self.ours is None) != (self.theirs is None)
            return np.array([np.inf if mismatch else 0.0]), np.zeros(1)
        with np.errstate(invalid="ignore"):
            difference = np.abs(ours - theirs)
            if self.scale == "relative":
                difference /= np.maximum(np.abs(theirs), SMALLEST_COMPARED)
        same = (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
        difference = np.where(same, 0.0, np.where(np.isnan(difference), np.inf, difference))
        tolerance = np.broadcast_to(np.nan_to_num(np.ravel(self.tolerance)), ours.shape)
        if self.is_yes_or_no:
            return np.where(difference > tolerance, difference, 0.0), np.zeros(ours.shape)
        return difference, tolerance


def _flat(answer: Data) -> Array:
    if answer is None:
        return np.empty(0)
    return np.asarray(np.ma.filled(np.ma.asarray(answer, dtype=np.float64), np.nan)).ravel()


# The first is the main answer, which the verdict quotes.
Fields = dict[str, Field]


def only_at(whole: Field, positions: Array) -> Field:
    """For an answer of R that has every place, but is filled in only at these."""
    return replace(whole, theirs=np.ravel(whole.theirs)[positions], at=positions)


def same_text(ours: str, theirs: list[str]) -> Field:
    return Field([ours] == theirs, True, 0)


def decisions(ours: Data, adjusted: Array, level: float, doubt: float = 1e-12) -> Field:
    """Either decision passes where R's value misses the level only by its rounding."""
    gap = np.abs(adjusted - level)
    return Field(ours, adjusted <= level, ((gap > 0) & (gap <= doubt * level)) * 1.0)


def draws_field(standard_errors: Array) -> Field:
    return Field(standard_errors, 0.0, STANDARD_ERRORS_ALLOWED, "standard errors")


@dataclass
class Call:
    name: str
    # What the user gave, which is all that R gets; and with fdrkit's defaults, to estimate times.
    given: dict[str, Any]
    arguments: dict[str, Any]
    run: Callable[[], Any]
    reference: str = ""
    packages: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    # The random draws that both sides used, in words.
    shared: str = "nothing"
    # Each kind of output of which R computed only some, in words.
    sampled: list[str] = field(default_factory=list)

    def __getitem__(self, argument: str) -> Any:
        return self.arguments[argument]

    @cached_property
    def result(self) -> Any:
        """fdrkit's answer. It is computed on first use, so that a refusal can come before it."""
        return self.run()

    def using(self, reference: str, seconds: float = 0, *packages: str) -> None:
        """Name R's reference, which is estimated to take that long."""
        self._require_time(reference, seconds)
        session().require(*packages)
        self.reference, self.packages = reference, packages
        _ = self.result  # fdrkit's message about a bad input is clearer than R's.

    def sample(
        self,
        what: str,
        seconds: Array,
        essential: Array,
        which: str = "those around the cut-off",
        share: float = 1.0,
    ) -> Array:
        """The positions of the outputs that R computes, given its time for each: all if it can.

        `what` names the outputs in the report, and `which` those that are `essential`. A check
        that takes several samples gives each a `share` of the time.
        """
        self._require_time(self.reference, float(seconds[np.unique(essential)].sum()))
        chosen = affordable(seconds, essential, share)
        if chosen.size < seconds.size:
            picked = f"{which}, and others at random" if essential.size else "chosen at random"
            self.sampled.append(f"{chosen.size:,} of the {seconds.size:,} {what} ({picked})")
        return chosen

    def _require_time(self, reference: str, seconds: float) -> None:
        if seconds > allowed_seconds():
            raise TooSlowForRError(
                f"R would be too slow to check {self.name} on this input: {reference} needs "
                f"roughly {seconds:.2g} s, and the limit is {allowed_seconds():g} s. Allow more "
                "with fdrkit.r.time_limit(seconds), or with --check-r-seconds"
            )

    def ask_r(self, function: str = "", /, **more: Any) -> dict[str, Any]:
        """The answers of this call's counterpart in r_reference/calls/, or of another function."""
        sent = arguments_for_r(self.name, {k: v for k, v in self.given.items() if k not in more})
        theirs = dict(session().call(function or f"call_{self.name}", **sent, **more))
        self.notes += theirs.pop("notes", None) or []
        return theirs

    def fields(
        self,
        theirs: Mapping[str, Data],
        names: str,
        tolerance: Any,
        scale: str = "absolute",
        at: Array | None = None,
    ) -> Fields:
        """R's answers against the result's fields of these names."""
        return {
            name: Field(getattr(self.result, name), theirs.get(name), tolerance, scale, at)
            for name in names.split()
        }

    def with_frame(self, fields: Fields, **columns: str | Field) -> Fields:
        """Adds `to_frame`. A column is judged like the field of its name, or as `columns` says."""
        excess = [np.zeros(1)]
        for name, values in self.result.to_frame().items():
            like = columns.get(name, name)
            model = fields[like] if isinstance(like, str) else like
            if values.dtype.kind in "fiub" and model.theirs is not None:
                column = replace(model, ours=values.to_numpy(float))
                excess.append(np.subtract(*column.differences()))
        return fields | {"to_frame": Field(np.concatenate(excess).max(), 0.0, 0, "past tolerance")}
