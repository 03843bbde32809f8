"""The factors of a sparse matrix that is not a narrow band, and of one with a dense border."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from recovery._arrays.types import Array, Matrix
from recovery.solvers._native.algebra.linear import LIFTS, Factor


@dataclass(frozen=True, eq=False)
class SparseCholesky:
    """SuperLU's factors in a minimum-degree order. With no exchange of rows they are L and D·Lᵀ."""

    factors: Any

    @classmethod
    def of(cls, matrix: Matrix) -> "SparseCholesky":
        """Factorise, raising the diagonal as little as rounding requires."""
        from scipy.sparse.linalg import splu

        for lift in LIFTS if np.isfinite(matrix.data).all() else ():
            lifted = sparse.csc_array(matrix + sparse.diags_array(lift * matrix.diagonal()))
            try:
                factors = splu(lifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
            except RuntimeError:  # A pivot is exactly 0.
                continue
            if (factors.U.diagonal() > 0).all():
                return cls(factors)
        raise np.linalg.LinAlgError("the Newton matrix is not positive definite")

    def solve(self, b: Array) -> Array:
        """Solve for a vector, or for the columns of a matrix."""
        return self.factors.solve(b)


class Bordered:
    """The matrix [[H, F], [Fᵀ, E]] + UUᵀ, where H is factorised and F and U have few columns.

    With v = Uᵀz as further unknowns, U joins the border, and one small Schur complement serves.
    """

    def __init__(self, inner: Factor, last_columns: Array, U: Array) -> None:
        """`last_columns` holds F above E."""
        self._inner, self._extra = inner, U.shape[1]
        self._order = order = len(U) - last_columns.shape[1]
        self._border = np.hstack([last_columns[:order], U[:order]])
        self._solved = inner.solve(self._border)
        E = last_columns[order:]
        E = E + np.diag(LIFTS[0] * E.diagonal())
        corner = np.block([[E, U[order:]], [U[order:].T, -np.eye(self._extra)]])
        taken = self._border.T @ self._solved
        self._scale = (np.abs(corner.diagonal()) + np.abs(taken.diagonal())) ** -0.5
        schur = (corner - taken) * self._scale * self._scale[:, None]
        *self._schur, info = lapack.dgetrf(schur)
        if info or not np.isfinite(schur).all():
            raise np.linalg.LinAlgError("the Newton matrix is singular")

    def solve(self, b: Array) -> Array:
        """Solve for one vector. Digits cancel as U grows."""
        z = self._inner.solve(b[: self._order])
        rest = np.append(b[self._order :], np.zeros(self._extra)) - z @ self._border
        rest = self._scale * lapack.dgetrs(*self._schur, self._scale * rest)[0]
        return np.concatenate([z - self._solved @ rest, rest[: len(rest) - self._extra]])
