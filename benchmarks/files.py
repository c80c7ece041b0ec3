"""The command from file to file, beside R's data.table, on an association study's results."""

import compileall
import shutil
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

import inputs
import numpy as np
import pandas as pd
import pyarrow as pa
from harness import as_process, budget, race, require_agreement
from pyarrow import csv

import fdrkit

FDRKIT = str(Path(sys.executable).with_name("fdrkit"))
DATA_TABLE = """
library(data.table); setDTthreads(0); files <- commandArgs(TRUE)
table <- fread(files[1]); table[, p_BH := p.adjust(P, "BH")]; fwrite(table, files[2], sep = "\t")
"""
PIECE = 10**6


def write_associations(path: Path, rows: int, repeats: int = 1) -> None:
    """Twelve tab-separated columns, as PLINK writes. With `repeats`, the rows come again."""
    rng, p = np.random.default_rng(0), inputs.pvalues(rows)
    plain = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    with tempfile.TemporaryFile(dir=path.parent) as body:
        for start in range(0, rows, PIECE):
            place, piece = np.arange(start, start + PIECE), p[start : start + PIECE]
            unit = 10.0 ** (5 - np.floor(np.log10(piece)))
            columns = {
                "CHR": place * 22 // rows + 1,
                "POS": place * 23,
                "SNP": np.strings.add("rs", place.astype(str)),
                "A1": rng.choice(list("ACGT"), PIECE),
                "A2": rng.choice(list("ACGT"), PIECE),
                "FREQ": rng.random(PIECE).round(4),
                "INFO": rng.uniform(0.8, 1, PIECE).round(3),
                "N": rng.integers(90_000, 100_000, PIECE),
                "BETA": rng.normal(0, 0.05, PIECE).round(5),
                "SE": rng.uniform(0.01, 0.1, PIECE).round(5),
                "Z": rng.normal(size=PIECE).round(4),
                "P": np.round(piece * unit) / unit,
            }
            sink = pa.BufferOutputStream()
            csv.write_csv(pa.table(columns), sink, plain)
            body.write(sink.getvalue())
        with path.open("wb") as file:
            file.write("\t".join(columns).encode() + b"\n")
            for _ in range(repeats):
                body.seek(0)
                shutil.copyfileobj(body, file)


def adjusted_column(path: Path, rows: int | None = None) -> np.ndarray:
    return pd.read_csv(path, sep="\t", usecols=["p_BH"], nrows=rows)["p_BH"].to_numpy()


def files(_: Namespace) -> None:
    # An installed package has its bytecode, and a checkout may not.
    compileall.compile_dir(Path(fdrkit.__file__).parent, quiet=1)
    beside_data_table(3 * 10**6, "3 x 10^6")
    beside_data_table(10**7, "10^7")


def beside_data_table(rows: int, label: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        source, mine, other = (Path(folder, f"{name}.tsv") for name in ("in", "ours", "theirs"))
        write_associations(source, rows)
        ours = as_process(FDRKIT, "adjust", str(source), "-o", str(mine))
        Path(folder, "job.R").write_text(DATA_TABLE, encoding="utf-8")
        theirs = as_process("Rscript", f"{folder}/job.R", str(source), str(other))
        # data.table writes 15 digits.
        require_agreement("files", adjusted_column(mine), adjusted_column(other), rtol=1e-12)
        job = f"fdrkit adjust, {label} rows of 12 columns, both cores"
        race(job, ours, "data.table", theirs, 1.3, megabytes=1024)


def large_files(_: Namespace) -> None:
    """Needs 20 GB of disk. BH does not change when every test is repeated, which checks it."""
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "in.tsv"), Path(folder, "out.tsv")
        write_associations(source, PIECE)
        as_process(FDRKIT, "adjust", str(source), "-o", str(output), runs=1)
        expected = adjusted_column(output)
        write_associations(source, PIECE, repeats=100)
        ours = as_process(FDRKIT, "adjust", str(source), "-o", str(output), runs=1)
        require_agreement("large files", adjusted_column(output, PIECE), expected, rtol=1e-12)
        budget("fdrkit adjust, 10^8 rows of 12 columns, both cores", ours, megabytes=8192)


JOBS = [files, large_files]
