"""A as a real matrix whose columns are sorted by group, held as entries or as an operator.

A complex number becomes two real coordinates. `width` is 2 if that applies to x, and otherwise 1.
"""

from functools import cached_property, partial
from itertools import pairwise
from operator import matmul

import numpy as np
from scipy import sparse

from recovery._arrays import tally
from recovery._arrays.norms import column_norms, scale_columns
from recovery._arrays.operators import MAX_DENSE_ENTRIES, Operator
from recovery._arrays.sparse_signals import image_of
from recovery._arrays.types import Array, Matrix
from recovery.solvers._control.threads import share_out, sparse_workers

_SHARED_NONZEROS = 2**19


class TooLarge(Exception):
    """A method would need more memory, or more time for one step, than it is allowed."""


class Entries:
    """A dense or a sparse matrix."""

    def __init__(self, A: Matrix, order: Array | slice, is_complex: bool, width: int) -> None:
        matrix = A if isinstance(order, slice) else A[:, order]
        self.matrix = _as_real(matrix, width) if is_complex else matrix
        self._transpose = self.matrix.T
        self.is_sparse = sparse.issparse(A)
        self._slices: list[Matrix] = []

    def apply(self, x: Array) -> Array:
        """Return the product with a vector."""
        tally.add()
        return image_of(self.matrix, x)

    def correlate(self, dual: Array) -> Array:
        """The same for the transpose."""
        tally.add()
        workers = sparse_workers()
        if workers == 1 or not self.is_sparse or self.matrix.nnz < _SHARED_NONZEROS:
            return self._transpose @ dual
        if len(self._slices) != workers:
            self._slices = _row_slices(self._transpose, workers)
        return np.concatenate(share_out([partial(matmul, part, dual) for part in self._slices]))

    def take(self, coordinates: Array) -> Matrix:
        """Return some columns: dense, unless they are sparse enough to gain by it, or many."""
        return as_worthwhile(self.matrix[:, coordinates])

    def row_norms(self, scale: Array) -> Array:
        """Return the ℓ2 norm of each row, after the columns are scaled."""
        if self.is_sparse:
            squares = scale_columns(self.matrix, scale).data ** 2
            return np.sqrt(np.bincount(self.matrix.indices, squares, self.matrix.shape[0]))
        m, n = self.matrix.shape
        chunk = max(2**20 // n, 1)
        rows = (self.matrix[i : i + chunk] * scale for i in range(0, m, chunk))
        return np.concatenate([column_norms(part.T) for part in rows])


class Products:
    """An operator. Each column that is taken costs a product, so it is kept."""

    def __init__(self, A: Operator, order: Array | slice, is_complex: bool, width: int) -> None:
        self._A, self._order, self._is_complex, self._width = A, order, is_complex, width
        self._columns: dict[int, Array] = {}

    def apply(self, x: Array) -> Array:
        """Return the product with a vector, which may be overwritten."""
        values = x.view(complex) if self._width == 2 else x
        if not isinstance(self._order, slice):
            values = values[self._places]
        return self._as_real(self._A.matvec(values, spare=True))

    def correlate(self, dual: Array) -> Array:
        """Return the product with the transpose, which lasts until the next product."""
        dual = dual.view(complex) if self._is_complex else dual
        values = self._A.rmatvec(dual, borrow=True)[self._order]
        return values.view(float) if self._width == 2 else values.real

    def take(self, coordinates: Array) -> Array:
        """Return some columns."""
        m, n = self._A.shape
        rows = 2 * m if self._is_complex else m
        if rows * len(coordinates) > MAX_DENSE_ENTRIES:
            raise TooLarge(f"it needs {len(coordinates):,} columns of the operator as an array")
        known = self._columns
        if rows * len(known) > MAX_DENSE_ENTRIES:
            known = self._columns = {}
        block = np.empty((len(coordinates), rows))
        indices = np.arange(n)[self._order][coordinates // self._width]
        for place, (j, imaginary) in enumerate(
            zip(indices, coordinates % self._width, strict=True)
        ):
            if j not in known:
                known[j] = self._A.column(j)
            block[place] = self._as_real(1j * known[j] if imaginary else known[j])
        return block.T

    def row_norms(self, scale: Array) -> Array:
        """Estimate the ℓ2 norm of each row, up to a common factor and without the scale."""
        return self._A.row_norms.repeat(2 if self._is_complex else 1)

    @cached_property
    def _places(self) -> Array:
        return np.argsort(np.arange(self._A.shape[1])[self._order])

    def _as_real(self, image: Array) -> Array:
        return image.astype(complex, copy=False).view(float) if self._is_complex else image


def as_worthwhile(block: Matrix) -> Matrix:
    """Make a block dense, unless it is sparse enough to gain by it, or large."""
    entries = block.shape[0] * block.shape[1]
    if sparse.issparse(block) and 20 * block.nnz > entries <= MAX_DENSE_ENTRIES:
        return block.toarray()
    return block


def _row_slices(M: Matrix, count: int) -> list[Matrix]:
    """Cut a CSR array into runs of rows that have about equally many entries."""
    cuts = np.searchsorted(M.indptr, np.arange(1, count) * M.nnz / count)
    slices = []
    for first, last in pairwise([0, *cuts, M.shape[0]]):
        entries = slice(M.indptr[first], M.indptr[last])
        data = M.data[entries], M.indices[entries], M.indptr[first : last + 1] - entries.start
        slices.append(sparse.csr_array(data, shape=(last - first, M.shape[1])))
    return slices


def _as_real(A: Matrix, width: int) -> Matrix:
    """Replace each entry a + ib by [[a, −b], [b, a]], or by its first column for a real x."""
    same = np.eye(2)[:, :width]
    turn = np.array([[0.0, -1.0], [1.0, 0.0]])[:, :width]
    if sparse.issparse(A):
        real = sparse.kron(A.real, same, "csc") + sparse.kron(A.imag, turn, "csc")
        return sparse.csc_array(real)
    m, n = A.shape
    blocks = np.empty((m, 2, n, width))
    blocks[:, 0, :, 0], blocks[:, 1, :, 0] = A.real, A.imag
    if width == 2:
        blocks[:, 0, :, 1], blocks[:, 1, :, 1] = -A.imag, A.real
    return blocks.reshape(2 * m, width * n)
