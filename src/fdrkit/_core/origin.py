"""How an object was made, so that a check against R can start from the user's own arguments."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False)
class Origin:
    name: str
    # Only those that were given: the defaults are part of what is checked.
    arguments: dict[str, Any]


class HasOrigin:
    """What a function or an `__init__` marked `remembering` makes."""

    _origin: Origin | None = None

    def _kept_arguments(self) -> Mapping[str, Any]:
        """The arguments that the object holds anyway, which its origin need not copy."""
        return {}

    def _remember(self, name: str, given: Mapping[str, Any]) -> None:
        kept = self._kept_arguments()
        arguments = {k: kept[k] if k in kept else _copied(v, {}) for k, v in given.items()}
        # Results are frozen.
        object.__setattr__(self, "_origin", Origin(name, arguments))


def remembering(make: Function) -> Function:
    """Only a wrapper can tell an argument that was given from one that was left at its default."""
    signature, name = inspect.signature(make), make.__qualname__.partition(".")[0]

    @functools.wraps(make)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        answer = make(*args, **kwargs)
        given = dict(signature.bind(*args, **kwargs).arguments)
        given.pop("self", answer)._remember(name, given)  # noqa: SLF001
        return answer

    return cast(Function, wrapper)


def origin_of(made: object) -> Origin | None:
    return made._origin if isinstance(made, HasOrigin) else None  # noqa: SLF001


def _copied(value: Any, copies: dict[int, Any]) -> Any:
    """The user may reuse an array afterwards. One that stands in many places is copied once."""
    if id(value) not in copies:
        if isinstance(value, list | tuple) and value and hasattr(value[0], "copy"):
            copies[id(value)] = [_copied(item, copies) for item in value]
        elif isinstance(value, dict):
            copies[id(value)] = {key: _copied(item, copies) for key, item in value.items()}
        else:
            copies[id(value)] = value.copy() if hasattr(value, "copy") else value
    return copies[id(value)]
