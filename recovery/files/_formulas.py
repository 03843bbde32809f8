"""Keep a spreadsheet from taking a user's text for a formula."""

import re

_RISKY = re.compile(r"'*[=+\-@\t\r]")
"""Marked text matches too, so that the mark can always be taken off again."""


def shield(text: str) -> str:
    """Put an apostrophe before a cell of text that a spreadsheet would evaluate."""
    return f"'{text}" if _RISKY.match(text) else text


def unshield(cell: str) -> str:
    """Undo `shield`."""
    return cell[1:] if cell.startswith("'") and _RISKY.match(cell) else cell
