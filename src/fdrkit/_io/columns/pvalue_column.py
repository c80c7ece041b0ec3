"""Find the column of raw p-values, and its scale."""

import re

from fdrkit._io import names
from fdrkit._io.cells import Spelling, gives_no_value, is_number, is_probability
from fdrkit._io.table import Table


def pvalue_position(table: Table, name: str | None) -> int:
    if name is not None:
        return table.position(name)
    likely = [j for j, own in enumerate(table.headings) if names.may_hold_raw_pvalues(own.name)]
    found = _by_name(table, likely) if table.has_header else _by_content(table)
    found = found or _the_only_column(table) or _the_only_numbers(table, likely)
    if len(found) == 1:
        above, own = table.headings[found[0]]
        if names.says_adjusted(above):
            raise ValueError(
                f"the column {own!r} stands under {above!r}, so its p-values may be adjusted "
                f"already; if they are raw, give --column {found[0] + 1}"
            )
        return found[0]
    if found:
        repeated = len({table.names[j] for j in found}) < len(found)
        *first, last = (repr(table.names[j]) + f" (position {j + 1})" * repeated for j in found)
        raise ValueError(
            f"the p-values could be in {', '.join(first)} and {last}; choose with --column"
        )
    likely += [
        j for j, head in enumerate(table.head) if j not in likely and _holds_probabilities(head)
    ][:20]
    raise ValueError(
        f"no column has a usual name for raw p-values: {table.describe_columns(likely)}; "
        "choose one with --column"
    )


def _by_name(table: Table, likely: list[int]) -> list[int]:
    """A plain name such as "p" settles it. Any other must be the only candidate."""
    own = [heading.name for heading in table.headings]
    usual = [j for j in likely if names.is_pvalue_name(own[j])]
    if usual and not all(names.QUALIFIED_P.fullmatch(names.letters(own[j])) for j in usual):
        return usual
    logs = [j for j in likely if names.logarithm_in(own[j])]
    plain = [
        j for j in likely if j in usual or (j not in logs and _holds_probabilities(table.head[j]))
    ]
    known = usual + [j for j in plain if names.OTHER_P.fullmatch(names.letters(own[j]))]
    if known:
        return plain
    return sorted(plain + logs) if logs or len(plain) > 1 else []


def _by_content(table: Table) -> list[int]:
    return [j for j, head in enumerate(table.head) if _holds_probabilities(head)]


def _the_only_column(table: Table) -> list[int]:
    columns = [j for j in range(len(table.names)) if j not in table.maybe_padding]
    # R's saved vector may bring its names as a first column.
    if len(columns) != 1 and table.names != ["", "value"]:
        return []
    name = table.names[columns[-1]]
    # A name with a digit is more likely a mistyped first value.
    mistyped = table.has_header and (re.search(r"[0-9]", name) or not table.head[0])
    return [] if mistyped or names.says_adjusted(name) else columns[-1:]


def _the_only_numbers(table: Table, likely: list[int]) -> list[int]:
    """A name such as logrank_p will do where no other column could be meant."""
    numeric = [j for j, head in enumerate(table.head) if any(map(is_number, head))]
    return likely if len(likely) == 1 and likely == numeric else []


def _holds_probabilities(texts: list[str]) -> bool:
    """Most cells are enough, so that one bad cell does not hand the choice to another column."""
    present = [text for text in texts if not gives_no_value(text)]
    return bool(present) and 2 * sum(map(is_probability, present)) > len(present)


def scale_of(table: Table, j: int) -> str:
    """From the column's name. Where that has no sign, the values show it, as REGENIE's do."""
    name = table.headings[j].name
    if (logarithm := names.logarithm_in(name)) is None:
        if not names.hints_at_logarithm(name):
            return "p"
    else:
        negated, base = logarithm
        spellings = [s for s in map(Spelling.of, table.head[j]) if s and s.digits.strip("0.,")]
        negative = [spelling.negative for spelling in spellings]
        if base in ("ln", "loge") and not negated and all(negative):
            return "ln"
        if base == "ln" and names.letters(name)[0] == "p" and not (negated or any(negative)):
            # No logarithm of a p-value is positive: p_LN is that of the lymph nodes.
            return "p"
        if (negated and base == "log") or (
            base in ("log10", "l") and (negated or not any(negative))
        ):
            return "neglog10"
        if base == "log10" and all(negative):
            return "log10"
    raise ValueError(
        f"the column {name!r} seems to hold logarithms, but of which kind is unclear; settle it "
        "with --scale neglog10, log10, ln or p"
    )
