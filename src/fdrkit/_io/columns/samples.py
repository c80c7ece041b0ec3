"""Which columns of a table are its samples or, with a row per sample, its outcomes."""

import re
from collections import Counter
from collections.abc import Collection, Set
from shlex import quote

import numpy as np

from fdrkit._core.types import Array
from fdrkit._io.cells import Spelling, is_missing, is_number, mostly_numbers
from fdrkit._io.names import ALSO_OF_SAMPLES, is_annotation_name, is_code_name
from fdrkit._io.table import Table

CELLS_EXAMINED, MOST_NAMED = 200, 30
# How instruments write a measurement that they could not make.
NOT_MEASURED = re.compile(
    r"(?i)n\.?[dq]\.?|<? ?(l?lo[dq]|b[dq]l|blq|dl)|filtered|undetermined|<.*\d"
)


def sample_positions(
    table: Table,
    identifiers: tuple[str, ...],
    listed: Collection[str] = (),
    count: int | None = None,
    only_listed: bool = False,
) -> list[int]:
    """All but `identifiers`, text and annotation.

    `listed` are the samples that a sheet names, and `count` is the length of a list of groups.
    """
    heads, given = _heads(table), _given(table, identifiers)
    by_name = table.has_header and "none" not in identifiers
    others = [j for j in range(len(heads)) if j not in given and table.names[j] not in listed]
    texts = {j for j in others if heads[j] and not mostly_numbers(heads[j])}
    marked = {j for j in others if j < table.parts[0].annotation_columns}
    marked |= {j for j in others if by_name and is_code_name(table.names[j])}
    named = {j for j in others if by_name and is_annotation_name(table.names[j])} - marked
    left_out = {*given, *texts, *marked, *named, *table.maybe_padding}
    rest, doubtful = [j for j in range(len(heads)) if j not in left_out], sorted(named - texts)
    for j in sorted(texts - marked - named) if not listed else ():
        _require_no_sample(table, j, heads[j])

    if listed:
        rest = _listed_only(table, rest, listed, heads, only_listed)
    elif doubtful and count == len(rest) + len(doubtful):
        rest = sorted(rest + doubtful)
    elif not identifiers and (odd := _odd_one_out(table, rest, heads)) is not None:
        raise _doubt(table.names[odd], "identifiers or a sample")
    elif count is None and len(doubtful) == 1:
        name = table.names[doubtful[0]]
        if ALSO_OF_SAMPLES.fullmatch(name) and not _stand_out(doubtful, rest, heads):
            raise _doubt(name, "annotation or a sample")
    return _reported(table, rest, "samples")


def outcome_positions(table: Table, identifiers: tuple[str, ...], design: Set[int]) -> list[int]:
    """Of a table with a row per sample: the columns of numbers, but for codes and the `design`."""
    heads, left_out = _heads(table), {*_given(table, identifiers), *design, *table.maybe_padding}
    if table.has_header and "none" not in identifiers:
        left_out |= {j for j, name in enumerate(table.names) if is_code_name(name)}
    rest = []
    for j in (j for j in range(len(heads)) if j not in left_out):
        if heads[j] and not mostly_numbers(heads[j]):
            _require_no_sample(table, j, heads[j])
        elif not identifiers and _numbers_the_rows(j, heads[j]):
            raise _doubt(table.names[j], "identifiers or an outcome")
        else:
            rest.append(j)
    return _reported(table, rest, "outcomes", design)


def _heads(table: Table) -> list[list[str]]:
    return [
        [t for t in head[:CELLS_EXAMINED] if not (is_missing(t) or t.strip() in table.options.na)]
        for head in table.head
    ]


def _given(table: Table, identifiers: tuple[str, ...]) -> set[int]:
    return {table.position(name) for name in identifiers if name != "none"}


def _doubt(name: str, kinds: str) -> ValueError:
    return ValueError(
        f"the column {name!r} could hold {kinds}; settle it with --id {quote(name)} or --id none"
    )


