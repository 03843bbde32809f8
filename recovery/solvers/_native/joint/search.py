"""Steer Newton's method on the scales to a problem's solution, and decide when to stop."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from recovery._arrays import timings
from recovery._arrays.norms import conjugate_exponent, lp_norm
from recovery._arrays.types import Array
from recovery._problem.domain import Box
from recovery._problem.evidence import Claim
from recovery._problem.misfit import Ball, Fit, Misfit, Penalty
from recovery._problem.statement import Problem, Start
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.algebra.snapshot_columns import product_seconds
from recovery.solvers._native.incumbent import MARGIN, inner_radius
from recovery.solvers._native.joint.scales import Scales
from recovery.solvers._native.joint.table import Table

_MOST_STEPS = 200
_QUICK, _MOST_PRODUCTS = 0.2, 200
"""A step may take these seconds, or as long as so many products. Past that, first-order steps are
likely to be quicker on the whole problem, as its support is large."""
_WALLED_SHARE = 0.2
"""What each snapshot between walls adds to a step, as a share of one decomposition."""
_MOST_ENTRIES = 2**26
"""Of the columns in use, and of the snapshots' own inverses: half a gigabyte each."""
_LEAST_THRESHOLD = 1e-13
"""Below this share of its first value, t is lost in rounding."""
_EXACT = 1e-7
_STAND_INS = (1e-4, 1e-6, 1e-8)
"""A radius below the share _EXACT of y is out of reach. These shares find its support instead."""


def takes(problem: Problem) -> bool:
    """Say whether A is explicit, the misfit Euclidean, x = 0 allowed, and the norm of x counts."""
    setup, misfit, domain = problem.setup, problem.misfit, problem.setup.domain
    if setup.base is None:
        return False
    is_known = isinstance(misfit, (Ball, Fit, Penalty))
    is_euclidean = (is_known and setup.p == 2) or misfit == Ball(setup.p, 0.0)
    holds_zero = not (isinstance(domain, Box) and setup.least_signal().any())
    has_cost = setup.objective.weights.any() and not misfit.ignores_objective
    free = len(setup.objective.free) // setup.snapshots
    return bool(is_euclidean and holds_zero and has_cost and _fits(problem, free))


def claims(problem: Problem, tol: float, monitor: Monitor) -> Iterator[Claim]:
    """Yield the solution, or the last iterates. Rounding may leave none."""
    with suppress(np.linalg.LinAlgError):
        yield from _Search(problem, MARGIN * tol, monitor).claims()


