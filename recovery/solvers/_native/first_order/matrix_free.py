"""The path that needs only products: when to step, widen the working set, polish and stop."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from recovery._arrays.types import Array
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native import costs
from recovery.solvers._native.first_order.aim import Aim, Errors
from recovery.solvers._native.first_order.finishing import ON_THE_BOUNDARY, PRESS_COST, pressing
from recovery.solvers._native.first_order.primal_dual import PrimalDual
from recovery.solvers._native.first_order.screening import Sketch
from recovery.solvers._native.first_order.separation import separate
from recovery.solvers._native.first_order.span import Span, State
from recovery.solvers._native.first_order.spectral import Spectral
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent

MAX_STEPS = 200_000
_PATIENCE = 20_000
"""From this many steps on, tripling their number must cut the error by a fifth."""


class MatrixFree:
    """A search that can be paused. `work` is the time that it has taken by the cost model."""

    def __init__(self, form: Form, sketch: Sketch, best: Incumbent, deadline: Deadline) -> None:
        self._form, self._sketch, self._best, self._deadline = form, sketch, best, deadline
        self.separation: tuple[Array, Array] | None = None
        """The closest fit and the evidence, if the problem has proved infeasible."""
        self.steps, self.work = 0, 0.0
        self.remark = ""
        """Why it gave up."""
        self._span = Span(form.B)
        self.aim, self._pressed = Aim(form, best), 0
        # The iterates' own least error. That of `best` may be a warm start's, and stand still.
        self._error = 1e9
        self._reviewed, self._history = 0, [(0, self._error)]
        self._course = self._run()

    def resume(self) -> bool:
        """Take a few steps, and say whether there is a point in taking more."""
        going = next(self._course, False) and not self._best.acceptable
        if self.steps >= 1.1 * self._history[-1][0]:
            self._history.append((self.steps, self._error))
        blurred = self._form.B.single_precision and self._error < 1e-4
        patience = _PATIENCE / 100 if blurred else _PATIENCE
        if going and self.steps > patience and not self._gain_since(self.steps / 3) > 1.25:
            cause = ", as the operator computes in single precision" if blurred else ""
            self.remark = f"progress stalled after {self.steps:,} steps{cause}"
            self._course.close()
            return False
        return going

    def steps_needed(self) -> float:
        """Extrapolate the latest rate of progress, which errs on the side of hope."""
        if self.steps < 64:
            return 0.0
        rate = math.log(max(self._gain_since(self.steps / 2), 1 + 1e-9)) / (self.steps / 2)
        return math.log(self._error / self._best.limit) / rate

    def width(self) -> int:
        """Return the number of columns that a factorising method would start on."""
        x = self._latest.x if self.steps else self._sketch.x
        return min(int(1.5 * np.count_nonzero(x)) + 20, self._form.B.columns.length)

    def offer(self) -> None:
        """Hand in the latest point, if it is newer than the last review."""
        if self.steps > self._reviewed and not self._best.acceptable:
            state = self._latest
            self._best.offer_point(self._span.coordinates, state.x, self._form.y - state.image)

    def current(self) -> Sketch:
        """Return the latest state as a start for another method."""
        if not self.steps:
            return self._sketch
        form, span, state = self._form, self._span, self._latest
        x, residual = span.widen(state.x), form.y - state.image
        return self._sketch.with_pair(x, residual, state.dual, span.survey(state))

    def _gain_since(self, steps: float) -> float:
        earlier = next(error for taken, error in reversed(self._history) if taken <= steps)
        return earlier / self._error

    def _run(self) -> Generator[bool, None, None]:
        form, sketch = self._form, self._sketch
        threshold = sketch.threshold or 1.0
        dual, correlation = sketch.residual / threshold, sketch.correlation / threshold
        if sketch.dual is not None:
            dual = sketch.dual
        support = form.B.columns.norms(sketch.x) > 0
        self._span = span = self._choose(support, form.B.scores(correlation))
        part = span.coordinates
        self._latest = State(sketch.x[part], form.y - sketch.residual, dual, correlation[part])
        if form.p == 2 and form.eps > 0 and sketch.dual is None:
            threshold = yield from self._by_spectral_steps(threshold)
        start = self._span, self._latest
        yield from self._by_primal_dual_steps(threshold)
        if self.steps < MAX_STEPS and self.aim.tuning.depth and not self.separation:
            # The smaller radius may fit no x. Aim at eps itself, and converge to rounding.
            self._span, self._latest = start
            self.aim.tuning, self.remark = ON_THE_BOUNDARY, ""
            yield from self._by_primal_dual_steps(threshold)

    def _by_spectral_steps(self, threshold: float) -> Generator[bool, None, float]:
        """At p = 2, steer the threshold to a residual of eps, for as long as that is quick."""
        form = self._form
        method = Spectral(self._span, self._latest, threshold, self._sketch.curvature, 1.0)
        least, since, keep = math.inf, 0, self._latest
        while since < 8:
            state = method.step()
            self._count(state)
            error = max(self._errors(state))
            since += 1
            if error < 0.5 * least:
                least, since, keep, threshold = error, 0, state, method.threshold
            if self._due(error) and (
                span := self._review(state, self._span.parts.norms(state.x) > 0)
            ):
                method.span, method.latest = span, self._span.carry(state, span)
                keep = self._latest = method.latest
                self._span = span
            yield True
            ratio = self.aim.radius / (form.norm(form.y - state.image) or form.eps)
            method.rescale(min(max(ratio, 0.65), 1.5) ** 0.8)
        self._latest = keep
        return threshold

    def _by_primal_dual_steps(self, threshold: float) -> Iterator[bool]:
        form, limit = self._form, self._best.limit
        stride = 0.9 / math.sqrt(max(self._sketch.curvature, 1.0))
        method = PrimalDual(form, self._span, self._latest, 2 * threshold, stride)
        feasibility, suspected, finished = 0.0, 30, self.steps
        while self.steps < MAX_STEPS:
            for _ in range(2 if self.steps < 64 else 4 if self.steps < 1000 else 16):
                self._count(method.step())
            state, tuning = method.latest, self.aim.tuning
            if not np.abs(state.dual).max() < 1e100:
                self.remark = f"the dual vector diverged after {self.steps:,} steps"
                return
            errors = self._errors(state)
            method.ball.eps = self.aim.radius
            # What the errors will be once the state has been finished.
            left = Errors(errors.feasibility / tuning.press_gain, errors.gap / tuning.polish_gain)
            feasibility = max(left.feasibility, 0.7 * feasibility)
            lag = left.gap / max(feasibility, 1e-300)
            method.bias = tuning.bias * min(max(lag**0.2, 1 / 3), 3)
            ripe = max(left) <= limit < max(errors) and self.steps > 1.15 * finished + 8
            if (ripe or self._due(max(errors))) and (span := self._review(state, method.in_use())):
                method.move_to(span)
                self._span, self._latest = span, method.latest
            elif ripe:
                self._finish(state, errors, 0.15 * method.balance)
                finished = self.steps
            elif self._pressing_may_do(state, errors):
                self._press(state)
            if self.aim.has_no_room(self.steps):
                return
            yield True
            if self.steps > 3 * suspected and self._diverging():
                suspected, x = self.steps, self._span.widen(self._latest.x)
                self.separation = separate(form, x, state.dual, self.steps, self._deadline)
                if self.separation:
                    return
        self.remark = f"it took {MAX_STEPS:,} steps"

    def _diverging(self) -> bool:
        """Say whether the bound has left the objective behind, as it does if no x is feasible."""
        return self._best.bound > 1.5 * self._span.parts.norms(self._latest.x).sum()

    def _finish(self, state: State, errors: Errors, threshold: float) -> None:
        """Press x and polish λ, and learn how much each can gain."""
        tuning, best = self.aim.tuning, self._best
        pressed = self._press(state) if errors.feasibility > best.limit else state
        if pressed is None:
            self.aim.tuning = tuning._replace(press_gain=max(tuning.press_gain / 1.5, 1.0))
        elif not best.acceptable:
            gap = self._polish(state, float(self._span.parts.norms(pressed.x).sum()), threshold)
            best.offer_point(self._span.coordinates, pressed.x, self._form.y - pressed.image)
            self.aim.tuning = tuning._replace(polish_gain=errors.gap / max(gap, 1e-300))

    def _pressing_may_do(self, state: State, errors: Errors) -> bool:
        """Say whether x, once pressed, would meet a bound that has been polished already."""
        tuning, best = self.aim.tuning, self._best
        if tuning.press_gain == 1 or errors.feasibility <= best.limit or self.steps < self._pressed:
            return False
        gap = 1 - best.bound / (float(self._span.parts.norms(state.x).sum()) or 1e-300)
        return abs(gap + PRESS_COST * tuning.inset * errors.feasibility) < best.limit

    def _press(self, state: State) -> State | None:
        """Return the state with x inside the ball, if a few steps get it there."""
        form, inside = self._form, None
        for trial in pressing(form, self._span, state, self.aim.radius):
            self._count(state)
            if form.norm(form.y - trial.image) <= form.eps:
                self._best.offer_point(self._span.coordinates, trial.x, form.y - trial.image)
                inside = trial
                break
        self._pressed = self.steps + max(5, self.steps // 50)
        return inside

    def _polish(self, state: State, objective: float, threshold: float) -> float:
        """Move λ a little, to meet its constraints with equality where x is large.

        Scaling λ by its worst violation costs the bound far more than this correction does. The
        problem has none of the ball's corners, so it is as easy as one at p = 2. Return the gap.
        """
        span, weight = self._span, self._form.B.row_weight
        if isinstance(weight, np.ndarray):
            weight = self._form.B.rows.spread(weight)
        method = Spectral(span, state, threshold, max(self._sketch.curvature, 1.0), weight)
        gaps, keep = [self.aim.gap(span, state, objective)], state
        for _ in range(30):
            trial = method.step()
            self._count(state)
            gaps.append(self.aim.gap(span, trial, objective))
            if gaps[-1] == min(gaps):
                keep = trial
            if gaps[-1] <= self._best.limit or min(gaps) > 0.8 * min(gaps[:-4], default=math.inf):
                break
        self._best.offer_dual(keep.dual, span.B.scores(span.survey(keep)))
        return min(gaps)

    def _count(self, state: State) -> None:
        self._latest = state
        self.steps += 1
        self.work += costs.step_seconds(self._form.B, self._span.parts.length)
        self._best.iterations += 1

    def _errors(self, state: State) -> Errors:
        errors = self.aim.measure(self._span, state)
        # An error below the limit has only solved the working set.
        self._error = min(self._error, max(*errors, self._best.limit))
        return errors

    def _due(self, error: float) -> bool:
        """Say whether to look at all columns: when the span seems solved, or it costs little."""
        B = self._form.B
        wait = 3 * costs.product_seconds(B) / costs.step_seconds(B, self._span.parts.length)
        wait = max(min(wait, 2 + self.steps / 2), 4, min(self.steps / 10, 100))
        return error <= self._best.limit or self.steps >= self._reviewed + wait

    def _review(self, state: State, in_use: Array) -> Span | None:
        """Offer a state. If a column outside the span breaks its constraint, return a new span."""
        form, span, best = self._form, self._span, self._best
        self._reviewed = self.steps
        scores = form.B.scores(span.survey(state))
        best.offer_dual(state.dual, scores)
        best.offer_point(span.coordinates, state.x, form.y - state.image)
        best.report()
        if span.groups is None or best.acceptable:
            return None
        self.work += costs.product_seconds(form.B)
        broken = scores > 1
        if np.count_nonzero(broken) == np.count_nonzero(broken[span.groups]):
            return None
        needed = np.zeros(len(scores), bool)
        needed[span.groups[in_use]] = True
        return self._choose(needed, scores)

    def _choose(self, needed: Array, scores: Array) -> Span:
        """Return a span with the needed groups and the next in line, or with all."""
        B = self._form.B
        size = 2 * np.count_nonzero(needed) + 100
        if B.is_operator or 2 * size > len(scores):
            return Span(B)
        rank = np.where(needed, np.inf, scores)
        return Span(B, np.sort(np.argpartition(rank, -size)[-size:]))
