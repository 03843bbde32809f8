"""List the public names, signatures and flags. Run it to rewrite tests/public_api.txt."""

import argparse
import enum
import importlib
import inspect
import pkgutil
from pathlib import Path

import recovery
from recovery.cli import _parser

RECORD = Path(__file__).resolve().parents[1] / "public_api.txt"


def modules():
    inner = (f"recovery.{item.name}" for item in pkgutil.iter_modules(recovery.__path__))
    names = ["matrices", "recovery", *(name for name in inner if "._" not in name)]
    return map(importlib.import_module, names)


def signature(item):
    """Annotations are left out: they cannot break a program, and they print differently."""
    found = inspect.signature(item)
    bare = [
        parameter.replace(annotation=parameter.empty) for parameter in found.parameters.values()
    ]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def ours(item):
    return getattr(item, "__module__", "").startswith(("recovery", "matrices"))


def describe(name, item):
    if isinstance(item, enum.EnumType):
        yield f"{name}: {', '.join(f'{member.name}={member.value}' for member in item)}"
    elif inspect.isclass(item):
        own = [base for base in item.__mro__ if ours(base)]
        built = any("__init__" in vars(base) for base in own) and not inspect.isabstract(item)
        built = built and not getattr(item, "_is_protocol", False)
        parents = [base.__name__ for base in item.__mro__ if base.__module__ == "builtins"]
        yield f"{name}{signature(item) if built else ''}: {parents[0]}"
        members = {key for base in own for key in [*vars(base), *inspect.get_annotations(base)]}
        for key in sorted(members):
            if not key.startswith("_") or key == "__call__":
                member = getattr(item, key, None)
                yield f"{name}.{key}{signature(member) if inspect.isroutine(member) else ''}"
    else:
        yield f"{name}{signature(item) if callable(item) else ''}"


def flags(name, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, inner in action.choices.items():
                yield from flags(f"{name} {command}", inner)
        elif action.dest != "help":
            choices = f" {{{','.join(map(str, action.choices))}}}" if action.choices else ""
            count = "" if action.nargs is None else f" nargs={action.nargs}"
            yield f"{name} {'|'.join(action.option_strings) or action.metavar}{choices}{count}"


def lines():
    for module in modules():
        for name in sorted(module.__all__):
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))
    yield from flags("$ recovery", _parser())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in lines()), encoding="utf-8")
