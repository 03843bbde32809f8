"""A and y as the decoders see them: with columns of length 1, and ‖y‖₂ = 1."""

import math
import time
from typing import Any

import numpy as np
from scipy import linalg, sparse

from recovery import _inputs
from recovery._norms import column_norms, lp_norm
from recovery._operators import as_operator, is_operator
from recovery._types import Array, MatrixLike

_EXPLICIT_ENTRIES = 2**24
_DIRECT_WORK = 3 * 10**8
_PROBES = 64


class System:
    """Scaling the columns keeps a greedy choice from favouring the long ones."""

    def __init__(self, A: MatrixLike, y: Any) -> None:
        self.started = time.perf_counter()
        self.matrix_free = is_operator(A) and math.prod(map(int, A.shape)) > _EXPLICIT_ENTRIES
        self.A = as_operator(A) if self.matrix_free else _inputs.as_matrix(A)
        self.m, self.n = self.A.shape
        y = _inputs.as_vector(y, "y")
        _inputs.require_fit(self.A.shape, y)
        self.unit = lp_norm(y, 2) or 1.0
        self.y = (y / self.unit).astype(np.result_type(y.dtype, self.A.dtype))
        lengths = _estimate_lengths(self.A) if self.matrix_free else column_norms(self.A)
        self.lengths = np.where(lengths > 0, lengths, lengths.max() or 1.0)

    def apply(self, x: Array) -> Array:
        """Return Ax."""
        return self._linear(self.A.__matmul__, x / self.lengths)

    def correlate(self, r: Array) -> Array:
        """Return Aᴴr."""
        product = (
            self._linear(self.A.rmatvec, r) if self.matrix_free else (r.conj() @ self.A).conj()
        )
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

    def _linear(self, product: Any, v: Array) -> Array:
        """A real operator may drop an imaginary part, so it gets each part separately."""
        if np.iscomplexobj(v) and np.dtype(self.A.dtype).kind != "c":
            return product(v.real) + 1j * product(v.imag)
        return product(v)


def _estimate_lengths(operator: Any) -> Array:
    """Estimate the column norms from E|⟨a_j, g⟩|² = ‖a_j‖₂², for random signs g."""
    rng, squares = np.random.default_rng(0), np.zeros(operator.shape[1])
    for _ in range(_PROBES):
        squares += np.abs(operator.rmatvec(rng.choice([-1.0, 1.0], operator.shape[0]))) ** 2
    # A spread that sampling alone explains would only add noise to equal columns.
    if squares.std() <= 1.2 * math.sqrt(2 / _PROBES) * squares.mean():
        squares[:] = squares.mean()
    return np.sqrt(squares / _PROBES)
