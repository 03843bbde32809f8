"""A and y as the decoders see them: with columns of length 1, and ‖y‖₂ = 1."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse

from recovery._arrays import aligning, inputs
from recovery._arrays.foreign import is_operator
from recovery._arrays.norms import column_norms, lp_norm
from recovery._arrays.operators import MAX_DENSE_ENTRIES, Operator, as_linear
from recovery._arrays.types import Array, Matrix, MatrixLike

_DIRECT_WORK = 3 * 10**8


class System:
    """Scaling the columns keeps a greedy choice from favouring the long ones."""

    def __init__(
        self, A: MatrixLike, y: Any, store: Callable[[MatrixLike], Matrix] | None = None
    ) -> None:
        """`store` gives the entries of A, to a decoder that needs them at any size."""
        self.started = time.perf_counter()
        y = inputs.as_vector(aligning.like_rows(A, y), "y")
        A = as_linear(A, y) if is_operator(A) else A
        self.matrix_free = not store and is_operator(A) and math.prod(A.shape) > MAX_DENSE_ENTRIES
        self.A: Any = Operator(A) if self.matrix_free else (store or inputs.as_matrix)(A)
        self.m, self.n = map(int, self.A.shape)
        inputs.require_fit(self.A.shape, y)
        self.unit = lp_norm(y, 2) or 1.0
        self.y = (y / self.unit).astype(np.result_type(y.dtype, self.A.dtype))
        lengths = self.A.column_norms if self.matrix_free else column_norms(self.A)
        self.lengths = np.where(lengths > 0, lengths, lengths.max() or 1.0)

    def apply(self, x: Array) -> Array:
        """Return Ax."""
        return self.A @ (x / self.lengths)

    def correlate(self, r: Array) -> Array:
        """Return Aᴴr."""
        product = self.A.rmatvec(r) if self.matrix_free else (r.conj() @ self.A).conj()
        return product / self.lengths

    def residual(self, x: Array) -> Array:
        """Return y − Ax."""
        return self.y - self.apply(x)

    def column(self, j: int) -> Array:
        """Return one column."""
        if self.matrix_free:
            return self.apply(np.eye(1, self.n, j, self.y.dtype)[0])
        return self._dense(np.array([j]))[:, 0]

    def fit(self, support: Array, start: Array) -> Array:
        """Return the least-squares solution that is zero off the support."""
        from scipy.sparse.linalg import LinearOperator, lsmr

        def spread(z: Array) -> Array:
            x = np.zeros(self.n, self.y.dtype)
            x[support] = z
            return x

        if not self.matrix_free and self.m * len(support) ** 2 <= _DIRECT_WORK:
            block = self._dense(support)
            return spread(linalg.lstsq(block, self.y, 1e-12, lapack_driver="gelsy")[0])
        if self.matrix_free:
            part = LinearOperator(
                (self.m, len(support)),
                lambda z: self.apply(spread(z)),
                lambda r: self.correlate(r)[support],
                dtype=self.y.dtype,
            )
        else:
            part = self.A[:, support] / self.lengths[support]
        return spread(lsmr(part, self.y, atol=1e-14, btol=1e-14, maxiter=200, x0=start[support])[0])

    def _dense(self, support: Array) -> Array:
        block = self.A[:, support]
        return (block.toarray() if sparse.issparse(block) else block) / self.lengths[support]
