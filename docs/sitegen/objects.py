"""A page for each public module, function and class, from its numpydoc docstring."""

import dataclasses
import enum
import inspect
import re
from collections.abc import Iterator
from functools import cached_property, partial
from textwrap import dedent
from types import ModuleType
from typing import Any, NamedTuple

from sitegen import names, prose, signatures
from sitegen.prose import Resolve, directive, heading, join, nested

_LISTS = ("Parameters", "Other Parameters", "Returns", "Yields", "Raises", "Warns")


class Entry(NamedTuple):
    """One item of a section such as "Parameters". It may describe several names."""

    names: list[str]
    kind: str
    text: str


def sections(item: Any) -> dict[str, str]:
    """Return a docstring's sections by title. The opening has the title ""."""
    parts = ["", *re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.getdoc(item) or "", flags=re.MULTILINE)]
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(section: str) -> Iterator[Entry]:
    """Yield the items of a section."""
    for head, text in re.findall(r"^(\S.*)((?:\n+ .*)*)", section, re.MULTILINE):
        listed, _, kind = head.partition(" : ")
        yield Entry(listed.split(", "), kind, dedent(text))


def pages() -> Iterator[tuple[str, str]]:
    """Yield each page's name and text."""
    for module in names.modules():
        yield module.__name__, _module_page(module)
    for name, item in names.public().items():
        module, _, short = name.rpartition(".")
        describe = _class if inspect.isclass(item) else partial(_function, "function")
        text = describe(short, item, module)
        yield names.page_of(name), join(heading(short, "="), f".. currentmodule:: {module}", text)


def summaries(items: dict[str, Any], shown_from: int = 0) -> str:
    """Return a list of names, each with the opening of its docstring."""
    rows = []
    for name, item in items.items():
        opening, *rest = sections(item)[""].split("\n\n")
        # A sentence that runs on into a formula needs the formula.
        text = opening if opening.rstrip().endswith(".") else "\n\n".join([opening, *rest[:1]])
        summary = prose.render(text, _resolver(name.rpartition(".")[0], item))
        rows.append(f"{prose.link(name[shown_from:], name)}\n{nested(summary)}")
    return directive("container:: summaries", *rows)


def toctree(documents: list[str]) -> str:
    """Return the directive that puts pages below this one."""
    return directive("toctree::\n   :hidden:", "\n".join(documents))


def _module_page(module: ModuleType) -> str:
    title = module.__name__
    own = {name: item for name, item in names.public().items() if name.rpartition(".")[0] == title}
    classes = {name: item for name, item in own.items() if inspect.isclass(item)}
    functions = {name: item for name, item in own.items() if name not in classes}
    blocks = [heading(title, "="), f".. module:: {title}", _body(module, title)]
    for label, group in (("Functions", functions), ("Classes", classes)):
        if group:
            blocks += [heading(label, "-"), summaries(group, len(title) + 1)]
    return join(*blocks, toctree([names.page_of(name) for name in [*functions, *classes]]))


def _resolver(module: str, item: Any) -> Resolve:
    local = [p.name for p in signatures.parameters(item)] if inspect.isfunction(item) else []
    return partial(names.resolve, module=module, local=local)


def _function(kind: str, name: str, item: Any, module: str) -> str:
    if names.is_ours(item):
        body = _body(item, module)
    else:  # scikit-learn adds methods to its subclasses, with docstrings that link to its own site.
        body = f"Added by ``{item.__module__.partition('.')[0]}``, whose manual describes it."
    return directive(f"py:{kind}:: {name}{signatures.signature(item)}", body)


def _class(name: str, item: type, module: str) -> str:
    kind = "exception" if issubclass(item, BaseException) else "class"
    call = signatures.signature(item) if _is_built_by_users(item) else ""
    resolve, members = _resolver(module, item), names.members(item)
    described = list(entries(sections(item).get("Attributes", "")))
    done = {name for entry in described for name in entry.names}
    methods = {key: member for key, member in members.items() if inspect.isfunction(member)}
    for key, member in members.items():
        if key not in done and key not in methods:
            is_property = isinstance(member, property | cached_property)
            described.append(Entry([key], "", sections(member)[""] if is_property else ""))
    blocks = [_body(item, module, without="Attributes")]
    if described:
        title = "Members" if issubclass(item, enum.Enum) else "Attributes"
        blocks += [f".. rubric:: {title}", *(_attribute(entry, resolve) for entry in described)]
    if methods:
        blocks += [".. rubric:: Methods"]
        blocks += [_function("method", key, methods[key], module) for key in sorted(methods)]
    return directive(f"py:{kind}:: {name}{call}", *blocks)


def _is_built_by_users(item: type) -> bool:
    """A result is only read, and its fields are listed below anyway."""
    if dataclasses.is_dataclass(item):
        return not all(field.kw_only for field in dataclasses.fields(item))
    built = any("__init__" in vars(base) for base in item.__mro__ if names.is_ours(base))
    return built and not issubclass(item, enum.Enum) and not getattr(item, "_is_protocol", False)


def _attribute(entry: Entry, resolve: Resolve) -> str:
    kind = entry.kind and directive("container:: kind", _kind(entry.kind, resolve))
    head = "py:attribute:: " + "\n   ".join(entry.names)
    return directive(head, kind, prose.render(entry.text, resolve))


def _body(item: Any, module: str, without: str | None = None) -> str:
    resolve, blocks = _resolver(module, item), []
    for title, text in sections(item).items():
        if title == without:
            continue
        blocks.append(title and f".. rubric:: {title}")
        if title in _LISTS:
            defaults = _defaults(item) if title.endswith("Parameters") else None
            terms = (_term(entry, defaults, resolve) for entry in entries(text))
            blocks.append(directive("container:: entries", *terms))
        else:
            blocks.append(prose.render(text, resolve))
    return join(*blocks)


def _defaults(item: Any) -> dict[str, str]:
    given = [p for p in signatures.parameters(item) if p.default is not p.empty]
    shown = [p for p in given if p.default is not None and p.default is not ...]
    return {p.name: signatures.source(p.default) for p in shown}


def _term(entry: Entry, defaults: dict[str, str] | None, resolve: Resolve) -> str:
    listed = ", ".join(entry.names)
    if defaults is None and not entry.kind:  # "Returns" and "Raises" may give only a type.
        term = _kind(listed, resolve)
    else:
        notes = [_kind(entry.kind, resolve)] if entry.kind else []
        if defaults and listed in defaults:
            notes.append(f"default ``{defaults[listed]}``")
        term = f"**{prose.escape(listed)}**{' : ' * bool(notes)}{', '.join(notes)}"
    # Without a definition, if only an empty comment, a term would be a paragraph.
    return f"{term}\n{nested(prose.render(entry.text, resolve) or '..')}"


def _kind(text: str, resolve: Resolve) -> str:
    """Return a type in words, with links to our classes."""
    marked = re.sub(
        r"(?<![`\w.])(?:\w+\.)*[A-Z]\w+", lambda m: f"`{m[0]}`" if resolve(m[0]) else m[0], text
    )
    return prose.inline(marked, resolve)
