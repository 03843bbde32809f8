"""Tell the notes and the totals below a table from its rows of data."""

import re

import numpy as np

from recovery._arrays.types import Array
from recovery.files._reading import Reading
from recovery.files._tables._cells import is_label, is_number, is_text
from recovery.files._text import Line, first_cells, split, used_width

TOTAL = re.compile(r"(?i)(?:grand )?(?:totals?|sum|summe|gesamt|all|mean|average):?")
_STATISTIC = re.compile(rf"{TOTAL.pattern}|(?:s\.?d\.?|std?\.? ?dev|std|min|max|median|count):?")
_CAPTION = re.compile(r"\W{0,3}[^\W\d][\w .]{0,30}:(?:\s|$)")
"""Such as "Source: "."""
_CITATION = re.compile(r"(?i)\W{0,3}(?:sources?|quelle):.*\b(?<!\.)(?:19|20)\d\d\W{0,9}$")
_ROUNDED = 1e-3
"""How far a printed total may be from the sum of the printed entries, relative to their size."""


def footer_start(lines: list[Line], separator: str | None) -> int:
    """Pass back over the notes below a table. A row of data with a fault must not pass for one."""
    end = len(lines)
    while end and _is_prose(lines[end - 1], separator):
        end -= 1
    if end in (0, len(lines)):
        return len(lines)
    last = split(lines[end - 1], separator)
    width, labelled, colons = used_width(last), is_label(last[0]), ":" in last[0]
    spaced = ", " in lines[end - 1].text
    for line in lines[end:]:
        cells = split(line, separator)
        filled = [cell for cell in cells if cell]
        short = used_width(cells) < width and (" " in filled[0] or not labelled)
        captioned = _CAPTION.match(filled[0]) and not colons
        if separator and any(map(is_number, cells[1:width])) and not _CITATION.match(line.text):
            # "Site: north,4" is a row, unlike "Source: a survey, 2019".
            captioned = captioned and (len(cells) != width or (", " in line.text and not spaced))
            short = short and len(cells) < width
        if captioned or short or (separator is None and len(cells) > width > 1):
            return end
        end += 1
    return end


def _is_prose(line: Line, separator: str | None) -> bool:
    filled = [cell for cell in split(line, separator) if cell]
    if not filled or not (is_text(filled[0]) or filled[0] == "*"):
        return False
    if _CAPTION.match(filled[0]):  # A year may follow, but "a: 1 2" is a labelled row.
        return sum(map(is_number, filled)) < max(len(filled) - 1, 1) or " " in filled[0]
    return not any(map(is_number, filled)) and (len(filled) == 1 or is_text(filled[1]))


def count_totals(table: Array, lines: list[Line], separator: str | None, reading: Reading) -> int:
    """Count the last rows of statistics, if one is labelled as the sum or the mean, and is so."""

    def label(row: int) -> str:
        return first_cells(lines[row], separator, 1)[0]

    end = len(table)
    while end and _STATISTIC.fullmatch(label(end - 1)):
        end -= 1
    if end < 2:
        return 0
    totals = [row for row in range(end, len(table)) if TOTAL.fullmatch(label(row))]
    if totals and reading.skip_rows is None:
        total, size = table[:end].sum(axis=0), _ROUNDED * np.abs(table[:end]).sum(axis=0)
        if any((np.abs(total - k * table[row]) <= size).all() for row in totals for k in (1, end)):
            place = f"line {lines[end].number}, {label(end)!r:.30},"
            more = ", and the rest" * (end + 1 < len(table))
            reading.notes.append(f"skipped {place} which sums up the others{more}")
            return len(table) - end
    for row in totals[:1] or [0] * bool(TOTAL.fullmatch(label(0))):
        place = f"line {lines[row].number}, {label(row)!r:.30},"
        reading.notes.append(f"took {place} for data; if it sums up the others, remove it")
    return 0
