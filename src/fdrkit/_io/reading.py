"""Open a table in any supported format, told apart by content rather than by name."""

import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace

from fdrkit._io.formats.arrow import read_feather, read_parquet
from fdrkit._io.formats.rds import read_rds
from fdrkit._io.formats.readstat import reader_of
from fdrkit._io.formats.slices import with_like_row_names
from fdrkit._io.formats.text import read_text
from fdrkit._io.formats.workbook import read_workbook
from fdrkit._io.options import ReadOptions
from fdrkit._io.room import require_room_for_rows
from fdrkit._io.source import Source
from fdrkit._io.table import Part, Table, naming


def _refuse_workspace(_source: Source, _options: ReadOptions) -> Part:
    raise ValueError("this is an R workspace; save the one data frame with saveRDS instead")


# By how the file begins.
FORMATS: dict[bytes, Callable[[Source, ReadOptions], Part]] = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": read_workbook,
    rb"PAR1.*[\x00-\x08\x0e-\x1f]": read_parquet,
    rb"ARROW1\x00|FEA1\x00|\xff\xff\xff\xff": read_feather,
    rb"X\n\x00\x00\x00|A\n[23]\n\d{6}\n\d{6}\n": read_rds,
    rb"RD[XA][23]\n": _refuse_workspace,
    rb"\$FL[23]@": reader_of("SPSS", "read_sav"),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": reader_of("Stata", "read_dta"),
    rb"\x00{12}\xc2\xea\x81\x60": reader_of("SAS", "read_sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": reader_of("SAS transport", "read_xport"),
}


def open_table(paths: Sequence[str], options: ReadOptions, resources: ExitStack) -> Table:
    """Several files with the same columns are one table. `resources` closes them."""
    parts = []
    for path in paths:
        with naming(label := path if len(paths) > 1 else ""):
            source = Source(path, resources)
            start = source.start()
            fitting = (read for magic, read in FORMATS.items() if re.match(magic, start, re.DOTALL))
            parts.append(replace(next(fitting, read_text)(source, options), label=label))
    require_room_for_rows(sum(part.most_rows for part in parts))
    return Table(with_like_row_names(parts), options)
