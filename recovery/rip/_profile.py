"""The facts about a matrix that several proofs share."""

import math
import sys
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from recovery._arrays import blocks
from recovery._arrays.inputs import as_matrix
from recovery._arrays.norms import column_norms
from recovery._arrays.types import Array, Matrix, MatrixLike
from recovery.models import Model
from recovery.models._block import model_for
from recovery.models._structure import structure_of

ROUNDING = 1e-12
"""Every proven bound is widened by this share, to cover floating-point error."""
TINY = sys.float_info.min


class Profile:
    """A matrix scaled to entries of at most 1, and the crowding of its columns.

    The crowding of column j, at order K, is the most that K − 1 other columns can take from it:
    the sum of its largest inner products or overlaps with them. It is tabulated for the orders
    K = b, 2b, …, where b is the model's block size, at least up to `needed`, and on to `wanted`
    for as long as it proves anything.
    """

    def __init__(self, A: Matrix, needed: int, wanted: int = 0, block: int = 1) -> None:
        self.scale = 2.0 ** int(np.clip(math.frexp(float(abs(A).max()))[1], -1020, 1023))
        self.given, self.A = A, _best_storage(blocks.entrywise(A, self._scaled))
        self.m, self.n = A.shape
        self._block, self._needed = block, needed // block
        self.orders = np.arange(block, max(needed, wanted) + 1, block)

    def _scaled(self, values: Array) -> Array:
        """Underflow must not make a zero, so `widen` allows for the tiny entry in its place."""
        scaled = values / self.scale
        if np.count_nonzero(scaled) < np.count_nonzero(values):
            scaled[(scaled == 0) & (values != 0)] = TINY
        return scaled

    @cached_property
    def pattern(self) -> Matrix:
        """1 where A is not zero."""
        return blocks.entrywise(self.A, lambda values: (values != 0).astype(float))

    @cached_property
    def degrees(self) -> Array:
        """The number of nonzeros in each column."""
        return np.asarray(self.pattern.sum(axis=0)).ravel()

    @cached_property
    def flat_value(self) -> float | None:
        """The modulus of the nonzeros, if they share one and every column has equally many."""
        values = np.abs(self.A.data if sparse.issparse(self.A) else self.A[self.A != 0])
        if np.ptp(self.degrees) or not len(values) or np.ptp(values) > 1e-15 * values.max():
            return None
        return float(values.max())

    @cached_property
    def lengths(self) -> Array:
        """The ℓ2 norm of each column."""
        return column_norms(self.A)

    @cached_property
    def correlations(self) -> Array:
        """The crowding by inner products of unit columns, with a row for each column."""
        unit = blocks.divide_columns(self.A, self.lengths)
        return self._crowding(unit, unit)

    @cached_property
    def shared_rows(self) -> Array:
        """The crowding by the share of a column's rows that others use too."""
        if self.flat_value and not np.iscomplexobj(self.A) and self.A.min() >= 0:
            return self.correlations
        return self._crowding(blocks.divide_columns(self.pattern, self.degrees), self.pattern)

    def overlaps(self, p: float) -> Array:
        """Return the crowding by the share of a column's Σ|A_ij|^p in rows that others use."""
        if self.flat_value or p == math.inf:
            return self.shared_rows
        unit = blocks.divide_columns(self.A, blocks.column_lp_norms(self.A, p))
        shares = blocks.entrywise(unit, lambda v: np.abs(v) ** p)
        # A power magnifies rounding p-fold.
        return self._crowding(shares, self.pattern) * (1 + 1e-15 * p)

    @cached_property
    def row_peaks(self) -> tuple[Array, Array, Array]:
        """The largest ℓ1 and ℓ2 norms of K entries in a row, and each row's ℓ1 norm at `needed`."""
        most, rows = int(self.orders[-1]), self.A.tocsr() if sparse.issparse(self.A) else self.A
        sums, squares, heights = np.zeros(most), np.zeros(most), []
        for _, sizes in blocks.row_blocks(rows):
            top = blocks.largest_in_rows(sizes, min(most, sizes.shape[1]))
            spread = np.minimum(np.arange(most), top.shape[1] - 1)
            sums = np.maximum(sums, top.cumsum(axis=1).max(axis=0)[spread])
            squares = np.maximum(squares, (top**2).cumsum(axis=1).max(axis=0)[spread])
            heights.append(top[:, : self._needed * self._block].sum(axis=1))
        return sums[self.orders - 1], np.sqrt(squares[self.orders - 1]), np.concatenate(heights)

    def _crowding(self, left: Matrix, right: Matrix) -> Array:
        width, block = len(self.orders), self._block
        sums = np.zeros((self.n, width))
        columns = np.arange(self.n)
        merge = sparse.csr_array((np.ones(self.n), (columns, columns // block)))
        for rows, G in blocks.gram_blocks(left, right):
            if block > 1:
                G = G @ merge
                sums[rows, 0] = blocks.take_out(G, rows // block)
            others = blocks.largest_in_rows(blocks.packed(G), width - 1)
            sums[rows, 1:width] = sums[rows, :1] + others.cumsum(axis=1)
            useful = int(np.searchsorted(sums[rows, :width].max(axis=0), 1.0))
            if max(useful, self._needed) < width:
                width = max(useful, self._needed)
                sums = sums[:, :width].copy()
        return sums * (1 + ROUNDING) + ROUNDING * (sums > 0)


def profile_for(A: MatrixLike, k: Any, model: Any) -> tuple[Profile, Model]:
    """Validate the arguments of a question about k-sparse or model-sparse vectors."""
    matrix = as_matrix(A)
    model = model_for(matrix.shape[1], k, model)
    structure = structure_of(model)
    return Profile(matrix, model.k, block=structure.size if structure else 1), model


def _best_storage(A: Matrix) -> Matrix:
    size = A.shape[0] * A.shape[1]
    if not sparse.issparse(A):
        return sparse.csc_array(A) if np.count_nonzero(A) < 0.05 * size else A
    if A.nnz >= 0.05 * size and size <= 2**25:
        return A.toarray()
    if not A.data.all():
        A = A.copy()
        A.eliminate_zeros()
    return A
