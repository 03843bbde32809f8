"""The best point and the best bound met so far, and the decision to stop."""

import math

import numpy as np

from recovery._types import Array
from recovery.solvers._native.form import Form

_MARGIN = 0.2
"""The solvers aim at this share of the tolerance, so that the certificate passes with room."""


class Incumbent:
    """Collects the points and dual vectors that the solvers offer."""

    def __init__(self, form: Form, tol: float) -> None:
        self._form, self.target = form, _MARGIN * tol
        self.x, self.dual = np.zeros(form.B.columns.length), np.zeros_like(form.y)
        self.bound, self._price = 0.0, 0.0
        self._objective, self._excess = 0.0, form.size - form.eps
        self.iterations = 0

    @property
    def error(self) -> float:
        """The relative error of the pair, in gap or feasibility."""
        return self._error(self._objective, self._excess)

    @property
    def done(self) -> bool:
        """Whether the pair is good enough."""
        return self.error <= self.target

    def offer_dual(self, dual: Array, scores: Array) -> None:
        """Consider λ, given the scores of Bᵀλ."""
        # The second term covers rounding in Bᵀλ, whose columns have length at most 1.
        top = max(float(scores.max()), 0.0) + 4e-16 * math.sqrt(dual @ dual)
        if not top > 0:
            return
        price = self._form.dual_norm(dual) / top
        bound = float(self._form.y @ dual) / top - self._form.eps * price
        if self.bound < bound < math.inf:
            self.dual, self.bound, self._price = dual / top, bound, price

    def offer_point(
        self, coordinates: Array | slice, values: Array, residual: Array, *, prefer: bool = False
    ) -> None:
        """Consider the x with these values and zeros elsewhere, given y − Bx.

        A preferred point need only be good enough, not better.
        """
        x = np.zeros_like(self.x)
        x[coordinates] = values
        objective = float(self._form.B.columns.norms(x).sum())
        excess = max(self._form.norm(residual) - self._form.eps, 0.0)
        if self._error(objective, excess) < max(self.error, self.target if prefer else 0):
            self.x, self._objective, self._excess = x, objective, excess

    def _error(self, objective: float, excess: float) -> float:
        if objective == 0:
            return math.inf
        # ‖λ‖_q prices infeasibility: without this term it could mask a loose bound.
        gap = max(abs(objective - self.bound), self._price * excess) / max(objective, self.bound)
        return max(gap, excess / self._form.size)
