"""Which character separates the fields of a text table."""

import csv

from fdrkit._io.cells import is_missing, is_not_significant, is_number, is_probability
from fdrkit._io.describe.first_rows import (
    has_number,
    is_comment,
    names_a_wanted_column,
    usual_width,
)
from fdrkit._io.lines import ONE_COLUMN, SPACES, long_fields, words
from fdrkit._io.options import ReadOptions

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": SPACES}


def find_separator(sample: list[str], options: ReadOptions) -> str:
    """From the first lines that are not blank."""
    if not sample or _is_one_column(sample, options):
        return ONE_COLUMN
    splits = {sep: rows for sep in SEPARATORS.values() if (rows := _split(sample, sep))}
    if any(sep != "," and _commas_are_decimal(rows) for sep, rows in splits.items()):
        splits.pop(",", None)

    def score(sep: str) -> tuple[float, ...]:
        rows, width = splits[sep], usual_width(splits[sep])
        plain = [cells for cells in rows if not is_comment(cells)]
        full = [cells for cells in plain if len(cells) == width]
        named = any(
            width - 1 <= len(cells) <= width and names_a_wanted_column(cells, options)
            for cells in rows
        )
        share = len(full) / max(len(plain), 1)
        plausible = share == 1 or any(map(has_number, full))
        # Spaces also stand inside names and titles, so they come last.
        return named, plausible and sep != SPACES, plausible, share

    best = max(splits, key=score, default=ONE_COLUMN)
    if best == SPACES and options.seeks_pvalues and not any(score(best)[:3]):
        return ONE_COLUMN
    return best


def _split(sample: list[str], sep: str) -> list[list[str]]:
    """The rows, if this separator gives most of them several fields."""
    try:
        split = map(words, sample) if sep == SPACES else csv.reader(sample, delimiter=sep)
        with long_fields():
            rows = [cells for cells in split if cells]
    except csv.Error:
        return []
    plain = [cells for cells in rows if not is_comment(cells)]
    several = sum(len(cells) > 1 for cells in plain[len(plain) // 2 :])
    return rows if rows and usual_width(rows) > 1 and 4 * several >= len(plain) else []


def _commas_are_decimal(rows: list[list[str]]) -> bool:
    """Whether every comma, titles aside, stands inside a number."""
    width = usual_width(rows)
    table = [cells for cells in rows if len(cells) == width and not is_comment(cells)]
    with_commas = [cell for cells in table for cell in cells if "," in cell]
    in_header = any(
        len(cells) != width and "," in "".join(cells) and not is_comment(cells) for cells in rows
    )
    return bool(with_commas) and not in_header and all(map(is_number, with_commas))


def _is_one_column(sample: list[str], options: ReadOptions) -> bool:
    """Whether these are p-values, one a line, whatever commas or spaces they are spelt with."""
    lines = [line.strip().strip('"') for line in sample]
    is_value = [
        is_missing(line) or is_not_significant(line) or is_probability(line) for line in lines
    ]
    first = is_value.index(True) if True in is_value else len(lines) + 3
    if not all(is_value[first:]) or first > len(lines) - first + 3:
        return False
    with long_fields():
        header = next(csv.reader(sample[first - 1 : first]), []) if first else []
    if len(header) == 2 and all("," in line for line in lines[first:]):
        if options.wanted and names_a_wanted_column(header, options):
            return False
        raise ValueError(
            f"{lines[first]!r} could be one number or two; settle it with --sep none or --sep comma"
        )
    return True
