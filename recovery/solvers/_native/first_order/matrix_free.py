"""The path that needs only products: spectral steps at p = 2, and then primal-dual steps.

The loops are here. `aim.py` measures a state and steers, `widening.py` chooses the columns,
`finishing.py` takes the last steps, and `stopping.py` tells when to give up.
"""

import math
from collections.abc import Callable, Generator, Iterator

from recovery._arrays.types import Array
from recovery._problem.evidence import Claim
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.first_order.aim import Aim, Errors
from recovery.solvers._native.first_order.finishing import Finisher
from recovery.solvers._native.first_order.primal_dual import PrimalDual
from recovery.solvers._native.first_order.screening import FALL, Sketch
from recovery.solvers._native.first_order.span import Span, State
from recovery.solvers._native.first_order.spectral import Spectral
from recovery.solvers._native.first_order.stopping import InfeasibilityWatch, Progress, has_diverged
from recovery.solvers._native.first_order.widening import Reviewer, choose_span, working_set_size
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent

MAX_STEPS = 200_000
_PATIENCE = 100
"""The steps between two claims, beyond a share of those so far."""
SPECTRAL_PATIENCE, SPECTRAL_FALL = 8, 0.5
"""Spectral steps go on for as long as so many of them cut the error to this share."""
_RISE, _DAMPING = 1.5, 0.8
"""Their threshold follows radius/residual, from `FALL` up to this, at a power that damps swings."""
FIRST_STRIDE = 0.9
"""As a share of the longest primal-dual stride that the sketch's curvature allows."""
FIRST_BALANCE = 2
"""As a multiple of the threshold, which is the ratio of the residual to λ."""
_ROUNDS = ((64, 2), (1000, 4), (math.inf, 16))
"""Up to each count, the steps between two measurements. A long run can afford to end late."""


