"""A sparse matrix as bare lines of row, column and value."""

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array, Matrix
from recovery.files._reading import Reading
from recovery.files._tables._cells import is_integer
from recovery.files._text import Line, split

_HEADINGS = {("i", "j"), ("row", "col"), ("row", "column")}


def look_like_triplets(lines: list[Line], heading: list[str], separator: str | None) -> bool:
    """Say whether three columns are too like a list of entries to be taken for a table."""
    headed = tuple(cell.lower() for cell in heading[:2]) in _HEADINGS
    if len(lines) < 3 or (len(heading) in (2, 3) and not headed):
        return False
    places, values = [], []
    for line in lines:
        cells = split(line, separator)
        if len(cells) < 3 or not all(is_integer(cell) and cell[0] != "-" for cell in cells[:2]):
            return False
        places.append((int(cells[0]), int(cells[1])))
        values.append(cells[2])
    if values[0] == str(len(lines) - 1) and places[0] == tuple(map(max, *places)):
        places, values = places[1:], values[1:]
    # Nobody lists a place twice, or a zero, except as the last entry to give the shape.
    if len(set(places)) < len(places) or "0" in values[:-1]:
        return False
    sides = [set(side) for side in zip(*places, strict=True)]
    ordered = any(order == sorted(order) for order in (places, [place[::-1] for place in places]))
    from_start = [min(side) <= 1 for side in sides]
    filled = any(min(side) <= 1 and max(side) <= 2 * len(side) for side in sides)
    repeats = all(len(side) < len(places) for side in sides)
    if all(map(is_integer, values)):
        # Integers on a full grid are more likely the results of a factorial experiment.
        gaps = len(places) < len(sides[0]) * len(sides[1])
        return headed or (filled and ordered and repeats and gaps and all(from_start))
    return headed or (filled and (all(from_start) or (ordered and len(sides[0]) < len(places))))


def as_sparse(table: Array, lines: list[Line], reading: Reading) -> Matrix:
    """Build the matrix. Entries in one place add up, as in MATLAB and SciPy."""
    if table.shape[1] != 3:
        raise ValueError(
            f"{reading.option('triplets', True)} needs the three columns row, column and value, "
            f"but it has {table.shape[1]}"
        )
    places, values = table[:, :2].real, table[:, 2]
    if (wrong := (table[:, :2] != np.abs(np.round(places))).any(axis=1)).any():
        number = lines[int(np.argmax(wrong))].number
        raise ValueError(f"line {number}: a row and a column must be whole numbers from 0 or 1")
    largest = places.max(axis=0)
    sized = len(table) > 2 and values[0] == len(table) - 1 and (places[0] == largest).all()
    if sized:
        reading.notes.append(f"took line {lines[0].number} for the shape and the count of entries")
        places, values = places[1:], values[1:]
    base = int(places.min() > 0)
    m, n = (
        int(max(side, last + 1 - base)) for side, last in zip(largest, places.max(0), strict=True)
    )
    reading.allow((m, n), len(values))
    reading.notes.append(
        f"read a sparse {m} x {n} matrix, whose rows and columns count from {base}"
    )
    return sparse.csc_array((values, tuple(places.T.astype(np.int64) - base)), shape=(m, n))
