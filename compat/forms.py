"""The forms in which programs and people save a table."""

import bz2
import csv
import gzip
import io
import lzma
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import openpyxl
import pandas as pd

# The header, then the rows. A cell is text, a number, or None where it is missing.
Rows: TypeAlias = list[list[Any]]


def text(
    rows: Rows,
    sep: str = ",",
    *,
    quoting: Any = csv.QUOTE_MINIMAL,
    newline: str = "\n",
    missing: str = "NA",
    decimal: str = ".",
    above: str = "",
    below: str = "",
    encoding: str = "utf-8",
) -> bytes:
    def spelt(cell: Any) -> Any:
        if isinstance(cell, float) and decimal != ".":
            return str(cell).replace(".", decimal)
        return missing if cell is None else cell

    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=sep, quoting=quoting, lineterminator=newline)
    writer.writerows([map(spelt, row) for row in rows])
    return (above + buffer.getvalue() + below).encode(encoding)


def from_r(rows: Rows, sep: str, corner: list[str]) -> bytes:
    """With row numbers, as write.csv and write.table leave them."""
    numbered = [corner + rows[0], *([str(k), *row] for k, row in enumerate(rows[1:], 1))]
    return text(numbered, sep, quoting=csv.QUOTE_NONNUMERIC).replace(b'"NA"', b"NA")


def aligned(rows: Rows) -> bytes:
    cells = [["NA" if cell is None else str(cell) for cell in row] for row in rows]
    width = 2 + max(len(cell) for row in cells for cell in row)
    return "".join("".join(cell.rjust(width) for cell in row) + "\n" for row in cells).encode()


def workbook(rows: Rows, above: Rows | None = None, margin: int = 0) -> bytes:
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in [*(above or []), *rows]:
        book.worksheets[0].append([None] * margin + row)
    book.save(buffer)
    return buffer.getvalue()


def parquet(rows: Rows) -> bytes:
    return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet()


@dataclass(frozen=True)
class Form:
    suffix: str
    write: Callable[[Rows], bytes]
    # Whether any text can stand in a cell, or only a word in ASCII.
    any_text: bool = True


TITLE = "Table S2. Results of the second screen"
FORMS = {
    "CSV": Form("csv", text),
    "TSV": Form("tsv", partial(text, sep="\t")),
    "workbook": Form("xlsx", workbook),
    "all quoted": Form("csv", partial(text, quoting=csv.QUOTE_ALL)),
    "write.csv": Form("csv", partial(from_r, sep=",", corner=[""])),
    "write.table": Form("txt", partial(from_r, sep=" ", corner=[])),
    "write.table with tabs": Form("txt", partial(from_r, sep="\t", corner=[])),
    "Excel's CSV": Form("csv", partial(text, newline="\r\n", missing="", encoding="utf-8-sig")),
    "UTF-16": Form("txt", partial(text, sep="\t", newline="\r\n", encoding="utf-16")),
    "decimal commas": Form("csv", partial(text, sep=";", decimal=",", missing="")),
    "sep line": Form("csv", partial(text, sep=";", above="sep=;\n")),
    "pipes": Form("txt", partial(text, sep="|")),
    "Windows code page": Form("csv", lambda rows: text(rows).decode().encode("cp1252", "replace")),
    "spaces": Form("txt", partial(text, sep=" "), any_text=False),
    "aligned": Form("txt", aligned, any_text=False),
    "carriage returns": Form("csv", partial(text, newline="\r"), any_text=False),
    "no last newline": Form("csv", lambda rows: text(rows)[:-1]),
    "blank lines below": Form("csv", partial(text, below="\n\n")),
    "comments above": Form("tsv", partial(text, sep="\t", above="# version 2.1\n# seed: 4\n")),
    "title above": Form("csv", partial(text, above=f"{TITLE}\n\n")),
    "gzip": Form("tsv.gz", lambda rows: gzip.compress(text(rows, "\t"))),
    "bzip2": Form("csv.bz2", lambda rows: bz2.compress(text(rows))),
    "xz": Form("csv.xz", lambda rows: lzma.compress(text(rows))),
    "workbook with a title": Form("xlsx", partial(workbook, above=[[TITLE], []])),
    "workbook with margins": Form("xlsx", partial(workbook, above=[[], []], margin=1)),
    "Parquet": Form("parquet", parquet),
}
