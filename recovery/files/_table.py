"""A table of numbers in text, below its title and header and beside its index."""

import re
import shlex
from functools import partial
from typing import NamedTuple

import numpy as np

from recovery._arrays.types import Matrix
from recovery.files import _dialect, _header, _labels, _margins, _triplets
from recovery.files._cells import SHEET_ERROR, count_from, few, is_label, is_number
from recovery.files._choice import Picked
from recovery.files._reading import Reading
from recovery.files._text import (
    Line,
    Tail,
    cut_tail,
    numbered_lines,
    parse_rows,
    split,
    used_width,
)

_DISPLAY = re.compile(
    r"(?m)^[ \t]*+(?:Common scale factor|1\.0e[-+]\d+ \*\s*$|Columns? \d+ through)"
)
_COMMENT = re.compile(rf"\s*+(?!{SHEET_ERROR})(?:[#%!]|//)")
_REMARK = re.compile(r'("[^"]*+")|\s#\s.*')
_TYPED_ROW = re.compile(r"[\d.],? ++[-\d]|\.\d*+,")
"""A row typed for MATLAB ends in a semicolon, whatever separates its numbers."""


class _Rows(NamedTuple):
    """The lines of a table, sorted out."""

    above: list[Line]
    data: list[Line]
    separator: str | None
    comment: list[Line]
    """The last comment above the data, without its mark. NumPy writes a header so."""


class _Columns(NamedTuple):
    """The columns of a table, sorted out."""

    width: int
    index: list[int]
    kept: list[int]
    names: list[str] | None
    """For all of the width."""
    picked: Picked


def read_table(text: str, reading: Reading, separator: str | None = None) -> Matrix:
    """Return the table, or a vector if it has one column. Only a sheet gives its separator."""
    sheet = separator is not None
    if reading.skip_rows is None and _DISPLAY.search(text[:4096]):
        raise ValueError("it is a display with rounded digits; use writematrix or save instead")
    text, tail = cut_tail(text, reading.skip_rows or 0, reading.decimal)
    rows = _find_rows(text, separator, reading, tail)
    lines, separator = rows.data, rows.separator
    columns = _find_columns(rows, sheet, reading)
    if separator == ",":
        _dialect.refuse_split_numbers(lines, reading)
    notation = _dialect.find_notation(lines, separator, columns.kept, reading)
    if notation.decimal == ",":
        reading.notes.append("read commas as decimal marks")
    reading.allow((len(lines) + len(tail.values), len(columns.kept)))
    advise = partial(_advice, lines[0], columns, reading)
    table = parse_rows(lines, separator, notation, columns.kept, columns.width, sheet, advise)
    if len(tail.values):
        table = np.concatenate([table, tail.values[:, None]])
    reading.margin = partial(
        _margins.read_margin,
        rows.above,
        lines,
        separator,
        columns.index,
        columns.kept,
        columns.width,
    )
    reading.names, reading.targets = _names(columns), len(columns.picked.targets)
    if reading.triplets:
        reading.names, reading.margin = None, lambda axis: []
        return _triplets.as_sparse(table, lines, reading)
    return table[:, 0] if table.shape[1] == 1 else table


def _find_rows(text: str, separator: str | None, reading: Reading, tail: Tail) -> _Rows:
    lines, forced = numbered_lines(text, keep="\t"), reading.skip_rows
    if reading.side and lines and re.match(r'"?name"?[,;\t ]', lines[0].text):
        forced, reading.skip_columns = lines[0].number, 1
    above = [_without_mark(line) for line in lines if line.number <= forced] if forced else []
    lines, comments = _without_comments(lines[len(above) :], reading)
    if lines and separator is None:
        separator = _dialect.find_separator(lines, above[-1:], reading)
    lines = _without_empty_rows(lines, separator, reading)
    if not lines:
        raise ValueError(f"it holds no numbers{f' below line {forced}' if forced else ''}")
    end = len(lines) if forced == 0 else _header.footer_start(lines, separator)
    lines, below = lines[:end], lines[end:]
    if forced is None:
        start = _header.first_row_of_data(lines, separator, reading, tail)
        above, lines = lines[:start], lines[start:]
    if above:
        reading.notes.append(f"skipped {_places(above)} above the data: {above[-1].text!r:.50}")
    if below:
        reading.notes.append(f"skipped {_places(below)} below the data: {below[0].text!r:.50}")
    comment = [line for line in comments if line.number < lines[0].number][-1:]
    return _Rows(above, lines, separator, [_without_mark(line) for line in comment])


