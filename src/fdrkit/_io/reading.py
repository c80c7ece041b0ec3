"""Read a table in any supported format, told apart by content rather than by name."""

import re

from fdrkit._io.delimited import read_delimited
from fdrkit._io.source import read_bytes
from fdrkit._io.table import ReadOptions, Table
from fdrkit._io.typed import read_parquet, read_rds
from fdrkit._io.workbook import read_workbook


def read_table(path: str, options: ReadOptions) -> Table:
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(data, options)
    if data.startswith(b"PAR1") and b"\0" in data:
        return read_parquet(data, options)
    if re.match(rb"X\n\0\0\0|A\n[23]\n\d{6}\n\d{6}\n", data):
        return read_rds(data, options)
    if data.startswith((b"RDX2\n", b"RDX3\n")):
        raise ValueError("this is an R workspace; save the one data frame with saveRDS instead")
    return read_delimited(data, options)
