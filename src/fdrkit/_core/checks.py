"""Checks of data and options, with errors that name the cause."""

import math
import numbers
from collections.abc import Mapping, Sequence

import numpy as np

from fdrkit._core.labels import Layout, as_floats, shared_layout
from fdrkit._core.rounding import largest_probability, nearest_counts
from fdrkit._core.types import Array, Data

ALTERNATIVES = ("two-sided", "greater", "less")
LARGEST_COUNT = 2.0**53


class OptionError(ValueError):
    """An option's value is wrong, whatever the data. The command then exits with status 2."""


def require(name: str, values: Array, layout: Layout, bad: Array, rule: str) -> None:
    """Raise for the first value flagged as bad."""
    if bad.any():
        position = int(np.argmax(bad))
        shown = repr(float(values.flat[position])).removesuffix(".0")
        where = f" at {layout.describe(position)}" if layout.shape else ""
        raise ValueError(f"{name} must {rule}, but is {shown}{where}")


def probabilities(name: str, data: Data) -> tuple[Array, Layout]:
    """Values in [0, 1] in their own shape, with a layout that knows the missing ones."""
    values, layout = as_floats(name, data)
    if values.size == 0 or (values.min() >= 0 and values.max() <= 1):
        return values, layout
    # Below 0 nothing is forgiven: such a value has lost every digit, and 0 would be the top hit.
    outside = (values < 0) | (values > largest_probability(layout.epsilon))
    require(name, values, layout, outside, "lie in [0, 1]")
    return np.asarray(np.minimum(values, 1.0)), layout.keeping(~np.isnan(values))


def present_pvalues(data: Data, name: str = "p") -> tuple[Array, Layout]:
    """The p-values that are not missing, flattened."""
    values, layout = probabilities(name, data)
    return layout.strip(values), layout


def counts(name: str, data: Data) -> tuple[Array, Layout]:
    values, layout = as_floats(name, data)
    if (not_counts := (values < 0) | (values > np.floor(values))).any():
        values = nearest_counts(values, layout.epsilon)
        not_counts = (values < 0) | (values > np.floor(values))
    require(name, values, layout, not_counts, "be a count")
    require(name, values, layout, values > LARGEST_COUNT, "be at most 2^53")
    return values, layout


def broadcast(arguments: Mapping[str, tuple[Array, Layout]]) -> tuple[list[Array], Layout]:
    """Arguments at their common shape. An entry is missing if it is missing in any of them."""
    layout = shared_layout({name: layout for name, (_, layout) in arguments.items()})
    arrays = [np.broadcast_to(values, layout.shape) for values, _ in arguments.values()]
    missing = np.zeros(layout.shape, dtype=bool)
    for values, _ in arguments.values():
        missing |= np.isnan(values)
    return arrays, layout.keeping(~missing)


def choice(
    name: str,
    value: object,
    options: Sequence[str],
    aliases: Mapping[str, str] | None = None,
    releases: Mapping[str, int] | None = None,
) -> str:
    """The option that `value` names, in any letter case or by a unique prefix, as in R.

    `releases` says when each option was added. The earliest that fits a prefix keeps it.
    """
    known = {option.lower(): option for option in options} | dict(aliases or {})
    if isinstance(value, str) and value:
        if value.lower() in known:
            return known[value.lower()]
        matches = {option for key, option in known.items() if key.startswith(value.lower())}
        if releases and matches:
            earliest = min(releases[option] for option in matches)
            matches = {option for option in matches if releases[option] == earliest}
        if len(matches) == 1:
            return matches.pop()
    raise OptionError(f"{name} must be one of {', '.join(options)}; got {value!r}")


def alternative_name(value: object, options: Sequence[str] = ALTERNATIVES) -> str:
    return choice("alternative", value, options, {"two.sided": "two-sided"})


def flags(**options: object) -> None:
    """Options that are on or off. Python would take the text "False" for true."""
    for name, value in options.items():
        if not (value is None or isinstance(value, numbers.Real | np.bool_)):
            raise OptionError(f"{name} must be True or False; got {value!r}")


def number(name: str, value: object, low: float, high: float, ends: str = "[]") -> float:
    """A real number in an interval; `ends` holds its two brackets."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        x = float(value)
        if ends[1] == "]" and high == 1 < x <= largest_probability():
            return 1.0
        above = x >= low if ends[0] == "[" else x > low
        below = x <= high if ends[1] == "]" else x < high
        if above and below:
            return x
    raise OptionError(
        f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}; got {value!r}"
    )


def level(value: object, name: str = "alpha") -> float:
    return number(name, value, 0, 1, "()")


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        x = float(nearest_counts(np.asarray(float(value))))
        if math.isfinite(x) and x.is_integer() and x >= least:
            return int(x)
    raise OptionError(f"{name} must be a whole number of at least {least}; got {value!r}")
