"""Every public name, signature, field and flag. Programs rely on each line of public_api.txt."""

import dataclasses
import inspect
import typing
from pathlib import Path

import fdrkit
from fdrkit._cli import main
from fdrkit._core.result import Result


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def members(kind):
    names = set(dir(kind)) - set(dir(Exception))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(kind, name, None)
        yield f"    .{name}{signature(member) if inspect.isfunction(member) else ''}"


def library_lines():
    for module in (fdrkit, fdrkit.plot, fdrkit.r, fdrkit.datasets):
        assert {name for name in vars(module) if name[0] != "_"} - {"plot", "r", "datasets"} == set(
            module.__all__
        )
        for name in sorted(module.__all__):
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(item):
                if issubclass(item, Result) and item is not fdrkit.DiscretePValues:
                    # Its constructor is not public, and its members stand under its function.
                    yield path
                    continue
                built = not (issubclass(item, Exception) or typing.Protocol in item.__bases__)
                yield path + (signature(item) if built else f" < {item.__bases__[0].__name__}")
                yield from members(item)
            else:
                yield path + signature(item)
                returned = typing.get_type_hints(item)["return"]
                returned = typing.get_origin(returned) or returned
                if inspect.isclass(returned) and issubclass(returned, Result):
                    assert returned.__name__ in module.__all__
                    yield from members(returned) if returned is not fdrkit.DiscretePValues else ()


def command_lines():
    for name, command in [("", main), *sorted(main.commands.items())]:
        yield f"$ fdrkit {name}".strip()
        for parameter in command.params:
            info = parameter.to_info_dict()
            flags = " ".join(info["opts"] + info["secondary_opts"])
            values = "" if info.get("is_flag") else " _" * info["nargs"] + " ..." * info["multiple"]
            default = info["default"] not in (None, False)
            yield f"    {flags}{values}" + (f" = {info['default']}" if default else "")


def test_the_public_interface_is_as_pinned():
    pinned = Path(__file__).with_name("public_api.txt").read_text(encoding="utf-8").splitlines()
    assert [*library_lines(), *command_lines()] == pinned
