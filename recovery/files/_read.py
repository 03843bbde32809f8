"""Read the arrays in a file, and choose among them."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy import io, sparse

from recovery._types import Matrix
from recovery.files._text import read_table

UNNAMED = ""
"""The name of the array in a format that holds just one."""


def read_arrays(path: Path, no_labels: bool = False) -> dict[str, Matrix]:
    """Return the numeric arrays in a file, by name. Any fault is a ValueError naming the file."""
    try:
        with path.open("rb") as file:
            head = file.read(128)
        reader = _reader(head, path.suffix.lower())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            arrays = {UNNAMED: read_table(path, no_labels)} if reader is None else reader(path)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from error
    except Exception as error:  # On a damaged file, the libraries' parsers raise almost anything.
        raise ValueError(f"cannot read {path}: {error or type(error).__name__}") from error
    numeric = {name: array for name, array in arrays.items() if array.dtype.kind in "biufc"}
    if not numeric:
        raise ValueError(f"cannot read {path}: it holds no array of numbers")
    return numeric


def choose(arrays: dict[str, Matrix], path: Path, usual: Sequence[str]) -> str:
    """Return the name of the only array, or of the only one with a usual name."""
    names = list(arrays) if len(arrays) == 1 else [name for name in usual if name in arrays]
    if len(names) == 1:
        return names[0]
    found = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
    raise ValueError(f"{path} must hold one array named {' or '.join(usual)}, but holds: {found}")


def _reader(head: bytes, suffix: str) -> Callable[[Path], dict[str, Matrix]] | None:
    if head.startswith(b"MATLAB 7.3"):
        raise ValueError("MATLAB's v7.3 format is not supported; save it with the option -v7")
    if head.startswith(b"# Created by Octave"):
        raise ValueError("Octave's text format is not supported; save it with the option -v7")
    if head.startswith(b"\x93NUMPY"):
        return lambda path: {UNNAMED: np.load(path, allow_pickle=False)}
    if head.startswith(b"PK"):
        return _read_npz
    if head.startswith(b"MATLAB") or suffix == ".mat":
        return _read_mat
    if b"%%matrixmarket" in head.lower() or suffix == ".mtx":
        return _read_matrix_market
    if suffix in (".npy", ".npz"):
        raise ValueError(f"it is not a {suffix} file")
    return None


def _read_npz(path: Path) -> dict[str, Matrix]:
    with np.load(path, allow_pickle=False) as archive:
        if not {"format", "shape", "data"} <= set(archive.files):
            members = {name: archive[name] for name in archive.files}
            return {name: item for name, item in members.items() if isinstance(item, np.ndarray)}
    return {UNNAMED: _checked(sparse.load_npz(path))}


def _read_mat(path: Path) -> dict[str, Matrix]:
    with path.open("rb") as file:
        content = io.loadmat(file)
    return {name: _checked(item) for name, item in content.items() if not name.startswith("__")}


def _read_matrix_market(path: Path) -> dict[str, Matrix]:
    return {UNNAMED: io.mmread(path)}


def _checked(array: Matrix) -> Matrix:
    """Refuse sparse indices that point outside the matrix, which compiled code would follow."""
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)
    return array
