"""Matrix Market.

The entries go through NumPy's parser. `scipy.io.mmread` ignores what follows the digits that it
understands, so it would read "1.0D-03" and "1,5" as 1.
"""

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array, Matrix
from recovery.files._reading import Reading
from recovery.files._text import Line, numbered_lines, parse_rows

_VALUES = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_MIRRORS = {
    "general": None,
    "symmetric": np.positive,
    "skew-symmetric": np.negative,
    "hermitian": np.conjugate,
}


def read(text: str, reading: Reading) -> Matrix:
    """Read a file of either layout, with any field and symmetry."""
    banner, *rest = numbered_lines(text)
    lines = [line for line in rest if not line.text.lstrip().startswith("%")]
    _, kind, layout, field, symmetry, *_ = *banner.text.lower().split(), "", "", "", ""
    is_sparse = layout == "coordinate"
    known = kind == "matrix" and field in _VALUES and symmetry in _MIRRORS
    if not known or not (is_sparse or (layout == "array" and field != "pattern")):
        raise ValueError(f"line {banner.number} names no kind of matrix: {banner.text!r:.80}")
    sizes = lines[0].text.split() if lines else []
    if len(sizes) != 2 + is_sparse or not all(size.isdecimal() for size in sizes):
        raise ValueError("the line of sizes, after the comments, is missing or damaged")
    m, n, *nonzeros = map(int, sizes)
    reading.allow((m, n), *nonzeros)
    mirror, skew = _MIRRORS[symmetry], symmetry == "skew-symmetric"
    if mirror and m != n:
        raise ValueError(f"it is called {symmetry}, but has shape {(m, n)}")

    count = nonzeros[0] if is_sparse else n * (n + 1) // 2 - skew * n if mirror else m * n
    lines = lines[1:]
    table = parse_entries(lines, count, 2 * is_sparse + _VALUES[field])
    values = (
        table[:, 2 * is_sparse :] @ [1, 1j][: _VALUES[field]] if _VALUES[field] else np.ones(count)
    )
    if is_sparse:
        rows, columns = positions(table, lines, (m, n))
    elif mirror:
        columns, rows = np.triu_indices(n, int(skew))
    else:
        return values.reshape((m, n), order="F")
    if mirror:
        if (rows > columns).any() and (rows < columns).any():
            raise ValueError(f"it is called {symmetry}, but has entries in both triangles")
        off = rows != columns
        values = np.r_[values, mirror(values[off])]
        rows, columns = np.r_[rows, columns[off]], np.r_[columns, rows[off]]
    matrix = sparse.coo_array((values, (rows, columns)), shape=(m, n))
    return matrix if is_sparse else matrix.toarray()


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
