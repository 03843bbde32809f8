"""Operators that work along one axis of a grid."""

import math

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array, Matrix


def along(matrix: Matrix, dims: tuple[int, ...], axis: int) -> Matrix:
    """Return the sparse array that applies a matrix to each line along an axis."""
    before, after = (sparse.eye_array(math.prod(part)) for part in (dims[:axis], dims[axis + 1 :]))
    return sparse.kron(sparse.kron(before, matrix, "coo"), after, "csr")


def difference_spectrum(dims: tuple[int, ...], basis: str, order: int = 1) -> Array | None:
    """Return the eigenvalues of Σ L^order, over the second differences L of the axes.

    L wraps round in the Fourier basis, and reflects in the cosine basis.
    """
    if basis not in ("fourier", "cosine"):
        return None
    total = np.zeros(dims)
    for side, k in zip(dims, np.indices(dims, sparse=True), strict=True):
        if side > order:
            turns = np.minimum(k, side - k) / side if basis == "fourier" else k / (2 * side)
            total += (2 * np.sin(np.pi * turns)) ** (2 * order)
    return total
