"""MATLAB's formats v4 to v7.

SciPy decodes the arrays. It trusts the sizes and the type codes in a file, and a wrong one can
exhaust the memory or crash the interpreter, so each variable is cut out and checked first.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import IO, NamedTuple

import numpy as np
from scipy.io import loadmat

from recovery._arrays.types import Matrix
from recovery.files._reading import Reading, Variable

_MATRIX, _COMPRESSED = 14, 15
_SPARSE, _DENSE = 5, range(6, 16)
_ITEM_SIZES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}
_V4_ITEM_SIZES = (8, 4, 4, 2, 2, 1)
_DAMAGED = "it is cut short or damaged"


class _Element(NamedTuple):
    kind: int
    data: memoryview


def is_version_5(head: bytes) -> bool:
    """Say whether a file starts with the header that v5, v6 and v7 share."""
    return head[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def list_version_5(file: IO[bytes], reading: Reading) -> dict[str, Variable]:
    """Describe the numeric variables, from the first bytes of each."""
    header, end = file.read(128), file.seek(0, 2)
    order = "<" if header.endswith(b"IM") else ">"

    def content(start: int, kind: int, size: int, most: int) -> bytes:
        """Return at most so many bytes of a variable, from its tag on."""
        if kind == _MATRIX:
            file.seek(start)
            return file.read(min(size + 8, most))
        file.seek(start + 8)
        stream = zlib.decompressobj()
        data = stream.decompress(file.read(min(size, 2 * most)), most)
        if len(data) < most and not stream.eof:
            raise ValueError(_DAMAGED)
        return data

    def read(start: int, kind: int, size: int, shape: tuple[int, ...], is_sparse: bool) -> Matrix:
        reading.allow(shape, 0 if is_sparse else None)
        (declared,) = struct.unpack_from(f"{order}I", content(start, kind, size, 4096), 4)
        reading.allow_bytes(declared)
        data = content(start, kind, size, declared + 16)
        _check_parts(list(_elements(data, order)), shape, is_sparse, order, reading)
        return _decode(header + data)

    variables, start = {}, 128
    while start < end:
        file.seek(start)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        if kind not in (_MATRIX, _COMPRESSED) or start + 8 + size > end:
            raise ValueError(_DAMAGED)
        parts = _elements(content(start, kind, size, 4096), order)
        category = struct.unpack_from(f"{order}I", next(parts).data)[0] & 0xFF
        if category == _SPARSE or category in _DENSE:
            shape = tuple(np.frombuffer(next(parts).data, f"{order}i4").tolist())
            if name := bytes(next(parts).data).decode("latin-1"):
                place = start, kind, size
                variables[name] = Variable(shape, partial(read, *place, shape, category == _SPARSE))
        start += 8 + size
    return variables


def is_version_4(head: bytes) -> bool:
    """Say whether a file starts as a variable of v4 does. That format has no signature."""
    return _version_4_header(head[:20]) is not None


def list_version_4(file: IO[bytes], reading: Reading) -> dict[str, Variable]:
    """Describe the numeric variables."""

    def read(start: int, size: int, is_sparse: bool) -> Matrix:
        file.seek(start)
        array = _decode(file.read(size))
        if is_sparse:
            reading.allow(array.shape, array.nnz)
        return array

    variables, start, end = {}, 0, file.seek(0, 2)
    while start < end:
        file.seek(start)
        if (header := _version_4_header(file.read(20))) is None:
            raise ValueError(_DAMAGED)
        code, rows, columns, imaginary, length = header
        reading.allow((rows, columns))
        is_sparse, name = code % 10 == 2, file.read(length).rstrip(b"\0").decode("latin-1")
        item = _V4_ITEM_SIZES[code // 10 % 10] * (2 if imaginary and not is_sparse else 1)
        size = 20 + length + rows * columns * item
        if start + size > end:
            raise ValueError(_DAMAGED)
        if code % 10 != 1:  # That is text.
            shape = None if is_sparse else (rows, columns)
            variables[name] = Variable(shape, partial(read, start, size, is_sparse))
        start += size
    return variables


def _version_4_header(data: bytes) -> tuple[int, ...] | None:
    for machine, order in enumerate("<>" if len(data) == 20 else ""):
        header = code, _, _, imaginary, length = struct.unpack(f"{order}5i", data)
        known = code // 100 == 10 * machine and code // 10 % 10 <= 5 and code % 10 <= 2
        if known and imaginary in (0, 1) and 0 < length <= 256:
            return header
    return None


def _elements(data: bytes, order: str) -> Iterator[_Element]:
    """Yield the parts of a variable: flags, shape, name, and then the numbers."""
    view, start = memoryview(data), 8
    while start < len(view):
        kind, size = struct.unpack_from(f"{order}II", view, start)
        if kind >> 16:  # Up to four bytes share their eight with the tag.
            kind, size, first, after = kind & 0xFFFF, kind >> 16, start + 4, start + 8
        else:
            first, after = start + 8, start + 8 + size + -size % 8
        if first + size > min(after, len(view)):
            raise ValueError(_DAMAGED)
        yield _Element(kind, view[first : first + size])
        start = after


def _check_parts(
    parts: list[_Element], shape: tuple[int, ...], is_sparse: bool, order: str, reading: Reading
) -> None:
    is_complex = bool(struct.unpack_from(f"{order}I", parts[0].data)[0] & 0x800)
    numbers = parts[3:]
    expected = 1 + is_complex + 2 * is_sparse
    if len(parts[0].data) != 8 or len(numbers) != expected:
        raise ValueError(_DAMAGED)
    if any(part.kind not in _ITEM_SIZES for part in numbers):
        raise ValueError(_DAMAGED)
    counts = [len(part.data) // _ITEM_SIZES[part.kind] for part in numbers]
    if is_sparse:
        reading.allow(shape, counts[0])
    elif set(counts) != {math.prod(shape)}:
        raise ValueError(_DAMAGED)


def _decode(content: bytes) -> Matrix:
    found = loadmat(io.BytesIO(content))
    (array,) = (item for name, item in found.items() if not name.startswith("__"))
    return array
