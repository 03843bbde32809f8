"""The bound for sparse matrices: a row that a support does not touch keeps its whole |y_i|."""

import math

import numpy as np
from scipy import sparse

from recovery._arrays.blocks import BLOCK_ENTRIES
from recovery._arrays.types import Array, Matrix
from recovery.models._structure import Structure
from recovery.solvers._model.ledger import Ledger


def is_sparse(A: Matrix) -> bool:
    """Say whether the columns miss enough rows for the bound to matter."""
    return bool((A != 0).sum() <= 0.5 * A.shape[0] * A.shape[1])


class Cover:
    """Weighs row i by (|y_i|/c)^p, where c is about the best residual so far.

    A support is ruled out once the rows that it misses weigh 1. So weights can be capped at 1,
    which keeps one large row from hiding the rest, and makes p = ∞ a case like any other.
    """

    def __init__(self, ledger: Ledger, structure: Structure) -> None:
        self._ledger = ledger
        pattern = sparse.csc_array(ledger.A != 0).astype(float)
        columns = structure.coordinates(np.arange(structure.units)[None])[0, structure.fixed :]
        units = np.arange(len(columns)) // structure.size
        merge = sparse.csc_array(
            (np.ones(len(units)), (columns, units)), (pattern.shape[1], structure.units)
        )
        touches = ((pattern @ merge) != 0).astype(float)
        self._touches = (
            touches.toarray() if math.prod(touches.shape) <= BLOCK_ENTRIES // 16 else touches
        )
        self._sizes = np.where(pattern[:, : structure.fixed].sum(axis=1) > 0, 0, np.abs(ledger.y))

    def weigh(self, chosen: Array) -> tuple[Array, Array]:
        """For each row of chosen units, return the weight uncovered, and what each unit covers."""
        ledger = self._ledger
        self._level = (ledger.cutoff + ledger.residual) / 2
        weights = np.minimum(self._sizes / self._level, 1) ** ledger.p
        uncovered = (chosen.astype(float) @ self._touches.T == 0) * weights
        return uncovered.sum(axis=1), uncovered @ self._touches

    def bounds(self, left: Array) -> Array:
        """Turn the weight that must stay uncovered, after the last `weigh`, into bounds."""
        if self._ledger.p == math.inf:
            return np.where(left > 0.5, self._level, 0.0)
        return self._level * np.maximum(left * (1 - 1e-12) - 1e-10, 0) ** (1 / self._ledger.p)
