"""A block of columns, and the factors of its weighted Gram matrices on the smaller side."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from recovery._arrays import timings
from recovery._arrays.norms import scale_columns
from recovery._arrays.partition import Blocks, Partition
from recovery._arrays.types import Array, Matrix
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.algebra.storage import TooLarge

MAX_ORDER = 12_000
"""The largest matrix that is factorised: two copies of it take 2.3 GB."""

_MAX_PAIRS = 2**20
_MAX_QR_ENTRIES = 2**23
_ACCURACY, _MOST_SOLVES = 1e-13, 5
"""Refining ends at this relative residual, after so many solves, or when it stops gaining."""
LIFTS = (1e-15, 1e-13, 1e-11, 1e-8)
"""A diagonal is raised by the first of these shares that rounding lets the factorisation pass."""


class Factor(Protocol):
    """A factorised positive definite matrix: dense, banded or sparse."""

    def solve(self, b: Array) -> Array:
        """Solve for one vector."""


class Block(Protocol):
    """What the Newton system needs of its columns."""

    @property
    def B(self) -> Matrix: ...
    @property
    def Bt(self) -> Matrix: ...
    @property
    def tall(self) -> bool: ...

    def factorise(self, middle: Blocks, shift: Blocks) -> Factor:
        """Factorise the weighted Gram matrix of the smaller side."""


class Columns:
    """A block of columns B, with what its weighted Gram matrices can share.

    Those come dense and in Fortran order, and only their lower triangle is sure to be filled.
    """

    def __init__(self, B: Matrix, by_columns: bool = False) -> None:
        self.B, self.Bt = B, B.T
        self.tall = by_columns or B.shape[1] < B.shape[0]
        self.wide = self.Bt if self.tall else B
        """Whichever of B and Bᵀ has fewer rows, or Bᵀ if that is asked for."""
        self.fits_qr = min(B.shape) * sum(B.shape) <= _MAX_QR_ENTRIES
        self._require_memory()

    def gram(self, weight: Array) -> Array:
        """Return wide·diag(weight)·wideᵀ."""
        if self._pairs is None:
            return _outer_product(scale_columns(self.wide, np.sqrt(weight)))
        places, counts, products = self._pairs
        order = self.wide.shape[0]
        flat = np.bincount(places, products * weight.repeat(counts), order * order)
        return flat.astype(float, copy=False).reshape(order, order, order="F")

    def factorise(self, middle: Blocks, shift: Blocks) -> Factor:
        """Factorise wide·middle·wideᵀ + shift."""
        if middle.direction is None:
            return Cholesky.of(_add(self.gram(middle.along), shift))
        if not (sparse.issparse(self.B) and (middle.along >= middle.across).all()):
            return Cholesky.of(_add(_outer_product(times(self.wide, middle.power(0.5))), shift))
        # A root of each block would fill in its group's columns. A diagonal plus a positive term
        # of rank one for each group keeps them sparse.
        diagonal, directions, extra = middle.factors()
        merged = scale_columns((self.wide @ directions).tocsc(), np.sqrt(extra))
        return Cholesky.of(_add(self.gram(diagonal) + _outer_product(merged), shift))

    def factorise_gram(self, weight: Array) -> Factor:
        """Factorise wide·diag(weight)·wideᵀ."""
        return Cholesky.of(self.gram(weight))

    def stretched(self, factors: Array) -> "Columns":
        """Return the columns, each times its factor."""
        return Columns(scale_columns(self.B, factors))

    def require_time(self, deadline: Deadline, careful: bool = False) -> None:
        """Refuse to begin a factorisation that would end long after the deadline."""
        if deadline.remaining() < math.inf:
            seconds = self._seconds(careful and self.fits_qr)
            if not deadline.allows(seconds):
                raise TooLarge(f"one factorisation would take about {seconds:.2g} s")

    def _seconds(self, by_qr: bool) -> float:
        return timings.newton_seconds(self.B, by_qr)

    def _require_memory(self) -> None:
        if (order := min(self.B.shape)) > MAX_ORDER:
            raise TooLarge(
                f"it needs a dense factorisation of order {order:,}, above the limit {MAX_ORDER:,}"
            )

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


@dataclass(frozen=True, eq=False)
class Cholesky:
    """A positive definite matrix L·Lᵀ. Only the lower triangle of `lower` is read."""

    lower: Array

    @classmethod
    def of(cls, matrix: Array) -> "Cholesky":
        """Factorise a lower triangle, raising its diagonal as little as rounding requires."""
        diagonal = matrix.diagonal().copy()
        for shift in LIFTS:
            _diagonal(matrix)[:] = diagonal * (1 + shift)
            lower, info = lapack.dpotrf(matrix, lower=1, clean=0)
            if info == 0:
                return cls(lower)
        raise np.linalg.LinAlgError("the Newton matrix is not positive definite")

    def solve(self, b: Array) -> Array:
        """Solve for one vector."""
        half = blas.dtrsv(self.lower, b, lower=1)
        return blas.dtrsv(self.lower, half, lower=1, trans=1, overwrite_x=1)


def refined(solve: Callable[[Array], Array], product: Callable[[Array], Array], b: Array) -> Array:
    """Solve with a matrix that is known by its product, given a solver that loses digits."""
    z, residual, size = np.zeros_like(b), b, float(np.linalg.norm(b))
    enough = _ACCURACY * size
    for refinements in range(_MOST_SOLVES):
        trial = z + solve(residual)
        residual = b - product(trial)
        before, size = size, float(np.linalg.norm(residual))
        z = trial if size < before or not refinements else z
        if size <= enough or (refinements and size > before / 2):
            break
    return z


def _outer_product(M: Matrix) -> Array:
    """Return M·Mᵀ."""
    if sparse.issparse(M) and timings.dense_is_quicker(M):
        M = M.toarray()
    if sparse.issparse(M):
        product = M @ M.T
        return product.toarray("C").T if product.format == "csr" else product.toarray("F")
    if M.flags.f_contiguous:
        return blas.dsyrk(1.0, M, lower=1)
    return blas.dsyrk(1.0, M.T, trans=1, lower=1)


def times(M: Matrix, blocks: Blocks) -> Matrix:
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
