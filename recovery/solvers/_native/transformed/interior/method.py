"""The interior-point method as a back end: when it claims, gives up, and starts again."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.evidence import Bound, Claim, Point
from recovery._problem.statement import Problem, Setup
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.incumbent import MARGIN
from recovery.solvers._native.transformed.interior.iteration import Iterate
from recovery.solvers._native.transformed.interior.plan import Plan
from recovery.solvers._native.transformed.interior.rows import Stack
from recovery.solvers._native.transformed.interior.start import Frame

_STARTS = ((1.0, False), (1e2, True), (1e6, True))
"""The room in each cone at a start, and whether its steps are careful."""
_MOST_STEPS = 500
_SHORT_STEP, _MOST_SHORT_STEPS = 0.02, 8
_PATIENCE = 50
"""The error must halve within so many steps. Those of a long band at p = 1 can be short."""
_FAR_BELOW, _HASTE = 1e-3, 15
"""With the gap below this share of the error, the rest is rounding, and a step counts so often."""
_VAGUE, _NEARLY_ZERO = 0.1, 1e-10
"""A value that is this uncertain, and made of such small entries, may well be 0."""
_FINEST = 1e-15
"""The least error that is sought, as a share of the value."""


class Interior:
    """Solves the problems of one setup, whose A and D are dense or sparse arrays."""

    def __init__(self, setup: Setup) -> None:
        with np.errstate(all="ignore"):
            self._stack = Stack(setup)
            self._plan = Plan(self._stack)
        self.step_flops = self._plan.flops
        """About the cost of one factorisation; infinite if it would not fit in memory."""

    def claims(self, problem: Problem, tol: float, deadline: Monitor) -> Iterator[Claim]:
        """Yield a claim once the gap is well below tol, and then better ones until it stalls."""
        if self.step_flops == math.inf:
            yield Claim("native", remark="its factors would not fit in memory")
            return
        steps = _Search(self._stack, self._plan, problem, tol, deadline).claims()
        while True:
            # Overflow ends a run by itself. The caller's own arithmetic must not be silenced.
            with np.errstate(all="ignore"):
                claim = next(steps, None)
            if claim is None:
                return
            yield claim


class _Search:
    """The runs on one problem. It is also the snapshot that a monitor sees."""

    def __init__(
        self, stack: Stack, plan: Plan, problem: Problem, tol: float, deadline: Monitor
    ) -> None:
        self._stack, self._plan, self._problem, self._deadline = stack, plan, problem, deadline
        self._target, self.iterations, self._bound = MARGIN * tol, 0, 0.0

    def claims(self) -> Iterator[Claim]:
        """Start from ever further inside, until a run meets the target."""
        try:
            self._frame = Frame(self._stack, self._plan, self._problem)
        except np.linalg.LinAlgError as error:
            yield Claim("native", remark=str(error))
            return
        for reach, careful in _STARTS:
            self._point = self._frame.start(reach, careful)
            if (yield from self._follow(self._point)) or self._deadline.passed():
                return

    def figures(self) -> tuple[float, float, float]:
        """Return the objective, the residual and the lower bound, in the user's units."""
        problem, point = self._problem, self._point
        shown = Point(problem, Claim("native", self.signal()))
        bound = Bound.of_pair(problem, *self._frame.duals(point.duals, point.rate))
        self._bound = max(self._bound, problem.misfit.bound(bound.product, bound.price)[0])
        return shown.objective, shown.residual, self._bound

    def signal(self) -> Array:
        """Return x in the user's units."""
        return self._frame.signal(self._point.x)

    def _follow(self, point: Iterate) -> Generator[Claim, None, bool]:
        """Follow the central path. Return whether the target was met."""
        least, best, is_claimed = math.inf, (point.x, point.duals, point.rate), False
        for _ in self._steps(point):
            point.keep_inside(self._target)
            error = np.divide(point.error, point.value)
            is_better, is_claimed = error < least, False
            if is_better:
                least, best = error, (point.x, point.duals, point.rate)
            if is_better and error <= self._target:
                is_claimed = True
                yield self._claim(*point.settled(), point.rate, early=True)
            elif error > _VAGUE and (remainder := point.remainder) < _NEARLY_ZERO:
                is_claimed = True
                yield self._claim(*point.settled(), point.rate, early=False)
                if remainder < _FINEST:
                    return True
            if point.is_ray:
                yield self._claim(point.x, point.duals, point.rate, early=False)
                return True
        # Where the least value is 0 the relative error says nothing, and the last point is best.
        if not (is_claimed or self._deadline.passed()):
            yield self._claim(*point.settled(), point.rate, early=True)
        yield self._claim(*best, early=False)
        return least <= self._target

    def _steps(self, point: Iterate) -> Iterator[None]:
        """Take steps until time, precision or progress runs out."""
        short_steps, idle_steps, mark = 0, 0, math.inf
        for _ in range(_MOST_STEPS):
            if self._deadline.passed():
                return
            try:
                length = point.advance()
            except (np.linalg.LinAlgError, ArithmeticError):
                return
            self.iterations += 1
            if self._deadline.is_followed():
                self._deadline.report(self)
            yield
            short_steps = short_steps + 1 if length < _SHORT_STEP else 0
            idle_steps += _HASTE if point.gap < _FAR_BELOW * point.error else 1
            if point.error < mark / 2:
                idle_steps, mark = 0, point.error
            is_spent = not point.error > _FINEST * point.value
            if is_spent or short_steps > _MOST_SHORT_STEPS or idle_steps > _PATIENCE:
                return

    def _claim(self, x: Array, duals: list[Array], rate: float, early: bool) -> Claim:
        dual, u = self._frame.duals(duals, rate)
        return Claim(
            "native",
            self._frame.signal(x),
            dual,
            self.iterations,
            hit_limit=not early and self._deadline.passed(),
            early=early,
            transform_dual=u,
        )
