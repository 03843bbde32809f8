"""Matrix Market's entries through SciPy's parser, once they are known to be plainly written.

That parser is fast, but ignores what follows the digits that it understands. So the digits are
taken out, and the skeleton that remains is checked.
"""

import io

import numpy as np
from scipy.io import mmread

from recovery._arrays.types import Matrix

_PIECE = 2**17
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
    line = b" " * (indices + values - 1) + b"\n"
    while start < len(content):
        end = content.find(b"\n", start + _PIECE) + 1 or len(content)
        skeleton = _skeleton(content[start - 1 : end] + b"\n" * (content[end - 1] != 10))
        if skeleton is None or not _is_in_order(skeleton, indices):
            return False
        gaps = skeleton.translate(None, b".e+-")
        if gaps != line * (lines := len(gaps) // len(line)):
            return False
        start, count = end, count - lines
    return not count


def _skeleton(piece: bytes) -> bytes | None:
    """Drop the digits and the first line end, and leave one space or line end after each number."""
    codes = np.frombuffer(piece, np.uint8)
    blank, sign, exponent = codes <= 32, (codes == 43) | (codes == 45), (codes | 32) == 101
    # The skeleton would not show where the digits were, as in 1-2 and 1e.
    if (sign[1:] > (blank | exponent)[:-1]).any() or ((sign | exponent)[:-1] & blank[1:]).any():
        return None
    if not piece.isascii():
        return None
    if not (idle := blank[1:] & blank[:-1]).any():
        return piece.translate(_ALIKE, _DROPPED)[1:]
    marked = (codes[1:] + idle.view(np.uint8) * np.uint8(_IDLE)).tobytes()
    skeleton, end = marked.translate(_ALIKE, _DROPPED), bytes([_IDLE + 10])
    return skeleton.replace(b" " + end, b"\n").replace(b"\r" + end, b"\n").replace(end, b"")


def _is_in_order(skeleton: bytes, indices: int) -> bool:
    """Say whether each index is digits alone, and no point or exponent is out of place."""
    codes = np.frombuffer(b"\n" + skeleton + b"  ", np.uint8)
    point, exponent, starts = codes == 46, codes == 101, codes[:-3] == 10
    in_exponent = exponent[1:-1] | (exponent[:-2] & (codes[1:-1] > 32))
    if (in_exponent & (point | exponent)[2:]).any() or (point[1:] & point[:-1]).any():
        return False
    return not indices or not (starts & ((codes[1:-2] != 32) | (codes[2:-1] != 32))).any()
