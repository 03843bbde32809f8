"""The linear system of a Newton step: by normal equations, or stably by least squares."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack

from recovery._arrays.norms import column_norms
from recovery._arrays.partition import Blocks, Stretched
from recovery._arrays.types import Array
from recovery.solvers._native.algebra.linear import Block, Columns, times
from recovery.solvers._native.algebra.snapshot_columns import SnapshotColumns


class System(Protocol):
    """A factorised Newton system."""

    def solve(self, g: Array, d: Array, f: Array) -> tuple[Array, Array]:
        """Return (du, dλ)."""


def newton_system(block: Block, C: Blocks | Stretched, R: Blocks, careful: bool) -> System:
    """Factorise, by QR if that is wanted and memory allows."""
    if isinstance(C, Stretched):
        assert isinstance(block, Columns | SnapshotColumns)
        columns = block.stretched(C.stretch)
        return _Rescaled(newton_system(columns, C.inner, R, careful), C.stretch)
    if careful and isinstance(block, Columns) and block.fits_qr:
        return StableSystem(block, C, R)
    return NewtonSystem(block, C, R, careful)


class _Rescaled(NamedTuple):
    """The system for x, from that for x/stretch."""

    inner: System
    stretch: Array

    def solve(self, g: Array, d: Array, f: Array) -> tuple[Array, Array]:
        du, change = self.inner.solve(g / self.stretch, d * self.stretch, f)
        return du / self.stretch, change


class NewtonSystem:
    """Solves du + Bᵀ·dλ = d and B·dx + R·dλ = f, where dx = g − C·du.

    C and R are positive definite. Each side leaves its rounding error in a residual, which the
    next step removes. A `careful` system refines its solutions.
    """

    def __init__(self, block: Block, C: Blocks, R: Blocks, careful: bool) -> None:
        self._block, self._refinements = block, 2 if careful else 0
        self._C, self._R = (C.power(-1), R.power(-1)) if block.tall else (C, R)
        middle, shift = (self._R, self._C) if block.tall else (self._C, self._R)
        self._factor = block.factorise(middle, shift)

    def solve(self, g: Array, d: Array, f: Array) -> tuple[Array, Array]:
        """Return (du, dλ)."""
        B, Bt, C, R = self._block.B, self._block.Bt, self._C, self._R
        if self._block.tall:  # C and R hold the inverses.
            dx = self._factor.solve(C @ g - d + Bt @ (R @ f))
            du, change = C @ (g - dx), R @ (f - B @ dx)
            for _ in range(self._refinements):
                dx = self._factor.solve(du - d + Bt @ change)
                du, change = du - C @ dx, change - R @ (B @ dx)
            return du, change
        du, change = d, np.zeros_like(f)
        for _ in range(1 + self._refinements):
            correction = self._factor.solve(f - B @ (g - C @ du) - R @ change)
            du, change = du - Bt @ correction, change + correction
        return du, change


class StableSystem:
    """Solves the same equations without squaring the condition number.

    They are e + Kz = b and Kᵀe = c, for K = [R^(−1/2)·B; C^(−1/2)] or K = [C^(1/2)·Bᵀ; R^(1/2)].
    Householder's QR with sorted rows and pivoted columns is stable for each row of K, however
    their sizes differ (Cox and Higham), and e comes from Q with no cancellation (Björck).
    """

    def __init__(self, block: Columns, C: Blocks, R: Blocks) -> None:
        self._block, self._R = block, R
        self._root_C, self._over_C, self._over_R = C.power(0.5), C.power(-0.5), R.power(-0.5)
        top, bottom = (self._over_R, self._over_C) if block.tall else (self._root_C, R.power(0.5))
        wide = block.wide.toarray() if sparse.issparse(block.wide) else block.wide
        K = np.hstack([times(wide, top), times(np.eye(len(wide)), bottom)]).T
        self._lengths = column_norms(K)
        if not np.isfinite(self._lengths).all():
            raise np.linalg.LinAlgError("the Newton matrix is not finite")
        K /= self._lengths
        self._rows = np.argsort(-np.abs(K).max(axis=1))
        self._reflectors, self._upper, self._columns = linalg.qr(
            K.T[:, self._rows].T, mode="raw", pivoting=True, overwrite_a=True, check_finite=False
        )

    def solve(self, g: Array, d: Array, f: Array) -> tuple[Array, Array]:
        """Return (du, dλ), after one step of refinement."""
        B, Bt = self._block.B, self._block.Bt
        dx, du, change = self._solve(g, d, f)
        _, more_du, more = self._solve(0 * g, d - du - Bt @ change, f - B @ dx - self._R @ change)
        return du + more_du, change + more

    def _solve(self, g: Array, d: Array, f: Array) -> tuple[Array, Array, Array]:
        if self._block.tall:
            e, dx = self._augmented(np.concatenate([self._over_R @ f, self._over_C @ g]), d)
            change = self._over_R @ e[: len(f)]
        else:
            b = np.concatenate([self._root_C @ d - self._over_C @ g, np.zeros_like(f)])
            e, change = self._augmented(b, -f)
            dx = -(self._root_C @ e[: len(g)])
        return dx, self._over_C @ (self._over_C @ (g - dx)), change

    def _augmented(self, b: Array, c: Array) -> tuple[Array, Array]:
        """Return e and z."""
        order, upper = len(c), self._upper
        h = linalg.solve_triangular(
            upper, (c / self._lengths)[self._columns], 1, check_finite=False
        )
        turned = self._reflect("T", b[self._rows])
        e, z = np.empty_like(b), np.empty_like(c)
        z[self._columns] = linalg.solve_triangular(upper, turned[:order] - h, check_finite=False)
        turned[:order] = h
        e[self._rows] = self._reflect("N", turned)
        return e, z / self._lengths

    def _reflect(self, transpose: str, v: Array) -> Array:
        return lapack.dormqr("L", transpose, *self._reflectors, v[:, None], 1)[0][:, 0]
