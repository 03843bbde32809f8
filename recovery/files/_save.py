"""Write arrays at full precision, in the format that the extension names."""

import gzip
import os
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from operator import gt
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import io, sparse

from matrices._checks import require_memory
from recovery._arrays.foreign import is_operator
from recovery._arrays.inputs import as_numbers, require_finite
from recovery._arrays.operators import make_explicit
from recovery._arrays.types import Array, Matrix
from recovery.files._output import replacing
from recovery.files._reading import SHEET_SHAPE
from recovery.files._text import spell

SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}
_NAMED = (".mat", ".npz", ".xlsx")
SUFFIXES = (*SEPARATORS, ".npy", ".mtx", *_NAMED, *(f"{s}.gz" for s in (*SEPARATORS, ".mtx")))


def save(path: str | os.PathLike[str], array: Any, name: str | None = None) -> None:
    """Write an array so that `load` gives back the same numbers. It appears whole or not at all.

    Parameters
    ----------
    path : str or path
        Its extension chooses the format: .csv, .tsv, .txt or .mtx, each also with .gz; or .npy,
        .npz, .mat or .xlsx. A sparse matrix stays sparse in .mtx, .npz and .mat.
    array : array, sparse array, operator, or a dict of them by name
        Only .mat, .npz and .xlsx hold several. Formats without vectors store one as a column.
    name : str, optional
        Its name in those three formats: by default "x" for a vector, and otherwise "A".

    Raises
    ------
    ValueError
        If the path cannot be written, or the format cannot hold the data.
    """
    path = Path(path)
    check_output(path)
    suffix = suffix_of(path).removesuffix(".gz")
    if isinstance(array, Mapping):
        if name is not None or not array:
            raise ValueError("a dict must hold some arrays, and takes no further name")
        arrays = {key: _as_array(item, key) for key, item in array.items()}
    else:
        single = _as_array(array, name or "array")
        arrays = {name or ("x" if single.ndim == 1 else "A"): single}
    for item in arrays.values():
        check_shape(path, item.shape)
    try:
        if len(arrays) > 1 and suffix not in _NAMED:
            raise ValueError(f"only {', '.join(_NAMED)} hold several arrays")
        with replacing(path) as file:
            if path.suffix.lower() != ".gz":
                _write(file, arrays, suffix)
                return
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                _write(packed, arrays, suffix)
    except (ValueError, io.matlab.MatWriteError) as error:
        cause = str(error).removeprefix(f"cannot write {path}: ")
        raise ValueError(f"cannot write {path}: {cause}") from error


def check_output(path: Path, inputs: Iterable[Path] = (), kinds: Sequence[str] = SUFFIXES) -> None:
    """Refuse, before any long work, a path that cannot or must not be written."""
    if suffix_of(path) not in kinds:
        raise ValueError(f"cannot write {path}: the name must end in {', '.join(kinds)}")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise ValueError(f"cannot write {path}: it is one of the inputs")
    if path.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise ValueError(f"cannot write {path}: permission denied")


def check_shape(path: Path, shape: tuple[int, ...]) -> None:
    """Refuse an array that the format has no room for."""
    if suffix_of(path) == ".xlsx" and any(map(gt, shape, SHEET_SHAPE)):
        rows, columns = SHEET_SHAPE
        raise ValueError(
            f"cannot write {path}: a sheet holds {rows:,} x {columns:,} cells, not shape {shape}"
        )


def holds_several(path: Path) -> bool:
    """Say whether the format holds several arrays, by name."""
    return suffix_of(path) in _NAMED


def suffix_of(path: Path) -> str:
    """Return the extension in lower case, with any .gz."""
    return "".join(path.suffixes[-2 if path.suffix.lower() == ".gz" else -1 :]).lower()


def _as_array(value: Any, name: Any) -> Matrix:
    # MATLAB's rule. Its writer would drop some other names without an error.
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII):
        raise ValueError(f"a name must be a letter, then letters, digits or _; got {name!r:.80}")
    if sparse.issparse(value) and value.ndim == 2:
        return sparse.csc_array(value.astype(np.result_type(value.dtype, float)))
    return as_numbers(make_explicit(value) if is_operator(value) else value, name)


def _write(file: Any, arrays: dict[str, Matrix], suffix: str) -> None:
    name, array = next(iter(arrays.items()))
    if suffix == ".mat":
        io.savemat(file, arrays, oned_as="column")
    elif suffix == ".npy":
        np.save(file, _dense(array))
    elif suffix == ".npz":
        _write_npz(file, arrays)
    elif suffix == ".mtx":
        io.mmwrite(file, _table(array, name), symmetry="general", precision=17)
    elif suffix == ".xlsx":
        from recovery.files._tables import _excel

        _excel.write(file, {key: _dense(_table(item, key)) for key, item in arrays.items()})
    else:
        for row in _dense(_table(array, name)):
            file.write(f"{SEPARATORS[suffix].join(spell(row))}\n".encode())


def _write_npz(file: IO[bytes], arrays: dict[str, Matrix]) -> None:
    if any(map(sparse.issparse, arrays.values())):
        if len(arrays) > 1:
            raise ValueError("a sparse matrix needs a .npz file to itself; use .mat")
        sparse.save_npz(file, *arrays.values())
        return
    # np.savez would take a name such as "file" for one of its own arguments.
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array)


def _table(array: Matrix, name: str) -> Matrix:
    if array.ndim > 2 or 0 in array.shape:
        raise ValueError(f"this format cannot hold shape {array.shape}; use .npy or .mat")
    table = array if array.ndim == 2 else array.reshape(-1, 1)
    require_finite(table, name)
    return table


def _dense(array: Matrix) -> Array:
    if not sparse.issparse(array):
        return array
    size = array.dtype.itemsize * array.shape[0] * array.shape[1]
    require_memory(size, "a dense copy (.npz, .mat and .mtx stay sparse)")
    return array.toarray()
