"""Phrases that summaries, cautions and sentences share."""

from collections.abc import Iterable, Mapping

SIDES = {"two-sided": "two-sided", "greater": "one-sided (greater)", "less": "one-sided (less)"}


def counted(number: int, noun: str, plural: str = "") -> str:
    """ "1 test" or "2,446 tests"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[str]) -> str:
    """ "a", "a and b" or "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def were(number: int) -> str:
    """ "none was", "1 was" or "2,446 were"."""
    return f"{number:,} were" if number > 1 else "1 was" if number else "none was"


def rejections(rejected: int, m: int) -> str:
    """The sentence that gives the finding."""
    return f"Of the {counted(m, 'null hypothesis', 'null hypotheses')}, {were(rejected)} rejected."


def overshoots(rates: Mapping[float, float]) -> str:
    """The real error rate at each level. The calibration reads this form, and checks it."""
    return listed(f"{rate:.3g} instead of {level:g}" for level, rate in rates.items())
