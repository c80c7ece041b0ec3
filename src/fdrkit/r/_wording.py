"""A call as a reviewer would write it, with its data described instead of printed."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

import fdrkit
from fdrkit._core.origin import origin_of

MOST_VALUES_SHOWN = 3


def call_text(name: str, given: Mapping[str, Any]) -> str:
    """Options are named. One that was given as None, its default, is left out."""
    parameters = inspect.signature(getattr(fdrkit, name)).parameters
    parts: list[str] = []
    for key, value in given.items():
        parameter = parameters[key]
        if parameter.kind is parameter.VAR_POSITIONAL:
            parts += map(_described, value)
        elif parameter.default is parameter.empty and parameter.kind is not parameter.KEYWORD_ONLY:
            parts.append(_described(value))
        elif value is not None or parameter.default is not None:
            parts.append(f"{key}={_described(value)}")
    return f"{name}({', '.join(parts)})"


def _described(value: Any) -> str:
    if origin := origin_of(value):
        return call_text(origin.name, origin.arguments)
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    if not hasattr(value, "__len__"):
        return f"<{getattr(value, '__name__', type(value).__name__)}>"
    is_short = isinstance(value, list | tuple) and len(value) <= MOST_VALUES_SHOWN
    if is_short and all(map(np.isscalar, value)):
        return f"[{', '.join(map(_described, value))}]"
    try:
        shape = np.shape(value) or (len(value),)
    except ValueError:  # The rows differ in length.
        return f"<{len(value):,} rows>"
    return f"<{' x '.join(f'{size:,}' for size in shape)} values>"
