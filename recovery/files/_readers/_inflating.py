"""A zlib stream as a file that can seek, so that a part is reached without holding the rest."""

import io
import zlib
from typing import IO, Any

_INPUT, _OUTPUT = 2**14, 2**20
"""The bytes taken and given at a time."""
_STRIDE = 2**24
"""The distance between saved states, of some 40 kB each. A step back inflates at most this much."""


class Inflating(io.RawIOBase):
    """The content of the `size` compressed bytes at `start`."""

    def __init__(self, file: IO[bytes], start: int, size: int) -> None:
        self._file, self._end, self._wanted = file, start + size, 0
        self._source, self._place, self._state = start, 0, zlib.decompressobj()
        self._saved = [(self._source, self._place, self._state.copy())]

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:  # This also tests the checksum.
            self._reach(2**63)
        self._wanted = offset + (0, self._wanted, self._place)[whence]
        return self._wanted

    def readinto(self, buffer: Any) -> int:
        self._reach(self._wanted)
        data = self._inflate(len(buffer))
        buffer[: len(data)] = data
        self._wanted += len(data)
        return len(data)

    def _reach(self, wanted: int) -> None:
        source, place, state = self._saved[min(wanted // _STRIDE, len(self._saved) - 1)]
        if not place <= self._place <= wanted:
            self._source, self._place, self._state = source, place, state.copy()
        while self._place < wanted and self._inflate(wanted - self._place):
            pass

    def _inflate(self, most: int) -> bytes:
        data, most = b"", min(most, _OUTPUT, _STRIDE - self._place % _STRIDE)
        while most and not data and not self._state.eof:
            if not (packed := self._state.unconsumed_tail):
                self._file.seek(self._source)
                packed = self._file.read(min(_INPUT, self._end - self._source))
                self._source += len(packed)
            data = self._state.decompress(packed, most)
            if not (data or packed or self._state.eof):
                raise ValueError("it is cut short or damaged")
        self._place += len(data)
        if self._place == len(self._saved) * _STRIDE:
            self._saved.append((self._source, self._place, self._state.copy()))
        return data
