"""The bases and transforms that a flag can name."""

import math
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import matrices
from recovery import transforms
from recovery._arrays.inputs import as_matrix
from recovery._arrays.operators import MAX_DENSE_ENTRIES, require_small
from recovery._arrays.types import Matrix
from recovery.cli import _reading
from recovery.files._load import split_name


def basis(flags: Namespace, shape: tuple[int, ...]) -> Any:
    """Return the matrix that turns coefficients into x, if there is one."""
    if flags.basis is None:
        return None
    if flags.basis.lower() == "dct":
        return matrices.sampled_dct(np.ones(shape, bool)).H
    if is_wavelet(flags.basis):
        return matrices.wavelet_basis(shape, flags.basis.lower())
    return _from_file("basis", "dct", flags, math.prod(shape), axis=0)


def transform(flags: Namespace, shape: tuple[int, ...]) -> Any:
    """Return D, if there is one."""
    if flags.transform is None:
        return None
    named = {"tv": transforms.total_variation, "trend": transforms.differences}
    if make := named.get(flags.transform.lower()):
        return make(shape)  # type: ignore[operator]
    if is_wavelet(flags.transform):
        return transforms.wavelets(shape, flags.transform.lower())
    return _from_file("transform", "tv, trend", flags, math.prod(shape), axis=1)


def is_wavelet(name: str) -> bool:
    """Say whether PyWavelets knows the name."""
    import pywt

    return name.lower() in pywt.wavelist(kind="discrete")


def times(A: Matrix, synthesis: Any, explicit: bool) -> Any:
    """Return A times a basis. A large sparse A stays apart from a fast one, unless told not to."""
    if not isinstance(synthesis, LinearOperator):
        return A @ synthesis
    if sparse.issparse(A):
        if not explicit and math.prod(A.shape) > MAX_DENSE_ENTRIES:
            return aslinearoperator(A) @ synthesis
        require_small(*A.shape)
        A = A.toarray()
    return (synthesis.H @ A.conj().T).conj().T


def entries(D: Any) -> Matrix:
    """Return a transform as a dense or sparse array."""
    return D._entries() if isinstance(D, transforms.Transform) else D


def _from_file(flag: str, choices: str, flags: Namespace, n: int, axis: int) -> Matrix:
    text = getattr(flags, flag)
    if not split_name(text)[0].exists():
        raise ValueError(
            f"--{flag} takes {choices}, a wavelet such as haar or db4, or a file; "
            f"there is no file {text}"
        )
    usual = ("Psi", "basis") if flag == "basis" else ("D", "transform")
    matrix = as_matrix(_reading.read_array(Path(text), flags, usual, dense=False)[0], f"--{flag}")
    if matrix.shape[axis] != n:
        side = ("row", "column")[axis]
        raise ValueError(
            f"--{flag} needs a {side} for each of the {n} columns of A, "
            f"but {text} has shape {matrix.shape}"
        )
    return matrix
