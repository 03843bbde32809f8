"""Other libraries' operators: how to know one, how to call it, and the shapes that it works on."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from matrices._operator import FastOperator
from recovery._arrays.types import Array, MatrixLike

Shape = tuple[int, ...]


def is_operator(A: MatrixLike) -> bool:
    """Say whether `A` is known only through its products."""
    if type(A) is np.ndarray:
        return False
    return (hasattr(A, "matvec") and hasattr(A, "shape")) or _is_linop(A)


def shape_of(A: MatrixLike) -> tuple[int, int]:
    """Return the shape of an operator's matrix, for no product."""
    m, n = map(int, map(math.prod, axes_of(A)) if _is_linop(A) else A.shape)
    return m, n


def axes_of(A: MatrixLike) -> tuple[Shape, Shape]:
    """Return the shapes of an operator's output and input. They are empty if it names none."""
    if not is_operator(A):
        return (), ()
    names = ("oshape", "ishape") if _is_linop(A) else ("dimsd", "dims")
    names = ("_dimsd", "_dims") if type(A).__name__ == "FastOperator" else names
    found = (getattr(A, name, None) for name in names)
    rows, columns = (tuple(map(int, s)) if isinstance(s, (tuple, list)) else () for s in found)
    return rows, columns


def flattened(value: Any, axes: Shape, table: bool = False) -> Any:
    """Merge an array's axes into one if they are these. A table may have one more, at the end."""
    merged = _merged(value, axes, table) if len(axes) > 1 else None
    return value if merged is None else merged


def as_output(A: MatrixLike, value: Any, table: bool = False) -> Any:
    """Flatten an array in the shape of A's output, or pick A's samples from a full-size one."""
    source = getattr(A, "given", A) if is_operator(A) else None  # It may have been probed.
    if isinstance(source, FastOperator) and source._full is not None:
        shape, rows = source._full
        merged = _merged(value, shape, table)
        # With a row for each sample, a matrix is a table of right-hand sides.
        if merged is not None and not (table and np.shape(value)[:-1] == (len(rows),)):
            return merged[rows]
    return flattened(value, axes_of(A)[0], table)


def _merged(value: Any, axes: Shape, table: bool) -> Array | None:
    try:
        array = value.toarray() if sparse.issparse(value) else np.asanyarray(value)
    except ValueError:  # The check of the argument gives the cause.
        return None
    if array.shape[: len(axes)] != axes or array.ndim > len(axes) + table:
        return None
    array = np.asarray(array) if isinstance(array, np.matrix) else array
    return array.reshape(math.prod(axes), *array.shape[len(axes) :])


def on_vectors(A: MatrixLike) -> Any:
    """Return a SciPy operator."""
    from scipy.sparse.linalg import LinearOperator, aslinearoperator

    if not _is_linop(A):
        return aslinearoperator(A)
    # A Linop has no dtype. Its first product shows whether it is complex.
    return LinearOperator(shape_of(A), partial(_apply, A), lambda v: _apply(A.H, v), dtype=float)


def is_surely_linear(A: MatrixLike) -> bool:
    """Say whether an operator's kind, or its own word, makes it linear over the complex numbers."""
    kinds = ("MatrixLinearOperator", "FastOperator")
    return type(A).__name__ in kinds or bool(getattr(A, "clinear", False))


def _is_linop(A: MatrixLike) -> bool:
    """Know sigpy's interface. Its `H` is left alone, as that builds the adjoint."""
    return all(hasattr(A, name) for name in ("ishape", "oshape", "apply"))


def _apply(A: Any, v: Array) -> Array:
    """Given a real array, sigpy's FFT drops to single precision, and its stacks drop a part."""
    output = np.ravel(A.apply(v.astype(np.result_type(v.dtype, 1j)).reshape(A.ishape)))
    return output if np.iscomplexobj(v) or output.imag.any() else output.real
