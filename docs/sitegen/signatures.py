"""Signatures as a caller would write them. The docstrings give the parameters' types in words."""

import inspect
import re
import typing
from inspect import Parameter
from typing import Any

from sitegen import names


class _Source(str):
    """Text that a signature prints as it is."""

    __repr__ = str.__str__


def parameters(item: Any) -> list[Parameter]:
    """Return the parameters without `self`, and with the keys of `**options: Unpack[...]`."""
    found = []
    for parameter in inspect.signature(item).parameters.values():
        if typing.get_origin(parameter.annotation) is typing.Unpack:
            keys = typing.get_args(parameter.annotation)[0].__annotations__
            found += [Parameter(key, Parameter.KEYWORD_ONLY, default=...) for key in keys]
        elif parameter.name != "self":
            found.append(parameter)
    return found


def source(value: Any) -> str:
    """Return a default value as one would type it."""
    if value is ...:
        return "..."
    if inspect.isclass(value):
        return value.__name__
    return re.sub(r"(?<=\de-)0", "", repr(value))


def type_name(annotation: Any) -> str:
    """Return a type without its modules, or "" if it says nothing."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if annotation in (Any, None, Parameter.empty):
        return ""
    if origin and getattr(origin, "__name__", "") != "ndarray":
        inner = [type_name(argument) for argument in arguments]
        if origin.__name__ in ("Union", "UnionType"):
            return " | ".join(inner) if all(inner) else ""
        return f"{origin.__name__}[{', '.join(inner)}]" if all(inner) else origin.__name__
    name = getattr(origin or annotation, "__name__", "")
    return {"NoneType": "None", "NDArray": "ndarray"}.get(name, name)


def signature(item: Any) -> str:
    """Return the parameters with their defaults, and what is returned."""
    bare = [
        Parameter(
            p.name,
            p.kind,
            default=p.empty if p.default is p.empty else _Source(source(p.default)),
        )
        for p in parameters(item)
    ]
    returned = "" if inspect.isclass(item) else type_name(inspect.signature(item).return_annotation)
    returned = re.sub(r"\w+", lambda word: _linked(word[0]), returned)
    return f"{inspect.Signature(bare)}{returned and f' -> {returned}'}"


def _linked(word: str) -> str:
    """Sphinx links a full name, and shows only its last part after a tilde."""
    target = names.resolve(word) if word[0].isupper() else None
    return f"~{target}" if target else word
