"""The linear system of a Newton step, factorised on its smaller side."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import blas, lapack

from recovery._norms import scale_columns
from recovery._types import Array, Matrix
from recovery.solvers._native.partition import Blocks, Partition
from recovery.solvers._native.storage import TooLarge

MAX_ORDER = 12_000
"""The largest matrix that is factorised: two copies of it take 2.3 GB."""

_MAX_PAIRS = 2**20
_MAX_QR_ENTRIES = 2**23


class Block(Protocol):
    """What the Newton system needs of its columns."""

    B: Matrix
    Bt: Matrix
    tall: bool

    def factorise(self, middle: Blocks, shift: Blocks, careful: bool) -> Any:
        """Return an object that can `solve` with the weighted Gram matrix of the smaller side."""


class Columns:
    """A block of columns B, with what its weighted Gram matrices can share.

    Those come dense and in Fortran order, and only their lower triangle is sure to be filled.
    """

    def __init__(self, B: Matrix) -> None:
        if min(B.shape) > MAX_ORDER:
            raise TooLarge(
                f"it needs a dense factorisation of order {min(B.shape):,}, "
                f"above the limit {MAX_ORDER:,}"
            )
        self.B, self.Bt = B, B.T
        self.tall = B.shape[1] < B.shape[0]
        self.wide = self.Bt if self.tall else B
        """Whichever of B and Bᵀ has fewer rows."""

    def gram(self, weight: Array) -> Array:
        """Return wide·diag(weight)·wideᵀ."""
        if self._pairs is None:
            return _outer_product(scale_columns(self.wide, np.sqrt(weight)))
        places, counts, products = self._pairs
        order = self.wide.shape[0]
        flat = np.bincount(places, products * weight.repeat(counts), order * order)
        return flat.astype(float, copy=False).reshape(order, order, order="F")

    def factorise(self, middle: Blocks, shift: Blocks, careful: bool) -> "Cholesky":
        """Factorise wide·middle·wideᵀ + shift."""
        order, length = self.wide.shape
        if careful and order * length <= _MAX_QR_ENTRIES:
            root = _times(self.wide, middle.power(0.5))
            root = root.toarray() if sparse.issparse(root) else root
            return Cholesky.by_qr(np.hstack([root, _times(np.eye(order), shift.power(0.5))]))
        if middle.direction is None:
            return Cholesky.of(_add(self.gram(middle.along), shift))
        return Cholesky.of(_add(_outer_product(_times(self.wide, middle.power(0.5))), shift))

    @cached_property
    def _pairs(self) -> tuple[Array, Array, Array] | None:
        """List the products of two entries in a column of `wide`, if they are few.

        With each one's place in the Gram matrix, a weighted sum replaces a sparse product.
        """
        if not sparse.issparse(self.wide):
            return None
        M = self.wide.tocsc()
        M.sort_indices()
        lengths = np.diff(M.indptr).astype(np.intp)
        counts = lengths * (lengths + 1) // 2
        if counts.sum() > _MAX_PAIRS:
            return None
        entries = np.arange(M.nnz)
        partners = Partition(M.indptr[1:].repeat(lengths) - entries)
        first = entries.repeat(partners.sizes)
        second = np.arange(partners.length) + (entries - partners.starts).repeat(partners.sizes)
        rows = M.indices.astype(np.intp)
        return rows[first] * M.shape[0] + rows[second], counts, M.data[first] * M.data[second]


class NewtonSystem:
    """Solves du + Bᵀ·dλ = d and B·dx + R·dλ = f, where dx = g − C·du.

    C and R are positive definite. Each side leaves its rounding error in a residual, which the
    next step removes. A `careful` system refines its solutions, and where memory allows it
    factorises by QR, which does not square the condition number.
    """

    def __init__(self, block: Block, C: Blocks, R: Blocks, careful: bool) -> None:
        self._block, self._refinements = block, 2 if careful else 0
        self._C, self._R = (C.power(-1), R.power(-1)) if block.tall else (C, R)
        middle, shift = (self._R, self._C) if block.tall else (self._C, self._R)
        self._factor = block.factorise(middle, shift, careful)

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


@dataclass(frozen=True, eq=False)
class Cholesky:
    """A positive definite matrix L·Lᵀ. Only the lower triangle of `lower` is read."""

    lower: Array

    @classmethod
    def of(cls, matrix: Array) -> "Cholesky":
        """Factorise a lower triangle, raising its diagonal as little as rounding requires."""
        diagonal = matrix.diagonal().copy()
        for shift in (1e-15, 1e-13, 1e-11, 1e-8):
            _diagonal(matrix)[:] = diagonal * (1 + shift)
            lower, info = lapack.dpotrf(matrix, lower=1, clean=0)
            if info == 0:
                return cls(lower)
        raise np.linalg.LinAlgError("the Newton matrix is not positive definite")

    @classmethod
    def by_qr(cls, root: Array) -> "Cholesky":
        """Factorise root·rootᵀ without forming it."""
        (upper,) = linalg.qr(root.T, mode="r", overwrite_a=True, check_finite=False)
        return cls(np.asfortranarray(upper[: len(root)].T))

    def solve(self, b: Array) -> Array:
        """Solve for one vector."""
        half = blas.dtrsv(self.lower, b, lower=1)
        return blas.dtrsv(self.lower, half, lower=1, trans=1, overwrite_x=1)


def _outer_product(M: Matrix) -> Array:
    """Return M·Mᵀ."""
    if sparse.issparse(M):
        product = M @ M.T
        return product.toarray("C").T if product.format == "csr" else product.toarray("F")
    if M.flags.f_contiguous:
        return blas.dsyrk(1.0, M, lower=1)
    return blas.dsyrk(1.0, M.T, trans=1, lower=1)


def _times(M: Matrix, blocks: Blocks) -> Matrix:
    """Return M·blocks."""
    if blocks.direction is None:
        return scale_columns(M, blocks.along)
    diagonal, directions, extra = blocks.factors()
    M = M.tocsc() if sparse.issparse(M) else np.asfortranarray(M)
    product = (scale_columns(directions, extra) @ (directions.T @ M.T)).T
    product += scale_columns(M, diagonal)
    return product


def _add(matrix: Array, blocks: Blocks) -> Array:
    diagonal = blocks.along
    if blocks.direction is not None:
        diagonal, directions, extra = blocks.factors()
        entries = (scale_columns(directions, extra) @ directions.T).tocoo()
        matrix[entries.row, entries.col] += entries.data
    _diagonal(matrix)[:] += diagonal
    return matrix


def _diagonal(matrix: Array) -> Array:
    """Return a view that can be written to."""
    return np.einsum("ii->i", matrix)
