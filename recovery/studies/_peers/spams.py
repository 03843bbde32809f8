"""SPAMS, which follows the lasso's homotopy until ‖Ax − y‖₂ = eps."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array
from recovery.studies._peers.answer import Answer, Run, timed

_WITHIN_EPS = 1
"""The mode in which it minimises ‖x‖₁ subject to ‖Ax − y‖₂² ≤ lambda1."""
_KINKS_PER_NONZERO = 4
"""The room for a path, as in its own default."""


@dataclass(frozen=True)
class Spams:
    """SPAMS with one choice of settings."""

    cholesky: bool = False
    """Whether it updates a Cholesky factor, or an inverse."""
    gram: bool = False
    """Whether NumPy forms AᵀA for it, within the time."""
    nonzeros: int = -1
    """It stops at this many, and allocates for them. By default there is no limit."""
    threads: int = 1

    def prepare(self, A: Any, y: Array, eps: Any) -> Run:
        """Take one y, or a column of y for each eps. Its x has a column for each."""
        # All columns share one radius, so each is scaled to the radius 1.
        unit = np.where(np.equal(eps, 0), 1.0, eps)
        # It adds a ridge of fixed size to AᵀA, which suits columns of length about 1.
        A = A.toarray() if sparse.issparse(A) else A
        length = np.linalg.norm(A) / np.sqrt(A.shape[1]) or 1.0
        solve = self._lasso(A / length, y.reshape(len(y), -1) / unit, float(np.any(eps)))

        def run() -> Answer:
            answer = timed(solve)
            return replace(answer, x=answer.x.toarray() * unit / length)

        return run

    def prepare_path(self, A: Array, y: Array, radii: Array) -> Run:
        """Take one y, and read the x of each radius from one homotopy."""
        room = _KINKS_PER_NONZERO * (self.nonzeros if self.nonzeros > 0 else min(A.shape))
        A = np.asfortranarray(A)
        solve = self._lasso(A, y[:, None], radii.min(), return_reg_path=True, max_length_path=room)
        return lambda: timed(lambda: _between_kinks(A, y, solve()[1], radii))

    def _lasso(self, A: Array, Y: Array, eps: float, **options: Any) -> Callable[[], Any]:
        import spams

        D, Y = np.asfortranarray(A, float), np.asfortranarray(Y, float)
        options |= {"lambda1": eps**2, "mode": _WITHIN_EPS, "L": self.nonzeros}
        options |= {"cholesky": self.cholesky, "numThreads": self.threads}
        if self.gram:  # The transposes are in Fortran's order.
            return lambda: spams.lasso(Y, Q=(D.T @ D).T, q=(Y.T @ D).T, **options)
        return lambda: spams.lasso(Y, D=D, **options)


def _between_kinks(A: Array, y: Array, kinks: Array, radii: Array) -> Array:
    """Return the x of each radius. From one kink to the next, x is linear and ‖r‖² quadratic."""
    kinks = kinks[:, : np.flatnonzero(kinks.any(axis=0)).max(initial=0) + 1]
    used = np.flatnonzero(kinks.any(axis=1))
    points = np.column_stack([np.zeros(len(used)), kinks[used]])
    residuals = y[:, None] - A[:, used] @ points
    squares = np.einsum("ij,ij->j", residuals, residuals)
    before = np.searchsorted(-squares, -(radii**2)).clip(1, len(squares) - 1) - 1
    moves = np.diff(residuals)
    a = np.einsum("ij,ij->j", moves, moves)[before]
    b = -np.einsum("ij,ij->j", moves, residuals[:, :-1])[before]
    c = squares[before] - radii**2
    # The lesser root of a·s² − 2b·s + c.
    divisor = b + np.sqrt(np.maximum(b * b - a * c, 0))
    share = np.divide(c, divisor, out=np.zeros(len(c)), where=divisor > 0).clip(0, 1)
    x = np.zeros((A.shape[1], len(radii)))
    x[used] = points[:, before] + share * np.diff(points)[:, before]
    return x
