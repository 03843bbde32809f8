"""LAPACK's factors that the positive definite ones of `algebra` do not cover."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from recovery._arrays.types import Array
from recovery.solvers._native.algebra.linear import Factor


@dataclass(frozen=True, eq=False)
class DenseLU:
    """A symmetric matrix, with exchanges of rows."""

    factors: Array
    pivots: Array

    @classmethod
    def of(cls, matrix: Array) -> "DenseLU":
        """Factorise a matrix, which is overwritten."""
        return cls(*_checked(lapack.dgetrf(matrix.T, overwrite_a=1)))

    def solve(self, b: Array) -> Array:
        return lapack.dgetrs(self.factors, self.pivots, b)[0]


@dataclass(frozen=True, eq=False)
class BandLU:
    """A symmetric band, with exchanges of rows."""

    factors: Array
    pivots: Array
    width: int

    @classmethod
    def of(cls, band: Array) -> "BandLU":
        """Factorise a band whose row j holds the entries (j, j), (j + 1, j), …"""
        order, width = len(band), band.shape[1] - 1
        whole = np.zeros((order, 3 * width + 1))
        whole[:, 2 * width :] = band
        for k in range(1, width + 1):
            whole[k:, 2 * width - k] = band[: order - k, k]
        factors, pivots = _checked(lapack.dgbtrf(whole.T, width, width, overwrite_ab=1))
        return cls(factors, pivots, width)

    def solve(self, b: Array) -> Array:
        return lapack.dgbtrs(self.factors, self.width, self.width, b, self.pivots)[0]


@dataclass(frozen=True, eq=False)
class Tridiagonal:
    """LAPACK's own loops for this width are several times as quick as its general ones."""

    diagonal: Array
    below: Array

    @classmethod
    def of(cls, band: Array) -> "Tridiagonal | None":
        """Return None unless the band is tridiagonal and positive definite."""
        if band.shape[1] != 2:
            return None
        diagonal, below, info = lapack.dpttrf(band[:, 0], band[:-1, 1])
        return None if info else cls(diagonal, below)

    def solve(self, b: Array) -> Array:
        return lapack.dpttrs(self.diagonal, self.below, b)[0]


@dataclass(frozen=True, eq=False)
class Permuted:
    """The factors of a matrix whose unknowns were moved to other places."""

    inner: Factor
    order: Array
    places: Array

    def solve(self, b: Array) -> Array:
        return self.inner.solve(b[self.order])[self.places]


def _checked(answer: tuple[Array, Array, int]) -> tuple[Array, Array]:
    if answer[2]:
        raise np.linalg.LinAlgError("the Newton matrix is singular")
    return answer[0], answer[1]
