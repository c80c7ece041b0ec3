"""How an object was made, so that a check against R can start from the user's own arguments."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False)
class Origin:
    name: str
    # Only those that were given: the defaults are part of what is checked.
    arguments: dict[str, Any]


def remembering(make: Function) -> Function:
    """For a function or an `__init__`: what it makes keeps a copy of the arguments."""
    signature, name = inspect.signature(make), make.__qualname__.partition(".")[0]

    @functools.wraps(make)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        answer = make(*args, **kwargs)
        given = dict(signature.bind(*args, **kwargs).arguments)
        made = given.pop("self", answer)
        vars(made)["_origin"] = Origin(name, {k: _copied(v, {}) for k, v in given.items()})
        return answer

    return cast(Function, wrapper)


def origin_of(made: object) -> Origin | None:
    return cast(Origin | None, getattr(made, "_origin", None))


def _copied(value: Any, copies: dict[int, Any]) -> Any:
    """The user may reuse an array afterwards. One that stands in many places is copied once."""
    if id(value) not in copies:
        if isinstance(value, list | tuple) and value and hasattr(value[0], "copy"):
            copies[id(value)] = [_copied(item, copies) for item in value]
        else:
            copies[id(value)] = value.copy() if hasattr(value, "copy") else value
    return copies[id(value)]
