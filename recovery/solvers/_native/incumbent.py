"""The best point and the best bound met so far, and the decision to stop."""

import math
from typing import Protocol

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.evidence import Claim
from recovery._problem.rounding import U
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.form import Form

MARGIN = 0.2
"""The solvers aim at this share of the tolerance, so that the certificate passes with room."""
_SLIM_MARGIN = 0.98
"""A first-order method pays for each digit, so it leaves room only for rounding."""
_INSET = 0.25
"""The share of its target that a factorising method spends on staying inside the ball."""


def inner_radius(eps: float, worth: float, target: float) -> float:
    """Return the radius at which a factorising method aims, so that it lands inside eps.

    `worth` is the relative change of the objective for a unit of residual. Beside a large offset
    that is tiny, and the radius must still stay above the least residual.
    """
    return eps - min(_INSET * target / max(worth, 1e-300), 1e-4 * eps)


class Recorder(Protocol):
    """What a method that serves every form needs of the object that takes its offers."""

    iterations: int
    target: float
    limit: float

    @property
    def done(self) -> bool:
        """Whether there is a point that is good enough."""

    def aim(self) -> float:
        """Return the radius for a factorising method."""

    def report(self) -> None:
        """Let the user see the pair."""

    def offer_dual(self, dual: Array, scores: Array) -> None:
        """Consider λ, given the scores of Bᵀλ."""

    def offer_point(self, coordinates: Array | slice, values: Array, residual: Array) -> None:
        """Consider the x with these values and zeros elsewhere, given y − Bx."""


class Incumbent:
    """Collects the points and dual vectors that the solvers offer."""

    def __init__(self, form: Form, tol: float, monitor: Monitor | None = None) -> None:
        self._form, self._monitor = form, monitor
        self.target, self.limit = MARGIN * tol, _SLIM_MARGIN * tol
        self.x, self.dual = np.zeros(form.B.columns.length), np.zeros_like(form.y)
        self.bound, self._price = 0.0, 0.0
        self._objective, self._residual = 0.0, form.size
        self._inside = False
        self.iterations = 0

    @property
    def error(self) -> float:
        """The relative error of the pair, in gap or feasibility."""
        return self._error(self._objective, self._residual)

    @property
    def done(self) -> bool:
        """Whether the pair is good enough."""
        return self._inside and self.error <= self.target

    @property
    def near(self) -> bool:
        """Whether the pair would pass the certificate, if x were moved into the ball."""
        return self.error <= self.limit

    @property
    def may_miss(self) -> bool:
        """Whether a tall system nearly fits at eps = 0, as rounded data do. Then no x need fit."""
        form = self._form
        is_tall = form.B.rows.length > form.B.columns.length
        return is_tall and not (form.eps or self._inside) and self.near

    @property
    def touches(self) -> bool:
        """Whether the gap is closed and x is next to the ball, however long λ is."""
        gap = abs(self._objective - self.bound)
        return gap <= self.limit * self._objective and self.excess <= self.limit * self._form.size

    @property
    def excess(self) -> float:
        """How far the residual is above eps."""
        return self._residual - self._form.eps

    @property
    def acceptable(self) -> bool:
        """Whether the pair would pass the certificate."""
        return self._inside and self.near

    def aim(self) -> float:
        """Return the radius for a factorising method."""
        worth = self._price / self.bound if self.bound else math.inf
        return inner_radius(self._form.eps, worth, self.target)

    def report(self) -> None:
        """Let the user see the pair."""
        if self._monitor is not None:
            self._monitor.report(self)

    def figures(self) -> tuple[float, float, float]:
        """Return the objective, the residual and the lower bound, in the user's units."""
        unit = self._form.unit / self._form.B.unit
        residual = self._residual * self._form.unit + self._form.set_aside
        return self._objective * unit, residual, self.bound * unit

    def signal(self) -> Array:
        """Return x in the user's units."""
        return self._form.restore_signal(self.x)

    def claim(self, hit_limit: bool = False, remark: str = "", early: bool = False) -> Claim:
        """Return the pair in the user's units."""
        dual = self._form.restore_dual(self.dual)
        # Without room to spare, dropping small entries would only cost a second certificate.
        trim = self.done or not self.near
        return Claim("native", self.signal(), dual, self.iterations, hit_limit, remark, trim, early)

    def offer_dual(self, dual: Array, scores: Array) -> None:
        """Consider λ, given the scores of Bᵀλ."""
        # The second term covers rounding in Bᵀλ, whose columns have length at most 1.
        top = max(float(scores.max()), 0.0) + 4e-16 * math.sqrt(dual @ dual)
        if not top > 0:
            return
        price = self._form.dual_norm(dual) / top
        terms, charge = self._form.y * dual, self._form.eps * price
        bound = float(terms.sum()) / top - charge
        if bound > self.bound:  # A huge λ must not win by the rounding in its value.
            bound -= 2 * U * (float(np.abs(terms).sum()) / top + charge)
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
        excess = distance - self._form.eps
        is_tiny = excess < 1e-10 * (self._form.B.roundoff / U)
        inside = excess <= 0 or (is_tiny and excess <= 6 * self._form.rounding(x))
        standing = self._standing(self._objective, self._residual, self._inside)
        if self._standing(objective, distance, inside) < max(standing, self.target * prefer):
            self.x, self._objective, self._residual, self._inside = x, objective, distance, inside

    def _standing(self, objective: float, residual: float, inside: bool) -> float:
        """Rank by error. A point outside the ball ranks behind any that would pass."""
        error = self._error(objective, residual)
        if inside:
            return error
        excess = (residual - self._form.eps) / self._form.size
        return self.limit + (excess if error <= self.limit else error)

    def _error(self, objective: float, residual: float) -> float:
        if objective == 0:
            return math.inf
        excess = max(residual - self._form.eps, 0.0)
        # ‖λ‖_q prices infeasibility: without this term it could mask a loose bound.
        gap = max(abs(objective - self.bound), self._price * excess) / max(objective, self.bound)
        return max(gap, excess / self._form.size)