class MatrixFree:
    """A search that can be paused."""

    _span: Span
    _latest: State

    def __init__(self, form: Form, sketch: Sketch, best: Incumbent, deadline: Deadline) -> None:
        self._form, self._sketch, self._best, self._deadline = form, sketch, best, deadline
        self.separation: tuple[Array, Array] | None = None
        """The closest fit and the evidence, if the problem has proved infeasible."""
        self.remark = ""
        """Why it gave up."""
        self.aim, self.progress = Aim(form, best), Progress(form, best)
        self._reviewer = Reviewer(form, best, self.progress)
        self._course = self._run()

    @property
    def steps(self) -> int:
        """The steps taken so far."""
        return self.progress.steps

    def resume(self) -> bool:
        """Take a few steps, and say whether there is a point in taking more."""
        going = next(self._course, False) and not self._best.acceptable
        self.progress.record()
        if going and (remark := self.progress.stall()):
            self.remark = remark
            self._course.close()
            return False
        return going

    def claims(self, worthwhile: Callable[[], bool]) -> Iterator[Claim]:
        """Take steps. Now and then, yield a point that only needs moving into the ball."""
        best, due, excess = self._best, None, math.inf
        while not self._deadline.passed() and self.resume() and worthwhile():
            if not best.near:
                continue
            if due is None:
                due = self.steps if self.aim.is_cramped else 1.5 * self.steps + _PATIENCE
            if self.steps >= due:
                yield best.claim(early=best.excess < excess / 3)
                due, excess = 2 * self.steps + _PATIENCE, best.excess
        self.offer()

    def width(self) -> int:
        """Return the number of columns that a factorising method would start on."""
        x = self._latest.x if self.steps else self._sketch.x
        return min(working_set_size(x), self._form.B.columns.length)

    def offer(self) -> None:
        """Hand in the latest point, if it is newer than the last review."""
        if self.steps > self._reviewer.reviewed and not self._best.acceptable:
            state = self._latest
            self._best.offer_point(self._span.coordinates, state.x, self._form.y - state.image)

    def current(self) -> Sketch:
        """Return the latest state as a start for another method."""
        if not self.steps:
            return self._sketch
        form, span, state = self._form, self._span, self._latest
        x, residual = span.widen(state.x), form.y - state.image
        return self._sketch.with_pair(x, residual, state.dual, span.survey(state))

    def _run(self) -> Generator[bool, None, None]:
        form, sketch = self._form, self._sketch
        threshold = sketch.threshold or 1.0
        self._begin(threshold)
        if form.p == 2 and form.eps > 0 and sketch.dual is None:
            threshold = yield from self._by_spectral_steps(threshold)
        start = self._span, self._latest
        yield from self._by_primal_dual_steps(threshold)
        if self.steps < MAX_STEPS and self.aim.tuning.depth and not self.separation:
            # The smaller radius may fit no x. Aim at eps itself, and converge to rounding.
            self._span, self._latest = start
            self.aim.move_to_boundary()
            self.remark = ""
            yield from self._by_primal_dual_steps(threshold)

    def _begin(self, threshold: float) -> None:
        """Turn the sketch into a state, on a span about its support."""
        B, sketch = self._form.B, self._sketch
        dual = sketch.residual / threshold if sketch.dual is None else sketch.dual
        correlation = sketch.correlation / threshold
        self._span = choose_span(B, B.columns.norms(sketch.x) > 0, B.scores(correlation))
        part, image = self._span.coordinates, self._form.y - sketch.residual
        self._latest = State(sketch.x[part], image, dual, correlation[part])

    def _by_spectral_steps(self, threshold: float) -> Generator[bool, None, float]:
        """At p = 2, steer the threshold to a residual of eps, for as long as that is quick."""
        form, reviewer = self._form, self._reviewer
        method = Spectral(self._span, self._latest, threshold, self._sketch.curvature, 1.0)
        least, since, keep = math.inf, 0, self._latest
        while since < SPECTRAL_PATIENCE:
            span, state = self._span, self._advance(method, 1)
            error, since = max(self._measure(state)), since + 1
            if error < SPECTRAL_FALL * least:
                least, since, keep, threshold = error, 0, state, method.threshold
            due = reviewer.is_due(span, error)
            if due and (wider := reviewer.review(span, state, span.parts.norms(state.x) > 0)):
                keep = self._latest = method.latest = span.carry(state, wider)
                self._span = method.span = wider
            yield True
            ratio = self.aim.radius / (form.norm(form.y - state.image) or form.eps)
            method.rescale(min(max(ratio, FALL), _RISE) ** _DAMPING)
        self._latest = keep
        return threshold

    def _by_primal_dual_steps(self, threshold: float) -> Iterator[bool]:
        """Step, measure, steer, and widen or finish, until there is a reason to stop."""
        form, aim, reviewer = self._form, self.aim, self._reviewer
        curvature = max(self._sketch.curvature, 1.0)
        stride = FIRST_STRIDE / math.sqrt(curvature)
        method = PrimalDual(form, self._span, self._latest, FIRST_BALANCE * threshold, stride)
        finisher = Finisher(form, self._best, aim, self.progress, curvature)
        watch = InfeasibilityWatch(form, self._best, self._deadline)
        while self.steps < MAX_STEPS:
            span, state = self._span, self._advance(method, round_length(self.steps))
            if has_diverged(state):
                self.remark = f"the dual vector diverged after {self.steps:,} steps"
                return

            errors = self._measure(state)
            left = aim.once_finished(errors)
            method.aim_at(aim.radius)
            method.bias = aim.next_bias(left)

            ripe = finisher.is_ripe(errors, left)
            due = ripe or reviewer.is_due(span, max(errors))
            if due and (wider := reviewer.review(span, state, method.in_use())):
                method.move_to(wider)
                self._span, self._latest = wider, method.latest
            elif ripe:
                finisher.finish(span, state, errors, method.balance)
            elif finisher.pressing_may_do(span, state, errors):
                finisher.press(span, state)

            if aim.has_no_room(self.steps):
                return
            yield True
            self.separation = watch.evidence(self._span, self._latest, self.steps)
            if self.separation:
                return
        self.remark = f"it took {MAX_STEPS:,} steps"

    def _advance(self, method: Spectral | PrimalDual, steps: int) -> State:
        for _ in range(steps):
            self._latest = method.step()
            self.progress.count(self._span)
        return self._latest

    def _measure(self, state: State) -> Errors:
        errors = self.aim.measure(self._span, state)
        self.progress.note(errors)
        return errors


def round_length(steps: int) -> int:
    """Return the steps until the next measurement."""
    return next(length for until, length in _ROUNDS if steps < until)
