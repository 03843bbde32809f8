"""A point as the whole problem sees it: what it proves, and the slack of each constraint."""

import math

import numpy as np

from recovery._arrays import tally
from recovery._arrays.types import Array
from recovery._problem.rounding import ROUNDINGS, U
from recovery.solvers._native.first_order.cores import products
from recovery.solvers._native.first_order.cores.scaled import Task

_ROUNDING = ROUNDINGS * U / 2
"""A residual may exceed eps by this share of ‖y‖_p, which is half of what the judge allows."""
_DENSEST_START, _CLOSEST_START = 2, 1e-9
"""A start has at most so many entries for each row, and leaves this share of y to set the steps."""
_FIRST_LEVEL = 0.1
"""The first guess at ‖r‖_∞, as a share of the start's, where eps does not give one."""
_ROUGH, _ROUGH_ONCE_SETTLED, _SETTLED = 1e-2, 1e-1, 1e-4
"""A point is rough above the first error. The worst of very many columns may keep it there, so the
second counts once the residual's distance from eps is worth less than the third number."""
_SATURATED = 1 - 1e-12
"""An entry of λ at this share of the level has been clipped."""


class Survey:
    """The measures of the last x and the last λ, and the best of each so far."""

    dual: Array
    price: float
    """The last λ, and ‖λ‖_q."""
    row_drift: float
    column_drift: float
    """The root mean square of the last change in the residual, and in Bᵀλ."""
    top: float
    """The largest score: an entry of Bᵀλ over its cost."""

    def __init__(self, task: Task) -> None:
        self.task, (m, n) = task, task.B.shape
        self.residual, self.correlation, self.slack = np.zeros(m), np.zeros(n), np.empty(n)
        self.best_x, self.upper = np.zeros(n), math.inf
        self.best_dual, self.lower = np.zeros(m), 0.0

    @classmethod
    def first(cls, task: Task, x: Array | None, dual: Array | None) -> "Survey":
        """Survey a start, or x = 0 if there is none, or if it fits worse or is not sparse."""
        survey, (m, n) = cls(task), task.B.shape
        is_useful = False
        if x is not None and len(support := (x != 0).nonzero()[0]) <= _DENSEST_START * m:
            survey.see_primal(x, support)
            is_useful = _CLOSEST_START * task.size < survey.misfit <= task.size
        if not is_useful:
            survey.see_primal(np.zeros(n), np.zeros(0, np.int64))
        survey.see_dual(dual if is_useful and dual is not None and dual.any() else survey._slope())
        survey._fit_dual()
        return survey

    def _slope(self) -> Array:
        """Return the gradient of a rounded norm of the residual."""
        task, r = self.task, self.residual
        if task.B.clips:
            return r.clip(-self.misfit / len(r), self.misfit / len(r))
        level = task.eps if task.eps < self.misfit else _FIRST_LEVEL * self.misfit
        return r - r.clip(-level, level)

    def _fit_dual(self) -> None:
        """Make λ as long as its constraints allow."""
        costs, scale = self.task.B.costs, max(self.top, self.price / self.task.price) or 1.0
        self.dual, self.price, self.top = self.dual / scale, self.price / scale, self.top / scale
        self.correlation /= scale
        self.slack = costs - (costs - self.slack) / scale

    def see_primal(self, x: Array, columns: Array) -> None:
        """Measure an x that is zero outside these columns."""
        task, B, old = self.task, self.task.B, self.residual
        self.x, self.support = x, columns[x.take(columns) != 0]
        self.residual = np.empty(len(old))
        self.value, self.misfit, self.row_drift = products.measure(
            *B.arrays, B.costs, B.clips, task.y, x, self.support, old, self.residual
        )
        if task.is_lasso:
            self.value += task.price * self.misfit
        if self.misfit <= task.eps + _ROUNDING * task.size and self.value < self.upper:
            self.best_x, self.upper = x, self.value

    def see_dual(self, dual: Array) -> None:
        """Measure a λ of any scale."""
        task, B, self.dual = self.task, self.task.B, dual
        tally.add()
        self.price, self.top, self.column_drift = products.correlate(
            *B.arrays, B.costs, B.clips, B.nonneg, dual, self.correlation, self.slack
        )
        scale = max(self.top, self.price / task.price)
        product = float(task.y @ dual) - (0.0 if task.is_lasso else task.eps * self.price)
        self.bound = product / scale if scale > 0 else 0.0
        if self.bound > self.lower:
            self.best_dual, self.lower = dual / scale, self.bound

    def offer_dual(self, dual: Array) -> None:
        """Measure a λ for its bound alone, and keep the measures of the last one."""
        kept = self.dual, self.price, self.top, self.column_drift, self.bound
        arrays = self.correlation, self.slack
        self.correlation, self.slack = np.zeros((2, len(self.slack)))
        self.see_dual(dual)
        self.dual, self.price, self.top, self.column_drift, self.bound = kept
        self.correlation, self.slack = arrays

    def answer(self, is_solved: bool) -> tuple[Array, Array]:
        """Return the best x and λ; or, to go on from, the last x."""
        return self.best_x if is_solved else self.x, self.best_dual

    @property
    def gap(self) -> float:
        """The relative gap between the best x and the best λ."""
        return 1 - self.lower / self.upper if self.upper else 0.0

    @property
    def error(self) -> float:
        """The relative gap of the last pair, or what its excess over eps is worth."""
        if not self.value > 0:
            return 1.0
        excess = max(self.misfit - self.task.eps, 0.0) * self.price
        return max(abs(self.value - self.bound), excess) / self.value

    @property
    def is_rough(self) -> bool:
        """Whether the support is still forming."""
        has_settled = abs(self.misfit - self.task.eps) * self.price < _SETTLED * self.value
        return self.error > (_ROUGH_ONCE_SETTLED if has_settled else _ROUGH)

    def binding(self) -> Array:
        """Say for each row whether λ holds its residual: at 0 if p = 1, and otherwise at ±‖r‖_∞."""
        task = self.task
        if not task.B.clips:
            return self.dual != 0
        return np.abs(self.dual) < _SATURATED * (task.price if task.is_lasso else self.price)

    def row_slack(self) -> Array:
        """Return how far each residual is from where its row would bind."""
        task = self.task
        if task.B.clips:
            return np.sign(self.dual) * self.residual
        sizes = np.abs(self.residual)
        if not task.is_lasso:
            return task.eps - sizes
        return float(sizes @ np.abs(self.dual)) / (self.price or 1.0) - sizes
