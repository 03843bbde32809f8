"""What a cell of a table looks like, before its notation is known."""

import re
from itertools import pairwise

from recovery.files._text import Notation, parse_number

SHEET_ERROR = (
    r"#(?:[^\W\d]{1,3}/[^\W\d]\b|[^\s,;]{2,12}[!?]|N[AVB]\b|(?:\w{1,9}|#{2,}+)\s*+[,;\t][-\d#])"
)
"""Such as #N/A and #DIV/0! in any language, which are faults in the data and not comments."""

ROW_NAMES = ("rownames", "rowname", "row.names", "row_names", "row names")
"""What R's packages write above the index."""

_MISSING = re.compile(
    r"(?:[-+]?(?i:nan|inf|infinity|n/a|null|none|missing)|<?NA>?|na|Err:\d+|\*{3,}|[-?.]|)$"
)
_FAULTY = re.compile(rf"[^\w\s]{{0,3}}\d|{_MISSING.pattern}|{SHEET_ERROR}")
_MOMENT = re.compile(r"\d{4}([-/.])\d\d?\1\d|\d\d?([-/.])\d\d?\2\d\d(?:\d\d)?\b(?!\2)|\d\d?:\d\d")
_PHRASE = re.compile(r"\S++ ++[^\W\d]{3}|[(\[]?1/[^\W\d]")
_CODE = re.compile(r"\d++(?: ?[^\W\d]|[-/:]\w)|#\d")
_ORDINAL = re.compile(r"\d++(?:st|nd|rd|th)\b")
_AMOUNT = re.compile(r"(?:\D+ )?[-+]?\d++[.,]\d++(?: \D+)?")


def is_text(cell: str) -> bool:
    """Say whether a cell is a label. A number with a slip in it, or a missing one, is not."""
    if _MOMENT.match(cell) or _PHRASE.match(cell):
        return True
    return not _FAULTY.match(cell) and parse_number(cell, Notation()) is None


def is_number(cell: str) -> bool:
    """Say whether a cell is a number in some notation."""
    return any(parse_number(cell, Notation(mark, grouped=True)) is not None for mark in ".,")


def is_missing(cell: str) -> bool:
    """Say whether a cell is empty, or stands for no value."""
    return bool(_MISSING.match(cell))


def is_label(cell: str) -> bool:
    """Say whether a cell is text, or a code such as 1A, 10 mg or 2020-01."""
    return is_text(cell) or (bool(_CODE.match(cell)) and not is_number(cell))


def is_amount(cell: str) -> bool:
    """Say whether a cell is like "EUR 1.50", which may be data with a unit."""
    return bool(_AMOUNT.fullmatch(cell))


def is_remark(cell: str) -> bool:
    """Say whether a cell is a word or a date, and surely no measurement."""
    return bool(_MOMENT.match(cell) or _ORDINAL.match(cell)) or (
        is_text(cell) and not cell[0].isdigit() and not is_amount(cell)
    )


def is_integer(cell: str) -> bool:
    """Say whether a cell is a bare integer, of a size that could count something."""
    return len(cell) < 20 and cell.removeprefix("-").isdecimal()


def count_from(cells: list[str]) -> int | None:
    """Return 0 or 1 if the cells are bare integers that count up from there."""
    first = int(cells[0]) if cells and cells[0] in ("0", "1") else None
    if first is None or any(cell != str(first + i) for i, cell in enumerate(cells)):
        return None
    return first


def stands_out(count: list[str], neighbours: list[str]) -> bool:
    """A short count among integers, such as 1, 2, 3, is ordinary data."""
    return len(count) >= 10 or 2 * sum(map(is_integer, neighbours)) < len(neighbours)


def rises(cells: list[str]) -> bool:
    """Say whether the cells are bare integers, each above the last."""
    return all(map(is_integer, cells)) and all(int(a) < int(b) for a, b in pairwise(cells))


def few(cells: list[str]) -> str:
    """List the first cells."""
    return ", ".join(cell[:20] for cell in cells[:3]) + (", ..." if len(cells) > 3 else "")
