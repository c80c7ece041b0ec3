"""fdrkit mbh"""

from typing import Any

import click
import numpy as np
import pandas as pd

import fdrkit
from fdrkit._cli import options
from fdrkit._cli.run import Run
from fdrkit._core.result import summary_of
from fdrkit._io.samples import group_label, read_groups
from fdrkit._io.table import Table


@click.command(epilog="Example: fdrkit mbh trial.csv --value score --group arm --control placebo")
@options.column
@click.option("--rho", type=float, help="For p-values: the common correlation of the statistics.")
@click.option("--df", type=float, help="For p-values: the degrees of freedom.  [default: normal]")
@click.option("--value", metavar="NAME", help="For raw data: the column of observations.")
@click.option("--group", metavar="NAME", help="For raw data: the column of treatments.")
@click.option("--control", metavar="LABEL", help="For raw data: the control's label.")
@options.alternative("greater")
@options.alpha
@click.option("--cap", default=0.5, help="The most for the last critical value; 1 is as published.")
@options.seed
@options.table_command
def mbh(
    run: Run,
    column: str | None,
    rho: float | None,
    df: float | None,
    value: str | None,
    group: str | None,
    control: str | None,
    alternative: str | None,
    seed: int | None,
    **settings: Any,
) -> None:
    """Modified BH for tests with a known correlation. Adds reject and reject_bh.

    On raw data with a row per observation, it writes a row per treatment instead.
    """
    settings |= {"alternative": alternative or "greater", "rng": seed}
    if rho is not None and (value, group, control) == (None, None, None):
        p = run.as_doubles(run.read_pvalues(column))
        result = run.call(fdrkit.mbh, p, rho=rho, df=np.inf if df is None else df, **settings)
        added = {}
    elif value and group and control is not None and (column, rho, df) == (None, None, None):
        samples = read_groups(run.read(value, group), value, group)
        control = group_label(control) or control
        if control not in samples:
            known = ", ".join(map(repr, list(samples)[:12]))
            raise ValueError(
                f"--control {control!r} is not in the column {group!r}, which has {known}"
            )
        reference = samples.pop(control)
        result = run.call(fdrkit.mbh_dunnett, *samples.values(), control=reference, **settings)
        run.table = Table(
            [group], [list(samples)], pd.RangeIndex(len(samples)), notes=run.table.notes
        )
        added = {
            "n": np.array([sample.count() for sample in samples.values()]),
            "difference": np.array(
                [sample.mean() - reference.mean() for sample in samples.values()]
            ),
            "statistic": result.statistic,
            "p": result.pvalues,
        }
    else:
        raise click.UsageError(
            "give --rho (and --df) for p-values, or --value, --group and --control for raw data"
        )
    added |= {"reject": result.reject, "reject_bh": result.reject_bh}
    run.finish(
        added,
        summary_of(result),
        lambda figure: fdrkit.plot.critical_values(result, figure.subplots()),
    )
