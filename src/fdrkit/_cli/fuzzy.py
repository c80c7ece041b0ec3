"""fdrkit fuzzy"""

from typing import Any

import click

import fdrkit
from fdrkit._cli import options
from fdrkit._cli.exact_tests import read_tests, test_options
from fdrkit._cli.findings import Findings
from fdrkit._cli.run import Run
from fdrkit._fuzzy.procedure import fuzzy_methods


@click.command(epilog="Example: fdrkit fuzzy counts.csv --fisher a b c d --alternative greater")
@test_options
@options.alpha
@click.option("--method", default="BH", metavar="NAME", help=f"{fuzzy_methods().listing}.")
@click.option(
    "--lambda", "lambda_", type=float, help="The tuning value of storey.  [default: alpha]"
)
@click.option("--engine", default="auto", metavar="NAME", help="auto, exact or simulate.")
@click.option("--target-se", default=1e-3, help="The largest standard error of a simulation.")
@click.option(
    "--adjusted", is_flag=True, help="Add adjusted_lower, adjusted_mid and adjusted_upper."
)
@options.seed
@options.table_command
def fuzzy(
    run: Run,
    alpha: float,
    method: str,
    lambda_: float | None,
    engine: str,
    target_se: float,
    adjusted: bool,
    seed: int | None,
    **test: Any,
) -> None:
    """Give each discrete test its chance of rejection. Adds p, p_prev, tau and tau_se."""
    tests, added = read_tests(run, **test)
    shared = {"method": method, "alpha": alpha, "lambda_": lambda_, "rng": seed}
    result = run.call(fdrkit.fuzzy_test, tests, engine=engine, target_se=target_se, **shared)
    added |= {"tau": result.tau, "tau_se": result.se}
    if adjusted:
        bounds = run.call(fdrkit.fuzzy_adjust, tests, n_draws=1, **shared)
        added |= {f"adjusted_{name}": getattr(bounds, name) for name in ("lower", "mid", "upper")}
    run.finish(
        added,
        Findings.of(result, "p", "tau"),
        lambda figure: fdrkit.plot.support_intervals(result, figure.subplots()),
    )
