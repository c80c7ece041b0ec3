"""fdrkit hvalue"""

import click

import fdrkit
from fdrkit._cli import options
from fdrkit._cli.run import Run
from fdrkit._core.result import summary_of


@click.command(epilog="Example: fdrkit hvalue results.csv --plot rates.png -o out.csv")
@options.column
@options.pi0
@click.option(
    "--effect", type=float, help="The shift of a false null's z statistic.  [default: none assumed]"
)
@options.table_command
def hvalue(run: Run, column: str | None, pi0: float | None, effect: float | None) -> None:
    """Weigh misses against false discoveries. Adds hvalue and qvalue."""
    result = run.call(
        fdrkit.hvalue, run.as_doubles(run.read_pvalues(column)), pi0=pi0, effect=effect
    )
    run.finish(
        {"hvalue": result.hvalues, "qvalue": result.qvalues},
        summary_of(result),
        lambda figure: fdrkit.plot.error_rates(result, figure.subplots()),
    )
