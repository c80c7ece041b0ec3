"""fdrkit pairwise"""

from typing import Any

import click
import pandas as pd

import fdrkit
from fdrkit._cli import options
from fdrkit._cli.findings import Findings
from fdrkit._cli.run import Run
from fdrkit._contrasts.pairwise import METHODS
from fdrkit._io.columns.labels import Groups, label_among
from fdrkit._io.columns.numbers import Numbers
from fdrkit._io.columns.reader import gather


@click.command(epilog="Example: fdrkit pairwise trial.csv --value score --group arm --method tukey")
@click.option("--value", required=True, metavar="NAME", help="The column of observations.")
@click.option("--group", required=True, metavar="NAME", help="The column of groups.")
@click.option("--control", metavar="LABEL", help="Compare with this group.  [default: all pairs]")
@click.option(
    "--blocks", metavar="NAME", help="The column of subjects or blocks, for paired tests."
)
@click.option("--test", default="t", metavar="NAME", help="t (pooled variance), welch or wilcox.")
@click.option("--method", default="holm", metavar="NAME", help=f"{METHODS.listing}.")
@click.option(
    "--exact/--no-exact",
    default=None,
    help="For wilcox: the exact test, or the normal approximation.  [default: exact below 50]",
)
@options.alternative("two-sided")
@options.alpha
@options.seed
@options.table_command
def pairwise(
    run: Run,
    value: str,
    group: str,
    control: str | None,
    blocks: str | None,
    alternative: str | None,
    seed: int | None,
    **settings: Any,
) -> None:
    """Compare groups in pairs: Tukey, Dunnett, or adjusted t and Wilcoxon tests.

    It reads a row per observation, and writes a row per pair. The estimate is group - against,
    and the groups are in sorted order.
    """
    table = run.open(value, group, blocks)
    positions = [table.position(name) for name in (value, group, blocks) if name is not None]
    if len(set(positions)) < len(positions):
        raise click.UsageError("--value, --group and --blocks must name different columns")
    numbers = Numbers(table, positions[0])
    labelled = [Groups(table, j, numbers) for j in positions[1:]]
    (values, groups, *block_labels), _ = gather(table, [numbers, *labelled])
    if control is not None and len(groups.categories):
        codes = table.codes(positions[1])
        control = label_among(list(groups.categories), "--control", control, codes)
    result = run.call(
        fdrkit.pairwise_test,
        values,
        _in_sorted_order(groups),
        control=control,
        blocks=block_labels[0] if block_labels else None,
        alternative=alternative or "two-sided",
        rng=seed,
        **settings,
    )

    comparisons = result.to_frame()
    run.start_new_table(comparisons.index.to_frame().to_dict("list"))
    run.finish(
        dict(comparisons.items()),
        Findings.of(result, "estimate", "adjusted", "reject", "low", "high"),
        lambda figure: fdrkit.plot.intervals(result, figure.subplots()),
    )


def _in_sorted_order(groups: pd.Categorical) -> pd.Categorical:
    """Doses of 5 and 10 are in the order of their numbers, as they are in R."""
    labels = groups.categories
    numbers = pd.to_numeric([label.replace(",", ".") for label in labels], errors="coerce")
    keys = labels if pd.isna(numbers).any() else numbers
    return groups.reorder_categories(labels[keys.argsort()])
