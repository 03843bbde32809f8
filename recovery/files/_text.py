"""Tables of numbers in text files."""

import codecs
import re
from pathlib import Path

import numpy as np

from recovery._types import Array

# Python would read "1_2" as 12, a heading "j" as 1j, and an accountant's negative "(5)" as 5.
_MISLEADING = re.compile(r"_|^\W*[ij]\W*$|^\([^ij]*\)$", re.IGNORECASE)


def read_table(path: Path, no_labels: bool) -> Array:
    """Read rows of numbers, separated by semicolons, tabs, commas or spaces.

    Unless `no_labels` is set, a first row or column that counts 0, 1, 2, … is refused.
    """
    lines = [
        (number, line)
        for number, line in enumerate(_decode(path.read_bytes()).splitlines(), 1)
        if line.strip() and not line.lstrip().startswith(("#", "%"))
    ]
    if not lines:
        raise ValueError("it holds no numbers")
    separator = next((mark for mark in ";\t," if mark in lines[0][1].strip()), None)
    try:
        table = np.loadtxt([line for _, line in lines], delimiter=separator, ndmin=2, comments=None)
    except ValueError:
        table = _parse_cells(lines, separator)
    if not np.isfinite(table).all():
        row, column = np.argwhere(~np.isfinite(table))[0]
        raise ValueError(f"line {lines[row][0]}, column {column + 1}: NaN or Inf is not allowed")
    if not no_labels and min(table.shape) > 1:
        for name, edge in (("row", table[0]), ("column", table[:, 0])):
            if len(edge) > 2 and np.array_equal(edge, np.arange(len(edge))):
                raise ValueError(
                    f"its first {name} counts 0, 1, 2, ..., as pandas' labels do; "
                    "remove it, or pass --no-labels if it is data"
                )
    return table


def _decode(content: bytes) -> str:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Numbers are ASCII, so a byte that cannot be decoded is in a comment or is reported as a cell.
    return content.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def _parse_cells(lines: list[tuple[int, str]], separator: str | None) -> Array:
    """The slow path: it takes complex and quoted numbers, and locates whatever is wrong."""
    rows: list[list[complex]] = []
    for number, line in lines:
        row = []
        for column, cell in enumerate(line.split(separator), 1):
            text = cell.strip().strip('"')
            try:
                row.append(complex(re.sub(r"i(?=\)?$)", "j", text).replace("+-", "-")))
                if _MISLEADING.search(text):
                    raise ValueError
            except ValueError:
                fault = f"{text!r:.40} is not a number" if text else "the cell is empty"
                raise ValueError(f"line {number}, column {column}: {fault}") from None
        if rows and len(row) != len(rows[0]):
            raise ValueError(
                f"line {number} has {len(row)} columns, but line {lines[0][0]} has {len(rows[0])}"
            )
        rows.append(row)
    table = np.array(rows)
    return table if table.imag.any() else table.real.copy()
