"""Signatures as `help` shows them."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any


def hide_annotations(namespace: Mapping[str, Any], names: Iterable[str]) -> None:
    """Spelt out, the types of p_adjust fill 459 characters. Its docstring gives them in words.

    Type checkers and `typing.get_type_hints` still see them.
    """
    for item in (namespace[name] for name in names):
        members = [item]
        if inspect.isclass(item):
            members = [inspect.getattr_static(item, name, None) for name in dir(item)]
        for function in filter(inspect.isfunction, members):
            if function.__module__.startswith("fdrkit."):
                full = inspect.signature(function).parameters.values()
                bare = [parameter.replace(annotation=parameter.empty) for parameter in full]
                vars(function)["__signature__"] = inspect.Signature(bare)