def _find_columns(rows: _Rows, sheet: bool, reading: Reading) -> _Columns:
    above, lines, separator, comment = rows
    first, choice = split(lines[0], separator), reading.choice
    heading = split(above[-1], separator) if above else []
    width = used_width(first)
    if separator:  # A last cell that is empty under a heading is more than a trailing separator.
        widths = map(used_width, (heading, _header.typical_row(lines, separator)))
        width = max([width, *(other for other in widths if sheet or other <= len(first))])
    if not width:
        raise ValueError(f"line {lines[0].number}, column 1: the cell is empty")
    if width < len(first):
        reading.notes.append(f"skipped the empty cells after column {width}")
    candidates = above or (comment if choice else [])
    headers = _margins.fitting_headers(candidates, lines[0], separator, width, sheet)
    header = _margins.naming_header(headers, choice)
    names = header.cells if header else None
    picked = choice.resolve(names, width) if choice else Picked([], None, set())
    start, end = _forced_start(lines, heading, separator, width, reading), width
    if start is None:
        start, index = _labels.find_index(lines, heading, separator, width, picked, reading)
        if picked.columns is None:
            last = max([start, *picked.named])
            end = _labels.end_of_data(lines, separator, last, width, sheet)
    else:
        index = list(range(start))
        if early := [column for column in picked.named if column < start]:
            raise ValueError(f"column {min(early) + 1} is both chosen and skipped")
    if unasked := [j for j in range(end, width) if j not in picked.dropped]:
        listed = few([names[j] if names and names[j] else str(j + 1) for j in unasked])
        reading.notes.append(f"skipped the last columns, which hold no numbers: {listed}")
    if header and not header.cornered and not start:
        if choice and (choice.names_in(header.cells, width) or 0 in picked.named):
            raise ValueError(
                f"its header has {width - 1} names for {width} columns; if the first labels the "
                f"rows, pass {reading.option('skip_columns', 1)}, and count positions from it"
            )
        names = None
    return _Columns(width, index, picked.kept(range(start, end)), names, picked)


def _forced_start(
    lines: list[Line], heading: list[str], separator: str | None, width: int, reading: Reading
) -> int | None:
    """Return the number of columns left of the data, if that is not to be guessed."""
    if (skip := reading.skip_columns) is not None:
        if width == 1 and reading.spare_vector:
            return 0
        if skip >= width:
            raise ValueError(
                f"{reading.option('skip_columns', skip)} leaves none of {width} columns"
            )
        if skip:
            reading.notes.append(f"skipped the first {f'{skip} columns' if skip > 1 else 'column'}")
        return skip
    if reading.triplets:
        return 0 if width == 3 else None
    if width != 3 or reading.choice or reading.side or reading.rows is not None:
        return None
    if reading.labels and count_from([split(line, separator)[0] for line in lines]) is not None:
        return None
    if not _triplets.look_like_triplets(lines, heading, separator):
        return None
    if reading.triplets is None:
        raise ValueError(
            "its lines may be the row, column and value of each entry of a sparse matrix; pass "
            f"{reading.option('triplets', True)} if so, or {reading.option('triplets', False)} "
            "for a table of three columns"
        )
    return 0


def _names(columns: _Columns) -> list[str] | None:
    """Return the names of the kept columns, unless they only count."""
    names = columns.names or []
    counts = (count_from(cells) for cells in (names, names[len(columns.index) :]))
    if not names or any(count is not None for count in counts):
        return None
    kept = [names[column] for column in columns.kept]
    if not any(kept):
        return None
    return [name or f"column {j + 1}" for name, j in zip(kept, columns.kept, strict=True)]


def _advice(
    first: Line, columns: _Columns, reading: Reading, line: Line, cells: list[str], column: int
) -> str:
    """Say what can be done about a cell that is no number, or about a line of another length."""
    cell = cells[column] if 0 <= column < len(cells) else ""
    if _dialect.DOTTED.fullmatch(cell):
        return f"; if its point marks thousands, pass {reading.option('decimal', ',')}"
    if reading.side:
        return ""
    name = columns.names[column] if columns.names and column >= 0 else ""
    remedies = []
    if column in columns.picked.targets:
        remedies.append("y needs a number on every line, so mend or remove that line")
    elif (
        column >= 0 and reading.table_flags and len(columns.kept) > len(columns.picked.targets) + 1
    ):
        unique = name and name[0] != "-" and (columns.names or []).count(name) == 1
        remedies.append(
            f"to leave the column out, pass --drop {shlex.quote(name) if unique else column + 1}"
        )
    elif column == columns.kept[0] < columns.width - 1 and is_label(cell):
        skip = reading.option("skip_columns", column + 1)
        remedies.append(f"if the column labels the rows, pass {skip}")
    if line is first and not is_number(cell) and (column >= 0 or reading.skip_rows is None):
        remedies.append(
            f"if line {line.number} is no data, pass {reading.option('skip_rows', line.number)}"
        )
    return (f" (under {name!r:.40})" if name else "") + "".join(f"; {text}" for text in remedies)


def _without_mark(line: Line) -> Line:
    comment = _COMMENT.match(line.text)
    return Line(line.number, line.text[comment.end() :]) if comment else line


def _without_comments(lines: list[Line], reading: Reading) -> tuple[list[Line], list[Line]]:
    kept, comments = [], []
    for line in lines:
        if _COMMENT.match(line.text):
            comments.append(line)
            continue
        text = _REMARK.sub(r"\1", line.text) if "#" in line.text else line.text
        if text.rstrip().endswith(";") and text.count(";") == 1 and _TYPED_ROW.search(text):
            text = text.rstrip()[:-1]
        kept.append(line if text is line.text else Line(line.number, text))
    if comments:
        reading.notes.append(f"skipped the comments on {_places(comments)}")
    return kept, comments


def _without_empty_rows(lines: list[Line], separator: str | None, reading: Reading) -> list[Line]:
    # In a single column, "" is a missing value.
    quote = '"' if lines and len(_header.typical_row(lines, separator)) > 1 else ""
    empty = re.compile(rf"[\s{separator or ''}{quote}]*+")
    if dropped := [line for line in lines if empty.fullmatch(line.text)]:
        reading.notes.append(f"skipped the empty cells on {_places(dropped)}")
        return [line for line in lines if not empty.fullmatch(line.text)]
    return lines


def _places(lines: list[Line]) -> str:
    return f"line{'s' * (len(lines) > 1)} {few([str(line.number) for line in lines[:4]])}"
