"""The public names, their pages, and which of them a name in backticks means."""

import importlib
import inspect
import pkgutil
import re
from collections.abc import Collection
from functools import cache
from types import ModuleType
from typing import Any

import recovery

_NAME_OR_CALL = re.compile(r"([A-Za-z_][\w.]*)(\(.*\))?")


@cache
def modules() -> list[ModuleType]:
    """Return the modules that have public names."""
    inner = [item.name for item in pkgutil.iter_modules(recovery.__path__)]
    names = ["recovery", "matrices", *(f"recovery.{name}" for name in inner if name[0] != "_")]
    return [module for module in map(importlib.import_module, names) if module.__all__]


@cache
def public() -> dict[str, Any]:
    """Return each public function and class by its full name."""
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules()
        for name in sorted(module.__all__, key=str.lower)
    }


def page_of(name: str) -> str:
    """Return a file name that is distinct even where letter case is ignored."""
    clashes = sum(other.lower() == name.lower() for other in public()) > 1
    return f"{name}-class" if clashes and inspect.isclass(public()[name]) else name


def is_ours(item: Any) -> bool:
    """Say whether a function or class was written here, and not in a library."""
    return getattr(item, "__module__", "").partition(".")[0] in ("recovery", "matrices")


def members(owner: type) -> dict[str, Any]:
    """Return a class's public members, apart from those of other libraries' base classes."""
    bases = [base for base in reversed(owner.__mro__) if is_ours(base)]
    names = [name for base in bases for name in [*inspect.get_annotations(base), *vars(base)]]
    return {
        name: getattr(owner, name, None) for name in names if name[0] != "_" or name == "__call__"
    }


@cache
def _targets() -> list[str]:
    classes = {name: item for name, item in public().items() if inspect.isclass(item)}
    inner = [f"{name}.{member}" for name, item in classes.items() for member in members(item)]
    return [*(module.__name__ for module in modules()), *public(), *inner]


@cache
def _everyday_words() -> set[str]:
    """Return the names that also belong to some parameter or member."""
    words = {name.rpartition(".")[2] for name in _targets() if name not in public()}
    for item in filter(inspect.isfunction, public().values()):
        words.update(inspect.signature(item).parameters)
    return words


def resolve(text: str, module: str = "", local: Collection[str] = ()) -> str | None:
    """Return the full name that some code refers to, or None if there is a doubt.

    In a docstring, `module` is where it stands, and `local` has the names of its parameters.
    """
    found = _NAME_OR_CALL.fullmatch(text)
    if not found or found[1] in local:
        return None
    name = found[1]
    if "." in name:
        matches = [target for target in _targets() if f".{target}".endswith(f".{name}")]
    elif f"{module}.{name}" in public():
        return f"{module}.{name}"
    elif f"recovery.{name}" in public():
        return f"recovery.{name}"
    elif name in _everyday_words() and not found[2]:
        return None
    else:
        matches = [target for target in public() if target.endswith(f".{name}")]
    return matches[0] if len(matches) == 1 else None
