"""fdrkit resample"""

import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

import click
import pandas as pd

import fdrkit
from fdrkit._cli import options
from fdrkit._cli.findings import Findings
from fdrkit._cli.run import Run
from fdrkit._cli.study import Arrangement, Study, Variable, read_study
from fdrkit._core.result import summary_of
from fdrkit._io.columns.labels import label_among
from fdrkit._io.libraries import optional_module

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
@click.option(
    "--reference",
    metavar="LABEL",
    help="For --groups: the group that is subtracted.  [default: the first in sorted order]",
)
@click.option("--correlate", metavar="LIST|SHEET", help="Each sample's covariate, likewise.")
@click.option("--one-sample", is_flag=True, help="Test each row's mean.")
@click.option("--variable", metavar="NAME", help="The sample sheet's column, if it has several.")
@click.option("--only-listed", is_flag=True, help="Take only the samples that the sheet lists.")
@click.option(
    "--samples-in",
    type=click.Choice(["columns", "rows"]),
    default="columns",
    help="With rows, each row is a subject, and --groups and the like name columns.",
)
@click.option(
    "--outcome",
    "outcomes",
    multiple=True,
    metavar="NAME",
    help="For --samples-in rows: a column to test, several as A,B or a range as A:Z.  "
    "[default: every other column of numbers]",
)
@click.option(
    "--id",
    "identifiers",
    multiple=True,
    metavar="NAME",
    help="A column of numbers that is not to be tested, or none.",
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

    With --samples-in rows it takes a row per subject, and writes a row per outcome.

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
        Findings(summary_of(result), "", [result.p]),
        lambda figure: fdrkit.plot.local_estimates(result, figure.subplots()),
    )


def _design(
    run: Run,
    groups: str | None,
    blocks: str | None,
    reference: str | None,
    correlate: str | None,
    one_sample: bool,
    statistic: str | None,
    mu: float | None,
    permute: bool,
    resampling: str | None,
    alternative: str | None,
    **arrangement: Any,
) -> fdrkit.ResamplingDesign:
    if bool(groups) + bool(correlate) + one_sample != 1:
        raise click.UsageError("give exactly one of --groups, --correlate and --one-sample")
    for flag, given, owner, fits in (
        ("--statistic", statistic, "--groups", groups),
        ("--blocks", blocks, "--groups", groups),
        ("--reference", reference, "--groups", groups),
        ("--mu", mu is not None, "--one-sample", one_sample),
        ("--permute", permute, "--correlate", correlate),
        ("--resampling", resampling, "--groups or --one-sample", not correlate),
    ):
        if given and not fits:
            raise click.UsageError(f"{flag} belongs to {owner}")

    group, block = Variable("--groups", groups or ""), Variable("--blocks", blocks or "")
    y = Variable("--correlate", correlate or "", "numbers")
    study = read_study(run, [v for v in (group, y, block) if v.text], Arrangement(**arrangement))
    side = alternative or "two-sided"
    if correlate:
        return fdrkit.Correlation(
            study.data, study.values[y], alternative=side, replace=not permute
        )
    if one_sample:
        return fdrkit.OneSample(
            study.data, mu=mu or 0.0, alternative=side, resampling=resampling or "bootstrap"
        )
    if blocks:
        study = _without_unpaired(run, study, block)
    labels = study.values[group]
    if reference is not None:
        names = sorted(set(labels))
        first = label_among(names, "--reference", reference, study.codes)
        labels = labels.astype(pd.CategoricalDtype(sorted(names, key=lambda name: name != first)))
    if (count := labels.nunique()) > 2:
        if statistic or alternative or resampling not in (None, "permute"):
            raise click.UsageError(
                f"{count} groups are compared by permuting F, so --statistic, --alternative "
                "and --resampling do not apply"
            )
        return fdrkit.KSample(study.data, labels, blocks=study.values.get(block))
    return fdrkit.TwoSample(
        study.data,
        labels,
        statistic=statistic or "welch",
        alternative=side,
        resampling=resampling or "permute",
        blocks=study.values.get(block),
    )


def _without_unpaired(run: Run, study: Study, block: Variable) -> Study:
    """A subject who dropped out has one sample, which no comparison within blocks can use."""
    paired = study.values[block].duplicated(keep=False).to_numpy()
    if paired.all() or not paired.any():
        return study
    alone = study.values[block][~paired]
    listed = ", ".join(f"{sample} (block {label})" for sample, label in alone.head(12).items())
    run.table.notes.append(
        f"unpaired samples left out, each being alone in its block: {alone.size:,}; {listed}"
    )
    return study.of_samples(paired)


@contextmanager
def _workers(workers: int | None, scheduler: str | None) -> Iterator[int | Executor]:
    if scheduler is None:
        yield 1 if workers is None else workers
        return
    with optional_module("distributed", "cluster").Client(scheduler, timeout=10) as client:
        if not client.nthreads():
            raise ValueError(f"the scheduler at {scheduler} has no workers")
        yield client.get_executor()
