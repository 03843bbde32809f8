"""Recognise a format by its content."""

import gzip
import io
import re
import zipfile
from collections.abc import Mapping
from typing import IO, cast

from recovery.files._readers import (
    _bulk,
    _harwell,
    _hdf5,
    _image,
    _json,
    _libsvm,
    _literal,
    _market,
    _matlab,
    _numpy,
    _octave,
    _others,
    _wav,
)
from recovery.files._reading import UNNAMED, Contents, Group, Reading, Variable
from recovery.files._tables._table import read_table
from recovery.files._text import decode

_HEAD = 4096
"""The bytes, or the characters, that tell a format."""
_MARKET = re.compile(r"\s*%%?MatrixMarket", re.IGNORECASE)


def list_variables(file: IO[bytes], filename: str, reading: Reading) -> Contents:
    """Return the arrays and groups in a file. Its name only improves the message for a bad one."""
    if not file.seekable():
        file = io.BytesIO(_bulk.read_binary(file, reading))
    if _head(file).startswith(b"\x1f\x8b"):
        file = cast(IO[bytes], gzip.GzipFile(fileobj=file))
    return dict(_in_file(file, filename, reading))


def _in_file(file: IO[bytes], filename: str, reading: Reading) -> Mapping[str, Variable | Group]:
    head = _head(file)
    if not head:
        raise ValueError("it is empty")
    if head.startswith(b"\x93NUMPY"):
        _numpy.allow_header(io.BytesIO(head), reading)
        return {UNNAMED: _numpy.read_npy(_unpacked(file, reading), reading)}
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _in_archive(_unpacked(file, reading), reading)
    if _hdf5.is_hdf5(head):
        return _hdf5.list_variables(_unpacked(file, reading), reading)
    # To tell Netpbm from a table takes the whole file, so the head is asked first.
    if re.match(rb"P[2356][\s#]", head) or _image.kind(io.BytesIO(head)):
        file = _unpacked(file, reading)
        if picture := _image.kind(file):
            return _image.list_pages(file, picture, reading)
    if _matlab.is_version_5(head):
        return _matlab.list_version_5(_unpacked(file, reading), reading)
    if _matlab.is_version_4(head):
        return _matlab.list_version_4(_unpacked(file, reading), reading)
    if _wav.is_wav(head):
        return {UNNAMED: _wav.describe(_unpacked(file, reading), reading)}
    _others.refuse_known(head)
    if not isinstance(file, gzip.GzipFile) and _hdf5.has_long_preface(file):
        return _hdf5.list_variables(file, reading)
    return _in_text(file, head, filename, reading)


def _in_archive(file: IO[bytes], reading: Reading) -> Mapping[str, Variable]:
    archive = zipfile.ZipFile(file)
    names = archive.namelist()
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise ValueError("it is an encrypted zip archive; unpack it first")
    if "xl/workbook.xml" in names:
        from recovery.files._tables import _excel

        _bulk.allow_workbook(archive, reading)
        return _excel.list_sheets(file, reading)
    if not any(name.endswith(".npy") for name in names):
        raise ValueError(f"it is {_others.name_archive(archive)}")
    return _numpy.list_npz(archive, file, reading)


def _in_text(
    file: IO[bytes], head: bytes, filename: str, reading: Reading
) -> Mapping[str, Variable | Group]:
    if head.startswith(b"MATLAB 5.0 MAT-file"):
        raise ValueError("it is cut short")
    if _is_binary(head):
        raise ValueError("it is binary, and in no format that can be read")
    # In any encoding, this shows the format, and so whether its numbers are all entries.
    sketch = head.replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "")
    if _MARKET.match(sketch):
        _market.allow_header(head, reading)
        file = _bulk.open_text(file, reading)
        return {UNNAMED: Variable(None, lambda: _market.read(file, reading))}
    declared = _octave.BLOCK.search(sketch) or _harwell.HEADER.match(sketch)
    text = decode(_bulk.read_text(file, reading, head, counted=not declared))
    start = text[:_HEAD]
    if _octave.BLOCK.search(start):
        return _octave.list_variables(text, reading)
    # Without its banner, the lines of a sparse matrix would pass for a table of three columns.
    if filename.removesuffix(".gz").endswith(".mtx"):
        raise ValueError("it lacks Matrix Market's first line, %%MatrixMarket matrix ...")
    if header := _harwell.HEADER.match(start):
        return _harwell.list_variables(text, header, reading)
    if _libsvm.is_libsvm(start):
        return _libsvm.list_variables(text, reading)
    if (found := _json.list_variables(text, filename, reading)) is not None:
        return found
    if _literal.is_literal(start):
        return _literal.list_variables(text, reading)
    return {UNNAMED: Variable(None, lambda: read_table(text, reading))}


def _is_binary(head: bytes) -> bool:
    """Say whether it holds control characters, in each encoding that it may have."""
    if head.startswith((b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff")):
        return False
    encodings = ["utf-16-le", "utf-16-be"] if 4 * head.count(0) > len(head) else ["latin-1"]
    return all(re.search(r"[\0-\x08\x0e-\x19]", head.decode(name, "ignore")) for name in encodings)


def _head(file: IO[bytes]) -> bytes:
    head = file.read(_HEAD)
    file.seek(0)
    return head


def _unpacked(file: IO[bytes], reading: Reading) -> IO[bytes]:
    """Binary formats seek, which is slow in a gzipped file."""
    return io.BytesIO(_bulk.read_binary(file, reading)) if isinstance(file, gzip.GzipFile) else file
