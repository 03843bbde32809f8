"""The working-set interior-point method on a stack. All its sets have one fixed size."""

from collections.abc import Sequence

import numpy as np

from recovery._arrays.norms import conjugate_exponent
from recovery._arrays.partition import Partition
from recovery._arrays.types import Array
from recovery._problem.evidence import Claim
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.first_order.screening import Sketch
from recovery.solvers._native.first_order.stack import Stack
from recovery.solvers._native.first_order.widening import SET_ROOM
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import MARGIN, inner_radius
from recovery.solvers._native.interior.cones import Cone
from recovery.solvers._native.interior.iteration import InteriorPoint, Prediction
from recovery.solvers._native.interior.stacked_cones import (
    StackedAbsoluteCone,
    StackedColumns,
    StackedPositiveCone,
)
from recovery.solvers._native.interior.start import (
    FIRST_SCORE,
    WARM_GAP,
    dual_factors,
    dual_room,
    entry_cost,
)
from recovery.solvers._native.interior.working_set import NEAR_END, TIGHT_SCORE, joining_margin
from recovery.solvers._native.pivoting import active_set

_MAX_STEPS = 30
_MAX_ENTRIES = 2**17
"""Beyond this size of a working set's columns, the interpreter's share is too small to matter."""


def width(form: Form, sketch: Sketch) -> int:
    """Return the size of a working set that leaves room for the columns that will join."""
    # The solution needs no more columns than there are rows.
    support = min(SET_ROOM * np.count_nonzero(sketch.x), 1.1 * len(form.y))
    return min(int(support) + 30, len(sketch.x))


def suits(form: Form, sketch: Sketch) -> bool:
    """Say whether a problem is small, and beyond what pivoting would finish in a few steps."""
    support, m = int(np.count_nonzero(sketch.x)), len(form.y)
    pivots = active_set.applies(form) and support <= m / 2
    return support > 0 and not pivots and m * width(form, sketch) <= _MAX_ENTRIES


def follow_paths(
    forms: Sequence[Form], sketches: Sequence[Sketch], tol: float, deadline: Deadline
) -> dict[int, Claim]:
    """Return claims by position, for the problems that end well. eps is 0 for all, or for none."""
    paths, claims = _Paths(Stack(forms), sketches), {}
    for step in range(1, _MAX_STEPS + 1):
        if deadline.passed():
            break
        guess, _ = paths.point.advance()
        correlation = paths.stack.correlate(paths.point.dual)
        paths.offer_dual(paths.point.dual, correlation)
        paths.aim(MARGIN * tol)
        over = ~(paths.point.relative_gap[:, 0] > 1e-16)
        if (paths.point.relative_gap < NEAR_END * MARGIN * tol).any():
            x, errors = paths.judge(guess)
            for row in np.flatnonzero(errors <= MARGIN * tol).tolist():
                form, over[row] = paths.stack.forms[row], True
                pair = form.restore_signal(x[row]), form.restore_dual(paths.dual[row])
                claims[int(paths.positions[row])] = Claim("native", *pair, step, early=True)
        if over.all():
            break
        paths.revise(correlation)
        if over.any():
            paths.keep(np.flatnonzero(~over))
    return claims


