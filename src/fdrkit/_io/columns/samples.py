"""Which columns of a matrix are its samples."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from fdrkit._core.types import Array
from fdrkit._io.cells import Spelling, is_missing, is_number, mostly_numbers
from fdrkit._io.names import is_annotation_name
from fdrkit._io.table import Table

CELLS_EXAMINED = 200
# How instruments write a measurement that they could not make.
NOT_MEASURED = re.compile(
    r"(?i)n\.?[dq]\.?|<? ?(l?lo[dq]|b[dq]l|blq|dl)|filtered|undetermined|<.*\d"
)


def sample_positions(
    table: Table, identifiers: tuple[str, ...], listed: Collection[str]
) -> list[int]:
    """All but `identifiers`, text and annotation. `listed` are the samples that a sheet names."""
    heads = [
        [t for t in head[:CELLS_EXAMINED] if not (is_missing(t) or t.strip() in table.options.na)]
        for head in table.head
    ]
    skipped = {table.position(name) for name in identifiers if name != "none"}
    by_name = table.has_header and "none" not in identifiers
    texts = []
    for j, name in enumerate(table.names):
        if name in listed or j in skipped:
            continue
        if j < table.parts[0].annotation_columns or (by_name and is_annotation_name(name)):
            skipped.add(j)
        elif heads[j] and not mostly_numbers(heads[j]):
            texts.append(j)
    rest = [j for j in range(len(heads)) if j not in {*skipped, *texts, *table.maybe_padding}]
    for j in texts if not listed else ():
        _require_no_sample(table, j, heads[j])

    if listed:
        rest = _listed_only(table, rest, listed, heads)
    elif not identifiers and (odd := _odd_one_out(table, rest, heads)) is not None:
        name = table.names[odd]
        raise ValueError(
            f"the column {name!r} could hold identifiers or a sample; settle it with "
            f"--id {name} or --id none"
        )
    if not rest:
        raise ValueError(f"no column holds numbers: {table.describe_columns()}")
    if left := sorted(set(range(len(heads))) - {*rest, *table.maybe_padding}):
        table.notes.append(f"not taken as samples: {', '.join(repr(table.names[j]) for j in left)}")
    ends = table.names[rest[0]], table.names[rest[-1]]
    table.notes.append(f"the samples are {len(rest)} columns, from {ends[0]!r} to {ends[1]!r}")
    return rest


def _require_no_sample(table: Table, j: int, head: list[str]) -> None:
    """A few words repeated among numbers are markers in a sample, not a column of text."""
    words = [text.strip() for text in head if not is_number(text)]
    few_among_numbers = len(words) < len(head) and len(set(words)) <= min(2, len(words) - 1)
    if (few_among_numbers and j > 0) or all(map(NOT_MEASURED.fullmatch, words)):
        name = table.names[j]
        raise ValueError(
            f"the column {name!r} is mostly {words[0]!r}, and could be a sample; take it with "
            f"--na {words[0]!r}, or leave it out with --id {name}"
        )


def _is_whole(head: list[str]) -> bool:
    return len(head) > 1 and all(text.strip().isdigit() for text in head)


def _listed_only(
    table: Table, rest: list[int], listed: Collection[str], heads: list[list[str]]
) -> list[int]:
    unlisted = [j for j in rest if table.names[j] not in listed]
    if unlisted and not (unlisted == [0] and _is_whole(heads[0])):
        name = table.names[unlisted[0]]
        raise ValueError(
            f"the column {name!r} is not in the sample sheet; add it there, "
            f"or leave it out with --id {name}"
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
    usual = np.concatenate([_values(heads[j]) for j in [j for j in rest if j not in alone][:20]])
    low, high = np.quantile(usual, [0.05, 0.95]) if usual.size else (-np.inf, np.inf)
    margin = (high - low) / 2
    return next(
        (
            j
            for j in alone
            if (own := _values(heads[j])).size
            and not low - margin <= np.median(own) <= high + margin
        ),
        None,
    )


def _values(head: list[str]) -> Array:
    values = (s.value(s.decimal_mark or ".") for s in map(Spelling.of, head) if s)
    return np.array([float(value) for value in values if value is not None])
