"""Orthogonal matching pursuit."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from matrices._checks import count, require_memory
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, MatrixLike
from recovery.decoders._estimate import Estimate, run
from recovery.decoders._system import System


def omp(A: MatrixLike, y: ArrayLike, k: int, *, eps: float = 0.0) -> Estimate:
    """Orthogonal matching pursuit: add the column that best matches the residual, refit, repeat.

    It takes at most k steps, and holds an m×k orthonormal basis.

    Parameters
    ----------
    A : array, sparse array or linear operator, of shape (m, n)
        Real or complex. The columns' lengths do not affect the choice.
    y : array of shape (m,)
    k : int
        The most nonzeros.
    eps : float
        Stop once ‖Ax − y‖₂ ≤ eps.

    Examples
    --------
    >>> omp([[1, 0, 10], [0, 1, 10]], [2, 0], 1).x
    array([2., 0., 0.])
    """
    system = System(A, y)
    k = min(count(k, "k", most=system.n), system.m)
    require_memory(system.y.nbytes * k, f"a basis of {k} vectors of length {system.m}")
    return run(system, _steps(system, k), eps, k + 1, patience=math.inf)


def _steps(system: System, k: int) -> Iterator[tuple[Array, Array]]:
    basis, R = np.zeros((k, system.m), system.y.dtype), np.zeros((k, k), system.y.dtype)
    projections, residual = np.zeros(k, system.y.dtype), system.y
    support: list[int] = []
    for size in range(k):
        match = np.abs(system.correlate(residual))
        match[support] = -1
        support.append(int(match.argmax()))
        column = system.column(support[-1])
        for _ in range(2):  # Gram–Schmidt, twice for orthogonality to rounding.
            overlap = (basis[:size] @ column.conj()).conj()
            column = column - overlap @ basis[:size]
            R[:size, size] += overlap
        R[size, size] = length = lp_norm(column, 2)
        if length < 1e-10:  # The best column is in the span already, so none can help.
            return
        basis[size] = column / length
        projections[size] = np.vdot(basis[size], residual)
        residual = residual - projections[size] * basis[size]
        x = np.zeros(system.n, system.y.dtype)
        x[support] = linalg.solve_triangular(R[: size + 1, : size + 1], projections[: size + 1])
        yield x, residual
