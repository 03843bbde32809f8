"""A problem in units where the columns have length 1, and y and the costs are near 1."""

import math
from typing import NamedTuple

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.statement import Setup, Start

_CALLS_OF_A_SURVEY = 40_000
"""Its calls of NumPy cost as much as so many entries do in a step."""


class Columns:
    """The matrix B, whose columns are those of A at length 1, and the cost of each."""

    def __init__(self, setup: Setup) -> None:
        A, lengths = setup.A, setup.column_norms
        self.shape = A.shape
        self.clips = setup.p == 1
        """Whether λ is bounded entry by entry, as at p = 1. Otherwise its sum is."""
        self.nonneg = setup.domain.nonneg
        self.lengths, used = lengths, lengths > 0
        self.scales = used / np.where(used, lengths, 1.0)
        costs = setup.objective.weights * self.scales
        self.cost_unit = float(costs.sum()) / max(int(np.count_nonzero(used)), 1)
        self.costs = np.where(used, costs / self.cost_unit, 1.0)
        self.survey_work = _CALLS_OF_A_SURVEY + A.nnz // 2 + 4 * A.shape[0]
        """The cost of looking at all of B, where a step costs 1 for each entry."""
        self.counts = np.diff(A.indptr)
        values = np.ascontiguousarray(A.data)
        self.arrays: tuple[Array, Array, Array, Array]
        self.arrays = (_unsigned(A.indptr), _unsigned(A.indices), values, self.scales)
        """What a kernel needs to read B."""


class Task(NamedTuple):
    """Minimise Σ cost·|x| + price·‖r‖_p subject to ‖r‖_p ≤ eps. One of the two is infinite."""

    B: Columns
    y: Array
    unit: float
    """The user's y over this one."""
    size: float
    """‖y‖_p."""
    eps: float
    price: float

    @classmethod
    def of(cls, B: Columns, y: Array, level: float, is_lasso: bool) -> "Task":
        """Restate a ball of radius `level`, or a lasso with that penalty."""
        unit = float(np.abs(y).max()) or 1.0
        y = y / unit
        size = float(np.abs(y).sum()) if B.clips else 1.0
        if is_lasso:
            price = 1 / min(max(level * B.cost_unit, 1e-300), 1e300)
            return cls(B, y, unit, size, math.inf, price)
        return cls(B, y, unit, size, level / unit, math.inf)

    @property
    def is_lasso(self) -> bool:
        """Whether the residual has a price, and no bound."""
        return self.eps == math.inf

    def adopt(self, start: Start | None) -> tuple[Array | None, Array | None]:
        """Return a start's x in these units, and its λ, whose scale does not matter."""
        if start is None:
            return None, None
        x = start.x.real * self.B.lengths / self.unit
        return (np.maximum(x, 0) if self.B.nonneg else x), start.dual

    def restore(self, x: Array, dual: Array) -> tuple[Array, Array]:
        """Return x and λ in the user's units."""
        return x * self.B.scales * self.unit, dual * self.B.cost_unit


def _unsigned(indices: Array) -> Array:
    if indices.dtype == np.int32:
        return np.ascontiguousarray(indices).view(np.uint32)
    return indices.astype(np.uint32)
