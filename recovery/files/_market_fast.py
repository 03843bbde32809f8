"""Matrix Market's entries through SciPy's parser, once they are known to be plainly written.

That parser is fast, but ignores what follows the digits that it understands. So the digits are
taken out, and each of the few skeletons of lines that remain is compared with the right one.
"""

import io
import re

import numpy as np
from scipy.io import mmread

from recovery._arrays.types import Matrix

_PIECE = 2**18
"""Small enough for the processor's cache."""
_FIELDS = ("pattern", "real", "complex")
_IDLE = 128
"""Added to white space that ends no number."""
_DROPPED = b"0123456789" + bytes(_IDLE + space for space in b" \t\r")
_ALIKE = bytes.maketrans(b"E\t", b"e ")


def parse(
    content: bytes, start: int, shape: tuple[int, int] | None, count: int, values: int
) -> Matrix | None:
    """Return the lines from `start` as a COO array of that shape, or else as a column.

    Each has so many real values. None means that they need the careful reader.
    """
    layout, sizes = ("coordinate", (*shape, count)) if shape else ("array", (count, 1))
    if not count or not _is_plain(content, start, 2 * bool(shape), values, count):
        return None
    header = f"%%MatrixMarket matrix {layout} {_FIELDS[values]} general\n"
    header += " ".join(map(str, sizes)) + "\n"
    try:
        found = mmread(io.BytesIO(b"".join([header.encode(), memoryview(content)[start:], b"\n"])))
    except (ValueError, OverflowError, RuntimeError):
        return None
    return found if np.isfinite(found.data if shape else found).all() else None


def _is_plain(content: bytes, start: int, indices: int, values: int, count: int) -> bool:
    cells = [rb""] * indices + [rb"-?\.?(?:e[-+]?)?"] * values
    right = re.compile(b" ".join(cells) + rb"(?:[ \r]\$)?|\$")
    numbers = 0
    while start < len(content):
        end = content.find(b"\n", start + _PIECE) + 1 or len(content)
        piece = content[start - 1 : end] + b"\n" * (content[end - 1] != 10)
        if not piece.isascii() or b"$" in piece:
            return False
        codes = np.frombuffer(piece, np.uint8)
        blank, sign = codes <= 32, (codes == 43) | (codes == 45)
        exponent = (codes | 32) == 101
        # The skeleton does not show where the digits were, as in 1-2 and 1e.
        if (sign[1:] > (blank | exponent)[:-1]).any() or ((sign | exponent)[:-1] & blank[1:]).any():
            return False
        idle = blank[1:] & blank[:-1]
        numbers += int(np.count_nonzero(blank[1:])) - int(np.count_nonzero(idle))
        marked = (codes[1:] + idle.view(np.uint8) * np.uint8(_IDLE)).tobytes()
        skeleton = marked.translate(_ALIKE, _DROPPED).replace(bytes([_IDLE + 10]), b"$\n")
        if not all(map(right.fullmatch, set(skeleton[:-1].split(b"\n")))):
            return False
        start = end
    return numbers == count * len(cells)
