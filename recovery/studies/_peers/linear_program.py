"""The problem at p = 1, p = ∞ or eps = 0, as a linear program."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array


@dataclass(frozen=True)
class LinearProgram:
    """Minimise ⟨cost, z⟩ subject to lower ≤ matrix·z ≤ upper and z ≥ 0."""

    cost: Array
    matrix: sparse.csc_matrix
    lower: Array
    upper: Array
    n: int
    unit: float

    @classmethod
    def of(cls, A: Any, y: Array, p: float, eps: float) -> "LinearProgram":
        """Split x, and at p = 1 the residual, by sign. At p = ∞ each row is a range."""
        unit = float(np.abs(y).max()) or 1.0  # The solvers' tolerances are absolute.
        A, y, eps = sparse.csc_matrix(A, dtype=float), y / unit, eps / unit
        m, n = A.shape
        if p == math.inf or eps == 0:
            return cls(np.ones(2 * n), sparse.hstack([A, -A], "csc"), y - eps, y + eps, n, unit)
        eye, ones = sparse.identity(m), sparse.csc_matrix(np.ones((1, m)))
        matrix = sparse.bmat([[A, -A, eye, -eye], [None, None, ones, ones]], "csc")
        cost = np.repeat([1.0, 0.0], [2 * n, 2 * m])
        return cls(cost, matrix, np.append(y, -math.inf), np.append(y, eps), n, unit)

    def x(self, z: Any) -> Array:
        """Return the x of a solver's z; 0 if it has none."""
        if not len(z):
            return np.zeros(self.n)
        return self.unit * np.subtract(z[: self.n], z[self.n : 2 * self.n])
