"""fdrkit resample"""

import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import pandas as pd

import fdrkit
from fdrkit._cli import options
from fdrkit._cli.run import Run
from fdrkit._core.result import summary_of
from fdrkit._io.columns.labels import group_labels
from fdrkit._io.columns.numbers import Marks, Numbers
from fdrkit._io.columns.samples import sample_positions
from fdrkit._io.columns.sheet import read_sheet
from fdrkit._io.libraries import optional_module
from fdrkit._io.table import naming

FIELDS = ("statistic", "p", "p_permutation", "maxt", "fwer", "bh", "point", "upper")


@click.command(epilog="Example: fdrkit resample genes.csv --groups a,a,a,b,b,b --resamples all")
@click.option(
    "--groups",
    metavar="LIST|SHEET",
    help="Each sample's group: a comma-separated list, or a sample sheet matched by column name. "
    "More than two groups mean F.",
)
@click.option(
    "--blocks",
    metavar="LIST|NAME",
    help="For --groups: each sample's pair or block, as a list or a column of the sample sheet.",
)
@click.option("--correlate", metavar="LIST|SHEET", help="Each sample's covariate, likewise.")
@click.option("--one-sample", is_flag=True, help="Test each row's mean.")
@click.option("--variable", metavar="NAME", help="The sample sheet's column, if it has several.")
@click.option(
    "--id",
    "identifiers",
    multiple=True,
    metavar="NAME",
    help="A numeric column that is no sample, or none.",
)
@click.option(
    "--statistic", metavar="NAME", help="For --groups: welch, t or wilcoxon.  [default: welch]"
)
@click.option("--mu", type=float, help="For --one-sample: the null mean.  [default: 0]")
@click.option("--permute", is_flag=True, help="For --correlate: permute instead of bootstrapping.")
@click.option(
    "--resampling",
    metavar="NAME",
    help="signs, or the default: permute for --groups and bootstrap for --one-sample.",
)
@options.alternative("two-sided")
@click.option(
    "--resamples", default="10000", metavar="N|all", help="all enumerates labels or signs."
)
@click.option("--beta", default=0.05, help="The upper limit has confidence 1 - beta.")
@options.seed
@click.option("--workers", type=int, help="Cores to use; -1 for all.  [default: 1]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
@options.table_command
def resample(
    run: Run,
    resamples: str,
    beta: float,
    seed: int | None,
    workers: int | None,
    scheduler: str | None,
    **design_options: Any,
) -> None:
    """Resampling-based FDR for a matrix with a row per test and a column per sample.

    Adds statistic, p, p_permutation, maxt, the local estimates fwer, bh, point and upper,
    point_se, and the adjusted values adjusted_point and adjusted_upper.
    """
    if scheduler and workers is not None:
        raise click.UsageError("give --workers or --scheduler, not both")
    if resamples != "all" and not resamples.isdecimal():
        raise click.UsageError(f"--resamples must be a whole number or all; got {resamples!r}")
    design = _design(run, **design_options)
    with _workers(workers, scheduler) as executor:
        result = run.call(
            fdrkit.resample_fdr,
            design,
            n_resamples=resamples if resamples == "all" else int(resamples),
            beta=beta,
            rng=seed,
            workers=executor,
            progress=sys.stderr.isatty(),
        )
    added = {name: getattr(result, name) for name in FIELDS} | {"point_se": result.se}
    added |= {f"adjusted_{name}": result.adjusted(name) for name in ("point", "upper")}
    run.finish(
        added,
        summary_of(result),
        lambda figure: fdrkit.plot.local_estimates(result, figure.subplots()),
    )


def _design(
    run: Run,
    groups: str | None,
    blocks: str | None,
    correlate: str | None,
    one_sample: bool,
    variable: str | None,
    identifiers: tuple[str, ...],
    statistic: str | None,
    mu: float | None,
    permute: bool,
    resampling: str | None,
    alternative: str | None,
) -> fdrkit.ResamplingDesign:
    if bool(groups) + bool(correlate) + one_sample != 1:
        raise click.UsageError("give exactly one of --groups, --correlate and --one-sample")
    source = groups or correlate or ""
    is_sheet = bool(source) and ("," not in source or _is_file(source))
    block_column = blocks if blocks and "," not in blocks else None
    for flag, given, owner, fits in (
        ("--statistic", statistic, "--groups", groups),
        ("--blocks", blocks, "--groups", groups),
        ("--blocks NAME", block_column, "a sample sheet", is_sheet),
        ("--mu", mu is not None, "--one-sample", one_sample),
        ("--permute", permute, "--correlate", correlate),
        ("--resampling", resampling, "--groups or --one-sample", not correlate),
        ("--variable", variable, "a sample sheet", is_sheet),
    ):
        if given and not fits:
            raise click.UsageError(f"{flag} belongs to {owner}")

    table = run.open(*identifiers, seeks_matrix=True)
    values: Any = None
    block_labels: Any = group_labels(blocks.split(",")) if blocks else None
    if is_sheet:
        with naming(source):
            values = read_sheet(source, table, variable, bool(correlate), block_column)
            if block_column:
                block_labels = read_sheet(source, table, block_column, numeric=False)
    samples, marks = (
        sample_positions(table, identifiers, () if values is None else set(values.index)),
        Marks(table),
    )
    data = pd.concat(run.gather(*(Numbers(table, j, marks) for j in samples)), axis=1)
    if source and not is_sheet and (size := source.count(",") + 1) != data.shape[1]:
        raise ValueError(
            f"the list has {size} values, but the matrix has {data.shape[1]} sample columns, from "
            f"{data.columns[0]!r} to {data.columns[-1]!r}; --id leaves a column out"
        )
    side = alternative or "two-sided"
    if groups:
        labels = values if is_sheet else group_labels(groups.split(","))
        if (count := pd.Series(labels).nunique()) > 2:
            if statistic or alternative or resampling not in (None, "permute"):
                raise click.UsageError(
                    f"{count} groups are compared by permuting F, so --statistic, --alternative "
                    "and --resampling do not apply"
                )
            return fdrkit.KSample(data, labels, blocks=block_labels)
        return fdrkit.TwoSample(
            data,
            labels,
            statistic=statistic or "welch",
            alternative=side,
            resampling=resampling or "permute",
            blocks=block_labels,
        )
    if correlate:
        y = values if is_sheet else [click.FLOAT(text) for text in correlate.split(",")]
        return fdrkit.Correlation(data, y, alternative=side, replace=not permute)
    return fdrkit.OneSample(
        data, mu=mu or 0.0, alternative=side, resampling=resampling or "bootstrap"
    )


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except OSError:  # A long list is no possible name.
        return False


@contextmanager
def _workers(workers: int | None, scheduler: str | None) -> Iterator[int | Executor]:
    if scheduler is None:
        yield 1 if workers is None else workers
        return
    with optional_module("distributed", "cluster").Client(scheduler, timeout=10) as client:
        if not client.nthreads():
            raise ValueError(f"the scheduler at {scheduler} has no workers")
        yield client.get_executor()
