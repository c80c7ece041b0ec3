"""SPSS, Stata and SAS files. They are read whole; a labelled value keeps its code."""

from collections.abc import Callable

from fdrkit._io.formats.frames import frame_part
from fdrkit._io.libraries import optional_module, reading_as
from fdrkit._io.options import ReadOptions
from fdrkit._io.room import require_room_for_cells
from fdrkit._io.source import Source
from fdrkit._io.table import Part


def reader_of(kind: str, function: str) -> Callable[[Source, ReadOptions], Part]:
    def read_part(source: Source, options: ReadOptions) -> Part:
        read = getattr(optional_module("pyreadstat", "readstat"), function)
        stream = source.seekable(growth=10)
        with reading_as(kind):
            _, about = read(stream, metadataonly=True, encoding=options.encoding)
        # A transport file does not say how long it is, but is never compressed.
        require_room_for_cells((about.number_rows or 0) * about.number_columns)
        stream.seek(0)
        with reading_as(kind):
            frame, _ = read(stream, encoding=options.encoding)
        return frame_part(frame)

    return read_part
