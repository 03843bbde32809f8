"""Products that skip the columns where x is zero."""

import numpy as np

from recovery._arrays.types import Array, Matrix

_FEW_ENTRIES = 2**17
"""With no more entries of A in a product, looking for zeros costs more than it saves."""


def image_of(A: Matrix, x: Array) -> Array:
    """Return Ax for a dense or CSC array."""
    if A.size > _FEW_ENTRIES and len(used := np.flatnonzero(x != 0)) < _share(A, 1) * len(x):
        return take_columns(A, used) @ x[used]
    return A @ x


def images_of(A: Matrix, X: Array) -> Array:
    """Return Ax for each row x of X, as rows in C order."""
    if A.size * len(X) > _FEW_ENTRIES:
        used = np.flatnonzero((X != 0).any(axis=0))
        if len(used) < _share(A, len(X)) * X.shape[1]:
            A, X = take_columns(A, used), X[:, used]
    return times(X, A.T)


def times(rows: Array, A: Matrix) -> Array:
    """Return rows·A in C order. On small arrays, `dot` takes half the time of `@`."""
    return rows.dot(A) if isinstance(A, np.ndarray) else np.ascontiguousarray((A.T @ rows.T).T)


def take_columns(A: Matrix, columns: Array) -> Matrix:
    """Return a copy of some columns, read in the order in which they lie in memory."""
    by_rows = isinstance(A, np.ndarray) and A.flags.c_contiguous
    return A.take(columns, axis=1) if by_rows else A[:, columns]


def _share(A: Matrix, signals: int) -> float:
    """Return the share of the columns that is as slow to copy as all are to multiply."""
    # From rows in C order, each entry that is picked brings in a whole line of the cache.
    by_rows = isinstance(A, np.ndarray) and A.flags.c_contiguous
    return min((0.04 if by_rows else 0.2) * signals**0.5, 0.5)
