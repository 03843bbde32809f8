"""Tell a table's titles and header from its rows of data."""

import re
from itertools import pairwise

from recovery.files._reading import Reading
from recovery.files._tables._cells import (
    ROW_NAMES,
    count_from,
    is_integer,
    is_label,
    is_number,
    is_text,
    rises,
    stands_out,
)
from recovery.files._tables._labels import settle
from recovery.files._tables._tail import Tail
from recovery.files._text import Line, Notation, first_cells, parse_number, split, used_width

_WITH_UNIT = re.compile(r"\d[\d.]*+ ?(?!im$)[^\W\d]{2,}")
_EVEN_STEPS = 1.25
"""The most that one step of an axis, such as wavelengths, exceeds the next: they are rounded."""


def typical_row(lines: list[Line], separator: str | None) -> list[str]:
    """Return the cells of a line that is most likely data."""
    rows = [split(lines[i], separator) for i in (len(lines) * 3 // 4, -1, len(lines) // 2)]
    # The first and last cells are enough to tell, and a row may have very many.
    return max(rows, key=lambda cells: sum(map(is_number, cells[:20] + cells[20:][-20:])))


def first_row_of_data(
    lines: list[Line], separator: str | None, reading: Reading, tail: Tail
) -> int:
    """Count the lines of titles and headers."""
    start = _first_row_of_numbers(lines, separator)
    cells = split(lines[start], separator)
    above = [split(line, separator) for line in lines[:start]]
    if (choice := reading.choice) and start + 1 < len(lines):
        found = [choice.names_in(row, len(cells)) for row in (cells, *above)]
        if any(found):
            return start + (found[0] > max(found[1:], default=0))
    heading = above[-1] if above else []
    return start + _has_numeric_header(lines[start:], heading, separator, reading, tail)


def _first_row_of_numbers(lines: list[Line], separator: str | None) -> int:
    """Pass over the lines of text. A row of data with a fault in it must not pass for one."""
    # Every line is compared with this one, so a very long cell in it must not cost each time.
    typical = [cell[:100] for cell in typical_row(lines, separator)]
    width, headed = used_width(typical), 0
    labelled = bool(typical) and is_text(typical[0])
    for index, line in enumerate(lines):
        cells = split(line, separator)
        filled = [cell for cell in cells if cell]
        if len(filled) > 1 and all(map(_WITH_UNIT.fullmatch, filled)):  # Such as 400nm, 500nm.
            continue
        words = sum(map(is_text, filled))
        numbers = len(filled) - words
        if words and numbers and _names_columns(cells, typical, headed >= width - 1 > 0):
            continue
        # Dashes for units. A row of missing values would have its label.
        if labelled and headed >= width and set(filled) == {"-"}:
            continue
        # Between spaces, the words of a title may happen to be as many as the columns.
        fits = used_width(cells) == width and (separator is not None or words <= numbers)
        if (filled and not is_text(filled[0])) or (numbers and fits):
            return index
        if numbers > max(words, width // 2, 2):
            return index
        below = split(lines[index + 1], separator) if index + 1 < len(lines) else []
        # Under a header, a labelled row is data though its last cells are empty or words.
        under_header = labelled and headed + (len(cells) >= width) >= width
        if numbers and under_header and any(map(is_number, below)):
            return index
        if labelled and any(map(is_number, below)) and _is_flawed_row(cells, typical, separator):
            return index
        # In a single column, "" is a missing value, unless it only parts a title from a header.
        if cells == [""] and width < 2 and not any(map(is_text, below[:1])):
            return index
        headed = 0 if numbers else used_width(cells)
    raise ValueError("it holds no numbers")


def _is_flawed_row(cells: list[str], typical: list[str], separator: str | None) -> bool:
    """Say whether a line is a labelled row with one bad cell, or with a space in its label."""
    numbers = [cell for cell in cells if is_number(cell)]
    if all(map(is_integer, numbers)):  # Such as "Run,5," in a title.
        return False
    if separator is None:
        count = len(numbers)
        ends = (
            cells[-count:] == numbers
            and count < len(typical)
            and not is_number(typical[-count - 1])
        )
        return count > 1 and ends and all(map(is_number, typical[-count:]))
    return len(cells) == len(typical) and len(numbers) == sum(map(is_number, typical)) - 1


def preamble_end(lines: list[Line], separator: str | None) -> int:
    """Return the number of the line above the first two that are laid out like most others."""
    usual = list(map(is_number, typical_row(lines, separator)))
    alike = (list(map(is_number, split(line, separator))) == usual for line in lines[1:])
    start = next((i for i, pair in enumerate(pairwise(alike)) if all(pair)), 0)
    return lines[start].number


def _names_columns(cells: list[str], typical: list[str], headed: bool) -> bool:
    """Judge a line with words and other things, such as mV, -, 1/s or octane, 1100, 1102."""
    if len(cells) == len(typical) - 1:  # R leaves out the corner.
        typical = typical[1:]
    pairs = [pair for pair in zip(cells, typical, strict=False) if is_number(pair[1])]
    if not any(is_text(cell) for cell, _ in pairs):
        return False
    axis = [(cell, below) for cell, below in pairs if is_number(cell)]
    if not axis:  # A slip such as 1.5x marks a row of data.
        return not any(re.match(r"\W?\d++[.,]\d", cell) for cell, _ in pairs)
    marks, below = [cell for cell, _ in axis], [cell for _, cell in axis]
    # Under a header, a few numbers among words are more likely data that is mostly lost.
    worded = not headed and sum(is_text(cell) for cell, _ in pairs) > len(marks)
    if worded and all(map(is_integer, marks)) and stands_out([], below):
        return True
    if headed and len(pairs) - 1 == len(marks) < 4:  # A row with one fault, whose numbers rise.
        return False
    inside = [is_number(cell) for cell, _ in pairs]
    if sum(a != b for a, b in pairwise([False, *inside, False])) > 2 or not _is_axis(marks):
        return False
    if all(map(is_integer, marks)):
        return stands_out(marks, below) or (
            len(marks[0]) > 2
            and len(set(map(len, marks))) == 1
            and all(len(cell) != len(marks[0]) for cell in below)
        )
    return len(marks) > 3 and not _is_axis(below)


def _is_axis(cells: list[str]) -> bool:
    """Say whether numbers could mark an axis: integers in order, or others in even steps."""
    if len(cells) < 2:
        return False
    if rises(cells) or rises(cells[::-1]):
        return True
    values = [parse_number(cell.replace(",", "."), Notation()) for cell in cells]
    reals = [value for value in values if isinstance(value, float)]
    steps = [b - a for a, b in pairwise(reals)]
    return (
        len(reals) == len(cells)
        and all(steps)
        and all(1 / _EVEN_STEPS < a / b < _EVEN_STEPS for a, b in pairwise(steps))
    )


def _has_numeric_header(
    lines: list[Line], heading: list[str], separator: str | None, reading: Reading, tail: Tail
) -> bool:
    """Say whether the first row of numbers is labels. `heading` is the line of text above it."""
    if len(lines) < 2:
        return False
    top, below = (cells[: used_width(cells)] for cells in (split(t, separator) for t in lines[:2]))
    headed = used_width(heading) >= len(top) - 1 and sum(map(bool, heading)) > (len(top) > 1)
    blank = next((j for j, pair in enumerate(zip(top, below, strict=False)) if any(pair)), None)
    if blank is None:
        return False
    top, below, rows = top[blank:], below[blank:], len(lines) + len(tail.values)
    quoted = reading.labels is not False and not headed and _alone_in_quotes(lines, separator)
    marks = [cell for cell in top if is_number(cell)]
    if quoted and len(marks) > 1 and (not top[0] or _is_axis(marks) or all(map(is_integer, marks))):
        return True
    if top[0].lower() in ROW_NAMES and reading.labels is not False:
        return True
    if not top[0] or len(top) < len(below):
        return _heads_an_index(top, below, lines, separator, reading)
    if is_text(top[0]) and not is_text(below[0]) and count_from(top[1:]) == 0:
        return True
    if reading.labels is False:
        return False
    if count_from(top) == 0 and not headed and len(top) > 2 and stands_out(top, below):
        return True
    short = len(top) < 3 and not headed and (quoted or count_from(top) == 0)
    if short and reading.rows in (rows, rows - 1):
        return reading.rows != rows
    suspect = _gives_sizes(top, below, rows) and stands_out([], below) and reading.rows != rows
    if headed:  # Under a header of words, only pandas' own count is suspect.
        suspect |= len(top) > 2 and count_from(top) == 0 and stands_out(top, below)
    else:
        told = bool(reading.labels)
        suspect |= quoted or _looks_like_labels(top, below, lines, separator, told, tail)
    number = lines[0].number
    return suspect and settle(f"line {number}", top, reading, "skip_rows", number)


def _alone_in_quotes(lines: list[Line], separator: str | None) -> bool:
    """Say whether the first line has its numbers in quotes that neither it nor the rest need."""
    if '"' not in lines[0].text:
        return False
    top, *others = (
        [cell for cell in split(Line(number, text.replace('"', "\a")), separator) if cell]
        for number, text in (lines[0], lines[1], lines[-1])
    )
    numbers = [cell for cell in top if any(map(str.isdigit, cell)) and is_number(cell.strip("\a"))]
    return (
        bool(numbers)
        and all(cell.count("\a") == 2 for cell in numbers)
        and all(any(map(is_number, cells)) for cells in others)
        and not any(
            "\a" in cell and is_number(cell.strip("\a")) for cells in others for cell in cells[1:]
        )
        and (len(numbers) > 1 or "\a" not in others[0][0])
    )


def _heads_an_index(
    top: list[str], below: list[str], lines: list[Line], separator: str | None, reading: Reading
) -> bool:
    """Judge a first row that is too short, or starts with an empty cell. It may be a fault."""
    if _gives_sizes(top, below, len(lines)):
        return True
    index = [first_cells(line, separator, 1)[0] for line in lines[1:]]
    named, start = all(map(is_label, index)), count_from([cell for cell in top if cell])
    if not top[0]:
        counted = len(index) > 1 and count_from(index) == 0
        return bool(reading.labels) or named or counted or start == 0
    fits = start is not None and len(top) == len(below) - 1
    return fits and (named or count_from(index) == start or bool(reading.labels))


def _gives_sizes(top: list[str], below: list[str], rows: int) -> bool:
    """Fortran and C programs often write the shape of a table above it."""
    return rows > 3 and top in ([str(rows - 1)], [str(rows - 1), str(len(below))])


def _looks_like_labels(
    top: list[str],
    below: list[str],
    lines: list[Line],
    separator: str | None,
    told: bool,
    tail: Tail,
) -> bool:
    """Judge a first row of full width. `told` means that the user expects labels."""
    if cornered := is_text(top[0]) or (is_label(below[0]) and not is_number(top[0])):
        top, below = top[1:], below[1:]
    start = count_from(top)
    if len(top) < 3 and not cornered:  # So short a count needs all else to be unlike it.
        rest = (cell for line in lines[1:] for cell in split(line, separator))
        return start == 0 and (told or not (any(map(is_integer, rest)) or tail.has_integer()))
    if start is not None:
        return start == 0 or told or stands_out(top, below)
    return (cornered or len(top) >= 10) and rises(top) and not all(map(is_integer, below))
