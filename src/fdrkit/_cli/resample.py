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
from fdrkit._core.types import Series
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
    help="Each sample's pair or block, as a list or a column of the sample sheet.",
)
@click.option(
    "--covariate",
    "covariates",
    multiple=True,
    metavar="LIST|NAME",
    help="A variable to adjust for, likewise; text is taken as categories. Repeat it for more. "
    "Each test is then a regression on --groups or --correlate, with a robust t.",
)
@click.option(
    "--clusters",
    metavar="LIST|NAME",
    help="Each sample's cluster, likewise. Each test is then a regression with a clustered t.",
)
@click.option(
    "--reference",
    metavar="LABEL",
    help="For --groups: the group that is subtracted.  [default: the first in sorted order]",
)
@click.option(
    "--correlate",
    metavar="LIST|SHEET",
    help="A number for each sample, as a list or a sample sheet.",
)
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
    help="permute, bootstrap, or for symmetric data signs.  [default: signs with --clusters; else "
    "permute for --groups or a regression; else bootstrap]",
)
@options.alternative("two-sided")
@click.option(
    "--resamples", default="10000", metavar="N|all", help="all enumerates labels or signs."
)
@click.option("--beta", default=0.05, help="The upper limit has confidence 1 - beta.")
@click.option("--pooled", is_flag=True, help="Take p and bh from the resamples, not normal theory.")
@options.seed
@click.option("--workers", type=int, help="Cores to use; -1 for all.  [default: 1]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
@options.table_command
def resample(
    run: Run,
    resamples: str,
    beta: float,
    pooled: bool,
    seed: int | None,
    workers: int | None,
    scheduler: str | None,
    **design_options: Any,
) -> None:
    """Resampling-based FDR for a matrix with a row per test and a column per sample.

    With --samples-in rows it takes a row per subject, and writes a row per outcome.

    Report adjusted_upper for the FDR and maxt for the FWER. It also adds statistic, p,
    p_permutation, the local estimates fwer, bh, point and upper, point_se, adjusted_point and
    adjusted_bh; and for a regression, estimate and se.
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
            **({"pooled": True} if pooled else {}),
        )
    added = dict(design.coefficients()) if isinstance(design, fdrkit.Regression) else {}
    added |= {name: getattr(result, name) for name in FIELDS} | {"point_se": result.se}
    added |= {f"adjusted_{name}": result.adjusted(name) for name in ("point", "upper", "bh")}
    run.finish(
        added,
        Findings.of(result, "statistic", "adjusted_upper", "maxt"),
        lambda figure: fdrkit.plot.local_estimates(result, figure.subplots()),
    )


def _design(
    run: Run,
    groups: str | None,
    blocks: str | None,
    covariates: tuple[str, ...],
    clusters: str | None,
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
        ("--blocks", blocks, "--groups or --correlate", not one_sample),
        ("--covariate", covariates, "--groups or --correlate", not one_sample),
        ("--clusters", clusters, "--groups or --correlate", not one_sample),
        ("--reference", reference, "--groups", groups),
        ("--mu", mu is not None, "--one-sample", one_sample),
        ("--permute", permute, "--correlate", correlate),
    ):
        if given and not fits:
            raise click.UsageError(f"{flag} belongs to {owner}")
    if permute and resampling:
        raise click.UsageError("give --permute or --resampling, not both")
    is_regression = bool(covariates or clusters or (correlate and blocks))
    if is_regression and statistic:
        raise click.UsageError("a regression has a robust t, so --statistic does not apply")

    x = (
        Variable("--groups", groups)
        if groups
        else Variable("--correlate", correlate or "", "numbers")
    )
    block, cluster = Variable("--blocks", blocks or ""), Variable("--clusters", clusters or "")
    adjusted_for = [Variable("--covariate", text, "either") for text in dict.fromkeys(covariates)]
    variables = [v for v in (x, block, cluster, *adjusted_for) if v.text]
    study = read_study(run, variables, Arrangement(**arrangement))
    side, resampling = alternative or "two-sided", "permute" if permute else resampling
    if one_sample:
        return fdrkit.OneSample(
            study.data, mu=mu or 0.0, alternative=side, resampling=resampling or "bootstrap"
        )
    if is_regression:
        regression: fdrkit.Regression = run.call(
            fdrkit.Regression,
            study.data,
            _groups(study, x, reference) if groups else study.values[x],
            covariates=_covariates(study, adjusted_for),
            clusters=study.values.get(cluster),
            blocks=study.values.get(block),
            alternative=side,
            resampling=resampling,
        )
        return regression
    if correlate:
        return fdrkit.Correlation(
            study.data, study.values[x], alternative=side, resampling=resampling
        )
    if blocks:
        study = _without_unpaired(run, study, block)
    labels = _groups(study, x, reference)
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


def _groups(study: Study, groups: Variable, reference: str | None) -> Series:
    """As categories, with the one that is subtracted first."""
    labels = study.values[groups]
    names = sorted(set(labels))
    if reference is not None:
        first = label_among(names, "--reference", reference, study.codes)
        names.sort(key=lambda name: name != first)
    return labels.astype(pd.CategoricalDtype(names))


def _covariates(study: Study, variables: list[Variable]) -> pd.DataFrame | None:
    columns = [study.values[v] for v in variables]
    names = [f"covariate {j}" if c.name is None else c.name for j, c in enumerate(columns, 1)]
    return pd.concat(columns, axis=1).set_axis(names, axis=1) if columns else None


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
