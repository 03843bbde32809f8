"""The labels that were skipped beside and above a table, for matching it with another."""

from recovery.files._labels import first_cells
from recovery.files._reading import Level
from recovery.files._text import Line, split, used_width

_AUTOMATIC_NAMES = ("", "index", "unnamed: 0")


def read_margin(
    above: list[Line], lines: list[Line], separator: str | None, skip: int, axis: int
) -> list[Level]:
    """Return the labels of the rows (axis 0) or columns. `skip` columns lie left of the data."""
    width = used_width(split(lines[0], separator))
    headings = [cells[: used_width(cells)] for cells in (split(line, separator) for line in above)]
    if axis == 1:
        # R leaves out the corner above the index.
        whole = [cells[skip - width :] for cells in headings if len(cells) in (width, width - skip)]
        return [Level(cells) for cells in whole if all(cells)]
    if not skip:
        return []
    names = headings[-1] if headings and len(headings[-1]) in (width, skip) else [""] * skip
    starts = [[*first_cells(line, separator, skip), *[""] * skip][:skip] for line in lines]
    counted = all(line.text.startswith(f'"{i}"') for i, line in enumerate(lines, 1))
    return [
        Level(list(cells), None if name in _AUTOMATIC_NAMES else name, counted and not j)
        for j, (cells, name) in enumerate(
            zip(zip(*starts, strict=True), map(str.lower, names), strict=False)
        )
        if any(cells)
    ]
