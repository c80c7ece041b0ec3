"""What known programs put around their tables. A new one is a row here, not a branch elsewhere."""

import re
from dataclasses import dataclass

PREAMBLE_MARKS = ("#", "!", "^")


@dataclass(frozen=True)
class Opening:
    """Lines that stand right above the header, as a pattern over the file's first lines.

    Its groups may give the separator, the annotation rows under the header, and the annotation
    columns after the first.
    """

    name: str
    pattern: str
    annotation_columns: int = 0


OPENINGS = (
    Opening("Excel's sep= line", r'\A"?sep=(?P<sep>.)"?\s*\n'),
    Opening("GCT 1.2", r"\A#1\.2\s*\n\d+\t\d+\s*\n", annotation_columns=2),
    Opening("GCT 1.3", r"\A#1\.3\s*\n\d+\t\d+\t(?P<columns>\d+)\t(?P<rows>\d+)\s*\n"),
    Opening("GEO", r"(?m)^!(series_matrix|dataset|sample|platform)_table_begin\s*\n"),
)

# Rows that are no tests wherever they stand, by the whole of their first cell.
NOT_DATA = {
    "Perseus": r"#!\{.*\}.*",
    "QIIME 2": "#q2:types",
    "GEO": "!(series_matrix|dataset|sample|platform)_table_end",
    "HTSeq": "__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)",
    "STAR": "N_(unmapped|multimapping|noFeature|ambiguous)",
}
MARKER_BEGINNINGS = "".join(marker[0] for marker in NOT_DATA.values()).encode()
ANY_NOT_DATA = re.compile(f"^({'|'.join(NOT_DATA.values())}) *$")


def program_marked_by(first_cell: str) -> str | None:
    if not ANY_NOT_DATA.match(first_cell):
        return None
    return next(name for name, marker in NOT_DATA.items() if re.match(marker, first_cell))


# Labels of a last row that is no test, and of one that may not be.
THRESHOLD_LABEL = re.compile(
    r".*\b(threshold|cut-?off|significance level|critical value)\b.*|alpha", re.I
)
SUMMARY_LABEL = re.compile(
    r"((grand|overall) )?(total|sum|mean|average|median|min|max|minimum|maximum|sd|count|n)s?:?",
    re.I,
)

# A console's table is aligned by eye: its names hold spaces, and its rows differ in length.
PRINTED_OUTPUT = re.compile(
    r"(?m)^(Signif\. codes:|Coefficients:|# A tibble:|\s*\[1\] )"
    r'|^[^"\n]*[ ](Std\. Error|[tzF] value|Sum Sq|std err)( |$)'
)


@dataclass(frozen=True)
class Known:
    """What an `Opening` says of one file."""

    name: str
    last_line: int
    sep: str | None
    annotation_rows: int
    annotation_columns: int


def known_opening(head: list[tuple[int, str]]) -> Known | None:
    text = "".join(line.rstrip("\r\n") + "\n" for _, line in head)
    for opening in OPENINGS:
        if found := re.search(opening.pattern, text):
            given = found.groupdict()
            columns = (
                1 + int(given["columns"]) if "columns" in given else opening.annotation_columns
            )
            last_line = head[text.count("\n", 0, found.end()) - 1][0]
            return Known(
                opening.name, last_line, given.get("sep"), int(given.get("rows", 0)), columns
            )
    return None
