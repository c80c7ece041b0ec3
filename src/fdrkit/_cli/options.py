"""Options that several commands take."""

import functools
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias

import click

import fdrkit
from fdrkit._cli.run import Run
from fdrkit._core.checks import OptionError
from fdrkit._io.describe.separator import SEPARATORS
from fdrkit._io.lines import ONE_COLUMN, QUOTINGS
from fdrkit._io.options import ReadOptions

Command: TypeAlias = Callable[..., None]
SOURCE = click.Path(dir_okay=False, allow_dash=True)
DESTINATION = click.Path(dir_okay=False, readable=False, path_type=Path)
COUNT = click.IntRange(min=0)

more_files = click.argument("more_files", nargs=-1, type=SOURCE)
alpha = click.option("--alpha", default=0.05, help="The level of the procedure.")
pi0 = click.option("--pi0", type=float, help="The share of true nulls.  [default: estimated]")
seed = click.option("--seed", type=COUNT, help="Make random results repeatable.")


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


def _conditions(
    _context: click.Context, _option: click.Parameter, texts: tuple[str, ...]
) -> tuple[str, ...]:
    if any("=" not in text for text in texts):
        raise click.BadParameter("give COLUMN=VALUE")
    return texts


def _comments(
    _context: click.Context, _option: click.Parameter, texts: tuple[str, ...]
) -> tuple[str, ...]:
    if "" in texts:
        raise click.BadParameter("give the text with which a comment begins, such as #")
    return texts


_common = stacked(
    click.argument("file", type=SOURCE),
    click.option(
        "-o", "--output", type=DESTINATION, help="Write .csv, .tsv, .gz, .xlsx or .parquet."
    ),
    click.option("--plot", type=DESTINATION, help="Draw the result as .png, .pdf or .svg."),
    click.option(
        "--check-r", is_flag=True, help="Repeat the analysis in R, and fail if it differs."
    ),
    click.option(
        "--check-r-seconds",
        type=click.FloatRange(min=0, min_open=True),
        metavar="N",
        help="Check against R, and allow each check this long.  [default: 120]",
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
        "--header-rows", type=click.IntRange(min=1), metavar="N", help="Rows that make the header."
    ),
    click.option(
        "--row-names/--no-row-names",
        default=None,
        help="Whether a header one name short means R's row names.",
    ),
    click.option("--skip", type=COUNT, metavar="N", help="Lines above the table."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option(
        "--skip-under-header",
        type=COUNT,
        metavar="N",
        help="Lines between the header and the data.",
    ),
    click.option("--skip-footer", type=COUNT, metavar="N", help="Lines below the table."),
    click.option(
        "--comment",
        multiple=True,
        metavar="TEXT",
        callback=_comments,
        help="Skip the lines that begin with this.",
    ),
    click.option(
        "--quoting",
        type=click.Choice(QUOTINGS),
        help="How a quote is written inside quotes; none makes quotes plain text.",
    ),
    click.option(
        "--na", multiple=True, metavar="TEXT", help="Another way to write a missing value."
    ),
    click.option("--keep-rows", is_flag=True, help="Leave no row out as another program's totals."),
    click.option("--keep-labels", is_flag=True, help="Take NA and the like as groups' names."),
    click.option(
        "--where",
        multiple=True,
        metavar="COLUMN=VALUE",
        callback=_conditions,
        help="Test only these rows; the others get NA.",
    ),
)


def table_command(command: Command) -> Command:
    """Add the file, and the options for reading and writing; the command gets a `Run` first."""

    @functools.wraps(command)
    def wrapper(
        file: str,
        output: Path | None,
        plot: Path | None,
        check_r: bool,
        check_r_seconds: float | None,
        **rest: Any,
    ) -> None:
        files = (file, *rest.pop("more_files", ()))
        reading = {f.name: rest.pop(f.name) for f in fields(ReadOptions) if f.name in rest}
        reading["decimal"] = {"point": ".", "comma": ","}.get(
            reading["decimal"], reading["decimal"]
        )
        if reading["header_rows"]:
            if reading["header"] is False:
                raise click.UsageError("--header-rows cannot go with --no-header")
            reading["header"] = True
        check_r = check_r or check_r_seconds is not None
        with warnings.catch_warnings(record=True) as caught, ExitStack() as resources:
            warnings.simplefilter("default", UserWarning)
            try:
                if check_r_seconds is not None:
                    resources.enter_context(fdrkit.r.time_limit(check_r_seconds))
                run = Run(files, ReadOptions(**reading), output, plot, check_r, caught, resources)
                command(run, **rest)
            except OptionError as error:
                raise click.UsageError(str(error)) from None

    return _common(wrapper)
