"""Compare a release's answers with today's, and hold each difference against the corrections."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

from compat.case import COLUMNS, REFUSED, Answer, Case

# Sums taken in another order differ in their last digits. A change of formula or draws is larger.
TOLERANCE = 1e-10


@dataclass(frozen=True)
class Correction:
    """A wrong result of a release, which today's code does not repeat."""

    release: str
    # A regular expression that is searched for in a case's name.
    cases: str
    # The fields or columns that may differ, between spaces. "*" is any, and "refused" a refusal.
    fields: str
    reason: str


def failures(
    cases: Sequence[Case],
    released: Mapping[str, Mapping[str, Answer]],
    today: Mapping[str, Answer],
    corrections: Sequence[Correction],
    complete: bool = True,
) -> Iterator[str]:
    """`complete` says that these are all the cases, so that every correction must occur."""
    unused = {(entry, field) for entry in corrections for field in entry.fields.split() if complete}
    for case in cases:
        answered = {
            release: answers[case.code]
            for release, answers in released.items()
            if REFUSED not in answers[case.code]
        }
        if not answered and not case.may_be_refused:
            message = [answers[case.code][REFUSED][0] for answers in released.values()][-1]
            yield f"{case.name}\n    checks nothing, as no release answers it: {message}"
        for release, old in answered.items():
            new, unlisted = today[case.code], []
            listed = [
                (entry, field)
                for entry in corrections
                if entry.release == release and re.search(entry.cases, case.name)
                for field in entry.fields.split()
            ]
            for path, change in differences(old, new):
                reasons = {(entry, field) for entry, field in listed if _covers(field, path)}
                unused -= reasons
                if not reasons or not _could_be_corrected(case, path, old, new, answered):
                    unlisted.append(f"\n    {path}: {change}")
            if unlisted:
                yield f"{case.name}\n  differs from {release}{''.join(unlisted)}"
    for entry, field in sorted(unused, key=str):
        yield f"A listed correction no longer occurs: {field} in {entry}"


def differences(old: Answer, new: Answer) -> Iterator[tuple[str, str]]:
    """Fields that are new today, and columns added at the end, are no difference."""
    if REFUSED in new:
        yield REFUSED, new[REFUSED][0]
        return
    for path, before in old.items():
        if path not in new:
            yield path, "is gone"
            continue
        after = new[path][: len(before)] if _last_name(path) == COLUMNS else new[path]
        if len(before) != len(after):
            yield path, f"had {len(before)} values, and has {len(after)}"
        elif changed := [pair for pair in zip(before, after, strict=True) if not _same(*pair)]:
            was, now = changed[0]
            yield path, f"{was!r} is now {now!r} ({len(changed)} of {len(before)} differ)"


def _last_name(path: str) -> str:
    return path.rpartition(".")[2]


def _covers(field: str, path: str) -> bool:
    return field == _last_name(path) or (field == "*" and path != REFUSED)


def _could_be_corrected(
    case: Case, path: str, old: Answer, new: Answer, answered: Mapping[str, Answer]
) -> bool:
    """Where the truth is known, no listing excuses a change from it, or to another wrong answer.

    A file that any release misread may be refused. Releases that read it differently have users
    who rely on each reading, and a refusal changes nobody's numbers in silence.
    """
    if not case.right or path not in (REFUSED, *case.right):
        return True
    if REFUSED in new:
        return not all(is_right(case, answer) for answer in answered.values())
    return not is_right(case, old) and is_right(case, new)


def is_right(case: Case, answer: Answer) -> bool:
    return all(
        len(answer.get(path, ())) == len(values) and all(map(_has_value, answer[path], values))
        for path, values in case.right.items()
    )


def _has_value(cell: Any, true: float) -> bool:
    if cell in ("NA", None):
        return math.isnan(true)
    return math.isclose(float(cell), true, rel_tol=1e-8, abs_tol=1e-12)


def _same(old: Any, new: Any) -> bool:
    if type(old) is not type(new):
        return False
    if isinstance(old, float):
        return math.isclose(old, new, rel_tol=TOLERANCE) or (math.isnan(old) and math.isnan(new))
    return bool(old == new) or (isinstance(old, str) and _differ_by_rounding(old, new))


def _differ_by_rounding(old: str, new: str) -> bool:
    """Decimals, since 3e-400 is no double. 007 and 7 differ, but not by rounding."""
    try:
        a, b = Decimal(old), Decimal(new)
        return 0 < abs(a - b) <= Decimal(TOLERANCE) * abs(a)
    except InvalidOperation:
        return False
