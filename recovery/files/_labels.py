"""Tell a table's titles, header and index from its data."""

import re
from itertools import pairwise

from recovery.files._reading import Reading
from recovery.files._text import Line, Notation, parse_number, split, used_width

SHEET_ERROR = (
    r"#(?:[^\W\d]{1,3}/[^\W\d]\b|[^\s,;]{2,12}[!?]|N[AVB]\b|(?:\w{1,9}|#{2,})\s*[,;\t][-\d#])"
)
"""Such as #N/A and #DIV/0! in any language, which are faults in the data and not comments."""

_MISSING = r"(?:[-+]?(?i:nan|inf|infinity|n/a|null|none|missing)|<?NA>?|na|Err:\d+|\*{3,}|[-?.])$"
_FAULTY = re.compile(rf"[^\w\s]{{0,3}}\d|{_MISSING}|{SHEET_ERROR}")
_WITH_UNIT = re.compile(r"\d[\d.]* ?(?!im$)[^\W\d]{2,}")
_AMOUNT = re.compile(r"(?:\D+ )?[-+]?\d+[.,]\d+(?: \D+)?")
_DATE_OR_PHRASE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|\S+ +[^\W\d]{3}")
_INDEX_NAMES = {"index", "idx", "id", "row", "no", "no.", "nr", "unnamed: 0"}


