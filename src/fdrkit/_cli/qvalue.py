"""fdrkit qvalue"""

from dataclasses import replace
from typing import Any

import click
import numpy as np
import pandas as pd

import fdrkit
from fdrkit._cli import options, pvalues
from fdrkit._cli.findings import Findings
from fdrkit._cli.run import Run
from fdrkit._core.face import record_of
from fdrkit._core.references import with_references
from fdrkit._core.result import Summary, count_of_tests, summary_of
from fdrkit._core.types import Array
from fdrkit._core.wording import counted
from fdrkit._storey.qvalue import USUAL_LEVEL, finding_in_words, method_in_words

FAMILIES_LISTED = 20


@click.command(epilog="Example: fdrkit qvalue results.csv --plot diagnostics.png -o out.csv")
@pvalues.column_options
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
@pvalues.by_option
@options.table_command
@options.more_files
def qvalue(
    run: Run,
    column: str | None,
    scale: str | None,
    by: str | None,
    lambda_: tuple[float, ...],
    **settings: Any,
) -> None:
    """Estimate q-values as Bioconductor does. Adds qvalue and lfdr.

    Several files with the same columns are one table.
    """
    p, (groups,) = pvalues.read_pvalues(run, column, scale, pvalues.by_request(by))
    pvalues.warn_if_incomplete(p)
    has_groups = groups is not None and len(groups.categories)
    values, families = p.values.to_numpy(), pvalues.Families(groups if has_groups else None)
    families.require_few_enough_to_plot(run)
    results = {
        label: run.call(fdrkit.qvalue, values[rows], lambda_=lambda_ or None, **settings)
        for label, rows in families
    }
    q, lfdr = (
        families.joined([getattr(r, name) for r in results.values()])
        for name in ("qvalues", "lfdr")
    )
    added: dict[str, Any] = {"qvalue": q, "lfdr": lfdr}
    # The pFDR has a positive limit at p = 0, so it loses nothing.
    if not settings["pfdr"]:
        shares = [result.pi0 for result in results.values()]
        added["qvalue"] = pvalues.with_tiny_values(run, p, q, families, "BH", factors=shares)
    pvalues.note_rounding(run, p, "" if settings["pfdr"] else "qvalue")

    if families.groups is None:
        run.finish(added, Findings.of(results[""]), lambda figure: _draw_one(results[""], figure))
    else:
        tests = count_of_tests(int(p.values.count()), values.size)
        run.finish(
            added,
            Findings(
                _summary_of_all(results, str(by), tests),
                _sentence_of_all(results, str(by), q),
                [q, values],
            ),
            lambda figure: _draw_all(results, figure),
        )


def _summary_of_all(results: dict[str, fdrkit.QValueResult], by: str, tests: str) -> Summary:
    first = summary_of(next(iter(results.values())))
    facts = {name: first.facts[name] for name in ("estimates", "assumes")} | {"tests": tests}
    facts["families"] = f"{len(results):,}, by {by}; the rate is estimated within each"
    facts["families"] += f"; the first {FAMILIES_LISTED} are listed" * (
        len(results) > FAMILIES_LISTED
    )
    rows = {
        label: (
            record_of(r).layout.strip(r.pvalues).size,
            r.pi0,
            np.count_nonzero(r.qvalues <= 0.05),
        )
        for label, r in list(results.items())[:FAMILIES_LISTED]
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["tests", "pi0", "q <= 0.05"])
    return replace(first, facts=facts, table=table)


def _sentence_of_all(results: dict[str, fdrkit.QValueResult], by: str, q: Array) -> str:
    record = record_of(next(iter(results.values())))
    families = counted(len(results), "family", "families")
    return with_references(
        f"{method_in_words(int(np.sum(~np.isnan(q))), record.rate)} The tests formed {families}, "
        f"by {by}, and the rate was estimated within each. "
        + finding_in_words(int(np.sum(q <= USUAL_LEVEL)), USUAL_LEVEL)
    )


def _draw_one(result: fdrkit.QValueResult, figure: Any) -> None:
    figure.set_size_inches(9, 9)
    layout = [["histogram"] * 2, ["pi0", "qvalues"], ["significant", "false_positives"]]
    panels = figure.subplot_mosaic(layout)
    fdrkit.plot.qvalue_histogram(result, panels.pop("histogram"))
    for panel, ax in panels.items():
        fdrkit.plot.qvalue_diagnostics(result, ax, panel=panel)


def _draw_all(results: dict[str, fdrkit.QValueResult], figure: Any) -> None:
    figure.set_size_inches(9, 0.5 + 3 * len(results))
    for (label, result), (left, right) in zip(
        results.items(), figure.subplots(len(results), 2, squeeze=False), strict=True
    ):
        fdrkit.plot.qvalue_histogram(result, left).set_title(label, parse_math=False)
        fdrkit.plot.qvalue_diagnostics(result, right)
