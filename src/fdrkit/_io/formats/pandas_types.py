"""pandas' periods and intervals, which Arrow files keep as bare numbers with a note, as text."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import pandas as pd
import pyarrow as pa

EXAMPLES: dict[str, Callable[[], Any]] = {
    "pandas.period": lambda: pd.period_range("2000", periods=1, freq="Y"),
    "pandas.interval": lambda: pd.interval_range(0, 1),
}
BRACKETS = {"right": "(]", "left": "[)", "both": "[]", "neither": "()"}


@contextmanager
def unregistered() -> Iterator[None]:
    """Once pandas has taught Arrow its types, a file with a column from pd.cut cannot be opened."""
    with ExitStack() as restore:
        for name, example in EXAMPLES.items():
            with suppress(KeyError):
                pa.unregister_extension_type(name)
                restore.callback(pa.register_extension_type, pa.array(example().array).type)
        yield


def readable(column: Any, field: Any) -> Any:
    notes = field.metadata or {}
    kind = notes.get(b"ARROW:extension:name", b"").decode()
    if kind not in EXAMPLES:
        return column
    about = json.loads(notes[b"ARROW:extension:metadata"])

    def spelt(value: Any) -> str:
        if kind == "pandas.period":
            return str(pd.Period(ordinal=value, freq=about["freq"]))
        brackets = BRACKETS[about["closed"]]
        return f"{brackets[0]}{value['left']}, {value['right']}{brackets[1]}"

    return pa.array([v if v is None else spelt(v) for v in column.to_pylist()], pa.string())
