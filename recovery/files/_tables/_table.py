"""A table of numbers in text, below its title and header and beside its index."""

import re
from functools import partial

import numpy as np

from recovery._arrays.types import Matrix
from recovery.files._reading import Reading
from recovery.files._tables import _dialect, _footer, _header, _margins, _triplets
from recovery.files._tables._cells import SHEET_ERROR, few
from recovery.files._tables._columns import Rows, advice, find_columns, kept_names
from recovery.files._tables._tail import Tail, cut_tail
from recovery.files._text import Line, join_wrapped, numbered_lines, parse_rows

_DISPLAY = re.compile(
    r"(?m)^[ \t]*+(?:Common scale factor|1\.0e[-+]\d+ \*\s*$|Columns? \d+ through)"
)
_COMMENT = re.compile(rf"\s*+(?!{SHEET_ERROR})(?:[#%!]|//|```)")
_REMARK = re.compile(r'("[^"]*+")|\s#\s.*')
_HASH_IN_LABEL = re.compile(r"[^\d#,;]*+#[^,;\t]*+[,;\t] *+[-+.\"]*+\d")
"""As in "Lot # 5,2.5", where no remark starts."""
_TYPED_ROW = re.compile(r"[\d.],? ++[-\d]|\.\d*+,")
"""A row typed for MATLAB ends in a semicolon, whatever separates its numbers."""
_QUOTED = 48


def read_table(text: str, reading: Reading, separator: str | None = None) -> Matrix:
    """Return the table, or a vector if it has one column. Only a sheet gives its separator."""
    sheet = separator is not None
    if reading.skip_rows is None and _DISPLAY.search(text[:4096]):
        raise ValueError("it is a display with rounded digits; use writematrix or save instead")
    (head, tail), noted = cut_tail(text, reading), len(reading.notes)
    rows = _find_rows(head, separator, reading, tail)
    columns = find_columns(rows, sheet, reading)
    if tail.text and (columns.labels or columns.width != tail.values.shape[1]):
        del reading.notes[noted:]
        rows = _find_rows(text, separator, reading, tail := Tail())
        columns = find_columns(rows, sheet, reading)
    lines, separator = rows.data, rows.separator
    if separator == ",":
        _dialect.refuse_split_numbers(lines, reading)
    notation = _dialect.find_notation(lines, separator, columns.kept, reading)
    if notation.decimal == ",":
        reading.notes.append("read commas as decimal marks")
    reading.allow((len(lines) + len(tail.values), len(columns.kept)))
    advise = partial(advice, rows, columns, reading)
    table = parse_rows(lines, separator, notation, columns.kept, columns.width, sheet, advise)
    if len(tail.values):
        table = np.concatenate([table, tail.values.take(columns.kept, axis=1)])
    if columns.labels and (totals := _footer.count_totals(table, lines, separator, reading)):
        table, lines = table[:-totals], lines[:-totals]
    reading.margin = partial(
        _margins.read_margin,
        rows.above,
        lines,
        separator,
        columns.labels,
        columns.kept,
        columns.width,
    )
    reading.names, reading.targets = kept_names(columns), len(columns.picked.targets)
    if reading.triplets:
        reading.names, reading.margin = None, lambda axis: []
        return _triplets.as_sparse(table, lines, reading)
    return table[:, 0] if table.shape[1] == 1 else table


def _find_rows(text: str, separator: str | None, reading: Reading, tail: Tail) -> Rows:
    lines, forced = numbered_lines(text, keep="\t"), reading.skip_rows
    if reading.side and lines and re.match(r'"?name"?[,;\t ]', lines[0].text):
        forced, reading.skip_columns = lines[0].number, 1
    skipped = sum(line.number <= forced for line in lines) if forced else 0
    above, lines = [_without_mark(line) for line in join_wrapped(lines[:skipped])], lines[skipped:]
    lines, comments = _without_comments(join_wrapped(lines) if '"' in text else lines, reading)
    if lines and separator is None:
        separator = _dialect.find_separator(lines, above[-1:], reading)
    lines = _without_empty_rows(lines, separator, reading)
    if not lines:
        raise ValueError(f"it holds no numbers{f' below line {forced}' if forced else ''}")
    end = len(lines) if forced == 0 else _footer.footer_start(lines, separator)
    lines, below = lines[:end], lines[end:]
    if forced is None:
        start = _header.first_row_of_data(lines, separator, reading, tail)
        above, lines = lines[:start], lines[start:]
    if len(above) > bool(reading.choice):  # A header from which columns are chosen is no news.
        reading.notes.append(f"skipped {_places(above)} above the data: {_start(above[-1])}")
    if below:
        reading.notes.append(f"skipped {_places(below)} below the data: {_start(below[0])}")
    comment = [line for line in comments if line.number < lines[0].number][-1:]
    return Rows(above, lines, separator, [_without_mark(line) for line in comment])


def _without_mark(line: Line) -> Line:
    comment = _COMMENT.match(line.text)
    return Line(line.number, line.text[comment.end() :]) if comment else line


def _without_comments(lines: list[Line], reading: Reading) -> tuple[list[Line], list[Line]]:
    kept, comments = [], []
    for line in lines:
        if _COMMENT.match(line.text):
            comments.append(line)
            continue
        text = line.text
        if "#" in text and not _HASH_IN_LABEL.match(text):
            text = _REMARK.sub(r"\1", text)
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


def _start(line: Line) -> str:
    return repr(line.text[:_QUOTED]) + "..." * (len(line.text) > _QUOTED)


def _places(lines: list[Line]) -> str:
    return f"line{'s' * (len(lines) > 1)} {few([str(line.number) for line in lines[:4]])}"
