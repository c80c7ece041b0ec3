"""fdrkit adjust"""

from itertools import product
from typing import Any

import click
import numpy as np

import fdrkit
from fdrkit._adjust.procedures import PROCEDURES, Adaptive
from fdrkit._cli import options, pvalues
from fdrkit._cli.run import Run
from fdrkit._core import checks
from fdrkit._core.result import Summary, count_of_tests


@click.command(epilog="Example: fdrkit adjust results.csv --method BH --method holm -o out.csv")
@pvalues.column_options
@click.option(
    "--method",
    "methods",
    multiple=True,
    default=["BH"],
    metavar="NAME",
    help=f"{PROCEDURES.listing}; repeat it for several.",
)
@click.option("--n", type=int, help="The size of the family, if the file holds only part of it.")
@click.option("--alpha", default=0.05, help="The level for the summary and the plot.")
@pvalues.by_option
@options.table_command
@options.more_files
def adjust(
    run: Run,
    column: str | None,
    scale: str | None,
    methods: tuple[str, ...],
    n: int | None,
    alpha: float,
    by: str | None,
) -> None:
    """Adjust p-values as R's p.adjust does. Adds p_<method>.

    Several files with the same columns are one table.
    """
    procedures = {procedure.name: procedure for procedure in map(PROCEDURES.named, methods)}
    alpha = checks.level(alpha)
    if by is not None and n is not None:
        raise click.UsageError("--n is the size of one family, so it cannot go with --by")
    p, (groups,) = pvalues.read_pvalues(run, column, scale, pvalues.by_request(by))
    values, families = p.values.to_numpy(), pvalues.Families(groups)
    families.require_few_enough_to_plot(run)

    added, facts = {}, {"tests": count_of_tests(int(p.values.count()), values.size)}
    if by is not None:
        facts["families"] = f"{len(families):,}, by {by}; a rate holds within each, not over all"
    for name, procedure in procedures.items():
        if p.tiny_rows.size and isinstance(procedure, Adaptive):
            raise ValueError(f"{name} cannot carry p-values below 2.2e-308; use holm or hochberg")
        adjusted = families.joined(
            [run.call(fdrkit.p_adjust, values[rows], name, n) for _, rows in families]
        )
        added[f"p_{name}"] = pvalues.with_tiny_values(run, p, adjusted, families, name, n)
        facts[name] = (
            f"{np.count_nonzero(adjusted <= alpha):,} rejected; controls {procedure.rate} under "
            f"{procedure.assumption}"
        )

    def draw(figure: Any) -> None:
        panels = list(product(families, procedures))
        figure.set_figheight(3 + 2 * len(panels))
        for ((label, rows), name), ax in zip(
            panels, figure.subplots(len(panels), squeeze=False).flat, strict=True
        ):
            fdrkit.plot.critical_values(values[rows], ax, method=name, alpha=alpha, n=n)
            ax.set_title(f"{label}: " * bool(label) + ax.get_title(), parse_math=False)

    run.finish(added, Summary(f"Adjusted p-values, judged at alpha = {alpha:g}", facts), draw)
