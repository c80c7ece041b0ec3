"""Describe a text file: first its dialect, then its rows."""

from contextlib import suppress
from dataclasses import dataclass, replace

from fdrkit._io.describe.conventions import PRINTED_OUTPUT, known_opening
from fdrkit._io.describe.description import Description, describe
from fdrkit._io.describe.separator import find_separator
from fdrkit._io.describe.survey import HEAD_LINES, Lines, Survey, survey
from fdrkit._io.lines import ONE_COLUMN, SPACES, Dialect, Row, RowReader, StrayQuoteError, chunks
from fdrkit._io.options import ReadOptions
from fdrkit._io.source import Source


@dataclass(frozen=True)
class TextDescription:
    dialect: Dialect
    table: Description
    comments: tuple[str, ...]
    # The leading columns that a convention says are no samples.
    annotation_columns: int
    n_lines: int


def describe_text(source: Source, options: ReadOptions) -> TextDescription:
    found, notes = survey(source, options), []
    if found.is_guessed:
        notes.append(
            f"the file is not UTF-8 and was read as {found.encoding}; --encoding settles it"
        )
    known = known_opening(found.head) if options.skip is None else None
    if known:
        # The convention stands in for the flags that the user did not give.
        under = (
            known.annotation_rows
            if options.skip_under_header is None
            else options.skip_under_header
        )
        skip = None if known.sep else known.last_line
        options = replace(options, sep=options.sep or known.sep, skip=skip, skip_under_header=under)
        found = replace(found, head=[line for line in found.head if line[0] > known.last_line])
        notes += [] if known.sep else [f"the file was read as {known.name}"]

    sep = options.sep or find_separator([line for _, line in found.head], options)
    if not options.sep and sep in (SPACES, ONE_COLUMN):
        _refuse_printed_output(found)
    dialect = Dialect(found.encoding, sep, options.quoting or "double")
    if not options.quoting and found.has_quotes and sep != SPACES and found.head:
        dialect = _with_fitting_quoting(source, dialect, found, options)
        notes += ["quotes were read as part of the text; see --quoting"] * (
            dialect.quoting == "none"
        )

    head = list(RowReader(dialect).rows(_with_blank_lines(found.head)))
    table = describe(head, _last_rows(found.tail, dialect, options), options, "line", sep)
    if known and table.header is None:
        table = replace(table, first_line=max(table.first_line, known.last_line + 1))
    return TextDescription(
        dialect,
        replace(table, notes=notes + table.notes),
        options.comment,
        known.annotation_columns if known else 0,
        found.tail[-1][0] if found.tail else 0,
    )


def _refuse_printed_output(found: Survey) -> None:
    if sign := PRINTED_OUTPUT.search("".join(line for _, line in found.head)):
        raise ValueError(
            f"this is printed output (it has {sign[0].strip()[-30:]!r}), whose columns cannot be "
            "told apart safely; save the table itself, as with write.csv(coef(summary(fit))), or "
            "give --sep space with --skip and --no-header"
        )


def _with_fitting_quoting(
    source: Source, dialect: Dialect, found: Survey, options: ReadOptions
) -> Dialect:
    """R escapes a quote with a backslash, and tab-separated files often do not quote at all."""
    lines = found.head[0][0], found.tail[-1][0] - (options.skip_footer or 0)
    errors = []
    for quoting in ("double", "backslash"):
        reader = RowReader(replace(dialect, quoting=quoting), options.comment)
        try:
            for chunk in (whole.between(*lines) for whole in chunks(source, dialect.encoding)):
                if reader.unfinished or not reader.dialect.has_plain_quotes(chunk.data):
                    for _ in reader.rows(chunk.lines()):
                        pass
            reader.finish()
            return reader.dialect
        except StrayQuoteError as error:
            errors.append(error)
    if dialect.sep != "\t":
        raise errors[0]
    return replace(dialect, quoting="none")


def _with_blank_lines(lines: Lines) -> Lines:
    """A header's quoted cell may hold blank lines, which must still count among its lines."""
    filled: Lines = []
    for number, line in lines:
        if filled and number - filled[-1][0] <= HEAD_LINES:
            filled += [(blank, "\n") for blank in range(filled[-1][0] + 1, number)]
        filled.append((number, line))
    return filled


def _last_rows(tail: Lines, dialect: Dialect, options: ReadOptions) -> list[Row]:
    """The tail may begin inside a quoted cell; then each line is split alone, without quoting."""
    with suppress(StrayQuoteError):
        reader = RowReader(dialect, () if options.skip_footer else options.comment)
        rows = list(reader.rows(tail))
        reader.finish()
        if not (options.skip_footer and reader.n_spanning):
            return rows
    return [(number, dialect.unquoted(line)) for number, line in tail if options.skip_footer]