def first_row_of_numbers(lines: list[Line], separator: str | None) -> int:
    """Pass over the lines of text. A row of data with a fault in it must not pass for one."""
    width = used_width(split(lines[len(lines) * 3 // 4], separator)) if lines else 0
    for index, line in enumerate(lines):
        cells = split(line, separator)
        filled = [cell for cell in cells if cell]
        if len(filled) > 1 and all(map(_WITH_UNIT.fullmatch, filled)):  # Such as 400nm, 500nm.
            continue
        words = sum(map(_is_text, filled))
        numbers = len(filled) - words
        # Between spaces, the words of a title may happen to be as many as the columns.
        fits = used_width(cells) == width and (separator is not None or words <= numbers)
        if (filled and not _is_text(filled[0])) or (numbers and fits):
            return index
        if numbers > max(words, width // 2, 2):
            return index
        # In a single column, "" is a missing value, unless it only parts a title from a header.
        below = [split(line, separator)[0] for line in lines[index + 1 : index + 2]]
        if cells == [""] and not any(map(_is_text, below)):
            return index
    raise ValueError("it holds no numbers")


def has_numeric_header(
    lines: list[Line], heading: list[str], separator: str | None, reading: Reading
) -> bool:
    """Say whether the first row of numbers is labels. `heading` is the line of text above it."""
    if len(lines) < 2:
        return False
    top, below = (cells[: used_width(cells)] for cells in (split(t, separator) for t in lines[:2]))
    headed = used_width(heading) >= len(top) - 1 and sum(map(bool, heading)) > (len(top) > 1)
    while top and below and not top[0] and not below[0]:
        top, below = top[1:], below[1:]
    if not top or not below:
        return False
    if not top[0] or len(top) < len(below):
        return _heads_an_index(top, below, lines, separator, reading)
    if _is_text(top[0]) and not _is_text(below[0]) and _count_from(top[1:]) == 0:
        return True
    if reading.labels is False:
        return False
    if _count_from(top) == 0 and not headed:
        if len(top) > 2 and _stands_out(top, below):
            return True
        if len(top) < 3 and reading.rows in (len(lines), len(lines) - 1):
            return reading.rows < len(lines)
    suspect = _gives_sizes(top, below, lines) and _stands_out([], below)
    suspect = suspect and reading.rows != len(lines)
    if headed:  # Under a header of words, only pandas' own count is suspect.
        suspect |= len(top) > 2 and _count_from(top) == 0 and _stands_out(top, below)
    else:
        suspect |= _looks_like_labels(top, below, lines, separator, bool(reading.labels))
    return suspect and _settle(f"line {lines[0].number}", top, reading)


def _heads_an_index(
    top: list[str], below: list[str], lines: list[Line], separator: str | None, reading: Reading
) -> bool:
    """Judge a first row that is too short, or starts with an empty cell. It may be a fault."""
    if _gives_sizes(top, below, lines):
        return True
    index = [first_cells(line, separator, 1)[0] for line in lines[1:]]
    named, start = all(map(_is_text, index)), _count_from([cell for cell in top if cell])
    if not top[0]:
        counted = len(index) > 1 and _count_from(index) == 0
        return bool(reading.labels) or named or counted or start == 0
    fits = start is not None and len(top) == len(below) - 1
    return fits and (named or _count_from(index) == start or bool(reading.labels))


def _gives_sizes(top: list[str], below: list[str], lines: list[Line]) -> bool:
    """Fortran and C programs often write the shape of a table above it."""
    rows = str(len(lines) - 1)
    return len(lines) > 3 and top in ([rows], [rows, str(len(below))])


def _looks_like_labels(
    top: list[str], below: list[str], lines: list[Line], separator: str | None, told: bool
) -> bool:
    """Judge a first row of full width. `told` means that the user expects labels."""
    if cornered := _is_text(top[0]):
        top, below = top[1:], below[1:]
    start = _count_from(top)
    if len(top) < 3 and not cornered:  # So short a count needs all else to be unlike it.
        rest = (cell for line in lines[1:] for cell in split(line, separator))
        return start == 0 and (told or not any(map(_is_integer, rest)))
    if start is not None:
        return start == 0 or told or _stands_out(top, below)
    return (cornered or len(top) >= 10) and _rises(top) and not all(map(_is_integer, below))


def columns_to_skip(
    lines: list[Line], heading: list[str], separator: str | None, reading: Reading
) -> int:
    """Count the empty columns on the left, and the columns of the index if there is one."""
    first = split(lines[0], separator)
    width = used_width(first)
    if width < 2:
        return 0
    skip = blank = next(column for column, cell in enumerate(first) if cell)
    if any(heading[:blank]) and len(heading) >= width and all(heading[blank:width]):
        return 0
    if blank and any(any(first_cells(line, separator, blank)[:blank]) for line in lines):
        return 0
    while skip < width - 1:
        starts = [first_cells(line, separator, skip + 1) for line in lines]
        if any(len(cells) <= skip for cells in starts):
            break
        column, beside = [cells[skip] for cells in starts], first[skip + 1 : width]
        corner = len(heading) >= width and not any(heading[: skip + 1]) and bool(heading[width - 1])
        if all(map(_is_text, column)):
            # Such as "EUR 1.50", which is data with a unit.
            priced = all(_AMOUNT.fullmatch(cell) for cell in column)
            found = not priced or _settle(f"column {skip + 1}", column, reading)
        elif corner:
            found = all(map(_is_integer, column)) or _settle(f"column {skip + 1}", column, reading)
        else:
            found = skip == blank and _is_index(column, beside, heading[skip:], lines, reading)
        if not found:
            break
        skip += 1
        reading.notes.append(f"skipped column {skip}, which labels the rows: {few(column)}")
    return skip


def few(cells: list[str]) -> str:
    """List the first cells."""
    return ", ".join(cell[:20] for cell in cells[:3]) + (", ..." if len(cells) > 3 else "")


def _is_index(
    column: list[str], beside: list[str], heading: list[str], lines: list[Line], reading: Reading
) -> bool:
    """Judge a first column of numbers. `beside` is the rest of the first row of data."""
    if reading.labels is False or not all(map(_is_integer, column)):
        return False
    if len(set(column)) < len(column):
        return False
    first = _count_from(column)
    # R leaves the corner out, and puts the index alone in quotes.
    short = used_width(heading) == len(beside) > 1
    quoted = all(line.text.startswith('"') and line.text.count('"') == 2 for line in lines)
    if quoted or (heading and heading[0].lower() in _INDEX_NAMES) or (short and first is not None):
        return True
    if first is None:
        suspect = short or (len(column) >= 10 and _rises(column) and _stands_out([], beside))
    elif len(column) > 2:
        suspect = first == 0 or _stands_out(column, beside)
    else:
        suspect = len(column) == 2 and len(beside) > 2 and _stands_out(column, beside)
    if suspect or (reading.labels and first is not None and len(column) > 1):
        return _settle("the first column", column, reading)
    return False


def _is_text(cell: str) -> bool:
    """Say whether a cell is a label. A number with a slip in it, or a missing one, is not."""
    if not cell or _DATE_OR_PHRASE.match(cell):
        return bool(cell)
    return not _FAULTY.match(cell) and parse_number(cell, Notation()) is None


def _is_integer(cell: str) -> bool:
    return len(cell) < 20 and cell.removeprefix("-").isdecimal()


def _count_from(cells: list[str]) -> int | None:
    """Return 0 or 1 if the cells are bare integers that count up from there."""
    first = int(cells[0]) if cells and cells[0] in ("0", "1") else None
    if first is None or any(cell != str(first + i) for i, cell in enumerate(cells)):
        return None
    return first


def _stands_out(count: list[str], neighbours: list[str]) -> bool:
    """A short count among integers, such as 1, 2, 3, is ordinary data."""
    return len(count) >= 10 or 2 * sum(map(_is_integer, neighbours)) < len(neighbours)


def _rises(cells: list[str]) -> bool:
    return all(map(_is_integer, cells)) and all(int(a) < int(b) for a, b in pairwise(cells))


def first_cells(line: Line, separator: str | None, count: int) -> list[str]:
    """Return at least the first cells, without the work of splitting all of a long line."""
    if '"' not in line.text and separator:
        line = Line(line.number, separator.join(line.text.split(separator, count)[:count]))
    return split(Line(line.number, line.text[: 200 + count]), separator)


def _settle(place: str, cells: list[str], reading: Reading) -> bool:
    """Return the user's word on whether these cells are labels, or ask for it."""
    if reading.labels is not None:
        return reading.labels
    skip, keep = reading.option("labels", True), reading.option("labels", False)
    raise ValueError(
        f"{place} holds {few(cells)}, which may be labels rather than data; "
        f"pass {skip} to skip it, or {keep} if it is data"
    )
