"""Tell a table's titles, header and index from its data."""

import re

from recovery.files._reading import Reading
from recovery.files._text import Line, Notation, parse_number, split, used_width

SHEET_ERROR = r"#(?:N/?[A-Z]\b|[^\s,;]{2,12}[!?]|#{2,}\s*[,;\t]\s*[-\d])"
"""Such as #N/A and #DIV/0!, which are faults in the data."""

_FAULTY = re.compile(
    rf"[^\w\s]{{0,3}}\d|[-+]?(?:nan|inf|infinity|na|n/a|null|none|[-?.])$|{SHEET_ERROR}",
    re.IGNORECASE,
)
_DATE_OR_PHRASE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|\S+ +[^\W\d]{3}")
_INDEX_NAMES = {"index", "idx", "id", "row", "no", "no.", "nr", "unnamed: 0"}


def first_row_of_numbers(lines: list[Line], separator: str | None) -> int:
    """Pass over the lines of text. A row of data with a fault in it must not pass for one."""
    width = used_width(split(lines[len(lines) * 3 // 4], separator)) if lines else 0
    for index, line in enumerate(lines):
        cells = split(line, separator)
        filled = [cell for cell in cells if cell]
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


def has_numbered_header(lines: list[Line], separator: str | None, reading: Reading) -> bool:
    """Say whether the first row of numbers is labels, as pandas writes them by default."""
    if len(lines) < 2:
        return False
    top, below = (cells[: used_width(cells)] for cells in (split(t, separator) for t in lines[:2]))
    while top and below and not top[0] and not below[0]:
        top, below = top[1:], below[1:]
    if not top or not below:
        return False
    indexed = _is_text(below[0]) or _is_integer(below[0])
    if not top[0] or _is_text(top[0]):  # A corner, above an index?
        if _count_from(top[1:]) is None or reading.labels is False:
            return False
        return len(top) > 3 or (indexed and not (top[0] and _is_text(below[0])))
    first = _count_from(top)
    if first is None or reading.labels is False:
        return False
    if indexed and len(top) == len(below) - 1:
        return True
    if reading.rows in (len(lines), len(lines) - 1) and len(top) < 3:
        return reading.rows < len(lines)
    if reading.labels:
        return True
    if len(top) < 3:  # So short a count stands out only if no other cell is a bare integer.
        rest = (cell for line in lines[1:] for cell in split(line, separator))
        suspect = first == 0 and not any(map(_is_integer, rest))
    elif first == 0 and _stands_out(top, below):
        return True
    else:
        suspect = first == 0 or _stands_out(top, below)
    if suspect:
        raise ValueError(_doubt(f"line {lines[0].number}", top, reading))
    return False


def columns_to_skip(
    lines: list[Line], heading: list[str], separator: str | None, reading: Reading
) -> int:
    """Count the empty columns on the left, and the index if there is one."""
    first = split(lines[0], separator)
    width = used_width(first)
    if width < 2:
        return 0
    blank = next(column for column, cell in enumerate(first) if cell)
    starts = [_first_cells(line, separator, blank + 1) for line in lines]
    if any(len(cells) <= blank or any(cells[:blank]) for cells in starts):
        return 0
    column = [cells[blank] for cells in starts]
    if width == blank + 1 or not _is_index(
        column, first[blank + 1 : width], heading[blank:], lines, reading
    ):
        return blank
    reading.notes.append(f"skipped column {blank + 1}, which labels the rows: {few(column)}")
    return blank + 1


def few(cells: list[str]) -> str:
    """List the first cells."""
    return ", ".join(cell[:20] for cell in cells[:3]) + (", ..." if len(cells) > 3 else "")


def _is_index(
    column: list[str], beside: list[str], heading: list[str], lines: list[Line], reading: Reading
) -> bool:
    """`beside` is the rest of the first row of data."""
    corner = len(heading) > len(beside) and not heading[0] and all(heading[1 : len(beside) + 1])
    if all(map(_is_text, column)) or (corner and all(map(_is_integer, column))):
        return True
    first = _count_from(column)
    if reading.labels is not None and (corner or first is not None):
        return reading.labels
    if corner:
        raise ValueError(_doubt("the column without a heading", column, reading))
    if first is None:
        return False
    # R leaves the corner out, and puts the index alone in quotes.
    short = used_width(heading) == len(beside) > 1
    quoted = all(line.text.startswith('"') and line.text.count('"') == 2 for line in lines)
    if short or quoted or (heading and heading[0].lower() in _INDEX_NAMES):
        return True
    if len(column) > 2 and (first == 0 or _stands_out(column, beside)):
        raise ValueError(_doubt("the first column", column, reading))
    if len(column) == 2 and first == 0 and not any(map(_is_integer, beside)) and len(beside) > 2:
        raise ValueError(_doubt("the first column", column, reading))
    return False


def _is_text(cell: str) -> bool:
    """Say whether a cell is a label. A number with a slip in it, or a missing one, is not."""
    if not cell or _DATE_OR_PHRASE.match(cell):
        return bool(cell)
    return not _FAULTY.match(cell) and parse_number(cell, Notation()) is None


def _is_integer(cell: str) -> bool:
    return cell.lstrip("+-").isdecimal()


def _count_from(cells: list[str]) -> int | None:
    """Return 0 or 1 if the cells are bare integers that count up from there."""
    first = int(cells[0]) if cells and cells[0] in ("0", "1") else None
    if first is None or any(cell != str(first + i) for i, cell in enumerate(cells)):
        return None
    return first


def _stands_out(count: list[str], neighbours: list[str]) -> bool:
    """A short count among integers, such as 1, 2, 3, is ordinary data."""
    return len(count) >= 10 or not all(map(_is_integer, neighbours))


def _first_cells(line: Line, separator: str | None, count: int) -> list[str]:
    """Spare the work of splitting all of a long line."""
    if '"' not in line.text and separator:
        line = Line(line.number, separator.join(line.text.split(separator, count)[:count]))
    return split(Line(line.number, line.text[: 200 + count]), separator)


def _doubt(place: str, cells: list[str], reading: Reading) -> str:
    skip, keep = reading.option("labels", True), reading.option("labels", False)
    return (
        f"{place} holds {few(cells)}, which may be labels, as pandas and R write them; "
        f"pass {skip} to skip it, or {keep} if it is data"
    )
