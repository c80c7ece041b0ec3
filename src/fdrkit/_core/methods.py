"""Named methods with their guarantees, and tables from which an option picks one."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from fdrkit._core import checks

RATES = {
    "FDR": "the false discovery rate (FDR)",
    "FWER": "the family-wise error rate (FWER)",
}
ANY_DEPENDENCE = "nothing about the dependence between tests"
INDEPENDENCE = "independent tests"
POSITIVE_DEPENDENCE = "independent or positively dependent tests"


@dataclass(frozen=True)
class Method:
    name: str
    # The error rate that it controls, and what it assumes.
    rate: str
    assumption: str
    # Its name within a sentence, and the sources to cite for it.
    in_words: str = field(default="", kw_only=True)
    sources: str = field(default="", kw_only=True)
    aliases: tuple[str, ...] = field(default=(), kw_only=True)
    # The release that added it. A prefix keeps the meaning that it had in an earlier one.
    release: int = field(default=1, kw_only=True)

    def guarantee(self) -> dict[str, str]:
        return {"controls": RATES.get(self.rate, self.rate), "assumes": self.assumption}

    def claim(self, alpha: float, *, holds: bool = True) -> str:
        """The end of a sentence whose subject is this method.

        `holds` is False where a caution says that the rate can exceed the level.
        """
        verb, rate = "controls" if holds else "aims to keep", RATES.get(self.rate, self.rate)
        return f"{verb} {rate} at {alpha:g}, assuming {self.assumption}"

    @property
    def cited(self) -> str:
        name = self.in_words or f"the method {self.name}"
        return f"{name} ({self.sources})" if self.sources else name


Entry = TypeVar("Entry", bound=Method, covariant=True)


class Methods(Generic[Entry]):
    def __init__(self, *entries: Entry) -> None:
        self.entries = entries

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries)

    @property
    def listing(self) -> str:
        return ", ".join(entry.name for entry in self)

    def named(self, value: object) -> Entry:
        """By its name, an alias or a prefix, in any letter case."""
        name = checks.choice(
            "method",
            value,
            [entry.name for entry in self],
            {alias: entry.name for entry in self for alias in entry.aliases},
            {entry.name: entry.release for entry in self},
        )
        return next(entry for entry in self if entry.name == name)
