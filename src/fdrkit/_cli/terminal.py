"""The first rows of a table, for someone who is looking rather than piping."""

import pandas as pd
import pyarrow as pa

from fdrkit._io.texts import Column, as_texts
from fdrkit._io.write.output import Output

ROWS_SHOWN = 10


def leading_rows(output: Output) -> str:
    _, columns = next(output.batches(), (None, [[] for _ in output.names]))
    rows = pd.DataFrame(dict(enumerate(map(_shown, columns)))).set_axis(
        _printable(output.names), axis=1
    )
    size = len(output)
    count = f"The first {len(rows)} of {size:,} rows" if size > len(rows) else f"All {size} rows"
    text = rows.to_string(index=False, max_cols=14, max_colwidth=30)
    return f"{text}\n{count}; use -o FILE or a pipe for the table at full precision."


def _shown(column: Column) -> list[str]:
    head = column[:ROWS_SHOWN]
    if not isinstance(head, list) and pa.types.is_floating(head.type):
        return ["NA" if value is None else f"{value:.6g}" for value in head.to_pylist()]
    return _printable(as_texts(head).to_pylist())


def _printable(texts: list[str]) -> list[str]:
    """A cell must not be able to send the terminal a control sequence."""
    return [text if text.isprintable() else repr(text) for text in texts]
