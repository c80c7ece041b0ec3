"""Named methods with their guarantees, and tables from which an option picks one."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from fdrkit._core import checks

ANY_DEPENDENCE = "any dependence"
INDEPENDENCE = "independent tests"
POSITIVE_DEPENDENCE = "independent or positively dependent tests"


@dataclass(frozen=True)
class Method:
    name: str
    # The error rate that it controls, and what it assumes.
    rate: str
    assumption: str
    aliases: tuple[str, ...] = field(default=(), kw_only=True)
    # The release that added it. A prefix keeps the meaning that it had in an earlier one.
    release: int = field(default=1, kw_only=True)

    def guarantee(self) -> dict[str, str]:
        return {"controls": self.rate, "assumes": self.assumption}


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
