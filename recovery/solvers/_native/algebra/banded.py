"""Banded Gram matrices and their factors. Row j of a band holds the entries (j, j), (j + 1, j), …

That is LAPACK's lower band storage, transposed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from recovery._arrays.partition import Partition
from recovery._arrays.timings import panel_rows
from recovery._arrays.types import Array, Matrix
from recovery.solvers._native.algebra.linear import LIFTS


@dataclass(frozen=True, eq=False)
class BandCholesky:
    """A positive definite band L·Lᵀ."""

    lower: Array

    @classmethod
    def of(cls, band: Array) -> "BandCholesky":
        """Factorise a band, raising its diagonal as little as rounding requires."""
        diagonal = band[:, 0].copy()
        for lift in LIFTS:
            band[:, 0] = diagonal * (1 + lift)
            lower, info = lapack.dpbtrf(band.T, lower=1)
            if info == 0:
                return cls(lower)
        raise np.linalg.LinAlgError("the Newton matrix is not positive definite")

    def solve(self, b: Array) -> Array:
        """Solve for a vector, or for the columns of a matrix."""
        return lapack.dpbtrs(self.lower, b, lower=1)[0]


def add_to_band(band: Array, matrix: Matrix) -> Array:
    """Add a symmetric sparse matrix with no repeated entries to a band that has room for it."""
    entries = sparse.tril(matrix, format="coo")
    band[entries.col, entries.row - entries.col] += entries.data
    return band


class Panels:
    """Forms M·diag(weight)·Mᵀ by dense products, which are many times as fast as sparse ones.

    A panel holds the columns that begin in one run of rows, and all the rows that they reach.
    """

    def __init__(self, M: Matrix, first: Array, last: Array) -> None:
        """Take a CSC array that has some entries, and the first and last row of each column."""
        counts, self._width = np.diff(M.indptr), int((last - first).max())
        self._order, stride = M.shape[0], panel_rows(M.shape[0], M.shape[1], self._width)
        filled = np.flatnonzero(counts)
        self._columns = columns = filled[np.argsort(first[filled] // stride, kind="stable")]
        runs = Partition(np.unique(first[columns] // stride, return_counts=True)[1])
        tops = np.minimum.reduceat(first[columns], runs.starts)
        # `gram` needs a row of zeros below each panel.
        heights = np.maximum.reduceat(last[columns], runs.starts) - tops + 2
        room, origins = Partition(runs.spread(heights)), np.zeros(len(counts), np.intp)
        origins[columns] = room.starts - runs.spread(tops)
        dense, places = np.zeros(room.length), origins.repeat(counts)
        places += M.indices
        dense[places] = M.data
        sizes = np.column_stack([tops, heights, runs.starts, runs.sizes, room.starts[runs.starts]])
        self._panels = [
            (top, slice(left, left + count), dense[at : at + count * height].reshape(count, -1).T)
            for top, height, left, count, at in sizes.tolist()
        ]

    def gram(self, weight: Array) -> Array:
        """Return the band."""
        roots, band = np.sqrt(weight[self._columns]), np.zeros((self._order, self._width + 1))
        for top, columns, panel in self._panels:
            product, height = blas.dsyrk(1.0, panel * roots[columns], lower=1), len(panel)
            # Read from the diagonal down, a column runs on into the zeros above the next one.
            shape = height - 1, min(height, self._width + 1)
            skewed = np.ndarray(shape, float, product, 0, (8 * height + 8, 8))
            band[top : top + shape[0], : shape[1]] += skewed
        return band
