"""Tell the columns that label a table's rows from its columns of data."""

from collections.abc import Iterator

from recovery.files._choice import Picked
from recovery.files._reading import Reading
from recovery.files._tables._cells import (
    ROW_NAMES,
    count_from,
    few,
    is_amount,
    is_integer,
    is_label,
    is_missing,
    is_number,
    is_remark,
    rises,
    stands_out,
)
from recovery.files._text import Line, first_cells, split, used_width

_INDEX_NAMES = {"index", "idx", "id", "row", "no", "no.", "nr", "unnamed: 0"}
"""Above distinct integers, these mark an index."""
_LABEL_NAMES = {"name", *ROW_NAMES}
"""These do above anything."""


def find_index(
    lines: list[Line],
    heading: list[str],
    separator: str | None,
    width: int,
    picked: Picked,
    reading: Reading,
) -> tuple[int, list[int]]:
    """Count the columns left of the data, and list those of them that label the rows."""
    first = split(lines[0], separator)
    skip = blank = next((column for column, cell in enumerate(first) if cell), 0)
    if blank and (
        (any(heading[:blank]) and len(heading) >= width and all(heading[blank:width]))
        or any(any(first_cells(line, separator, blank)[:blank]) for line in lines)
    ):
        skip = blank = 0
    index: list[int] = []
    unnamed = next((j for j, cell in enumerate(heading) if cell), 0) if len(heading) >= width else 0
    corner = unnamed if unnamed and heading[width - 1] else 0
    columns, named = _columns(lines, separator, skip), picked.named
    whole = used_width(heading) >= width
    while skip < width - 1 and skip not in named:
        title = heading[skip].lower() if skip < len(heading) and whole else ""
        titled = title in _LABEL_NAMES and reading.labels is not False
        # What is left out anyway raises no doubt.
        unused = picked.columns is not None or skip in picked.dropped
        cell = first[skip] if skip < len(first) else ""
        plain = is_number(cell) and not (is_integer(cell) or titled or skip < corner)
        if not (column := [] if plain and not unused else next(columns, [])):
            break
        found: bool | None
        if _are_labels(column):
            found = None if all(map(is_amount, column)) else True
        elif titled or skip < corner:
            found = titled or all(map(is_integer, column)) or any(map(is_label, column)) or None
        else:
            beside = first[skip + 1 : width] if skip == blank else []
            found = skip == blank and _is_index(column, beside, heading[skip:], lines, reading)
        if found is None and not unused:
            place = "the first column" if skip == blank else f"column {skip + 1}"
            found = settle(place, column, reading, "skip_columns", skip + 1)
        if not found and skip not in picked.dropped:
            break
        if found:
            index.append(skip)
            reading.notes.append(f"skipped column {skip + 1}, which labels the rows: {few(column)}")
        skip += 1
    return skip, index


def end_of_data(
    lines: list[Line], separator: str | None, start: int, width: int, sheet: bool
) -> int:
    """Pass back over the last columns, while they hold words and no number."""
    if len(lines) < 2 or any(map(is_number, split(lines[0], separator)[width - 1 : width])):
        return width
    worded, filled, end = set(), set(), start + 1
    for line in lines:
        cells = split(line, separator)[:width]
        for column in range(len(cells) - 1, end - 1, -1):
            if is_remark(cells[column]):
                worded.add(column)
            elif not is_missing(cells[column]):
                end = column + 1
                break
            elif cells[column]:
                filled.add(column)
    while width > end and (width - 1 in worded or (sheet and width - 1 not in filled)):
        width -= 1
    return width


def settle(place: str, cells: list[str], reading: Reading, option: str, count: int) -> bool:
    """Return the user's word on whether these cells are labels, or ask for it.

    The `option` skips them if it is `count`, and keeps them if it is one less.
    """
    if reading.labels is not None:
        return reading.labels
    problem = f"{place} holds {few(cells)}, which may be labels rather than data"
    skip, keep = reading.option("labels", True), reading.option("labels", False)
    if option == "skip_columns" and not any(map(is_number, cells)):
        skip = skip if reading.side else reading.option(option, count)
        raise ValueError(f"{problem}; pass {skip} to skip it, or remove the units if it is data")
    here = (
        f" (for it alone, {reading.option(option, count)} or {reading.option(option, count - 1)})"
    )
    raise ValueError(
        f"{problem}; pass {skip} to skip it, or {keep} if it is data{'' if reading.side else here}"
    )


def _columns(lines: list[Line], separator: str | None, column: int) -> Iterator[list[str]]:
    """Yield the columns from that one on, while every line has them."""
    while True:
        count = 2 * column + 1  # Doubling keeps the work linear, however many are asked for.
        starts = [first_cells(line, separator, count) for line in lines]
        for j in range(column, count):
            if any(len(cells) <= j for cells in starts):
                return
            yield [cells[j] for cells in starts]
        column = count


def _are_labels(column: list[str]) -> bool:
    """Labels may have gaps. Among codes such as 1A and 1B, 1I is no imaginary number."""
    labels = 0
    for cell in column:
        if is_label(cell) or (is_amount(cell) and not is_number(cell)):
            labels += 1
        elif is_number(cell) and not (cell[:-1].isdecimal() and cell[-1] in "IJij"):
            return False
    return 2 * labels > len(column)


def _is_index(
    column: list[str], beside: list[str], heading: list[str], lines: list[Line], reading: Reading
) -> bool | None:
    """Judge a first column of numbers, or doubt. `beside` is the rest of the first row of data."""
    if reading.labels is False or not all(map(is_integer, column)):
        return False
    if len(set(column)) < len(column):
        return False
    first = count_from(column)
    # R leaves the corner out, and puts the index alone in quotes.
    short = used_width(heading) == len(beside) > 1
    quoted = all(line.text.startswith('"') and line.text.count('"') == 2 for line in lines)
    if heading[:1] == ["NO"] and not (quoted or rises(column)):  # It may be nitric oxide.
        return None
    if quoted or (heading and heading[0].lower() in _INDEX_NAMES) or (short and first is not None):
        return True
    if first is None:
        suspect = short or (len(column) >= 10 and rises(column) and stands_out([], beside))
    elif len(column) > 2:
        suspect = first == 0 or stands_out(column, beside)
    else:
        suspect = len(column) == 2 and len(beside) > 2 and stands_out(column, beside)
    return None if suspect or (reading.labels and first is not None and len(column) > 1) else False