class _Paths:
    """The iterates and the best bounds. `start.py` and `working_set.py` explain the rules."""

    def __init__(self, stack: Stack, sketches: Sequence[Sketch]) -> None:
        self.stack, self.positions = stack, np.arange(len(sketches))
        self.dual, self._bound = np.zeros_like(stack.y), np.zeros_like(stack.eps)
        self._kind = StackedPositiveCone if stack.B.nonneg else StackedAbsoluteCone
        self._q = conjugate_exponent(stack.p)
        x = np.array([sketch.x for sketch in sketches])
        correlation = np.array([sketch.correlation for sketch in sketches])
        size = max(map(width, stack.forms, sketches))
        rank = stack.B.scores(correlation) + np.where(x == 0, 0.0, 1 + np.abs(x))
        self._sets = np.argpartition(rank, -size)[:, -size:].copy()
        self._columns = self._take(self._sets)
        self.point = self._start(self._inside(x))

    def offer_dual(self, dual: Array, correlation: Array) -> None:
        """Keep each λ that proves a better bound."""
        stack = self.stack
        top = stack.B.scores(correlation).max(1, keepdims=True, initial=0.0)
        dual = dual / (top + 4e-16 * stack.norms(dual, 2))
        bound = np.vecdot(stack.y, dual)[:, None] - stack.eps * stack.norms(dual, self._q)
        better = (bound > self._bound) & np.isfinite(bound)
        self.dual = np.where(better, dual, self.dual)
        self._bound = np.where(better, bound, self._bound)

    def aim(self, target: float) -> None:
        """Set the radius of each problem a little inside its ball."""
        worth = self.stack.norms(self.dual, self._q) / np.maximum(self._bound, 1e-300)
        self.point.eps = inner_radius(self.stack.eps, worth, target)

    def judge(self, guess: Prediction) -> tuple[Array, Array]:
        """Return the predicted points, and their errors as `Incumbent` measures them."""
        stack = self.stack
        correlation = stack.correlate(guess.dual)
        self.offer_dual(guess.dual, correlation)
        values = np.maximum(guess.x, 0) if stack.B.nonneg else guess.x
        values = np.where(stack.B.scores(self._inside(correlation)) > TIGHT_SCORE, values, 0.0)
        objective = stack.norms(values, 1)
        excess = stack.norms(stack.y - self.point.block.B @ values, stack.p) - stack.eps
        gap = np.maximum(np.abs(objective - self._bound), stack.norms(self.dual, self._q) * excess)
        x = np.zeros_like(correlation)
        np.put_along_axis(x, self._sets, values, 1)
        errors = np.maximum(gap / objective, excess / stack.norms(stack.y, stack.p))
        # At eps = 0, the fit on the support is made exact afterwards.
        return x, np.where((excess > 0) & (stack.eps > 0), np.inf, errors)[:, 0]

    def revise(self, correlation: Array) -> None:
        """Put the columns that near their constraint in the places of the slackest ones."""
        point, scores = self.point, self.stack.B.scores(correlation).copy()
        most = min(self._sets.shape[1] // 4, scores.shape[1] - self._sets.shape[1])
        if not most:
            return
        inside = self._inside(scores)
        np.put_along_axis(scores, self._sets, -np.inf, 1)
        best = np.argpartition(scores, -most)[:, -most:]
        best = np.take_along_axis(best, np.argsort(-np.take_along_axis(scores, best, 1)), 1)
        worst = np.argsort(inside)[:, :most]
        coming, going = np.take_along_axis(scores, best, 1), np.take_along_axis(inside, worst, 1)
        margin = joining_margin(np.sqrt(point.relative_gap))
        rows, turns = np.nonzero((coming > 1 - margin) & (going < np.minimum(coming, 1) - margin))
        places, new = worst[rows, turns], best[rows, turns]
        self._sets[rows, places], self._columns[rows, places] = new, self._take(new)
        cone = self._entering(correlation[rows, new, None], point.mu[rows], margin[rows])
        point.signal.primal[:, rows, places] = cone.primal[..., 0]
        point.signal.dual[:, rows, places] = cone.dual[..., 0]

    def keep(self, rows: Array) -> None:
        """Go on with some of the problems."""
        self.stack = Stack([self.stack.forms[row] for row in rows])
        self.positions, self.dual = self.positions[rows], self.dual[rows]
        self._bound, self._sets = self._bound[rows], self._sets[rows]
        self._columns = self._columns[rows]
        signal, noise = (
            type(cone)(cone.parts, cone.primal[:, rows], cone.dual[:, rows])
            for cone in (self.point.signal, self.point.noise)
        )
        radii, self.point = self.point.eps[rows], self._point(signal, noise)
        self.point.eps = radii

    def _start(self, x: Array) -> InteriorPoint:
        stack, m = self.stack, self.stack.y.shape[1]
        r = stack.y - StackedColumns(self._columns).B @ x
        mu = WARM_GAP * stack.norms(x, 1) / (self._kind.rank * x.shape[1] + 2 * m)
        dual, spread = r, stack.norms(r, 2) / m**0.5
        if stack.eps.any() and stack.p < 2:
            dual = r * dual_factors(np.abs(r), spread, stack.p)
        correlation = stack.correlate(dual)
        shrink = FIRST_SCORE / stack.norms(correlation, np.inf)
        dual = shrink * dual
        signal = self._entering(shrink * self._inside(correlation), mu, 0.0)
        signal.add_primal(x)
        row_radius, typical = stack.eps / m ** (1 / stack.p), stack.norms(dual, 2) / m**0.5
        z = np.abs(dual) + dual_room(2 * mu, row_radius, spread, typical)
        if stack.p == 1:
            z[:] = z.max(1, keepdims=True)
        noise = StackedAbsoluteCone.centred(stack.B.rows, z, -dual, mu)
        noise.add_primal(r)
        return self._point(signal, noise)

    def _point(self, signal: Cone, noise: Cone) -> InteriorPoint:
        stack, cost = self.stack, np.ones(self._sets.shape)
        block = StackedColumns(self._columns)
        return InteriorPoint(block, cost, signal, noise, stack.y, stack.p, stack.eps)

    def _entering(self, correlation: Array, mu: Array, slack: Array | float) -> Cone:
        cost = entry_cost(self.stack.B.scores(correlation), slack)
        return self._kind.centred(Partition.uniform(cost.shape[1], 1), cost, -correlation, mu)

    def _take(self, columns: Array) -> Array:
        return self.stack.matrix.T[columns] * self.stack.B.scale[columns, None]

    def _inside(self, V: Array) -> Array:
        return np.take_along_axis(V, self._sets, 1)
