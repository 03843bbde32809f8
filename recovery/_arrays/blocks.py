"""Work on dense and sparse matrices alike, a block at a time."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from recovery._arrays.norms import lp_norms
from recovery._arrays.types import Array, Matrix

BLOCK_ENTRIES = 2**21


def entrywise(A: Matrix, function: Callable[[Array], Array]) -> Matrix:
    """Apply a function that keeps 0 at 0."""
    if sparse.issparse(A):
        return type(A)((function(A.data), A.indices, A.indptr), shape=A.shape)
    return function(A)


def divide_columns(A: Matrix, sizes: Array) -> Matrix:
    """Divide each column of a dense or CSC array by its size, leaving zero columns as they are."""
    sizes = np.where(sizes > 0, sizes, 1.0)
    divisors = sizes.repeat(np.diff(A.indptr)) if sparse.issparse(A) else sizes
    return entrywise(A, lambda values: values / divisors)


def column_lp_norms(A: Matrix, p: float) -> Array:
    """Return the ℓp norm of each column of a dense or CSC array."""
    return np.concatenate([lp_norms(sizes, p) for _, sizes in row_blocks(A.T)])


def row_blocks(M: Matrix) -> Iterator[tuple[Array, Array]]:
    """Yield row numbers and the moduli in those rows of a dense or CSR array, as `packed` does."""
    for rows in _slices(M.shape[0], np.diff(M.indptr).max() if sparse.issparse(M) else M.shape[1]):
        yield np.arange(rows.start, rows.stop), packed(entrywise(M[rows], np.abs))


def gram_blocks(left: Matrix, right: Matrix) -> Iterator[tuple[Array, Matrix]]:
    """Yield row numbers and those rows of |leftᴴ·right|, dense or CSR, with a zero diagonal."""
    transpose, width = left.T, right.shape[1]
    if sparse.issparse(right):
        right = right.tocsr()
        fill = entrywise(transpose, np.ones_like).real @ np.diff(right.indptr)
        width = min(width, int(fill.max()))
    for part in _slices(transpose.shape[0], width):
        rows = np.arange(part.start, part.stop)
        G = entrywise(entrywise(transpose[part], np.conj) @ right, np.abs)
        take_out(G, rows)
        yield rows, G


def take_out(G: Matrix, columns: Array) -> Array:
    """Set entry columns[i] of each row i to zero, and return what stood there."""
    if sparse.issparse(G):
        places = np.flatnonzero(G.indices == columns.repeat(np.diff(G.indptr)))
        values = np.zeros(len(columns))
        values[np.searchsorted(G.indptr, places, side="right") - 1] = G.data[places]
        G.data[places] = 0
        return values
    values = G[np.arange(len(columns)), columns]
    G[np.arange(len(columns)), columns] = 0
    return values


def packed(G: Matrix) -> Array:
    """Return a dense array with the same nonzeros in each row, though not in the same places."""
    if not sparse.issparse(G):
        return G
    lengths = np.diff(G.indptr)
    table = np.zeros((len(lengths), max(lengths.max(), 1)))
    table[np.arange(table.shape[1]) < lengths[:, None]] = G.data
    return table


def largest_in_rows(table: Array, count: int) -> Array:
    """Return each row's largest entries in decreasing order, padded with zeros."""
    spare = table.shape[1] - count
    # Where most entries tie, a partition is several times slower than a sort.
    if spare > 0 and 2 * len(np.unique(table[:1])) > table.shape[1]:
        table = np.partition(table, spare - 1, axis=1)[:, spare:]
    top = np.sort(table, axis=1)[:, ::-1][:, :count]
    return np.pad(top, ((0, 0), (0, count - top.shape[1])))


def gather(A: Matrix, supports: Array) -> Array:
    """Return W with W[s, j] the column supports[s, j] of A, without rows that all of them miss."""
    columns, places = np.unique(supports, return_inverse=True)
    part = A[:, columns]
    if sparse.issparse(part):
        touched, rows = np.unique(part.indices, return_inverse=True)
        shape = max(len(touched), 1), len(columns)
        part = sparse.csc_array((part.data, rows, part.indptr), shape=shape).toarray()
    return np.ascontiguousarray(part.T)[places.reshape(supports.shape)]


def _slices(count: int, width: int) -> Iterator[slice]:
    step = max(BLOCK_ENTRIES // max(int(width), 1), 1)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))
