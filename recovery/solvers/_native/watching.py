"""Let the user follow a compiled method, and stop it."""

from collections.abc import Callable

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.evidence import Bound, Claim, Point
from recovery._problem.statement import Problem
from recovery.solvers._control.monitor import Monitor


class Watcher:
    """Measures a method's point for the monitor, and keeps the best bound that it has seen."""

    iterations, _bound = 0, 0.0

    def __init__(
        self, problem: Problem, monitor: Monitor, restore: Callable[[Array], Array] = np.copy
    ) -> None:
        self._problem, self._monitor, self.passed = problem, monitor, monitor.passed
        self._restore = restore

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
        self._monitor.report(self)

    def figures(self) -> tuple[float, float, float]:
        return self._point.objective, self._point.residual, self._bound

    def signal(self) -> Array:
        return self._point.x
