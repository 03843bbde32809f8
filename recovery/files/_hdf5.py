"""MATLAB's format v7.3, which is HDF5 with the axes in reverse order."""

from functools import partial
from typing import IO, Any

import h5py
import numpy as np
from scipy import sparse

from recovery._types import Array, Matrix
from recovery.files._reading import Reading, Variable

_INTEGERS = {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_NUMERIC = {"double", "single", "logical", *_INTEGERS}


def list_variables(file: IO[bytes], reading: Reading) -> dict[str, Variable]:
    """Describe the numeric variables."""
    root, variables = h5py.File(file, "r"), {}
    for name in root:
        item = _member(root, name)
        kind = item.attrs.get("MATLAB_class", b"")
        if (kind.decode() if isinstance(kind, bytes) else kind) not in _NUMERIC:
            continue
        if "MATLAB_sparse" in item.attrs:
            shape = int(item.attrs["MATLAB_sparse"]), len(_member(item, "jc")) - 1
            variables[name] = Variable(shape, partial(_read_sparse, item, shape, reading))
        elif item.attrs.get("MATLAB_empty"):
            # In place of the entries, an empty array stores its shape.
            variables[name] = Variable(None, partial(_read_empty, item, reading))
        else:
            variables[name] = Variable(item.shape[::-1], partial(_read_dense, item, reading))
    return variables


def _member(group: Any, name: str) -> Any:
    """Refuse whatever would be fetched from another file."""
    if isinstance(group.get(name, getlink=True), h5py.HardLink):
        item = group[name]
        if not (isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)):
            return item
    raise ValueError(f"{name} is missing, or is a link to other data")


def _read_dense(dataset: Any, reading: Reading) -> Array:
    reading.allow(dataset.shape[::-1])
    reading.allow(dataset.chunks or ())
    dtype = dataset.dtype
    parts = [dtype["real"], dtype["imag"]] if dtype.names else [dtype]
    if dtype.itemsize > 16 or any(part.kind not in "biufc" for part in parts):
        raise ValueError(f"it holds entries of type {dtype}, not numbers")
    array = dataset[()]
    return (array["real"] + 1j * array["imag"] if dtype.names else array).T


def _read_empty(dataset: Any, reading: Reading) -> Array:
    shape = _read_dense(dataset, reading).ravel().tolist()
    reading.allow(shape)
    return np.zeros(0).reshape(shape)


def _read_sparse(group: Any, shape: tuple[int, int], reading: Reading) -> Matrix:
    reading.allow(shape, 0)
    values, rows, starts = (
        _read_dense(_member(group, name), reading).ravel() if name in group else np.zeros(0)
        for name in ("data", "ir", "jc")
    )
    return sparse.csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)
