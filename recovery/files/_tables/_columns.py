"""Which columns of a table are read, under what names, and what to do about a bad cell."""

import shlex
from typing import NamedTuple

from recovery.files._choice import Picked
from recovery.files._reading import Reading
from recovery.files._tables import _dialect, _footer, _header, _labels, _margins, _triplets
from recovery.files._tables._cells import count_from, few, is_label, is_number
from recovery.files._text import Line, split, used_width


class Rows(NamedTuple):
    """The lines of a table, sorted out."""

    above: list[Line]
    data: list[Line]
    separator: str | None
    comment: list[Line]
    """The last comment above the data, without its mark. NumPy writes a header so."""


class Columns(NamedTuple):
    """The columns of a table, sorted out."""

    width: int
    labels: list[int]
    """The columns that label the rows."""
    kept: list[int]
    names: list[str] | None
    """For all of the width."""
    picked: Picked


def find_columns(rows: Rows, sheet: bool, reading: Reading) -> Columns:
    """Tell the data from its labels, and apply the user's choice."""
    above, lines, separator, comment = rows
    first, choice = split(lines[0], separator), reading.choice
    heading = split(above[-1], separator) if above else []
    width = used_width(first)
    if separator:  # A last cell that is empty under a heading is more than a trailing separator.
        widths = map(used_width, (heading, _header.typical_row(lines, separator)))
        width = max([width, *(other for other in widths if sheet or other <= len(first))])
    if not width:
        remedy = _if_no_data(rows, reading)
        raise ValueError(f"line {lines[0].number}, column 1: the cell is empty{remedy}")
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
    return Columns(width, index, picked.kept(range(start, end)), names, picked)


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


def kept_names(columns: Columns) -> list[str] | None:
    """Return the names of the kept columns, unless they only count."""
    names = columns.names or []
    counts = (count_from(cells) for cells in (names, names[len(columns.labels) :]))
    if not names or any(count is not None for count in counts):
        return None
    kept = [names[column] for column in columns.kept]
    if not any(kept):
        return None
    return [name or f"column {j + 1}" for name, j in zip(kept, columns.kept, strict=True)]


def advice(
    rows: Rows, columns: Columns, reading: Reading, line: Line, cells: list[str], column: int
) -> str:
    """Say what can be done about a cell that is no number, or a line of another length (-1)."""
    cell = cells[column] if 0 <= column < len(cells) else ""
    if _dialect.DOTTED.fullmatch(cell):
        return f"; if its point marks thousands, pass {reading.option('decimal', ',')}"
    names, targets = columns.names or [], columns.picked.targets
    name = names[column] if names and column >= 0 else ""
    text = f" (under {name!r:.40})" if name else ""
    if reading.side:
        return text
    # Under a header that fits, a word is more likely a category than a second header.
    numbers = sum(map(is_number, cells))
    astray = line is rows.data[0] and not is_number(cell) and not (name and numbers)
    if astray and (column < 0 or not reading.choice):
        return text + _if_no_data(rows, reading)
    if line is rows.data[-1] and _footer.TOTAL.fullmatch(cell):
        text += "; if the line sums up the others, remove it"
    elif column in targets:
        text += "; y needs a number on every line, so mend or remove that line"
    elif column >= 0 and reading.table_flags and len(columns.kept) > len(targets) + 1:
        unique = name[:1] not in "-" and names.count(name) == 1
        text += (
            f"; to leave the column out, pass --drop {shlex.quote(name) if unique else column + 1}"
        )
    elif column == columns.kept[0] < columns.width - 1 and is_label(cell):
        text += (
            f"; if the column labels the rows, pass {reading.option('skip_columns', column + 1)}"
        )
    units = line is rows.data[0] and sum(map(_margins.is_unit, cells)) > numbers
    return text + (_if_no_data(rows, reading) if astray or units else "")


def _if_no_data(rows: Rows, reading: Reading) -> str:
    if reading.side:
        return ""
    first, last = rows.data[0].number, _header.preamble_end(rows.data, rows.separator)
    lines = f"line {first} is" if first == last else f"lines {first} to {last} are"
    return f"; if {lines} not data, pass {reading.option('skip_rows', last)}"
