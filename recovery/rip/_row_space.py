"""A basis of the rows of a matrix, whatever the units of its rows and columns."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from recovery._arrays.blocks import column_lp_norms
from recovery._arrays.norms import lp_norms, scale_columns
from recovery._arrays.types import Array, Matrix
from recovery.rip._parallel import closest_pair

_MAX_ENTRIES, _MAX_FACTORISING = 2**24, 10**10
"""A singular value decomposition within these takes some seconds."""
_NEGLIGIBLE = 1e-12
"""A singular value below this share of the largest would bring more rounding than it is worth."""
UNEVEN = 2**10
"""Rows or columns that differ in size by less than this are in the same units."""


class RowSpace:
    """An orthonormal basis Q of the rows. It guides the searches; no proof rests on it."""

    def __init__(self, A: Matrix) -> None:
        A = A.toarray() if sparse.issparse(A) else A
        best, sizes = _balanced(A, np.ones(A.shape[1])), row_factors(A.T)
        # Either order of balancing can hide a part of the rank, where A has zeros.
        if len(best.right) < min(A.shape) and sizes.max() >= UNEVEN * sizes.min():
            best = max(best, _balanced(A, sizes), key=lambda found: len(found.right))
        self._factors, self.columns, self._inverse, self._right = best
        self.Q, self.rank = best.right, len(best.right)
        if self.rank == A.shape[1]:
            self.Q, self._inverse = np.eye(self.rank, dtype=A.dtype), best.inverse @ best.right
            with np.errstate(over="ignore", invalid="ignore"):
                self._inverse = self._inverse * self.columns
        elif (self.columns != 1).any():
            self._undo_column_factors()
        self.single = self.Q.astype(np.complex64 if np.iscomplexobj(self.Q) else np.float32)

    def _undo_column_factors(self) -> None:
        """Householder's QR keeps the digits of small rows, if they come last and it pivots."""
        order, least = np.argsort(self.columns, kind="stable"), self.columns.min()
        graded = (self._right * (least / self.columns)).conj().T
        basis, R, pivots = linalg.qr(graded[order], mode="economic", pivoting=True)
        self.Q = np.ascontiguousarray(basis[np.argsort(order)].conj().T)
        R[np.diag_indices_from(R)] += np.diag(R) == 0
        inverse = linalg.solve_triangular(R, self._inverse[:, pivots].T, trans="T").T
        with np.errstate(over="ignore", invalid="ignore"):
            self._inverse = inverse * least

    @cached_property
    def pair_difference(self) -> Array:
        """The difference of Q's two most nearly parallel columns, which a search may miss."""
        pair, h = closest_pair(self.Q), np.zeros(self.Q.shape[1], self.Q.dtype)
        h[pair.columns] = pair.weights
        return h

    def null_basis(self) -> Array:
        """Return null vectors of length 1, as columns, that span the null space."""
        basis = np.linalg.qr(self._right.conj().T, "complete")[0][:, self.rank :]
        # Undoing the balance would magnify the rounding where an entry should be zero.
        basis = basis * (np.abs(basis) > 1e-14) * (self.columns / self.columns.max())[:, None]
        return basis / np.maximum(lp_norms(basis, 2, axis=0), 1e-300)

    def lift(self, G: Array) -> Array:
        """Return the H with AᴴH = QᴴG. It overflows only if A is near the end of the range."""
        with np.errstate(over="ignore", invalid="ignore"):
            return ((self._inverse @ G).T * self._factors).T

    def null_part(self, h: Array) -> Array:
        """Project a vector, or each row of a table, on the null space."""
        for _ in range(2):
            h = h - (h @ self.Q.T) @ self.Q.conj()
        return h


class _Factors(NamedTuple):
    """diag(rows)·A·diag(columns) = U·S·right, and `inverse` is U·S⁻¹."""

    rows: Array
    columns: Array
    inverse: Array
    right: Array


def _balanced(A: Array, columns: Array) -> _Factors:
    """Scale the columns as given, then the rows, and the columns again if they are still uneven."""
    rows = row_factors(A * columns)
    used = rows[A.any(axis=1)]
    if len(used) and used.max() < UNEVEN * used.min():
        # Where rows are dependent, equal factors give the shortest H, and so the least c2.
        rows = np.full(len(rows), used.min())
    balanced = scale_rows(A * columns, rows)
    sizes = row_factors(balanced.T)
    if sizes.max() >= UNEVEN and (np.log2(columns) + np.log2(sizes)).max() < 1020:
        balanced, columns = balanced * sizes, columns * sizes
    left, values, right = np.linalg.svd(balanced, full_matrices=False)
    kept = values > _NEGLIGIBLE * values[0]
    return _Factors(rows, columns, left[:, kept] / values[kept], right[kept])


def affordable_columns(m: int) -> int:
    """Return the most columns of height m that can be factorised."""
    by_work = max(_MAX_FACTORISING // m**2, min(int((_MAX_FACTORISING / m) ** 0.5), m))
    return min(_MAX_ENTRIES // m, by_work)


def row_factors(A: Matrix) -> Array:
    """Return the powers of 2 that bring the largest entry of each row to about 1."""
    peaks = column_lp_norms(A.T.tocsc() if sparse.issparse(A) else A.T, np.inf)
    return np.ldexp(1.0, -np.frexp(peaks)[1].clip(-1020, 1020))


def scale_rows(A: Matrix, factors: Array) -> Matrix:
    """Return diag(factors)·A for a dense or CSC array."""
    return scale_columns(A.T, factors).T
