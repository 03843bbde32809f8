"""The labels that were skipped beside and above a table: its names, and what matches its rows."""

import re
from typing import NamedTuple

from recovery.files._choice import Choice
from recovery.files._reading import Level
from recovery.files._text import Line, first_cells, split, used_width

_AUTOMATIC_NAMES = ("", "index", "unnamed: 0")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[^/]{1,6}/[^/]{1,6}|[-%°].{0,2}|units?|a\.u\.|ppm|deg|min|dB|"
    r"[pnµμumckMG]?(?:[msgVAKNJWLlhΩ]|Hz|Pa|mol|bar|eV)(?:\^?[23²³])?"
)


class Header(NamedTuple):
    """A line above the data that has a cell for each column."""

    cells: list[str]
    cornered: bool
    """False if the line lacks a cell above the first column, as R writes it."""


def fitting_headers(
    above: list[Line], first: Line, separator: str | None, width: int, sheet: bool
) -> list[Header]:
    """Return the lines that could name the columns of a table whose first row is `first`."""
    headers, length = [], len(split(first, separator))
    for line in above:
        cells = split(line, separator)
        used, filled = used_width(cells), sum(map(bool, cells))
        if used == width - 1 == filled > 0 and len(cells) < length and not sheet:
            headers.append(Header(["", *cells[:used]], cornered=False))
        elif used <= width <= 2 * filled + (used == width) and (sheet or len(cells) >= width):
            headers.append(Header(cells[:used] + [""] * (width - used), cornered=True))
    return headers


def is_unit(cell: str) -> bool:
    """Say whether a cell is like mV, 1/s or (kg)."""
    return bool(_UNIT.fullmatch(cell))


def naming_header(headers: list[Header], choice: Choice | None) -> Header | None:
    """Choose the line with the names that the user gave, or else the last that is not units."""

    def merit(header: Header) -> tuple[int, bool, bool, bool]:
        filled = [cell for cell in header.cells if cell]
        units = 2 * sum(map(is_unit, filled)) > len(filled)
        asked = choice.names_in(filled, len(header.cells)) if choice else 0
        return asked, all(header.cells[1:]), not units, len(set(filled)) == len(filled)

    return max(reversed(headers), key=merit, default=None)


def read_margin(
    above: list[Line],
    lines: list[Line],
    separator: str | None,
    index: list[int],
    kept: list[int],
    width: int,
    axis: int,
) -> list[Level]:
    """Return the labels of the rows (axis 0), which are in `index`, or of the `kept` columns."""
    skip = index[-1] + 1 if index else 0
    headings = [cells[: used_width(cells)] for cells in (split(line, separator) for line in above)]
    if axis == 1:
        # R leaves out the corner above the index.
        fitting = [cells for cells in headings if len(cells) in (width, width - skip)]
        whole = [[cells[j - width] for j in kept] for cells in fitting]
        return [Level(cells) for cells in whole if all(cells)]
    if not skip:
        return []
    names = headings[-1] if headings and len(headings[-1]) in (width, skip) else [""] * skip
    starts = [[*first_cells(line, separator, skip), *[""] * skip] for line in lines]
    counted = all(line.text.startswith(f'"{i}"') for i, line in enumerate(lines, 1))
    levels = [([cells[j] for cells in starts], names[j].lower(), j) for j in index]
    return [
        Level(cells, None if name in _AUTOMATIC_NAMES else name, counted and not j)
        for cells, name, j in levels
        if any(cells)
    ]
