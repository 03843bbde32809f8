"""The norm of Dx: a variable z = Dx carries it, and the multiplier of that equation is u."""

from typing import Any

import cvxpy as cp
import numpy as np

from recovery._arrays.types import Array
from recovery._problem.analysis import Analysis
from recovery.formulations._norms import stack, sum_of_lengths, unstack
from recovery.formulations._signal import flat, product

TIED = "Dx"
"""The name of z."""


class Transformed:
    """The norm of Dx + shift, and the equations that go with it."""

    def __init__(self, transform: Analysis, x: cp.Variable, shift: Array | None = None) -> None:
        D, objective = transform.entries, transform.objective
        self._is_complex = x.is_complex() or D.dtype.kind == "c"
        self._size = D.shape[0]
        self._rows: list[Array] = []
        self.norm: Any = cp.Constant(0.0)
        self.constraints: list[Any] = []

        def tie(rows: Array, z: Any) -> None:
            image = product(D[rows], flat(x), self._is_complex)
            if shift is not None:
                image += stack(shift[rows]) if self._is_complex else shift[rows]
            self._rows.append(rows)
            self.constraints.append(image == z)

        if count := len(costly := np.flatnonzero(objective.weights)):
            z = cp.Variable(count * (1 + self._is_complex), name=TIED)
            tie(costly, z)
            groups = None if objective.groups is None else objective.groups[costly]
            parts = [z[:count], z[count:]] if self._is_complex else [z]
            self.norm = _norm(parts, objective.weights[costly], groups)
        if len(transform.pinned):
            tie(transform.pinned, 0)

    def multiplier(self, dual_vars: dict[int, Any]) -> Array | None:
        """Return u from cvxpy's record of the multipliers, if it has them."""
        u = np.zeros(self._size, complex if self._is_complex else float)
        for rows, equation in zip(self._rows, self.constraints, strict=True):
            if (found := dual_vars.get(equation.id)) is None:
                return None
            u[rows] = unstack(np.ravel(found)) if self._is_complex else np.ravel(found)
        return u


def _norm(parts: list[Any], weights: Array, groups: Array | None) -> Any:
    if groups is not None:
        return sum_of_lengths([cp.multiply(weights, part) for part in parts], groups)
    return weights @ (cp.abs(parts[0]) if len(parts) == 1 else cp.norm(cp.vstack(parts), 2, axis=0))