def _reported(
    table: Table, taken: list[int], what: str, design: Set[int] = frozenset()
) -> list[int]:
    if not taken:
        raise ValueError(f"no column holds numbers: {table.describe_columns()}")
    if left := sorted(set(range(len(table.names))) - {*taken, *design, *table.maybe_padding}):
        table.notes.append(f"not taken as {what}: {_listing(table, left)}")
    ends = table.names[taken[0]], table.names[taken[-1]]
    table.notes.append(f"the {what} are {len(taken)} columns, from {ends[0]!r} to {ends[1]!r}")
    return taken


def _listing(table: Table, columns: list[int]) -> str:
    more = f" and {len(columns) - MOST_NAMED:,} more" * (len(columns) > MOST_NAMED)
    return ", ".join(repr(table.names[j]) for j in columns[:MOST_NAMED]) + more


def _numbers_the_rows(j: int, head: list[str]) -> bool:
    """Whole numbers that lead the table and never repeat, or that rise by one at a time."""
    if len(head) < 4 or not _is_whole(head):
        return False
    steps = set(np.diff(list(map(int, head))))
    return (j == 0 and len(set(head)) == len(head)) or (steps <= {0, 1} and len(set(head)) > 3)


def _require_no_sample(table: Table, j: int, head: list[str]) -> None:
    """A few words repeated among numbers are markers in a sample, not a column of text."""
    words = [text.strip() for text in head if not is_number(text)]
    few_among_numbers = len(words) < len(head) and len(set(words)) <= min(2, len(words) - 1)
    if (few_among_numbers and j > 0) or all(map(NOT_MEASURED.fullmatch, words)):
        name = table.names[j]
        raise ValueError(
            f"the column {name!r} is mostly {words[0]!r}, and could hold measurements; take it "
            f"with --na {words[0]!r}, or leave it out with --id {quote(name)}"
        )


def _is_whole(head: list[str]) -> bool:
    return len(head) > 1 and all(text.strip().isdigit() for text in head)


def _listed_only(
    table: Table, rest: list[int], listed: Collection[str], heads: list[list[str]], asked: bool
) -> list[int]:
    unlisted = [j for j in rest if table.names[j] not in listed]
    if unlisted and not asked and not (unlisted == [0] and _is_whole(heads[0])):
        raise ValueError(
            f"the sample sheet does not list {_listing(table, unlisted)}; add what is a sample "
            "there, or take only the sheet's samples with --only-listed"
        )
    return [j for j in rest if j not in unlisted]


def _odd_one_out(table: Table, rest: list[int], heads: list[list[str]]) -> int | None:
    """A numeric column that is unlike the samples, in its kind of number or in name and size."""
    whole = [j for j in rest if _is_whole(heads[j])]
    if 0 < len(whole) <= len(rest) / 3 and whole[0] == rest[0]:
        return whole[0]
    # Samples are named in series, such as s1, s2 or ctrl_a, ctrl_b.
    stems = [re.sub(r"\d+|(?<=[\W_])\w$", "#", table.names[j]) for j in rest]
    series = Counter(stems)
    alone = [j for j, stem in zip(rest, stems, strict=True) if series[stem] == 1]
    if not table.has_header or not alone or len(alone) > len(rest) / 2:
        return None
    return next(iter(_stand_out(alone, [j for j in rest if j not in alone], heads)), None)


def _stand_out(suspects: list[int], samples: list[int], heads: list[list[str]]) -> list[int]:
    """Those whose median is far outside the values of the samples."""
    usual = np.concatenate([np.empty(0), *(_values(heads[j]) for j in samples[:20])])
    low, high = np.quantile(usual, [0.05, 0.95]) if usual.size else (-np.inf, np.inf)
    margin = (high - low) / 2
    medians = {j: np.median(own) for j in suspects if (own := _values(heads[j])).size}
    return [j for j, median in medians.items() if not low - margin <= median <= high + margin]


def _values(head: list[str]) -> Array:
    values = (s.value(s.decimal_mark or ".") for s in map(Spelling.of, head) if s)
    return np.array([float(value) for value in values if value is not None])
