"""NumPy's .npy and .npz, and SciPy's sparse .npz."""

import io
import math
from functools import partial
from typing import IO
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from recovery._arrays.types import Array, Matrix
from recovery.files._reading import UNNAMED, Reading, Variable


def allow_header(head: IO[bytes], reading: Reading) -> None:
    """Check the size that the first bytes declare, before a gzipped file is unpacked."""
    try:
        shape, _ = _header(head)
    except ValueError:  # The header is long, or the whole file will show its fault.
        return
    reading.allow(shape)


def read_npy(file: IO[bytes], reading: Reading) -> Variable:
    """Describe the array in a .npy file."""
    size = file.seek(0, 2)
    file.seek(0)
    shape, dtype = _header(file)
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded")
    return Variable(shape, partial(_read, file, size, reading))


def list_npz(archive: ZipFile, file: IO[bytes], reading: Reading) -> dict[str, Variable]:
    """Describe the numeric members of a .npz file, or its one sparse matrix."""
    members = {m.filename[:-4]: m for m in archive.infolist() if m.filename.endswith(".npy")}
    members = {name: m for name, m in members.items() if not name.startswith("__MACOSX/")}
    headers = {name: _header(archive.open(member)) for name, member in members.items()}

    def read(name: str) -> Array:
        return _read(archive.open(members[name]), members[name].file_size, reading)

    def read_sparse() -> Matrix:
        reading.allow_memory(sum(member.file_size for member in members.values()))
        if math.prod(headers["shape"][0]) > 64:  # No array has more axes.
            raise ValueError("its sparse matrix is damaged")
        for shape, dtype in headers.values():
            reading.allow_count(math.prod(shape) * max(dtype.itemsize // 16, 1))
        reading.allow(read("shape").tolist(), math.prod(headers["data"][0]))
        file.seek(0)
        return sparse.load_npz(file)

    # Any two are enough: the parts of a damaged sparse matrix must not pass for arrays.
    marked = "format" in headers and headers["format"][1].kind in "SU"
    if marked + ({"shape", "data"} <= set(headers)) + ("_is_array" in headers) >= 2:
        return {UNNAMED: Variable(None, read_sparse)}
    numeric = {name: shape for name, (shape, dtype) in headers.items() if dtype.kind in "biufc"}
    if pickled := [name for name, (_, dtype) in headers.items() if dtype.hasobject]:
        cause = f"{', '.join(pickled)} as pickled objects, which are never loaded"
        if not numeric:
            raise ValueError(f"it holds {cause}")
        reading.notes.append(f"skipped {cause}")
    return {name: Variable(shape, partial(read, name)) for name, shape in numeric.items()}


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    first = npy.read_magic(file) == (1, 0)
    length = file.read(2 if first else 4)
    # NumPy refuses a header above 10,000 bytes, but only after it has read it all.
    header = io.BytesIO(length + file.read(min(int.from_bytes(length, "little"), 2**16)))
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(header)
    return shape, dtype


def _read(file: IO[bytes], size: int, reading: Reading) -> Array:
    file.seek(0)
    shape, dtype = _header(file)
    if dtype.kind not in "biufc":
        raise ValueError(f"it holds entries of type {dtype}, not numbers")
    reading.allow(shape)
    needed, present = math.prod(shape) * dtype.itemsize, size - file.tell()
    if needed != present:
        fault = "cut short" if needed > present else "damaged, or holds several arrays"
        raise ValueError(f"it is {fault}: shape {shape} needs {needed:,} bytes, not {present:,}")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
