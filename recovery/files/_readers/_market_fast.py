"""Matrix Market's entries through SciPy's parser, once they are known to be plainly written.

That parser is fast, but ignores what follows the digits that it understands. So the digits are
taken out, and the skeleton that remains is checked.
"""

import io
from collections.abc import Iterator
from typing import IO, Any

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


def parse(file: IO[bytes], shape: tuple[int, int] | None, count: int, values: int) -> Matrix | None:
    """Return the remaining lines as a COO array of that shape, or else as a column.

    Each has so many real values. None means that they need the careful reader.
    """
    layout, sizes = ("coordinate", (*shape, count)) if shape else ("array", (count, 1))
    if not count:
        return None
    header = f"%%MatrixMarket matrix {layout} {_FIELDS[values]} general\n"
    header += " ".join(map(str, sizes)) + "\n"
    lines = _PlainLines(header, _pieces(file), 2 * bool(shape), values)
    try:
        found = mmread(io.BufferedReader(lines, _PIECE))
    except (ValueError, OverflowError, RuntimeError):
        return None
    if lines.is_cut or lines.count != count:
        return None
    return found if np.isfinite(found.data if shape else found).all() else None


class _PlainLines(io.RawIOBase):
    """A stream that checks each piece while the parser's threads work on those before it.

    It ends before the first piece that is not plain.
    """

    def __init__(self, header: str, pieces: Iterator[bytes], indices: int, values: int) -> None:
        self._ready = memoryview(header.encode())
        self._pieces, self._indices, self._values = pieces, indices, values
        self.count, self.is_cut = 0, False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._ready and not self.is_cut and (piece := next(self._pieces, None)):
            lines = _count_plain_lines(piece, self._indices, self._values)
            if lines is None:
                self.is_cut = True
            else:
                self._ready, self.count = memoryview(piece)[1:], self.count + lines
        size = min(len(buffer), len(self._ready))
        buffer[:size], self._ready = self._ready[:size], self._ready[size:]
        return size


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    """Yield runs of whole lines, each with a line end before it."""
    while piece := file.read(_PIECE):
        piece = b"".join([b"\n", piece, file.readline()])
        yield piece if piece.endswith(b"\n") else piece + b"\n"


def _count_plain_lines(piece: bytes, indices: int, values: int) -> int | None:
    skeleton = _skeleton(piece)
    if skeleton is None or not _is_in_order(skeleton, indices):
        return None
    line, gaps = b" " * (indices + values - 1) + b"\n", skeleton.translate(None, b".e+-")
    lines = len(gaps) // len(line)
    return lines if gaps == line * lines else None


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
