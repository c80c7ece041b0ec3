"""fdrkit hvalue"""

import click

import fdrkit
from fdrkit._cli import options, pvalues
from fdrkit._cli.findings import Findings
from fdrkit._cli.run import Run


@click.command(epilog="Example: fdrkit hvalue results.csv --plot rates.png -o out.csv")
@pvalues.column_options
@options.pi0
@click.option(
    "--effect", type=float, help="The shift of a false null's z statistic.  [default: none assumed]"
)
@options.table_command
def hvalue(
    run: Run, column: str | None, scale: str | None, pi0: float | None, effect: float | None
) -> None:
    """Weigh misses against false discoveries. Adds hvalue and qvalue."""
    p, _ = pvalues.read_pvalues(run, column, scale)
    pvalues.warn_if_incomplete(p)
    result = run.call(fdrkit.hvalue, p.values.to_numpy(), pi0=pi0, effect=effect)
    pvalues.note_rounding(run, p, "qvalue")
    q = pvalues.with_tiny_values(
        run, p, result.qvalues, pvalues.Families(None), "BH", factors=[result.pi0]
    )
    run.finish(
        {"hvalue": result.hvalues, "qvalue": q},
        Findings.of(result),
        lambda figure: fdrkit.plot.error_rates(result, figure.subplots()),
    )
