"""Write a table in the format that a file's name asks for."""

import gzip
import re
from contextlib import suppress
from pathlib import Path
from typing import IO, cast

import pyarrow as pa

from fdrkit._core.checks import OptionError
from fdrkit._io.libraries import optional_module
from fdrkit._io.write.output import Output
from fdrkit._io.write.text import write_text
from fdrkit._io.write.typed import column_kinds, typed_batches
from fdrkit._io.write.workbook import write_workbook

# Names that promise a format which is not written. Any other unknown ending means CSV.
UNSUPPORTED = (
    ".xls .xlsm .ods .rds .rdata .rda .feather .json .zip .bz2 .xz .zst .sav .dta .sas7bdat .xpt"
)


def check_format(path: Path) -> None:
    suffix = Path(re.sub(r"(\.gz)+$", "", path.name.lower())).suffix
    if suffix in UNSUPPORTED.split():
        raise OptionError(f"cannot write {suffix} files; use .csv, .tsv, .gz, .xlsx or .parquet")
    if suffix == ".xlsx":
        optional_module("openpyxl", "excel")


def write_table(output: Output, stream: IO[bytes], file_name: str) -> None:
    suffix = Path(file_name).suffix.lower()
    if suffix == ".xlsx":
        write_workbook(output, stream)
    elif suffix == ".parquet":
        _write_parquet(output, stream)
    elif suffix == ".gz":
        with gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed:
            write_table(output, cast(IO[bytes], packed), Path(file_name).stem)
    else:
        write_text(output, stream, "\t" if suffix in (".tsv", ".tab") else ",")


def _write_parquet(output: Output, stream: IO[bytes]) -> None:
    from pyarrow import parquet

    if len(set(output.names)) < len(output.names):
        raise ValueError("Parquet needs distinct column names; write .csv or .xlsx instead")
    kinds = column_kinds(output)
    schema = pa.schema(zip(output.names, kinds, strict=True))
    writer = parquet.ParquetWriter(stream, schema)
    try:
        for columns in typed_batches(output, kinds):
            writer.write_batch(pa.record_batch(columns, schema=schema))
        writer.close()
    finally:
        # After a failure, closing fails too; unclosed, the writer would print that when collected.
        with suppress(Exception):
            writer.close()
        writer.is_open = False
