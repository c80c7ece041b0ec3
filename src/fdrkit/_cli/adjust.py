"""fdrkit adjust"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import click
import numpy as np
import pandas as pd

import fdrkit
from fdrkit._adjust.hierarchical import HIERARCHICAL
from fdrkit._adjust.procedures import PROCEDURES, Procedure, takes_logs
from fdrkit._cli import options, pvalues
from fdrkit._cli.findings import Findings
from fdrkit._cli.run import Run
from fdrkit._core import checks
from fdrkit._core.methods import Method
from fdrkit._core.references import with_references
from fdrkit._core.result import Summary, count_of_tests
from fdrkit._core.types import Array, Series
from fdrkit._core.wording import counted, were
from fdrkit._ihw.ihw import IHW
from fdrkit._io.cells import mostly_numbers
from fdrkit._io.columns.labels import Groups
from fdrkit._io.columns.numbers import Numbers
from fdrkit._io.columns.pvalues import PValues
from fdrkit._io.columns.reader import Gatherer
from fdrkit._io.table import Table


@click.command(epilog="Example: fdrkit adjust results.csv --method BH --method holm -o out.csv")
@pvalues.column_options
@click.option(
    "--method",
    "methods",
    multiple=True,
    default=["BH"],
    metavar="NAME",
    help=f"{PROCEDURES.listing}; repeat it for several.",
)
@click.option("--n", type=int, help="The size of the family, if the file holds only part of it.")
@click.option("--alpha", default=0.05, help="The level for the summary, the plot and --covariate.")
@pvalues.by_option
@click.option("--weights", metavar="NAME", help="Prior weights, for bonferroni, holm, BH and BY.")
@click.option("--covariate", metavar="NAME", help="Learn weights from this column. Adds p_ihw.")
@click.option("--hierarchy", metavar="NAME", help="Test its groups first. Adds p_hierarchical.")
@options.seed
@options.table_command
@options.more_files
def adjust(
    run: Run,
    column: str | None,
    scale: str | None,
    methods: tuple[str, ...],
    n: int | None,
    alpha: float,
    by: str | None,
    weights: str | None,
    covariate: str | None,
    hierarchy: str | None,
    seed: int | None,
) -> None:
    """Adjust p-values as R's p.adjust does. Adds p_<method>.

    Several files with the same columns are one table.
    """
    procedures = {procedure.name: procedure for procedure in map(PROCEDURES.named, methods)}
    alpha = checks.level(alpha)
    others = {"--by": by, "--weights": weights, "--covariate": covariate, "--hierarchy": hierarchy}
    for flag in (flag for flag, name in others.items() if name is not None and n is not None):
        raise click.UsageError(f"--n is the size of one plain family, so it cannot go with {flag}")
    p, (groups, prior, covariates, upper_groups) = pvalues.read_pvalues(
        run,
        column,
        scale,
        pvalues.by_request(by),
        (weights, lambda table, j, _: Numbers(table, j)),
        (covariate, _numbers_or_groups),
        (hierarchy, Groups),
    )
    if n is None:
        pvalues.warn_if_incomplete(p, takes_n=not any(others.values()))
    work = _Work(run, p, pvalues.Families(groups), alpha)
    work.families.require_few_enough_to_plot(run)
    for procedure in procedures.values():
        work.add_procedure(procedure, n, prior)
    if covariate is not None:
        for label, result in work.add(IHW, fdrkit.ihw, covariates, rng=seed).items():
            work.panels.append((label, partial(_plot, "ihw_weights", result)))
    if hierarchy is not None:
        work.add(HIERARCHICAL, fdrkit.hierarchical_fdr, upper_groups)
    facts, opening = _family_in_words(p.values, n, by, len(work.families), weights)
    summary = Summary(f"Adjusted p-values, judged at alpha = {alpha:g}", work.facts | facts)
    sentence = with_references(" ".join([opening, *work.sentences]))
    run.finish(work.added, Findings(summary, sentence, [*work.leading, p.values]), work.draw)


def _family_in_words(
    p: Series, n: int | None, by: str | None, n_families: int, weights: str | None
) -> tuple[dict[str, str], str]:
    """What was adjusted: facts for the summary, and the opening of the sentence."""
    facts = {"tests": count_of_tests(int(p.count()), p.size)}
    opening = f"We adjusted {counted(int(p.count()), 'p-value')}"
    if n is not None:
        facts["tests"] += f", of a family of {n:,}"
        opening += f", from a family of {counted(n, 'test')}"
    if by is not None:
        facts["families"] = f"{n_families:,}, by {by}; a rate holds within each, not over all"
        opening += f" separately within {counted(n_families, 'family', 'families')}, by {by}"
    if weights is not None:
        facts["weights"] = f"{weights}, scaled to mean 1; they must not depend on the p-values"
        opening += f", with the prior weights {weights} (Genovese, Roeder & Wasserman 2006)"
    return facts, f"{opening}."


def _numbers_or_groups(table: Table, j: int, p: Gatherer[Any]) -> Gatherer[Any]:
    return Numbers(table, j) if mostly_numbers(table.head[j]) else Groups(table, j, p)


def _plot(name: str, *args: Any, **kwargs: Any) -> None:
    """matplotlib is loaded only if there is a plot."""
    getattr(fdrkit.plot, name)(*args, **kwargs)


@dataclass
class _Work:
    run: Run
    p: PValues
    families: pvalues.Families
    alpha: float
    added: dict[str, Any] = field(default_factory=dict)
    # For each method, its line of the summary and its part of the sentence.
    facts: dict[str, str] = field(default_factory=dict)
    sentences: list[str] = field(default_factory=list)
    # The first method's adjusted p-values, which order the preview.
    leading: list[Array] = field(default_factory=list)
    # Each panel's family, and what draws it on an Axes.
    panels: list[tuple[str, Callable[[Any], None]]] = field(default_factory=list)

    def add_procedure(self, procedure: Procedure, n: int | None, weights: Series | None) -> None:
        name, values, parts = procedure.name, self.p.values.to_numpy(), []
        if self.p.tiny_rows.size and not takes_logs(procedure):
            raise ValueError(f"{name} cannot carry p-values below 2.2e-308; use holm or hochberg")
        for label, rows in self.families:
            if weights is None:
                parts.append(self.run.call(fdrkit.p_adjust, values[rows], name, n))
                shown, options = values[rows], {"method": name, "n": n}
            else:
                # As Series, so that an error names the line.
                own = self.p.values.iloc[rows]
                adjusted = self.run.call(fdrkit.p_adjust, own, name, weights=weights.iloc[rows])
                parts.append(adjusted.to_numpy())
                shown, options = parts[-1], {"method": "none"}
            draw = partial(_plot, "critical_values", shown, alpha=self.alpha, **options)
            self.panels.append((label, draw if weights is None else partial(_weighted, draw, name)))
        adjusted, prior = (
            self.families.joined(parts),
            None if weights is None else weights.to_numpy(),
        )
        self.added[f"p_{name}"] = pvalues.with_tiny_values(
            self.run, self.p, adjusted, self.families, name, n, weights=prior
        )
        self._report(procedure, adjusted)

    def add(
        self, method: Method, function: Callable[..., Any], column: Any, **options: Any
    ) -> dict[str, Any]:
        """A method that takes a second column. Returns each family's result."""
        p = self.p.values
        second = pd.Series(column, p.index)
        results = {
            label: self.run.call(function, p.iloc[rows], second.iloc[rows], self.alpha, **options)
            for label, rows in self.families
        }
        adjusted = self.families.joined([result.adjusted.to_numpy() for result in results.values()])
        self.added[f"p_{method.name}"] = adjusted
        pvalues.note_rounding(self.run, self.p, "the columns of --method")
        self._report(method, adjusted)
        return results

    def _report(self, method: Method, adjusted: Array) -> None:
        rejected, guarantee = int(np.count_nonzero(adjusted <= self.alpha)), method.guarantee()
        self.facts[method.name] = (
            f"{rejected:,} rejected; controls {guarantee['controls']}; assumes {method.assumption}"
        )
        self.sentences.append(
            f"We applied {method.cited}, which {method.claim(self.alpha)}. Of the null "
            f"hypotheses, {were(rejected)} rejected."
        )
        self.leading = self.leading or [adjusted]

    def draw(self, figure: Any) -> None:
        figure.set_figheight(3 + 2 * len(self.panels))
        axes = figure.subplots(len(self.panels), squeeze=False).flat
        for (label, draw), ax in zip(self.panels, axes, strict=True):
            draw(ax)
            ax.set_title(": ".join(filter(None, (label, ax.get_title()))), parse_math=False)


def _weighted(draw: Callable[[Any], None], name: str, ax: Any) -> None:
    """Each test has its own critical value, so the adjusted values are shown against alpha."""
    draw(ax)
    ax.set(title=ax.get_title().replace("none", f"weighted {name}"), ylabel="adjusted p-value")