class _Search:
    """It is also the `Snapshot` that the monitor is shown."""

    def __init__(self, problem: Problem, target: float, monitor: Monitor) -> None:
        self._problem, self._target, self._monitor = problem, target, monitor
        self._table = table = Table(problem)
        self._misfit = problem.misfit.in_units(table.residual_unit, table.norm_unit)
        self._point = point = Scales(table)
        self._size, self._least_t = point.residual, _LEAST_THRESHOLD * point.t
        self.iterations = 0

    def claims(self) -> Iterator[Claim]:
        misfit = self._misfit
        if self._problem.start is not None:
            self._adopt(self._problem.start)
        if isinstance(misfit, Ball) and misfit.eps < _EXACT * self._size:
            for share in _STAND_INS:
                if not self._reach(Ball(2.0, share * self._size)):
                    break
                yield self._claim(exact=True)
        elif self._reach(misfit):
            yield self._claim()
        if self._monitor.passed():
            yield self._claim()
        elif self._point.t < self._least_t:  # The curve has ended before the point that is wanted.
            yield self._closest()

    def figures(self) -> tuple[float, float, float]:
        """Return the objective, the residual and the lower bound, in the user's units."""
        table, point, misfit = self._table, self._point, self._problem.misfit
        r = table.restore(point.fit.R)
        residual = lp_norm(r, misfit.p) * table.residual_unit
        price = lp_norm(r, conjugate_exponent(misfit.p)) / point.top
        line = point.product * table.norm_unit, price * table.norm_unit / table.residual_unit
        objective = misfit.value(point.norm * table.norm_unit, residual)
        return objective, residual + self._problem.set_aside, max(misfit.bound(*line)[0], 0.0)

    def signal(self) -> Array:
        """Return x in the user's units."""
        return self._table.restore_signal(self._point.rows, self._point.fit.X)

    def _adopt(self, start: Start) -> None:
        """Begin at an earlier solution. Without its λ = R/t, the scales ‖X_g‖/t are unknown."""
        table, problem = self._table, self._problem
        if start.dual is None or not start.dual.any():
            return
        X, residual = table.adopt_signal(start.x), problem.y - problem.setup.apply(start.x)
        t = lp_norm(residual, 2) / lp_norm(start.dual, 2) * table.norm_unit / table.residual_unit
        t, lengths = t / table.residual_unit, table.lengths(X)
        rows = table.rows(np.flatnonzero(lengths))
        if _STAND_INS[0] * self._point.t < t < self._point.t and _fits(problem, len(rows)):
            self._point.start_at(lengths / t, X[rows], t)

    def _reach(self, misfit: Misfit) -> bool:
        """Step until the solution for a misfit is found, or say that it will not be."""
        point = self._point
        while not self._is_solved(misfit):
            if self.iterations >= _MOST_STEPS or not self._can_step():
                return False
            if not point.step(self._inside(misfit)):
                return False
            self.iterations += 1
            self._monitor.report(self)
        return True

    def _is_solved(self, misfit: Misfit) -> bool:
        point = self._point
        if not misfit.admits(point.norm) or (
            isinstance(misfit, Ball) and point.residual > misfit.eps
        ):
            return False
        value = misfit.value(point.norm, point.residual)
        return value - max(misfit.bound(point.product, point.price)[0], 0) <= self._target * value

    def _can_step(self) -> bool:
        point, size = self._point, len(self._point.rows)
        if self._monitor.passed() or not self._least_t <= point.t < math.inf:
            return False
        walled = 0 if self._table.walls is None else self._table.Y.shape[1]
        seconds = timings.decomposition_seconds(size, size) * (2 + _WALLED_SHARE * walled)
        most = max(_QUICK, _MOST_PRODUCTS * product_seconds(self._problem.setup))
        return _fits(self._problem, size) and seconds <= most and self._monitor.allows(seconds)

    def _inside(self, misfit: Misfit) -> Misfit:
        """Tighten a constraint, so that the steps end inside it at little cost."""
        point = self._point
        if isinstance(misfit, Ball):
            worth = point.price / point.norm if point.norm else math.inf
            return Ball(2.0, float(inner_radius(misfit.eps, worth, self._target)))
        if isinstance(misfit, Fit):
            worth = 1 / (point.price * point.residual)
            return Fit(2.0, float(inner_radius(misfit.budget, worth, self._target)))
        return misfit

    def _claim(self, exact: bool = False) -> Claim:
        table, point = self._table, self._point
        x = table.restore_signal(point.rows, point.fit.without_ridge()[0] if exact else point.fit.X)
        dual = table.restore(point.fit.R / point.top) * (table.norm_unit / table.residual_unit)
        late = self._monitor.passed()
        return Claim("native", x, dual, self.iterations, late, trim=exact, early=True)

    def _closest(self) -> Claim:
        """Return the least-squares fit. Its residual may prove that none is closer."""
        table, point = self._table, self._point
        X, R = point.fit.without_ridge()
        ray = table.restore(R / point.top) * (table.norm_unit / table.residual_unit)
        x = table.restore_signal(point.rows, X)
        return Claim("native", x, ray, self.iterations, early=True, closest=True)


def _fits(problem: Problem, rows: int) -> bool:
    """Say whether memory allows a step on about so many rows."""
    setup, count = problem.setup, problem.setup.snapshots
    copies = count if setup.domain.nonneg or not setup.domain.is_cone else 1
    return rows * max(rows * copies, len(problem.y) // count) <= _MOST_ENTRIES
