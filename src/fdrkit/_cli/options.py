"""Options that several commands take."""

import functools
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import click

from fdrkit._cli.run import Run
from fdrkit._io.separator import ONE_COLUMN, SEPARATORS
from fdrkit._io.table import ReadOptions

Command: TypeAlias = Callable[..., None]
DESTINATION = click.Path(dir_okay=False, path_type=Path)

alpha = click.option("--alpha", default=0.05, help="The level of the procedure.")
column = click.option(
    "--column", metavar="NAME", help="The p-values.  [default: by its usual name]"
)
pi0 = click.option("--pi0", type=float, help="The share of true nulls.  [default: estimated]")
seed = click.option("--seed", type=click.IntRange(min=0), help="Make random results repeatable.")


def alternative(default: str, extra: str = "") -> Callable[[Command], Command]:
    text = f"two-sided, greater or less{extra}.  [default: {default}]"
    return click.option("--alternative", metavar="NAME", help=text)


def stacked(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Several decorators as one, listed in the help in this order."""
    return lambda command: functools.reduce(lambda f, add: add(f), reversed(decorators), command)


def _separator(_context: click.Context, _option: click.Parameter, text: str | None) -> str | None:
    sep = (SEPARATORS | {"none": ONE_COLUMN, r"\t": "\t"}).get(text or "", text)
    if sep is not None and (len(sep) != 1 or sep in '"\r\n'):
        raise click.BadParameter(f"give one character, or {', '.join(SEPARATORS)} or none")
    return sep


_common = stacked(
    click.argument("file", type=click.Path(dir_okay=False, allow_dash=True)),
    click.option(
        "-o", "--output", type=DESTINATION, help="Write .csv, .tsv, .gz, .xlsx or .parquet."
    ),
    click.option("--plot", type=DESTINATION, help="Draw the result as .png, .pdf or .svg."),
    click.option(
        "--check-r", is_flag=True, help="Repeat the analysis in R, and fail if it differs."
    ),
    click.option("--sep", callback=_separator, help="comma, tab, semicolon, pipe, space or none."),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma", ".", ","]),
        metavar="[point|comma]",
        help="The decimal mark.",
    ),
    click.option("--encoding", help="The text encoding, such as cp1250."),
    click.option(
        "--header/--no-header", default=None, help="Whether the first row names the columns."
    ),
    click.option(
        "--row-names/--no-row-names",
        default=None,
        help="Whether a header one name short means R's row names.",
    ),
    click.option("--skip", type=click.IntRange(min=0), metavar="N", help="Lines above the table."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
)


def table_command(command: Command) -> Command:
    """Add the file, and the options for reading and writing; the command gets a `Run` first."""

    @functools.wraps(command)
    def wrapper(
        file: str,
        output: Path | None,
        plot: Path | None,
        check_r: bool,
        decimal: str | None,
        **rest: Any,
    ) -> None:
        reading = {
            name: rest.pop(name)
            for name in ("sep", "encoding", "header", "row_names", "skip", "sheet")
        }
        mark = {"point": ".", "comma": ","}.get(decimal or "", decimal)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default", UserWarning)
            options = ReadOptions(decimal=mark, **reading)
            command(Run(file, options, output, plot, check_r, caught), **rest)

    return _common(wrapper)
