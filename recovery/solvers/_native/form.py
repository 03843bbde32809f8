"""The problem as the native solvers see it: real, with unit weights and entries near 1.

    minimise Σ_g ‖x_g‖₂  subject to  ‖(‖r_i‖₂)_i‖_p ≤ eps,  r = y − Bx.

A complex number becomes a group of two real coordinates, in x and in r alike.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from recovery._norms import conjugate_exponent, lp_norm, scale_columns
from recovery._problem import Problem, Setup
from recovery._types import Array, Matrix
from recovery.solvers._native.partition import Partition


class Dictionary:
    """The matrix B and its groups. It is built once for all right-hand sides."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        penalty = setup.penalty
        m, n = setup.A.shape
        self.nonneg = penalty.nonneg
        self._width = 2 if setup.is_complex and not penalty.nonneg else 1
        self.rows = Partition.uniform(m, 2 if setup.is_complex else 1)

        lengths = setup.column_norms / penalty.weights
        self.unit = float(lengths.max()) or 1.0
        scale, lengths = 1 / (penalty.weights * self.unit), lengths / self.unit
        matrix = setup.A
        self._order: Array | slice = slice(None)
        if penalty.groups is None:
            self.columns = Partition.uniform(n, self._width)
        else:
            self.columns = Partition(np.bincount(penalty.groups) * self._width)
            self._order = np.argsort(penalty.groups, kind="stable")
            matrix = matrix[:, self._order]
        # B = matrix·diag(scale). Leaving the scale outside saves a copy of a real A.
        self._matrix = _as_real(matrix, self._width) if setup.is_complex else matrix
        self._transpose = self._matrix.T
        self._scale = np.repeat(scale[self._order], self._width)
        self.lengths = np.repeat(lengths[self._order], self._width)
        """The ℓ2 norm of each column of B."""

    def apply(self, x: Array) -> Array:
        """Return Bx."""
        return self._matrix @ (self._scale * x)

    def correlate(self, dual: Array) -> Array:
        """Return Bᵀλ."""
        return (self._transpose @ dual) * self._scale

    def scores(self, correlation: Array) -> Array:
        """Return for each group the number that the dual constraint keeps below 1."""
        return correlation if self.nonneg else self.columns.norms(correlation)

    def take(self, coordinates: Array) -> Matrix:
        """Return some columns of B: dense, unless they are sparse enough to gain by it."""
        block = scale_columns(self._matrix[:, coordinates], self._scale[coordinates])
        if sparse.issparse(block) and block.nnz > 0.05 * block.shape[0] * block.shape[1]:
            return block.toarray()
        return block

    def restore(self, x: Array) -> Array:
        """Return the user's vector z with Az = Bx."""
        values = x * self._scale
        signal = self._setup.zero_signal()
        signal[self._order] = values.view(complex) if self._width == 2 else values
        return signal


@dataclass(frozen=True, eq=False)
class Form:
    """A dictionary with one right-hand side."""

    B: Dictionary
    y: Array
    p: float
    eps: float
    unit: float
    """The user's y is this multiple of ours."""

    @classmethod
    def of(cls, problem: Problem, B: Dictionary) -> "Form":
        """Scale a problem to ‖y‖₂ = 1."""
        unit = lp_norm(problem.y, 2)
        p = problem.setup.p
        return cls(B, (problem.y / unit).view(float), p, problem.eps / unit, unit)

    @cached_property
    def size(self) -> float:
        """‖y‖_p."""
        return self.norm(self.y)

    def norm(self, r: Array) -> float:
        """Return ‖r‖_p."""
        return lp_norm(self.B.rows.norms(r), self.p)

    def dual_norm(self, dual: Array) -> float:
        """Return ‖λ‖_q."""
        return lp_norm(self.B.rows.norms(dual), conjugate_exponent(self.p))

    def restore_signal(self, x: Array) -> Array:
        """Return x in the user's units."""
        return self.B.restore(x) * self.unit

    def restore_dual(self, dual: Array) -> Array:
        """Return λ in the user's units."""
        scaled = dual / self.B.unit
        return scaled if self.B.rows.scalar else scaled.view(complex)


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
