"""MATLAB's formats v4 to v7.

SciPy decodes the arrays. It trusts the sizes and the type codes in a file, and a wrong one can
exhaust the memory or crash the interpreter, so each array is cut out and checked first, also
from a struct or a cell.
"""

import io
import math
import struct
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import IO, NamedTuple

import numpy as np
from scipy.io import loadmat

from recovery._arrays.types import Matrix
from recovery.files._readers._inflating import Inflating
from recovery.files._reading import Contents, Group, Reading, Variable

_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _SPARSE, _DENSE = 1, 2, 5, range(6, 16)
_LOGICAL, _INT32 = 0x200, 5
_HEAD = 4096
"""Room for the flags, the shape and the name of a variable."""
_FIELD_BYTES = 2**22
"""Room for the names of 65,000 fields."""
_ITEM_SIZES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}
_V4_ITEM_SIZES = (8, 4, 4, 2, 2, 1)
_DAMAGED = "it is cut short or damaged"


class _Element(NamedTuple):
    kind: int
    data: memoryview
    after: int


def is_version_5(head: bytes) -> bool:
    """Say whether a file starts with the header that v5, v6 and v7 share."""
    return head[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def list_version_5(file: IO[bytes], reading: Reading) -> Contents:
    """Describe the numeric variables, the structs and the cells, from the first bytes of each."""
    header, end = file.read(128), file.seek(0, 2)
    order = "<" if header.endswith(b"IM") else ">"
    variables, start = {}, 128
    while start < end:
        file.seek(start)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        if kind not in (_MATRIX, _COMPRESSED) or start + 8 + size > end:
            raise ValueError(_DAMAGED)
        if kind == _MATRIX:
            name, item = _Stream(lambda: file, header, order, reading).describe(start, end)
        else:
            inflated = partial(_inflated, file, start + 8, size)
            name, item = _Stream(inflated, header, order, reading).describe(0, 2**33)
        if name and item:
            variables[name] = item
        start += 8 + size
    return variables


def _inflated(file: IO[bytes], start: int, size: int) -> IO[bytes]:
    return io.BufferedReader(Inflating(file, start, size))


class _Stream:
    """The bytes of one variable, and the arrays at places in them."""

    def __init__(
        self, source: Callable[[], IO[bytes]], header: bytes, order: str, reading: Reading
    ) -> None:
        self.source, self.header, self.order, self.reading = source, header, order, reading
        self.kept: IO[bytes] | None = None
        """The state of inflating is large, so it is kept only once the variable is used."""

    def describe(self, start: int, limit: int) -> tuple[str, Variable | Group | None]:
        """Return the name of the array at `start`, and the array if it may hold numbers."""
        file = self.kept or self.source()
        return self._describe(file, start, self._end(file, start, limit))

    def _describe(
        self, file: IO[bytes], start: int, end: int
    ) -> tuple[str, Variable | Group | None]:
        """Go on from just after the array's tag, as a step back may inflate megabytes again."""
        if end == start + 8:  # A member that was never set.
            return "", None
        head = bytes(8) + file.read(min(end - start - 8, _HEAD))
        parts = _elements(head, self.order)
        (flags,) = struct.unpack_from(f"{self.order}I", next(parts).data)
        if (category := flags & 0xFF) not in (_CELL, _STRUCT, _SPARSE, *_DENSE):
            return "", None
        sides, name = next(parts), next(parts)
        shape = tuple(np.frombuffer(sides.data, f"{self.order}i4").tolist())
        text, body, count = bytes(name.data).decode("latin-1"), start + name.after, math.prod(shape)
        if category == _CELL:
            return text, Group(count, partial(self._cell, body, end, shape))
        if category == _STRUCT:
            return text, Group(count, partial(self._struct, body, end, shape))
        if flags & _LOGICAL and len(head) >= name.after + 8:
            # Octave calls a sparse logical matrix dense. But its first part is rows, and not all.
            kind, size = struct.unpack_from(f"{self.order}II", head, name.after)
            if kind & 0xFFFF == _INT32 and body + 16 + (0 if kind >> 16 else size) <= end:
                category = _SPARSE
        places = start, start + sides.after, body, end
        return text, Variable(shape, partial(self._read, places, shape, category == _SPARSE))

    def _file(self) -> IO[bytes]:
        self.kept = self.kept or self.source()
        return self.kept

    def _end(self, file: IO[bytes], start: int, limit: int) -> int:
        file.seek(start)
        kind, size = struct.unpack(f"{self.order}II", file.read(8))
        if kind != _MATRIX or start + 8 + size > limit:
            raise ValueError(_DAMAGED)
        return start + 8 + size

    def _members(self, names: list[str], start: int, end: int) -> Contents:
        file, members = self._file(), {}
        for name in names:
            after = self._end(file, start, end)
            if item := self._describe(file, start, after)[1]:
                members[name] = item
            start = after
        return members

    def _cell(self, start: int, end: int, shape: tuple[int, ...]) -> Contents:
        return self._members([f"{{{i + 1}}}" for i in range(math.prod(shape))], start, end)

    def _struct(self, start: int, end: int, shape: tuple[int, ...]) -> Contents:
        file = self._file()
        file.seek(start)
        parts = _elements(bytes(8) + file.read(min(end - start, _FIELD_BYTES)), self.order)
        (width,), names = struct.unpack(f"{self.order}i", next(parts).data), next(parts)
        fields, seen = [], Counter[str]()
        for i in range(0, len(names.data), width or 1):
            field = bytes(names.data[i : i + width]).partition(b"\0")[0].decode("latin-1")
            # Some programs repeat a name. The later ones are told apart as in `loadmat`.
            fields.append(f"._{seen[field]}_{field}" if seen[field] else f".{field}")
            seen[field] += 1
        start += names.after - 8
        if math.prod(shape) == 1:
            return self._members(fields, start, end)
        elements: Contents = {}
        for index in range(math.prod(shape) if fields else 0):
            members = partial(self._members, fields, start, end)
            elements[f"({index + 1})"] = Group(len(fields), members)
            for _ in fields:
                start = self._end(file, start, end)
        return elements

    def _read(self, places: tuple[int, ...], shape: tuple[int, ...], is_sparse: bool) -> Matrix:
        start, name, body, end = places
        file, order = self._file(), self.order
        self.reading.allow(shape, 0 if is_sparse else None)
        if is_sparse:  # Its first part has a row for each nonzero.
            file.seek(body)
            kind, size = struct.unpack(f"{order}II", file.read(8))
            self.reading.allow(shape, size // _ITEM_SIZES[kind] if kind in _ITEM_SIZES else 0)
        elif end - body > 16 * math.prod(shape) + 32:
            raise ValueError(_DAMAGED)
        self.reading.allow_bytes(end - start, copies=2)
        file.seek(start + 8)
        # A member has no name, and SciPy needs one.
        front = file.read(name - start - 8) + struct.pack(f"{order}I4s", 1 << 16 | 1, b"x")
        if is_sparse:
            place = 8 if order == "<" else 11
            front = front[:place] + bytes([_SPARSE]) + front[place + 1 :]
        front = struct.pack(f"{order}II", _MATRIX, len(front) + end - body) + front
        file.seek(body)
        content = self.header + front + file.read(end - body)
        file.seek(0, 2)  # The checksum of a compressed variable is at its end.
        parts = _elements(memoryview(content)[len(self.header) :], order)
        _check_parts(list(islice(parts, 8)), shape, is_sparse, order, self.reading)
        return _decode(content)


def is_version_4(head: bytes) -> bool:
    """Say whether a file starts as a variable of v4 does. That format has no signature."""
    return _version_4_header(head[:20]) is not None


def list_version_4(file: IO[bytes], reading: Reading) -> dict[str, Variable]:
    """Describe the numeric variables."""

    def read(start: int, size: int, stored: tuple[int, int], is_sparse: bool) -> Matrix:
        reading.allow(stored)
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
        is_sparse, name = code % 10 == 2, file.read(length).rstrip(b"\0").decode("latin-1")
        item = _V4_ITEM_SIZES[code // 10 % 10] * (2 if imaginary and not is_sparse else 1)
        size = 20 + length + rows * columns * item
        if start + size > end or min(rows, columns) < 0:
            reading.allow((rows, columns))
            raise ValueError(_DAMAGED)
        if code % 10 != 1:  # That is text.
            shape = None if is_sparse else (rows, columns)
            variables[name] = Variable(
                shape, partial(read, start, size, (rows, columns), is_sparse)
            )
        start += size
    return variables


def _version_4_header(data: bytes) -> tuple[int, ...] | None:
    for machine, order in enumerate("<>" if len(data) == 20 else ""):
        header = code, _, _, imaginary, length = struct.unpack(f"{order}5i", data)
        known = code // 100 == 10 * machine and code // 10 % 10 <= 5 and code % 10 <= 2
        if known and imaginary in (0, 1) and 0 < length <= 256:
            return header
    return None


def _elements(data: bytes | memoryview, order: str) -> Iterator[_Element]:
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
        yield _Element(kind, view[first : first + size], after)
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
