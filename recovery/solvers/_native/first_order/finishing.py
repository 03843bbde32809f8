"""Cheap last steps for a first-order method, whose x and λ each just break a few constraints."""

import math
from collections.abc import Iterator

import numpy as np

from recovery._problem.projection import Projection
from recovery.solvers._native.first_order.aim import Aim, Errors
from recovery.solvers._native.first_order.span import Span, State
from recovery.solvers._native.first_order.spectral import Spectral
from recovery.solvers._native.first_order.stopping import Progress
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent

_RETRY_GROWTH, _RETRY_STEPS = 1.15, 8
"""Finishing is tried again once the steps have grown by this factor, and by so many more."""
_PRESS_STEPS = 12
"""If these do not bring x into the ball, too many rows still stick out."""
_PRESS_COST = 0.45
"""Pressing raises the objective by about this share of what the worst row's excess is worth."""
_PRESS_SETBACK = 1.5
"""Each time that pressing fails to finish a state, the gain expected of it is divided by this."""
_PRESS_WAIT, _PRESS_SPACING = 5, 50
"""Pressing alone waits this many steps, or one in so many of all, so that it costs little."""
_POLISH_STEPS = 30
"""The most steps of one polish."""
_POLISH_WINDOW, _POLISH_FALL = 4, 0.8
"""It ends sooner unless so many steps cut the gap to this share. Single steps may raise it."""
_POLISH_THRESHOLD = 0.15
"""Its threshold, over the primal-dual balance. The smaller it is, the further λ may move."""


class Finisher:
    """Decides when to press x and polish λ during one run of steps, and does so."""

    def __init__(
        self, form: Form, best: Incumbent, aim: Aim, progress: Progress, curvature: float
    ) -> None:
        self._form, self._best, self._aim, self._progress = form, best, aim, progress
        self._curvature = curvature
        self._finished, self._next_press = progress.steps, 0

    def is_ripe(self, errors: Errors, left: Errors) -> bool:
        """Say whether a state would pass only once finished, when these errors are `left`."""
        rested = self._progress.steps > _RETRY_GROWTH * self._finished + _RETRY_STEPS
        return rested and max(left) <= self._best.limit < max(errors)

    def finish(self, span: Span, state: State, errors: Errors, balance: float) -> None:
        """Press x and polish λ, and learn how much each can gain."""
        aim, tuning, best = self._aim, self._aim.tuning, self._best
        pressed = self.press(span, state) if errors.feasibility > best.limit else state
        if pressed is None:
            aim.tuning = tuning._replace(press_gain=max(tuning.press_gain / _PRESS_SETBACK, 1.0))
        elif not best.acceptable:
            objective = float(span.parts.norms(pressed.x).sum())
            gap = self._polish(span, state, objective, _POLISH_THRESHOLD * balance)
            best.offer_point(span.coordinates, pressed.x, self._form.y - pressed.image)
            aim.tuning = tuning._replace(polish_gain=errors.gap / max(gap, 1e-300))
        self._finished = self._progress.steps

    def pressing_may_do(self, span: Span, state: State, errors: Errors) -> bool:
        """Say whether x, once pressed, would meet a bound that has been polished already."""
        tuning, best = self._aim.tuning, self._best
        too_soon = self._progress.steps < self._next_press
        if tuning.press_gain == 1 or errors.feasibility <= best.limit or too_soon:
            return False
        gap = 1 - best.bound / (float(span.parts.norms(state.x).sum()) or 1e-300)
        return abs(gap + _PRESS_COST * tuning.inset * errors.feasibility) < best.limit

    def press(self, span: Span, state: State) -> State | None:
        """Offer and return the state with x inside the ball, if a few steps get it there."""
        form, progress, inside = self._form, self._progress, None
        for trial in _pressing(form, span, state, self._aim.radius):
            progress.count(span)
            if form.norm(form.y - trial.image) <= form.eps:
                self._best.offer_point(span.coordinates, trial.x, form.y - trial.image)
                inside = trial
                break
        self._next_press = progress.steps + max(_PRESS_WAIT, progress.steps // _PRESS_SPACING)
        return inside

    def _polish(self, span: Span, state: State, objective: float, threshold: float) -> float:
        """Move λ a little, to meet its constraints with equality where x is large.

        Scaling λ by its worst violation costs the bound far more than this correction does. The
        problem has none of the ball's corners, so it is as easy as one at p = 2. Return the gap.
        """
        weight = self._form.B.row_weight
        if isinstance(weight, np.ndarray):
            weight = self._form.B.rows.spread(weight)
        method = Spectral(span, state, threshold, self._curvature, weight)
        gaps, keep = [self._aim.gap(span, state, objective)], state
        for _ in range(_POLISH_STEPS):
            trial = method.step()
            self._progress.count(span)
            gaps.append(self._aim.gap(span, trial, objective))
            if gaps[-1] == min(gaps):
                keep = trial
            earlier = min(gaps[:-_POLISH_WINDOW], default=math.inf)
            if gaps[-1] <= self._best.limit or min(gaps) > _POLISH_FALL * earlier:
                break
        self._best.offer_dual(keep.dual, span.B.scores(span.survey(keep)))
        return min(gaps)


def _pressing(form: Form, span: Span, state: State, radius: float) -> Iterator[State]:
    """At p = ∞, move x on its support so as to bring in the few rows that stick out.

    Waiting for the worst row takes far longer, and this costs the objective only their mean.
    """
    ball, parts = Projection(form.B.rows, form.p, radius, 1.0), span.parts
    x, image, free = state.x, state.image, parts.spread(parts.norms(state.x) > 0)
    for _ in range(_PRESS_STEPS):
        excess = ball.excess(form.y - image)
        move = span.correlate(excess) * free / span.wide_metric
        change = span.apply(move)
        length = float(excess @ change) / (float(np.square(change) @ (excess != 0)) or 1.0)
        x, image = x + length * move, image + length * change
        if form.B.nonneg and x.min() < 0:
            x = np.maximum(x, 0)
            image = span.apply(x)
        yield state._replace(x=x, image=image)
