"""fdrkit adjust"""

import math
from typing import Any

import click
import numpy as np
import pandas as pd

import fdrkit
from fdrkit._adjust.procedures import PROCEDURES, Adaptive
from fdrkit._cli import options
from fdrkit._cli.run import Run
from fdrkit._core import checks
from fdrkit._core.result import Summary, count_of_tests
from fdrkit._io.numbers import PValues
from fdrkit._io.table import as_texts

# An adjusted value below this may stem from a p-value that a double cannot hold.
FROM_LOGS_BELOW = 1e-280


@click.command(epilog="Example: fdrkit adjust results.csv --method BH --method holm -o out.csv")
@options.column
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
@options.table_command
def adjust(
    run: Run, column: str | None, methods: tuple[str, ...], n: int | None, alpha: float
) -> None:
    """Adjust p-values as R's p.adjust does. Adds p_<method>."""
    procedures = {procedure.name: procedure for procedure in map(PROCEDURES.named, methods)}
    names, alpha = list(procedures), checks.level(alpha)
    p = run.read_pvalues(column)
    added, facts = {}, {"tests": count_of_tests(int(p.values.count()), len(p.values))}
    for method, procedure in procedures.items():
        if p.tiny_logs and isinstance(procedure, Adaptive):
            raise ValueError(f"{method} cannot carry p-values below 2.2e-308; use holm or hochberg")
        adjusted = run.call(fdrkit.p_adjust, p.values, method, n)
        added[f"p_{method}"] = (
            _with_tiny_values(run, p, adjusted, method, n) if p.tiny_logs else adjusted
        )
        rate, assumption = procedure.rate, procedure.assumption
        facts[method] = (
            f"{(adjusted <= alpha).sum():,} rejected; controls {rate} under {assumption}"
        )

    def draw(figure: Any) -> None:
        figure.set_figheight(3 + 2 * len(names))
        for method, ax in zip(names, figure.subplots(len(names), squeeze=False).flat, strict=True):
            fdrkit.plot.critical_values(p.values, ax, method=method, alpha=alpha, n=n)

    run.finish(added, Summary(f"Adjusted p-values, judged at alpha = {alpha:g}", facts), draw)


def _with_tiny_values(
    run: Run, p: PValues, adjusted: pd.Series, method: str, n: int | None
) -> list[str]:
    with np.errstate(divide="ignore"):
        logs = np.log(p.values.to_numpy())
    logs[list(p.tiny_logs)] = list(p.tiny_logs.values())
    logs = run.call(fdrkit.p_adjust, logs, method, n, log_p=True)
    texts = as_texts(adjusted)
    for row in np.flatnonzero((adjusted < FROM_LOGS_BELOW) & np.isfinite(logs)).tolist():
        exponent = math.floor(logs[row] / math.log(10))
        # The logarithm's leading digits go to the exponent; only the rest are significant.
        digits = max(1, 15 - len(str(abs(exponent))))
        mantissa, shift = f"{math.exp(logs[row] - exponent * math.log(10)):.{digits - 1}e}".split(
            "e"
        )
        mantissa = mantissa.rstrip("0").rstrip(".")
        texts[row] = f"{mantissa}e{exponent + int(shift)}"
    return texts
