"""What the user has settled about a file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """Each of the first fields has the flag of the same name. None means detect it."""

    encoding: str | None = None
    sep: str | None = None
    quoting: str | None = None
    decimal: str | None = None
    header: bool | None = None
    header_rows: int | None = None
    row_names: bool | None = None
    skip: int | None = None
    skip_under_header: int | None = None
    skip_footer: int | None = None
    comment: tuple[str, ...] = ()
    na: tuple[str, ...] = ()
    sheet: str | None = None
    where: tuple[str, ...] = ()
    keep_rows: bool = False
    keep_labels: bool = False
    # What the command is after, which helps to tell a header from a title.
    wanted: tuple[str, ...] = ()
    seeks_pvalues: bool = False
    seeks_matrix: bool = False
