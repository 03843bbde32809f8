"""A table of numbers in text, below its title and header and beside its index."""

import re
from functools import partial

from recovery._arrays.types import Array
from recovery.files import _dialect, _labels
from recovery.files._margins import read_margin
from recovery.files._reading import Reading
from recovery.files._text import Line, numbered_lines, parse_rows, split, used_width

_COMMENT = re.compile(rf"\s*(?!{_labels.SHEET_ERROR})(?:[#%!]|//)")
_TYPED_ROW = re.compile(r"[^;]*(?:[\d.],? +[-\d]|\.\d*,)[^;]*;\s*")
"""A row typed for MATLAB ends in a semicolon, whatever separates its numbers."""


def read_table(text: str, reading: Reading, separator: str | None = None) -> Array:
    """Return the table, or a vector if it has one column. The separator is found if not given."""
    if re.search(
        r"(?m)^\s*(?:Common scale factor|1\.0e[-+]\d+ \*\s*$|Columns? \d+ through)", text[:4096]
    ):
        raise ValueError("it is a display with rounded digits; use writematrix or save instead")
    lines = _without_comments(numbered_lines(text, keep="\t"), reading)
    if lines and separator is None:
        separator = _dialect.find_separator(lines, reading)
    lines = _without_empty_rows(lines, separator, reading)
    start = _labels.first_row_of_numbers(lines, separator)
    words = split(lines[start - 1], separator) if start else []
    start += _labels.has_numeric_header(lines[start:], words, separator, reading)
    above, lines = lines[:start], lines[start:]
    heading = split(above[-1], separator) if above else []
    if above:
        reading.notes.append(f"skipped {_places(above)} above the data: {above[-1].text!r:.50}")
    skip = _labels.columns_to_skip(lines, heading, separator, reading)
    if separator == ",":
        _dialect.refuse_split_numbers(lines, reading)
    notation = _dialect.find_notation(lines, separator, reading)
    if notation.decimal == ",":
        reading.notes.append("read commas as decimal marks")
    cells = split(lines[0], separator)
    width = used_width(cells)
    reading.allow((len(lines), max(width - skip, 0)))
    # A last cell that is empty under a heading is more than a trailing separator.
    if not width or (separator and width < used_width(heading) <= len(cells)):
        raise ValueError(f"line {lines[0].number}, column {width + 1}: the cell is empty")
    if width < len(cells):
        reading.notes.append(f"skipped the empty cells after column {width}")
    table = parse_rows(lines, separator, notation, skip)
    reading.margin = partial(read_margin, above, lines, separator, skip)
    return table[:, 0] if table.shape[1] == 1 else table


def _without_comments(lines: list[Line], reading: Reading) -> list[Line]:
    kept, comments = [], []
    for line in lines:
        if _COMMENT.match(line.text):
            comments.append(line)
            continue
        text = re.sub(r"\s#\s.*", "", line.text) if "#" in line.text else line.text
        if text.rstrip().endswith(";") and text.count(";") == 1 and _TYPED_ROW.fullmatch(text):
            text = text.rstrip()[:-1]
        kept.append(Line(line.number, text))
    if comments:
        reading.notes.append(f"skipped the comments on {_places(comments)}")
    return kept


def _without_empty_rows(lines: list[Line], separator: str | None, reading: Reading) -> list[Line]:
    empty = re.compile(rf"[\s{separator or ''}]*")
    if dropped := [line for line in lines if empty.fullmatch(line.text)]:
        reading.notes.append(f"skipped the empty cells on {_places(dropped)}")
    return [line for line in lines if not empty.fullmatch(line.text)]


def _places(lines: list[Line]) -> str:
    return f"line{'s' * (len(lines) > 1)} {_labels.few([str(line.number) for line in lines[:4]])}"
