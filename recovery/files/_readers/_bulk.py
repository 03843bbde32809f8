"""Take a stream into memory, unless it is past a limit. That is found without holding it."""

import io
import re
from typing import IO
from zipfile import ZipFile

import numpy as np

from recovery.files._reading import Reading

_PIECE = 2**18
"""Small enough for the processor's cache."""
_HELD = 2**27
"""Beyond so many bytes, a stream is measured first, and then read again."""
_SPARE_CELLS = 2**20
"""Room for the numbers in labels and comments, which a quick count cannot tell from entries."""
_DECIMAL_COMMAS = re.compile(rb"\d,\d++(?:[eE][-+]?\d++)?(?:[;\t|\"]| ++-?\d++,\d)")


def read_binary(file: IO[bytes], reading: Reading) -> bytes:
    """Return all the bytes."""
    return _read(file, reading, 1, None)


def read_text(file: IO[bytes], reading: Reading, head: bytes, counted: bool) -> bytes:
    """Return all the bytes. If `counted`, each number in them is taken for an entry."""
    ends = b' \t\r\n;|"]'
    if reading.decimal != "," and not _DECIMAL_COMMAS.search(head):
        ends += b","
    kinds = bytes(1 if byte in b"0123456789" else 2 if byte in ends else 4 for byte in range(256))
    return _read(file, reading, 2, kinds if counted else None)  # The bytes, and their text.


def open_text(file: IO[bytes], reading: Reading) -> IO[bytes]:
    """Return a stream that is quick to read twice. A plain file stays on the disk."""
    if not _is_plain(file):
        return io.BytesIO(_read(file, reading, 2, None))
    reading.allow_bytes(file.seek(0, 2), 2)
    return file


def allow_workbook(archive: ZipFile, reading: Reading) -> None:
    """Count the cells of a huge sheet, as parsing them up to the limit would take an hour."""
    reading.allow_bytes(sum(member.file_size for member in archive.infolist()), copies=0)
    for member in archive.infolist():
        if member.filename.endswith(("sharedStrings.xml", "styles.xml", "workbook.xml")):
            reading.allow_memory(member.file_size)
        elif "worksheets/" in member.filename and member.file_size > 8 * reading.max_entries:
            cells = 0
            with archive.open(member) as sheet:
                while piece := sheet.read(_PIECE):
                    codes = np.frombuffer(piece, np.uint8)
                    # Of the tags in a cell, only those of its value end in v.
                    cells += int(np.count_nonzero((codes[:-1] == 118) & (codes[1:] == 62)))
                    reading.allow_count(cells // 2 - _SPARE_CELLS)


def _is_plain(file: IO[bytes]) -> bool:
    """Say whether it can tell its size without being read."""
    return hasattr(file, "raw") and file.seekable()


def _read(file: IO[bytes], reading: Reading, copies: int, kinds: bytes | None) -> bytes:
    if _is_plain(file):
        reading.allow_bytes(size := file.seek(0, 2), copies)
        file.seek(0)
        if kinds is None or size <= 2 * reading.max_entries:
            return file.read(size)
    pieces: list[bytes] = []
    size = cells = 0
    while piece := file.read(_PIECE):
        reading.allow_bytes(size := size + len(piece), copies)
        if kinds:
            codes = np.frombuffer(piece.translate(kinds, b"\0"), np.uint8)
            cells += int(np.count_nonzero(codes[1:] - codes[:-1] == 1))  # A digit, then an end.
            reading.allow_count(cells - _SPARE_CELLS)
        if size <= _HELD or not file.seekable():
            pieces.append(piece)
    if size <= _HELD or not file.seekable():
        return b"".join(pieces)
    pieces.clear()
    reading.allow_memory(copies * size + 8 * cells)
    file.seek(0)
    return file.read(size)
