"""What a table's first rows are: a title, the header, or data."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from fdrkit._io.cells import Spelling, is_missing, is_not_significant, is_number, mostly_numbers
from fdrkit._io.lines import Row
from fdrkit._io.names import is_identifier_name, is_pvalue_name, plain_name
from fdrkit._io.options import ReadOptions

COLUMNS_EXAMINED = 60


def is_comment(cells: list[str]) -> bool:
    return cells[0].lstrip().startswith("#") and not is_missing(cells[0])


def has_number(cells: list[str]) -> bool:
    return any(map(is_number, cells[:COLUMNS_EXAMINED]))


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells in the rows that look like data; later rows break a tie."""
    plain = [cells for cells in rows if not is_comment(cells)] or rows
    body = [cells for cells in plain if has_number(cells)] or plain
    return Counter(map(len, reversed(body))).most_common(1)[0][0]


def names_a_wanted_column(cells: list[str], options: ReadOptions) -> bool:
    wanted = set(map(plain_name, options.wanted))
    return any(
        plain_name(c) in wanted or (options.seeks_pvalues and is_pvalue_name(c)) for c in cells
    )


@dataclass(frozen=True)
class FirstRows:
    rows: list[Row]
    options: ReadOptions
    # "line" or "row". A line break in a cell adds a line to a text file, but no row to a sheet.
    unit: str

    def number_after(self, row: Row) -> int:
        """The number of the line or row which follows this one."""
        breaks = re.findall(r"\r\n?|\n", ",".join(row[1])) if self.unit == "line" else ()
        return row[0] + 1 + len(breaks)

    def adjoin(self, upper: Row, lower: Row) -> bool:
        return self.number_after(upper) >= lower[0]

    @cached_property
    def width(self) -> int:
        return usual_width([cells for _, cells in self.rows])

    @cached_property
    def numeric(self) -> list[int]:
        full = [c for _, c in self.rows if len(c) == self.width and not is_comment(c)]
        sample = full[len(full) // 2 :]
        columns = range(min(self.width, COLUMNS_EXAMINED))
        return [j for j in columns if mostly_numbers([cells[j] for cells in sample])]

    def start(self) -> tuple[int, bool]:
        """Where the table starts, and whether that row is a header."""
        forced = self.options.header
        searched = [cells for _, cells in self.rows][: None if self.options.skip is None else 1]
        first_data = next((i for i, c in enumerate(searched) if self._is_data(c)), len(searched))
        if forced is not False:
            if (named := self._naming_row(searched, first_data)) is not None:
                return named, True
            if ranked := [(rank, i) for i in range(first_data) if (rank := self._rank(i))]:
                return max(ranked)[1], True
            if first_data and self._is_commented_header(searched[first_data - 1]):
                return first_data - 1, True
        # A full row above the data may be data with a slip in it, so it is never skipped.
        start = next(
            (i for i, cells in enumerate(searched[:first_data]) if self._is_full(cells)),
            first_data % len(searched),
        )
        return start, self._has_numeric_header(start) if forced is None else forced

    def column_names(self, start: int) -> tuple[list[str], bool]:
        """One name per field, and whether the first field is R's unnamed row name."""
        names = [name.strip() for name in self.rows[start][1]]
        if names[0] == "#" and len(names) > self.width:
            del names[0]
        while len(names) > self.width and not names[-1]:
            names.pop()
        rows = [cells for _, cells in self.rows[start + 1 :] if len(cells) == self.width]
        if len(names) != self.width - 1 or self.options.row_names is False:
            return names, False
        if self.options.row_names or any(cells[-1].strip() for cells in rows):
            return ["", *names], True
        # The extra field is empty: a trailing separator, or row names and an empty last column.
        repeats = len({cells[0] for cells in rows}) < len(rows)
        if (
            repeats
            or is_identifier_name(names[0])
            or names_a_wanted_column(names[-1:], self.options)
        ):
            return names, False
        raise ValueError(
            "the rows have one field more than the header, and the last is empty, so the first "
            "may or may not be R's row names; settle it with --row-names or --no-row-names"
        )

    def has_values(self, cells: list[str]) -> bool:
        """Whether this is a row of the table with a number where the others have theirs."""
        return self.fits(cells) and any(is_number(cells[j]) for j in self.numeric if j < len(cells))

    def is_missing_row(self, cells: list[str]) -> bool:
        return len(cells) == self.width and all(is_missing(cells[j]) for j in self.numeric)

    def _is_commented_header(self, cells: list[str]) -> bool:
        """Many programs mark their header with a "#". Among spaces it may stand alone."""
        names = cells[1:] if cells[0] == "#" and len(cells) > self.width else cells
        named = sum(map(bool, map(str.strip, names)))
        if not is_comment(cells) or len(names) != self.width or named < max(2, self.width - 1):
            return False
        return len(self.numeric) > 2 or not self.has_values(names)

    def fits(self, cells: list[str]) -> bool:
        return len(cells) >= self.width - 1 and not any(map(str.strip, cells[self.width :]))

    def _is_full(self, cells: list[str]) -> bool:
        return len(cells) == self.width and not is_comment(cells) and not _is_padded_title(cells)

    def _is_data(self, cells: list[str]) -> bool:
        """Judged whatever the row's length, so that a ragged row is an error and not a title."""
        values = [cells[j] for j in self.numeric or range(self.width) if j < len(cells)]
        if is_comment(cells) or not any(map(str.strip, values)):
            return False
        if not self.numeric:
            return len(cells) >= self.width and all(is_missing(v) or is_number(v) for v in values)
        return (
            all(map(is_missing, values))
            or all(map(is_not_significant, values))
            or mostly_numbers(values)
        )

    def _naming_row(self, searched: list[list[str]], first_data: int) -> int | None:
        """The row that names a column which the command needs."""
        wanted = set(map(plain_name, self.options.wanted))
        naming = [
            i
            for i, cells in enumerate(searched)
            if names_a_wanted_column(cells, self.options)
            and (not self._is_data(cells) or (i == first_data and self._names_numbers(i, wanted)))
        ]
        if first_data in naming and self.options.header is None:
            _refuse_name_or_position(wanted, self.width)
        fitting = [
            i for i in naming if self.fits(searched[i]) or self._is_commented_header(searched[i])
        ]
        if fitting:
            # Of two adjacent ones, the upper is a title or a comment that happens to hold the name.
            return next(
                i for i in fitting if i + 1 not in fitting or self._is_data(searched[i + 1])
            )
        for i in naming:
            if i < first_data and len(searched[i]) > 1 and not is_comment(searched[i]):
                raise ValueError(
                    f"the header on line {self.rows[i][0]} has {len(searched[i])} fields, but most "
                    f"rows have {self.width}; mend the file, or see --sep and --skip"
                )
        return None

    def _names_numbers(self, i: int, wanted: set[str]) -> bool:
        """Whether a row that looks like data, such as gene,2019,p, is the header after all."""
        cells = self.rows[i][1]
        over_numbers = [
            cells[j] for j in self.numeric if j < len(cells) and not is_number(cells[j])
        ]
        under_a_header = any(self._is_full(above) for _, above in self.rows[:i])
        return wanted <= set(map(plain_name, cells)) and (
            not under_a_header or names_a_wanted_column(over_numbers, self.options)
        )

    def _rank(self, i: int) -> tuple[int, ...]:
        """Empty if row i cannot be the header; otherwise greater for a likelier one."""
        cells = self.rows[i][1]
        named = sum(map(bool, map(str.strip, cells)))
        if not (named and self.fits(cells)) or is_comment(cells) or _is_padded_title(cells):
            return ()
        adjoins = i + 1 == len(self.rows) or self.adjoin(*self.rows[i : i + 2])
        complete = len(cells) >= self.width > 1 and named >= max(2, self.width - 1) and adjoins
        if not self.numeric:
            # Without numbers, data look like a header too, so prefer the earliest row.
            return complete or (len(cells) < self.width and adjoins), -i
        # Of two complete rows the second may be a row of units, or data with a slip in it.
        return complete, -i if complete else i

    def _has_numeric_header(self, start: int) -> bool:
        """Whether a first row of numbers names the columns, as pandas' default header does."""
        first, *others = [cells for _, cells in self.rows[start:] if len(cells) == self.width] or [
            []
        ]
        if not others:
            return False
        counting = [str(j) for j in range(self.width)]
        if first == ["", *counting[:-1]]:
            return True
        many = len(self.numeric) >= 3
        if many and not is_number(first[0]) and is_identifier_name(first[0]):
            return True
        many = many and all(is_number(first[j]) for j in self.numeric if j)
        whole = [
            all(cells[j].strip().isdigit() for j in self.numeric) for cells in [first, *others]
        ]
        unlike = (whole[0] and not any(whole[1:])) or (
            self.options.seeks_matrix and self._is_like_names(first, others)
        )
        if first == counting or (many and unlike):
            raise ValueError(
                "the first row holds numbers that may name the columns; "
                "settle it with --header or --no-header"
            )
        return False

    def _is_like_names(self, first: list[str], others: list[list[str]]) -> bool:
        """Years, doses or wavelengths run in order, under a label unlike those of the rows."""
        numbered = [bool(re.search(r"\d", cells[0])) for cells in (first, *others)]
        if 0 not in self.numeric and all(numbered[1:]):
            return not numbered[0]
        spellings = [Spelling.of(first[j]) for j in self.numeric]
        values = [s.value(s.decimal_mark or ".") for s in spellings if s]
        steps = [b - a for a, b in pairwise(values) if a is not None and b is not None]
        in_order = all(step > 0 for step in steps) or all(step < 0 for step in steps)
        return not first[0].strip() or (in_order and (len(steps) > 2 or len(set(steps)) == 1))


def _refuse_name_or_position(wanted: set[str], width: int) -> None:
    if all(name.isdecimal() and 1 <= int(name) <= width for name in wanted) and wanted:
        raise ValueError(
            f"{min(wanted)} could be a column's position, or its name in the first row; "
            "settle it with --header or --no-header"
        )


def _is_padded_title(cells: list[str]) -> bool:
    return len(cells) > 2 and sum(map(bool, map(str.strip, cells))) == 1
