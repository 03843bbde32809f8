"""Recognise a format by its content."""

import gzip
import io
import re
import zipfile
from typing import IO

from recovery.files import _hdf5, _image, _literal, _market, _matlab, _numpy, _octave
from recovery.files._reading import UNNAMED, Reading, Variable
from recovery.files._table import read_table
from recovery.files._text import decode

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OTHERS = {
    b"\xd0\xcf\x11\xe0": "an .xls or an encrypted workbook; save it as .xlsx or CSV",
    b"Octave-1-": "in Octave's binary format; save it with -v7 or -text",
    _HDF5: "HDF5, but not MATLAB's v7.3; save it in another format",
    b"PAR1": "Parquet; save it as .npy or CSV",
    b"RDX": "R data; save it with write.csv or Matrix::writeMM",
    b"X\n\x00\x00": "R data; save it with write.csv or Matrix::writeMM",
    **{bytes([0x80, version]): "a pickle, which is never loaded" for version in (2, 3, 4, 5)},
}


def list_variables(file: IO[bytes], filename: str, reading: Reading) -> dict[str, Variable]:
    """Return the numeric arrays in a file. Its name only improves the message for a bad one."""
    if not file.seekable():
        file = io.BytesIO(_read_all(file, reading))
    if _head(file).startswith(b"\x1f\x8b"):
        file = io.BytesIO(_read_all(gzip.GzipFile(fileobj=file), reading))
    head = _head(file)
    if not head:
        raise ValueError("it is empty")
    if head.startswith(b"\x93NUMPY"):
        return {UNNAMED: _numpy.read_npy(file, reading)}
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _in_archive(file, reading)
    if head[512:520] == _HDF5 or head.startswith(b"MATLAB 7.3 MAT-file"):
        return _hdf5.list_variables(file, reading)
    if picture := _image.kind(file):
        return _image.list_pages(file, picture, reading)
    if _matlab.is_version_5(head):
        return _matlab.list_version_5(file, reading)
    if _matlab.is_version_4(head):
        return _matlab.list_version_4(file, reading)
    for signature, what in _OTHERS.items():
        if head.startswith(signature):
            raise ValueError(f"it is {what}")
    return _in_text(_read_all(file, reading), filename, reading)


def _in_archive(file: IO[bytes], reading: Reading) -> dict[str, Variable]:
    archive = zipfile.ZipFile(file)
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        from recovery.files import _excel

        reading.allow_bytes(sum(member.file_size for member in archive.infolist()))
        return _excel.list_sheets(file, reading)
    if not any(name.endswith(".npy") for name in names):
        raise ValueError("it is a zip archive, but neither .npz nor .xlsx")
    return _numpy.list_npz(archive, file, reading)


def _in_text(content: bytes, filename: str, reading: Reading) -> dict[str, Variable]:
    text = decode(content)
    start = text[:4096]
    if re.match(r"\s*%%?MatrixMarket", start, re.IGNORECASE):
        return {UNNAMED: Variable(None, lambda: _market.read(text, reading))}
    if _octave.BLOCK.search(start):
        return _octave.list_variables(text, reading)
    if start.startswith("MATLAB 5.0 MAT-file"):
        raise ValueError("it is cut short")
    # Without its banner, the lines of a sparse matrix would pass for a table of three columns.
    if filename.removesuffix(".gz").endswith(".mtx"):
        raise ValueError("it lacks Matrix Market's first line, %%MatrixMarket matrix ...")
    if _literal.is_literal(start):
        return _literal.list_variables(text, reading)
    return {UNNAMED: Variable(None, lambda: read_table(text, reading))}


def _head(file: IO[bytes]) -> bytes:
    head = file.read(520)
    file.seek(0)
    return head


def _read_all(file: IO[bytes] | gzip.GzipFile, reading: Reading) -> bytes:
    pieces, size = [], 0
    while piece := file.read(2**27):
        pieces.append(piece)
        reading.allow_bytes(size := size + len(piece))
    return b"".join(pieces)
