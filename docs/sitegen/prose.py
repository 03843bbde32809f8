"""Plain text, as in docstrings and help, turned into reStructuredText."""

import re
from collections.abc import Callable, Iterator
from textwrap import dedent, indent

Resolve = Callable[[str], str | None]


def escape(text: str) -> str:
    """Return text in which no character is markup."""
    return re.sub(r"([\\*|_`:<])", r"\\\1", text)


def link(text: str, target: str) -> str:
    """Return code that links to a Python object."""
    return f":py:obj:`{escape(text)} <{target}>`"


def inline(text: str, resolve: Resolve) -> str:
    """Return one line, with what stands in backticks as code, and linked if possible."""
    parts = re.split(r"`+([^`]+)`+", " ".join(text.split()))
    for i, part in enumerate(parts):
        if i % 2 == 0:
            parts[i] = escape(part)
        else:
            target = resolve(part)
            parts[i] = link(part, target) if target else f"``{part.strip()}``"
    # An escaped space vanishes. It lets code touch a letter, and keeps "(a) ..." from being a list.
    return "".join(f"\\ {part}" for part in parts if part)


def heading(title: str, rule: str) -> str:
    """Return an underlined title."""
    return f"{escape(title)}\n{rule * len(escape(title))}"


def directive(head: str, *body: str) -> str:
    """Return a directive with these blocks as its content."""
    return f".. {head}\n\n{nested(*body)}"


def verbatim(text: str) -> str:
    """Return text in a box. A single line has no layout to keep, so it may wrap."""
    options = "" if "\n" in text else "\n   :class: wrapping"
    return directive(f"code-block:: text{options}", text)


def nested(*blocks: str) -> str:
    """Return blocks, one level further in."""
    return indent(join(*blocks), "   ")


def join(*blocks: str) -> str:
    """Return blocks with blank lines between them."""
    return "\n\n".join(block for block in blocks if block)


def render(text: str, resolve: Resolve) -> str:
    """Translate paragraphs, lists, doctests, and indented lines, which keep their layout."""
    return join(*_blocks(text, resolve))


_BLOCK = re.compile(
    r"(?P<doctest>^>>>.*(?:\n.+)*)"
    r"|(?P<item>^- .*(?:\n +\S.*)*)"
    r"|(?P<verbatim>^ +\S.*(?:\n+ +\S.*)*)"
    r"|(?P<paragraph>^\S.*(?:\n(?!>>>)\S.*)*)",
    re.MULTILINE,
)


def _blocks(text: str, resolve: Resolve) -> Iterator[str]:
    for block in _BLOCK.finditer(text):
        match block.lastgroup:
            case "doctest":
                yield directive("code-block:: pycon", block[0])
            case "item":
                yield f"- {inline(block[0][2:], resolve)}"
            case "verbatim":
                yield verbatim(dedent(block[0]))
            case _:
                yield inline(block[0], resolve)
