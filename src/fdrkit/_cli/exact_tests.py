"""The options that say which discrete test the columns hold."""

import shlex
from typing import Any

import click
import pandas as pd

import fdrkit
from fdrkit._cli import options
from fdrkit._cli.pvalues import note_rounding
from fdrkit._cli.run import Run
from fdrkit._core.types import Series
from fdrkit._core.warning import warn
from fdrkit._exact.pvalues import relabelled
from fdrkit._exact.tables import size_columns
from fdrkit._io.cells import mostly_numbers
from fdrkit._io.columns.labels import Texts
from fdrkit._io.columns.numbers import Numbers
from fdrkit._io.columns.pvalues import PValueCells

test_options = options.stacked(
    click.option(
        "--fisher", nargs=4, metavar="A B C D", help="Columns of the table [[A, B], [C, D]]."
    ),
    click.option(
        "--events",
        nargs=4,
        metavar="X1 N1 X2 N2",
        help="For Fisher's test: columns of each group's events and size.",
    ),
    click.option("--binom", nargs=2, metavar="X N", help="Columns of successes and trials."),
    click.option(
        "--poisson", nargs=2, metavar="X E", help="Columns of counts and their expectations."
    ),
    click.option(
        "--intervals",
        nargs=2,
        metavar="P P_PREV",
        help="Columns of p-values and the next smaller attainable ones.",
    ),
    click.option("--null-p", type=float, help="The chance of success for --binom.  [default: 0.5]"),
    options.alternative("two-sided", "; for Fisher's test also split or conditional"),
    click.option(
        "--estimates",
        is_flag=True,
        help="Add estimate, low and high: the odds ratio, proportion or rate ratio, with its "
        "exact 95% interval.",
    ),
)


def read_tests(
    run: Run,
    null_p: float | None,
    alternative: str | None,
    estimates: bool,
    **kinds: tuple[str, ...] | None,
) -> tuple[fdrkit.DiscretePValues, dict[str, Any]]:
    """The tests, and their new columns. p and p_prev are none if the input has just those."""
    given = {kind: names for kind, names in kinds.items() if names}
    if len(given) != 1:
        raise click.UsageError(
            "give exactly one of --fisher, --events, --binom, --poisson and --intervals"
        )
    ((kind, names),) = given.items()
    if null_p is not None and kind != "binom":
        raise click.UsageError("--null-p belongs to --binom")
    if alternative is not None and kind == "intervals":
        raise click.UsageError(
            "--alternative cannot change --intervals, which are already p-values"
        )
    if estimates and kind == "intervals":
        raise click.UsageError("--estimates needs counts, and --intervals gives only p-values")
    table = run.open(*names)
    positions = [table.position(name) for name in names]
    wanted = [
        PValueCells(table, j)
        if kind == "intervals"
        else Numbers(table, j, counts=(kind, i) != ("poisson", 1))
        for i, j in enumerate(positions)
    ]
    # The sentence and the plot name a test by the first column, unless that holds numbers.
    is_labelled = not mostly_numbers(table.head[0])
    data = run.gather(*wanted, *[Texts(table, 0)] * is_labelled)
    labels = pd.Index(data.pop()) if is_labelled else None

    if kind == "intervals":
        note_rounding(run, data[0])
        tests = fdrkit.DiscretePValues(*(end.values for end in data))
    else:
        side = alternative or "two-sided"
        if kind in ("fisher", "events"):
            tables = _tables(data, [table.names[j] for j in positions], kind)
            tests = run.call(fdrkit.fisher_test, tables, alternative=side, totals=kind == "events")
        elif kind == "binom":
            chance = 0.5 if null_p is None else null_p
            tests = run.call(fdrkit.binom_test, *data, chance, alternative=side)
        else:
            tests = run.call(fdrkit.poisson_test, *data, alternative=side)
    added = {"p": tests.p, "p_prev": tests.p_prev}
    if estimates:
        table_of_estimates = tests.estimates()
        added = {name: table_of_estimates[name] for name in ("estimate", "low", "high")} | added
        table.notes.append(
            f"estimate is the {table_of_estimates.attrs['quantity']}; low and high are its exact "
            "95% limits, which are not adjusted for the number of tests"
        )
    if kind == "intervals":
        added = {
            name: end
            for (name, end), j in zip(added.items(), positions, strict=True)
            if table.names[j] != name
        }
    return tests if labels is None else relabelled(tests, labels), added


def _tables(columns: list[Series], names: list[str], kind: str) -> pd.DataFrame:
    """The flag gives the order of the cells, whatever their columns are called."""
    tables = pd.concat(columns, axis=1).set_axis(list("abcd"), axis=1)
    sizes = size_columns(names, tables.to_numpy())
    if sizes and (kind == "fisher" or sizes != [1, 3]):
        first, second = (name for j, name in enumerate(names) if j not in sizes)
        flag = shlex.join(["--events", first, names[sizes[0]], second, names[sizes[1]]])
        taken = "the four cells of a table" if kind == "fisher" else "events, size, events, size"
        warn(
            f"{names[sizes[0]]!r} and {names[sizes[1]]!r} look like the groups' sizes, but "
            f"--{kind} takes {taken}; if they are sizes, use {flag}"
        )
    return tables
