"""fdrkit mbh"""

from typing import Any

import click
import numpy as np

import fdrkit
from fdrkit._cli import options, pvalues
from fdrkit._cli.findings import Findings
from fdrkit._cli.run import Run
from fdrkit._core.types import Series
from fdrkit._io.columns.labels import Groups, label_among
from fdrkit._io.columns.numbers import Numbers
from fdrkit._io.columns.reader import gather


@click.command(epilog="Example: fdrkit mbh trial.csv --value score --group arm --control placebo")
@pvalues.column_options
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
    scale: str | None,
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
        p, _ = pvalues.read_pvalues(run, column, scale)
        pvalues.warn_if_incomplete(p)
        result = run.call(
            fdrkit.mbh, p.values, rho=rho, df=np.inf if df is None else df, **settings
        )
        added = {}
    elif value and group and control is not None and {column, scale, rho, df} == {None}:
        samples = _read_samples(run, value, group)
        j = run.table.position(group)
        codes = run.table.codes(j)
        reference = samples.pop(label_among(list(samples), "--control", control, codes))
        result = run.call(fdrkit.mbh_dunnett, *samples.values(), control=reference, **settings)
        run.start_new_table({run.table.names[j]: list(samples)})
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
        Findings.of(result),
        lambda figure: fdrkit.plot.critical_values(result, figure.subplots()),
    )


def _read_samples(run: Run, value: str, group: str) -> dict[str, Series]:
    """The observations of each group in a table with a row per observation."""
    table = run.open(value, group)
    numbers = Numbers(table, table.position(value))
    (values, groups), _ = gather(table, [numbers, Groups(table, table.position(group), numbers)])
    if dropped := int(values.isna().sum()):
        table.notes.append(f"{dropped:,} missing observations were left out")
    return {label: sample.rename(label) for label, sample in values.groupby(groups, observed=True)}
