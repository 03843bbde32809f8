"""Rough times of factorisations, from sizes alone, so that the same call makes the same choices."""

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
