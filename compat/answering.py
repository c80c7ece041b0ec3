"""Put every case to one version of fdrkit, in one process, and record plain values."""

import csv
import gzip
import inspect
import io
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet
from click.testing import CliRunner
from matplotlib import pyplot
from matplotlib.axes import Axes

from compat.case import COLUMNS, REFUSED, Answer, Case
from compat.releases import ROOT

# Stands for a case's code, and asks for the functions and subcommands that need a case.
PUBLIC_NAMES = "public names"


def answers_of(tree: Path, cases: Sequence[Case], files: Path) -> dict[str, Answer]:
    """By each case's code. `tree` holds the version's src, and `files` what the commands read."""
    settings = {
        "PYTHONPATH": os.pathsep.join([str(tree / "src"), str(ROOT)]),
        "OPENBLAS_NUM_THREADS": "1",
        "MPLBACKEND": "agg",
    }
    with tempfile.TemporaryDirectory() as scratch:
        record = Path(scratch, "answers.json")
        subprocess.run(
            [sys.executable, "-m", "compat.answering", tree, record],
            input=json.dumps([case.code for case in cases]).encode(),
            cwd=shutil.copytree(files, Path(scratch, "files")),
            env=os.environ | settings,
            check=True,
        )
        return dict(json.loads(record.read_text(encoding="utf-8")))


def fields_of(value: Any, path: str = "value") -> Iterator[tuple[str, list[Any]]]:
    """All that a program can read from a value: its type, labels, shape and contents."""
    yield f"{path}.type", [type(value).__name__]
    if isinstance(value, pd.DataFrame):
        yield f"{path}.index", list(map(repr, value.index.tolist()))
        yield f"{path}.{COLUMNS}", list(map(repr, value.columns.tolist()))
        for name, column in value.items():
            yield from fields_of(column.to_numpy(), f"{path}.{name}")
    elif isinstance(value, pd.Series):
        yield f"{path}.index", list(map(repr, [value.name, *value.index.tolist()]))
        yield path, _plain(value.to_numpy())
    elif isinstance(value, np.ndarray):
        yield f"{path}.shape", [*value.shape, value.dtype.kind]
        yield path, _plain(value)
    elif isinstance(value, dict | tuple | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from fields_of(item, f"{path}.{key}")
    elif type(value).__module__.startswith("fdrkit"):
        for name in dir(value):
            # Such as p_min, for tests that have no supports.
            with suppress(ValueError):
                if name[0] != "_" and not callable(member := getattr(value, name)):
                    yield from fields_of(member, f"{path}.{name}")
        if hasattr(value, "to_frame"):
            yield from fields_of(value.to_frame(), f"{path}.to_frame()")
    elif isinstance(value, Axes):
        # Pictures are for people, and may change.
        pyplot.close("all")
    else:
        yield path, _plain(value)


def _plain(values: Any) -> list[Any]:
    items = np.ravel(values).tolist()
    return [x if isinstance(x, bool | int | float | str | None) else str(x) for x in items]


def _rows_in(file: Path) -> list[Sequence[Any]]:
    if file.suffix == ".xlsx":
        return list(openpyxl.load_workbook(file).worksheets[0].values)
    if file.suffix == ".parquet":
        table = pyarrow.parquet.read_table(file)
        return [table.column_names, *zip(*table.to_pydict().values(), strict=True)]
    content = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
    return _rows_of_text(content, "\t" if ".tsv" in file.suffixes else ",")


def _rows_of_text(content: bytes, separator: str = ",") -> list[Sequence[Any]]:
    return list(csv.reader(io.StringIO(content.decode(), newline=""), delimiter=separator))


def _command(main: Any, line: str) -> Answer:
    words, piped = shlex.split(line)[1:], None
    if words[-2] == "<":
        words, piped = words[:-2], Path(words[-1]).read_bytes()
    run = CliRunner().invoke(main, words, input=piped, catch_exceptions=False)
    if run.exit_code != 0:
        return {REFUSED: [run.stderr.strip()]}
    written = {
        flag: Path(words[words.index(flag) + 1])
        for flag in ("-o", "--output", "--plot")
        if flag in words
    }
    output = written.get("-o") or written.get("--output")
    names, *rows = _rows_in(output) if output else _rows_of_text(run.stdout_bytes)
    answer = {COLUMNS: list(names)}
    for k, name in enumerate(names):
        key = f"{name} ({k})" if name in answer or name == REFUSED else str(name)
        answer[key] = _plain(np.array([row[k] for row in rows], dtype=object))
    if "--plot" in written:
        answer["format of the plot"] = list(written["--plot"].read_bytes()[:4])
    for file in written.values():
        file.unlink()
    return answer


def _answer_all(tree: Path, codes: list[str]) -> dict[str, Answer]:
    # Imported late, so that the parent process never loads a version of its own.
    import fdrkit
    from compat.inputs import NAMES
    from fdrkit._cli import main

    if not Path(fdrkit.__file__).is_relative_to(tree):
        raise SystemExit(f"fdrkit came from {fdrkit.__file__}, not from {tree}")
    functions = [
        f"{module.__name__}.{name}(".removeprefix("fdrkit.")
        for module in (fdrkit, fdrkit.plot, fdrkit.r, fdrkit.datasets)
        for name in module.__all__
        if inspect.isfunction(item := getattr(module, name)) or hasattr(item, "p_value")
    ]
    answers = {PUBLIC_NAMES: {"": functions + [f"fdrkit {name} " for name in main.commands]}}
    warnings.simplefilter("ignore")
    for code in codes:
        try:
            is_command = code.startswith("fdrkit ")
            answers[code] = (
                _command(main, code) if is_command else dict(fields_of(eval(code, NAMES)))
            )
        except Exception as error:
            answers[code] = {REFUSED: [f"{type(error).__name__}: {error}"]}
    return answers


if __name__ == "__main__":
    found = _answer_all(Path(sys.argv[1]), json.load(sys.stdin))
    Path(sys.argv[2]).write_text(json.dumps(found), encoding="utf-8")
