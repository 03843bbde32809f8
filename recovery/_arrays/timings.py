"""Rough times of factorisations, from sizes alone, so that the same call makes the same choices."""

import math

import numpy as np
from scipy import sparse

from recovery._arrays.operators import MAX_DENSE_ENTRIES
from recovery._arrays.types import Matrix

FLOP = 3e-11
"""The seconds for one multiplication and addition in a dense matrix product."""
GRACE = 1.0
"""The seconds by which a step that cannot be interrupted may overrun the time limit."""


def newton_seconds(block: Matrix, by_qr: bool) -> float:
    """One factorisation for a block of columns."""
    order, length = sorted(block.shape)
    if by_qr:
        return decomposition_seconds(order, order + length) / 2
    return gram_seconds(block) + FLOP * order**3 / 3 + 1e-8 * order**2


def band_seconds(order: float, width: float) -> float:
    """Cholesky's factorisation of a band with so many diagonals below the main one."""
    return order * (5e-8 + 6e-9 * width + FLOP * width**2)


def sparse_seconds(order: float, width: float, entries: float) -> float:
    """The same in a minimum-degree order, for a matrix with so many entries.

    On a grid, the work lies in separators of about `width` rows.
    """
    return 1e-4 + 1e-6 * order + 2e-9 * width * max(entries, width**2) + 1e-7 * entries


def sparse_fill(width: float, entries: float) -> float:
    """The entries of those factors: each level of separators adds about as many again."""
    return 1.5 * entries * math.log2(width + 2) + width**2


def panel_seconds(order: float, length: float, width: float) -> float:
    """Forming a banded Gram matrix from dense panels of its `length` columns."""
    stride = panel_rows(order, length, width)
    height = width + stride
    each = length * height * (1e-9 + FLOP * height / 2)
    return each + order / stride * (5e-6 + 1e-9 * height**2)


def panel_rows(order: float, length: float, width: float) -> int:
    """The rows in which a panel's columns begin: more would add zeros, and fewer add calls."""
    per_panel, per_row = 5e-6 + 1e-9 * width**2, length / order * (1e-9 + FLOP * width) + 1e-9
    return math.ceil(math.sqrt(per_panel / per_row))


def product_seconds(pairs: float) -> float:
    """Forming a Gram matrix by a sparse product of so many pairs of entries."""
    return 3e-4 + 5e-9 * pairs


def gram_seconds(block: Matrix) -> float:
    """Forming the smaller of a block's two Gram matrices."""
    order, length = sorted(block.shape)
    dense = FLOP * order**2 * length
    return min(dense, 2e-8 * block.nnz**2 / length) if sparse.issparse(block) else dense


def decomposition_seconds(rows: int, columns: int) -> float:
    """A singular value decomposition, whose arithmetic is far slower than a product's."""
    order, length = sorted((rows, columns))
    return 10 * FLOP * order**2 * (length + order)


def dense_is_quicker(M: Matrix) -> bool:
    """Say whether a sparse M should be made dense to form M·Mᵀ."""
    order, length = M.shape
    counts = np.diff(M.indptr) if M.format == "csc" else np.bincount(M.indices)
    pairs = float(np.square(counts, dtype=float).sum())
    return order * length <= MAX_DENSE_ENTRIES and FLOP * order**2 * length < 2e-9 * pairs
