"""Let the user follow a compiled method, and stop it."""

from collections.abc import Callable

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.evidence import Bound, Claim, Point
from recovery._problem.statement import Problem
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.batch import Answers, Batch, Method


class Watcher:
    """Measures a method's point for the monitor, and keeps the best bound that it has seen."""

    iterations, _bound, _is_reporting = 0, 0.0, False

    def __init__(
        self, problem: Problem, monitor: Monitor, restore: Callable[[Array], Array] = np.copy
    ) -> None:
        self._problem, self._monitor, self.passed = problem, monitor, monitor.passed
        self._restore = restore

    def answers_of(self, method: Method, batch: Batch) -> Answers:
        """Run a method. On numbers near the ends of the range, it may fail by an error."""
        try:
            return method.solve(batch, self)
        except (ZeroDivisionError, OverflowError):
            if self._is_reporting:  # That is the callback's own.
                raise
            return Answers.blank(len(batch.levels), *self._problem.setup.A.shape)

    @property
    def follows(self) -> bool:
        return self._monitor.is_followed()

    def show(self, x: Array, dual: Array, steps: int) -> None:
        problem = self._problem
        self._point, bound = (
            Point(problem, Claim("native", self._restore(x))),
            Bound.of(problem, dual),
        )
        self._bound = max(self._bound, problem.misfit.bound(bound.product, bound.price)[0])
        self.iterations = steps
        self._is_reporting = True
        self._monitor.report(self)
        self._is_reporting = False

    def figures(self) -> tuple[float, float, float]:
        return self._point.objective, self._point.residual, self._bound

    def signal(self) -> Array:
        return self._point.x
