"""One question that is put to every version, and the form of its answer."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

# The values of each field or column. A refusal has the one field REFUSED, with the message.
Answer: TypeAlias = dict[str, list[Any]]
REFUSED = "refused"
# The names of a table's columns. New ones may be added at the end.
COLUMNS = "columns"


@dataclass(frozen=True)
class Case:
    # A command line that starts with "fdrkit", or a Python expression in the names of inputs.py.
    code: str
    # What is unusual about the file that it reads.
    traits: str = ""
    # The true values of some fields, where they are known without fdrkit.
    right: Answer = field(default_factory=dict)
    # Otherwise it is an error if no release answers, since the case would check nothing.
    may_be_refused: bool = False

    @property
    def name(self) -> str:
        return f"{self.code}  # {self.traits}" if self.traits else self.code
