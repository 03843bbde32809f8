"""The page of the commands, from the parser that also prints `--help`."""

import argparse
import re
from collections.abc import Iterator

from recovery.cli import _parser
from sitegen import prose
from sitegen.prose import directive, heading, join, nested


def parsers() -> dict[str, argparse.ArgumentParser]:
    """Return each command's parser by its full name, such as "recovery solve"."""
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {f"recovery {name}": parser for name, parser in commands.choices.items()}


def label(command: str) -> str:
    """Return the label of a command's section."""
    return command.replace(" ", "-")


def page() -> str:
    """Return the page."""
    blocks = [
        heading("Commands and flags", "="),
        "This is what ``recovery COMMAND --help`` prints. :doc:`/commands` explains the output and "
        "the exit codes. ``recovery --version`` prints the version.",
    ]
    for name, parser in parsers().items():
        blocks += [f".. _{label(name)}:", heading(name, "-"), *_command(name, parser)]
    return join(*blocks)


def _command(name: str, parser: argparse.ArgumentParser) -> Iterator[str]:
    shown = [a for a in parser._actions if a.dest != "help" and a.help != argparse.SUPPRESS]
    needed = [_call(action) for action in shown if action.required or not action.option_strings]
    rest = ["[options]"] if len(needed) < len(shown) else []
    yield prose.verbatim(" ".join([name, *needed, *rest]))
    yield _text(parser.description)
    for group in parser._action_groups:
        if actions := [action for action in group._group_actions if action in shown]:
            title = group.title or "options"
            yield f".. rubric:: {prose.escape(title[0].upper() + title[1:])}"
            yield _text(group.description)
            yield directive("container:: flags", *(_flag(parser, action) for action in actions))
    # A line such as "examples:" heads the indented lines below it.
    epilog = re.split(r"^(\w+):$", parser.epilog or "", flags=re.MULTILINE)
    for i, part in enumerate(epilog):
        yield f".. rubric:: {part.capitalize()}" if i % 2 else _text(part)


def _call(action: argparse.Action) -> str:
    default = action.dest.upper() if action.option_strings else action.dest
    values = "" if action.nargs == 0 else argparse.HelpFormatter("")._format_args(action, default)
    return f"{', '.join(action.option_strings)} {values}".strip()


def _flag(parser: argparse.ArgumentParser, action: argparse.Action) -> str:
    meaning = parser._get_formatter()._expand_help(action) if action.help else ""
    return f"``{_call(action)}``\n{nested(_text(' '.join(meaning.split())) or '..')}"


def _text(text: str | None) -> str:
    # Flags become code, which is not broken at its hyphens.
    marked = re.sub(
        r"^ .*|`[^`]*`|(?<![\w-])(--\w[\w-]*)",
        lambda found: f"`{found[1]}`" if found[1] else found[0],
        text or "",
        flags=re.MULTILINE,
    )
    return prose.render(marked, lambda _: None)
