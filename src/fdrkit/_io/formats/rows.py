"""The rule for which rows of a described table are data. Whatever is left out is counted."""

from collections import Counter
from collections.abc import Iterable, Iterator

from fdrkit._io.describe.conventions import program_marked_by
from fdrkit._io.describe.description import Description, is_empty
from fdrkit._io.describe.first_rows import is_comment
from fdrkit._io.lines import Row


def bare(cells: list[str]) -> list[str]:
    """Each of several joined files may bring its own byte-order mark."""
    return [cell.strip().lstrip("\ufeff").strip('"') for cell in cells]


class DataRows:
    def __init__(self, table: Description) -> None:
        self.table, self.header = table, table.header and bare(table.header)
        self.left_out: Counter[str] = Counter()
        self._empty_since_last = 0

    def of(self, rows: Iterable[Row]) -> Iterator[Row]:
        width = len(self.table.names)
        for line, cells in rows:
            if is_empty(cells):
                self._empty_since_last += 1
            elif reason := self._reason_to_skip(cells):
                self.left_out[reason] += 1
            elif len(cells) < width or any(map(str.strip, cells[width:])):
                raise ValueError(
                    f"{self.table.unit} {line} has {len(cells)} fields where {width} were "
                    "expected; mend it, or see --sep. If it is no test, --skip, --skip-footer or "
                    "--comment leaves it out of the family"
                )
            else:
                self.count_empty_rows()
                yield line, cells[:width]

    def count_empty_rows(self) -> None:
        """Those that turn out to stand inside the table; the ones after it go unmentioned."""
        if self._empty_since_last:
            self.left_out["empty rows skipped"] += self._empty_since_last
            self._empty_since_last = 0

    def notes(self) -> list[str]:
        return [f"{reason}: {count:,}" for reason, count in self.left_out.items()]

    def _reason_to_skip(self, cells: list[str]) -> str | None:
        if not self.table.keep_rows and (program := program_marked_by(cells[0])):
            return f"rows skipped as {program}'s annotation or totals (--keep-rows keeps them)"
        if self.header and bare(cells[:1]) == self.header[:1] and bare(cells) == self.header:
            return "repeats of the header skipped"
        if len(cells) != len(self.table.names) and is_comment(cells):
            return "comments skipped among the rows"
        return None
