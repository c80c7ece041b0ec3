"""What a command tells the user, beside the table that it writes."""

from collections.abc import Sequence
from dataclasses import dataclass

from fdrkit._core.result import PerTest, Summary, ranking_of, summary_of
from fdrkit._core.types import Data


@dataclass(frozen=True)
class Findings:
    summary: Summary
    sentence: str
    # Keys that put the rows in order of evidence, for the preview on a terminal.
    ranking: Sequence[Data]
    # New columns that the preview shows first, if it cannot fit them all.
    main_columns: Sequence[str] = ()

    @classmethod
    def of(cls, result: PerTest[object], *main_columns: str) -> "Findings":
        return cls(summary_of(result), result.sentence(), ranking_of(result), main_columns)
