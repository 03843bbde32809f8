"""Write an array at full precision, all at once or not at all."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np
from scipy import io, sparse

from matrices._checks import require_memory
from recovery._types import Matrix

SUFFIXES = (".csv", ".txt", ".npy", ".npz", ".mat", ".mtx")


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any long work, a path that cannot or must not be written."""
    if path.suffix.lower() not in SUFFIXES:
        raise ValueError(f"cannot write {path}: the name must end in {', '.join(SUFFIXES)}")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise ValueError(f"cannot write {path}: it is one of the inputs")
    if path.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise ValueError(f"cannot write {path}: permission denied")


def write_array(path: Path, array: Matrix, name: str) -> None:
    """Write in the format that the extension names; `name` labels it in .mat and .npz files."""
    suffix = path.suffix.lower()
    with replacing(path) as file:
        if suffix == ".mat":
            io.savemat(file, {name: array}, oned_as="column")
        elif suffix == ".mtx":
            table = array.reshape(-1, 1) if array.ndim == 1 else array
            io.mmwrite(file, table, symmetry="general", precision=17)
        elif suffix == ".npz" and sparse.issparse(array):
            sparse.save_npz(file, array)
        elif sparse.issparse(array):
            size = array.dtype.itemsize * array.shape[0] * array.shape[1]
            require_memory(size, f"a dense copy for {suffix} (.npz, .mat and .mtx stay sparse)")
            _write_dense(file, array.toarray(), suffix, name)
        else:
            _write_dense(file, array, suffix, name)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a temporary file that takes the place of `path` once it is complete."""
    target = path.resolve()  # Write through a symbolic link, not over it.
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        temporary.unlink(missing_ok=True)


def _write_dense(file: IO[bytes], array: Matrix, suffix: str, name: str) -> None:
    if suffix == ".npy":
        np.save(file, array)
    elif suffix == ".npz":
        np.savez(file, **{name: array})
    else:
        table = array.reshape(len(array), -1)
        cell = "%.17g%+.17gj" if np.iscomplexobj(table) else "%.17g"
        np.savetxt(file, table, fmt=[cell] * table.shape[1], delimiter=",")
