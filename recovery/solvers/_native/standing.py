"""The latest point and dual vector of a method for any form. Only the judge measures them."""

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.evidence import Bound, Claim, Point
from recovery._problem.misfit import Ball
from recovery._problem.statement import Problem
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import MARGIN, inner_radius

_FINER, _FINEST = 1e-3, 1e-13
"""A residual can outweigh the norm in the objective, and then a gap of tol says little about x. So
without a ball, the methods for which digits are cheap aim at this share of tol."""


class Standing:
    """It takes the same offers as an `Incumbent`."""

    def __init__(self, problem: Problem, form: Form, tol: float, monitor: Monitor) -> None:
        self._problem, self._form, self._monitor = problem, form, monitor
        self.limit = tol
        self.target = MARGIN * tol if isinstance(form.misfit, Ball) else max(_FINER * tol, _FINEST)
        self.x, self.dual = np.zeros(form.B.columns.length), np.zeros_like(form.y)
        self.iterations, self.done = 0, False
        """`done` says whether a method has offered a point."""
        self._bound = 0.0

    def aim(self, worth: float = np.inf) -> float:
        """Return the radius for a factorising method, given what a unit of residual is worth."""
        return float(inner_radius(self._form.eps, worth, self.target))

    def offer_dual(self, dual: Array, scores: Array | None = None) -> None:
        """Take λ, scaled to meet its constraint at 1."""
        self.dual = dual

    def offer_point(
        self, coordinates: Array | slice, values: Array, residual: Array | None = None
    ) -> None:
        """Take the x with these values and zeros elsewhere."""
        self.x, self.done = np.zeros_like(self.x), True
        self.x[coordinates] = values

    def report(self) -> None:
        """Let the user see the pair. That costs two products, if anyone is watching."""
        self._monitor.report(self)

    def figures(self) -> tuple[float, float, float]:
        """Return the objective, the residual and the best lower bound, in the user's units."""
        problem, claim = self._problem, self.claim()
        point, bound = Point(problem, claim), Bound.of(problem, claim.dual)
        self._bound = max(self._bound, problem.misfit.bound(bound.product, bound.price)[0])
        return point.objective, point.residual + problem.set_aside, self._bound

    def signal(self) -> Array:
        """Return x in the user's units."""
        return self._problem.setup.admit(self._form.restore_signal(self.x))

    def claim(self, hit_limit: bool = False, remark: str = "", early: bool = False) -> Claim:
        """Return the pair in the user's units."""
        dual = self._form.restore_dual(self.dual)
        return Claim("native", self.signal(), dual, self.iterations, hit_limit, remark, early=early)
