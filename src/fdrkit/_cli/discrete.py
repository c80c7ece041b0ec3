"""fdrkit discrete"""

from typing import Any

import click

import fdrkit
from fdrkit._cli import options
from fdrkit._cli.exact_tests import read_tests, test_options
from fdrkit._cli.findings import Findings
from fdrkit._cli.run import Run
from fdrkit._discrete.discrete_test import METHODS


@click.command(epilog="Example: fdrkit discrete counts.csv --fisher a b c d --method ADBH")
@test_options
@options.alpha
@click.option("--method", default="DBH", metavar="NAME", help=f"{METHODS.listing}.")
@click.option("--direction", default="up", metavar="NAME", help="up, or down for DBH and ADBH.")
@click.option("--lambda", "lambda_", type=float, help="The tuning value of DBR.  [default: alpha]")
@options.table_command
def discrete(
    run: Run, alpha: float, method: str, direction: str, lambda_: float | None, **test: Any
) -> None:
    """Decide on discrete tests without randomising. Adds p, reject and, if any, adjusted."""
    if test["intervals"]:
        raise click.UsageError(
            "these methods need each test's attainable p-values (its support), which --intervals "
            "does not give; use --fisher, --events, --binom or --poisson"
        )
    tests, added = read_tests(run, **test)
    result = run.call(
        fdrkit.discrete_test, tests, alpha, method, direction=direction, lambda_=lambda_
    )
    del added["p_prev"]
    added["reject"] = result.reject
    if result.adjusted is not None:
        added["adjusted"] = result.adjusted
    run.finish(
        added,
        Findings.of(result),
        lambda figure: fdrkit.plot.critical_values(result, figure.subplots()),
    )
