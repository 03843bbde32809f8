"""A matrix, with the costly work that several questions about it can share."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from recovery._blocks import column_lp_norms
from recovery._inputs import as_matrix
from recovery._norms import scale_columns
from recovery._types import Array, Matrix
from recovery.rip._dependence import NullSpace

_MAX_ENTRIES, _MAX_FACTORISING = 2**24, 10**10
"""A singular value decomposition within these takes some seconds."""
_NEGLIGIBLE = 1e-12
"""A singular value below this share of the largest would bring more rounding than it is worth."""


class Subject:
    """The public functions take one in place of A, which is how a study keeps its work."""

    def __init__(self, A: Matrix) -> None:
        self.A = A
        self.m, self.n = A.shape
        self.found: dict[Any, Any] = {}
        """The results of searches, each of which depends on nothing but A and its key."""

    @classmethod
    def of(cls, A: Any) -> "Subject":
        """Validate a user's matrix."""
        return A if isinstance(A, cls) else cls(as_matrix(A))

    @cached_property
    def null_space(self) -> NullSpace:
        """The exact null space."""
        return NullSpace(self.A)

    @cached_property
    def rows(self) -> "RowSpace | None":
        """The span of the rows, unless A is too large to factorise."""
        return RowSpace(self.A) if self.n <= affordable_columns(self.m) else None


class RowSpace:
    """An orthonormal basis Q of the rows. It guides the searches; no proof rests on it."""

    def __init__(self, A: Matrix) -> None:
        self._factors = row_factors(A)
        balanced = scale_rows(A.toarray() if sparse.issparse(A) else A, self._factors)
        left, values, right = np.linalg.svd(balanced, full_matrices=False)
        kept = values > _NEGLIGIBLE * values[0]
        self.Q, self._inverse = right[kept], left[:, kept] / values[kept]
        self.rank = len(self.Q)
        self.single = self.Q.astype(np.complex64 if np.iscomplexobj(self.Q) else np.float32)

    def lift(self, G: Array) -> Array:
        """Return the H with AᴴH = QᴴG. It overflows only if A is near the end of the range."""
        with np.errstate(over="ignore", invalid="ignore"):
            return ((self._inverse @ G).T * self._factors).T

    def null_part(self, h: Array) -> Array:
        """Project a vector, or each row of a table, on the null space."""
        for _ in range(2):
            h = h - (h @ self.Q.T) @ self.Q.conj()
        return h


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
