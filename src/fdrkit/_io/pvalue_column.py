"""Find the column of raw p-values."""

import re

from fdrkit._io.cells import is_missing, is_probability
from fdrkit._io.table import ROWS_FOR_EVIDENCE, Table

RAW_NAME = re.compile(
    r"(raw|nominal|nom|unadjusted|unadj|uncorrected)?p(vals?|values?)?(raw|unc|nominal)?"
)
# Pr(>|t|), Pr(>Chisq), read.csv's Pr...z.., SAS's Pr > F and statsmodels' P>|z|.
TAIL_NAME = re.compile(r"(pr|prob|p) ?(\( ?>.+\)|> ?\|?\w+\|?|\.\.+\w+\.+)")
ADJUSTED_WORDS = re.compile(r"adj|fdr|fwer|bonf|holm|hoch|hommel|corrected|^q|^p?b[hy]$")


def is_pvalue_name(name: str) -> bool:
    name = name.strip().casefold()
    return bool(RAW_NAME.fullmatch(re.sub(r"[\W_]", "", name)) or TAIL_NAME.fullmatch(name))


def pvalue_position(table: Table, name: str | None) -> int:
    if name is not None:
        return table.position(name)
    found = [j for j, known in enumerate(table.names) if is_pvalue_name(known)]
    if not found and not table.has_header:
        found = [
            j
            for j in range(len(table.names))
            if _holds_probabilities(table.texts(j)[:ROWS_FOR_EVIDENCE])
        ]
    if not found and len(table.names) == 1:
        adjusted = ADJUSTED_WORDS.search(re.sub(r"[\W_]", "", table.names[0].casefold()))
        # A name with a digit is more likely a mistyped first value.
        mistyped = table.has_header and (re.search(r"[0-9]", table.names[0]) or not len(table))
        found = [] if adjusted or mistyped else [0]
    if len(found) > 1:
        names = " and ".join(repr(table.names[j]) for j in found[:6])
        raise ValueError(f"the p-values could be in {names}; choose with --column")
    if not found:
        raise ValueError(
            f"no column has a usual name for raw p-values: {table.describe_columns()}; "
            "choose one with --column"
        )
    return found[0]


def _holds_probabilities(texts: list[str]) -> bool:
    """Mostly, so that one bad cell does not hand the choice to another column."""
    present = [text for text in texts if not is_missing(text)]
    return bool(present) and 2 * sum(map(is_probability, present)) > len(present)
