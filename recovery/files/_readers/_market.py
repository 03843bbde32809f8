"""Matrix Market.

`scipy.io.mmread` ignores what follows the digits that it understands, so it would read "1.0D-03"
and "1,5" as 1. Entries that are not plainly written go through the parser of tables.
"""

import re
from typing import IO, NamedTuple

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array, Matrix
from recovery.files._readers import _market_fast
from recovery.files._reading import Reading
from recovery.files._text import Line, decode, numbered_lines, parse_rows

_VALUES = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_MIRRORS = {
    "general": None,
    "symmetric": np.positive,
    "skew-symmetric": np.negative,
    "hermitian": np.conjugate,
}
_HEADER = re.compile(rb"\s*+(?:%[^\r\n]*+\s++)++[\d \t]++\r?\n")
_LONGEST_HEADER = 2**20
"""After more bytes of comments than this, a file goes to the careful reader."""


class _Header(NamedTuple):
    shape: tuple[int, int]
    is_sparse: bool
    symmetry: str
    lines: int
    values: int
    """The real numbers in each entry."""


def allow_header(head: bytes, reading: Reading) -> None:
    """Check the size that the first bytes declare, before the rest is read."""
    if found := _HEADER.match(head):
        _header(_lines(found[0]), reading)


def read(file: IO[bytes], reading: Reading) -> Matrix:
    """Read a file of either layout, with any field and symmetry."""
    header, values, places = _read_quickly(file, reading) or _read_carefully(file, reading)
    if header.is_sparse:
        return assemble(values, places[0], places[1], header.shape, header.symmetry)
    if header.symmetry == "general":
        return values.reshape(header.shape, order="F")
    columns, rows = np.triu_indices(header.shape[0], int(header.symmetry == "skew-symmetric"))
    return assemble(values, rows, columns, header.shape, header.symmetry).toarray()


def assemble(
    values: Array, rows: Array, columns: Array, shape: tuple[int, int], symmetry: str
) -> Matrix:
    """Return a sparse matrix, with the triangle that its symmetry leaves out."""
    if mirror := _MIRRORS[symmetry]:
        if shape[0] != shape[1]:
            raise ValueError(f"it is called {symmetry}, but has shape {shape}")
        if (rows > columns).any() and (rows < columns).any():
            raise ValueError(f"it is called {symmetry}, but has entries in both triangles")
        off = rows != columns
        values = np.r_[values, mirror(values[off])]
        rows, columns = np.r_[rows, columns[off]], np.r_[columns, rows[off]]
    return _by_columns(sparse.coo_array((values, (rows, columns)), shape=shape))


def _by_columns(entries: Matrix) -> Matrix:
    """Convert by way of the rows, since two counting sorts are quicker than sorting each column."""
    if entries.shape[0] > entries.nnz or (entries.col[1:] >= entries.col[:-1]).all():
        return entries.tocsc()
    entries.has_canonical_format = True  # Not so, but it keeps tocsr from sorting.
    matrix = entries.tocsr().tocsc()
    matrix.has_canonical_format = False
    matrix.sum_duplicates()
    return matrix


def _read_quickly(
    file: IO[bytes], reading: Reading
) -> tuple[_Header, Array, tuple[Array, ...]] | None:
    file.seek(0)
    if not (start := _HEADER.match(file.read(_LONGEST_HEADER))):
        return None
    header = _header(_lines(start[0]), reading)
    shape = header.shape if header.is_sparse else None
    file.seek(start.end())
    found = _market_fast.parse(file, shape, header.lines, header.values)
    if found is None:
        return None
    return (header, found.data, (found.row, found.col)) if shape else (header, found[:, 0], ())


def _read_carefully(file: IO[bytes], reading: Reading) -> tuple[_Header, Array, tuple[Array, ...]]:
    file.seek(0)
    lines = _lines(file.read())
    header, lines = _header(lines, reading), lines[2:]
    skip, width = 2 * header.is_sparse, header.values
    table = parse_entries(lines, header.lines, skip + width)
    values = table[:, skip:] @ [1, 1j][:width] if width else np.ones(header.lines)
    return header, values, positions(table, lines, header.shape) if skip else ()


def _lines(content: bytes) -> list[Line]:
    """Return the banner, and the lines that are not comments."""
    banner, *rest = numbered_lines(decode(content))
    return [banner, *(line for line in rest if not line.text.lstrip().startswith("%"))]


def _header(lines: list[Line], reading: Reading) -> _Header:
    banner = lines[0]
    _, kind, layout, field, symmetry, *_ = *banner.text.lower().split(), "", "", "", ""
    is_sparse = layout == "coordinate"
    known = kind == "matrix" and field in _VALUES and symmetry in _MIRRORS
    if not known or not (is_sparse or (layout == "array" and field != "pattern")):
        raise ValueError(f"line {banner.number} names no kind of matrix: {banner.text!r:.80}")
    sizes = lines[1].text.split() if lines[1:] else []
    if len(sizes) != 2 + is_sparse or not all(size.isdecimal() for size in sizes):
        raise ValueError("the line of sizes, after the comments, is missing or damaged")
    m, n, *nonzeros = map(int, sizes)
    reading.allow((m, n), *nonzeros)
    mirror, skew = _MIRRORS[symmetry], symmetry == "skew-symmetric"
    if mirror and m != n:
        raise ValueError(f"it is called {symmetry}, but has shape {(m, n)}")

    count = nonzeros[0] if is_sparse else n * (n + 1) // 2 - skew * n if mirror else m * n
    return _Header((m, n), is_sparse, symmetry, count, _VALUES[field])


def parse_entries(lines: list[Line], count: int, width: int) -> Array:
    """Read a declared number of lines, each with a declared number of real numbers."""
    if len(lines) != count:
        fault = "cut short" if len(lines) < count else "damaged"
        raise ValueError(f"it is {fault}: it declares {count:,} lines of data, not {len(lines):,}")
    table = parse_rows(lines) if count else np.zeros((0, width))
    if table.shape[1] != width or np.iscomplexobj(table):
        raise ValueError(f"line {lines[0].number} should hold {width} real numbers")
    return table


def positions(table: Array, lines: list[Line], shape: tuple[int, int]) -> tuple[Array, Array]:
    """Return the rows and the columns that the first two columns count from 1."""
    places = table[:, :2]
    wrong = (places < 1) | (places > shape) | (places % 1 != 0)
    if wrong.any():
        number = lines[np.argmax(wrong.any(1))].number
        raise ValueError(f"line {number} has no place in a matrix of shape {shape}, counted from 1")
    return places[:, 0].astype(np.int64) - 1, places[:, 1].astype(np.int64) - 1
