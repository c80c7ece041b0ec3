"""fdrkit qvalue"""

from typing import Any

import click

import fdrkit
from fdrkit._cli import options
from fdrkit._cli.run import Run
from fdrkit._core.result import summary_of


@click.command(epilog="Example: fdrkit qvalue results.csv --plot diagnostics.png -o out.csv")
@options.column
@options.pi0
@click.option(
    "--lambda",
    "lambda_",
    type=float,
    multiple=True,
    help="Give it once, or four times or more.  [default: 0.05, 0.10, ..., 0.95]",
)
@click.option("--pi0-method", default="smoother", metavar="NAME", help="smoother or bootstrap.")
@click.option("--pfdr", is_flag=True, help="Estimate the positive FDR.")
@click.option("--old-coords", is_flag=True, help="Give the lfdr of R before 4.4.")
@options.table_command
def qvalue(run: Run, column: str | None, lambda_: tuple[float, ...], **settings: Any) -> None:
    """Estimate q-values as Bioconductor does. Adds qvalue and lfdr."""
    p = run.as_doubles(run.read_pvalues(column))
    result = run.call(fdrkit.qvalue, p, lambda_=lambda_ or None, **settings)

    def draw(figure: Any) -> None:
        figure.set_size_inches(9, 9)
        layout = [["histogram"] * 2, ["pi0", "qvalues"], ["significant", "false_positives"]]
        panels = figure.subplot_mosaic(layout)
        fdrkit.plot.qvalue_histogram(result, panels.pop("histogram"))
        for panel, ax in panels.items():
            fdrkit.plot.qvalue_diagnostics(result, ax, panel=panel)

    run.finish({"qvalue": result.qvalues, "lfdr": result.lfdr}, summary_of(result), draw)
