"""The best point and the best bound met so far, and the decision to stop."""

import math

import numpy as np

from recovery._certificate import Claim
from recovery._types import Array
from recovery.solvers._monitor import Monitor
from recovery.solvers._native.form import Form

MARGIN = 0.2
"""The solvers aim at this share of the tolerance, so that the certificate passes with room."""
_SLIM_MARGIN = 0.98
"""A first-order method pays for each digit, so it leaves room only for rounding."""


class Incumbent:
    """Collects the points and dual vectors that the solvers offer."""

    def __init__(self, form: Form, tol: float, monitor: Monitor | None = None) -> None:
        self._form, self._monitor = form, monitor
        self.target, self.limit = MARGIN * tol, _SLIM_MARGIN * tol
        self.x, self.dual = np.zeros(form.B.columns.length), np.zeros_like(form.y)
        self.bound, self._price = 0.0, 0.0
        self._objective, self._residual = 0.0, form.size
        self.iterations = 0

    @property
    def error(self) -> float:
        """The relative error of the pair, in gap or feasibility."""
        return self._error(self._objective, self._residual)

    @property
    def done(self) -> bool:
        """Whether the pair is good enough."""
        return self.error <= self.target

    @property
    def acceptable(self) -> bool:
        """Whether the pair would pass the certificate."""
        return self.error <= self.limit

    def report(self) -> None:
        """Let the user see the pair."""
        if self._monitor is not None:
            self._monitor.report(self)

    def figures(self) -> tuple[float, float, float]:
        """Return the objective, the residual and the lower bound, in the user's units."""
        unit = self._form.unit / self._form.B.unit
        return self._objective * unit, self._residual * self._form.unit, self.bound * unit

    def signal(self) -> Array:
        """Return x in the user's units."""
        return self._form.restore_signal(self.x)

    def claim(self, hit_limit: bool = False, remark: str = "") -> Claim:
        """Return the pair in the user's units."""
        dual = self._form.restore_dual(self.dual)
        # Without room to spare, dropping small entries would only cost a second certificate.
        trim = self.done or not self.acceptable
        return Claim("native", self.signal(), dual, self.iterations, hit_limit, remark, trim)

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
        distance = self._form.norm(residual)
        if self._error(objective, distance) < max(self.error, self.target if prefer else 0):
            self.x, self._objective, self._residual = x, objective, distance

    def _error(self, objective: float, residual: float) -> float:
        if objective == 0:
            return math.inf
        excess = max(residual - self._form.eps, 0.0)
        # ‖λ‖_q prices infeasibility: without this term it could mask a loose bound.
        gap = max(abs(objective - self.bound), self._price * excess) / max(objective, self.bound)
        return max(gap, excess / self._form.size)
