"""Which columns first-order steps work on, and when to look at all the others."""

import numpy as np

from recovery._arrays.types import Array
from recovery.solvers._native import costs
from recovery.solvers._native.first_order.span import Span, State
from recovery.solvers._native.first_order.stopping import Progress
from recovery.solvers._native.form import Dictionary, Form
from recovery.solvers._native.incumbent import Incumbent

_SPAN_ROOM, _SPAN_SPARE = 2, 100
"""A span holds this multiple of the needed groups, and so many more, so that it seldom changes."""
_LARGEST_SHARE = 0.5
"""A span with more of the groups would save too little to pay for copying its columns."""
SET_ROOM, _SET_SPARE = 1.5, 20
"""The room in the first set of a factorising method, which pays more for each column."""
_STEPS_PER_REVIEW = 3
"""A review takes a product with all of B. The steps between two should cost this many of those."""
_EARLY_WAIT, _EARLY_SHARE = 2, 0.5
"""But while the support is forming, the wait is at most these steps plus this share of all."""
_LEAST_WAIT, _LATE_SPACING, _LATE_WAIT = 4, 10, 100
"""Even a cheap review waits a few steps, and later one in so many of all, up to this number."""


def choose_span(B: Dictionary, needed: Array, scores: Array) -> Span:
    """Return a span with the needed groups and the next in line, or with all."""
    size = _SPAN_ROOM * np.count_nonzero(needed) + _SPAN_SPARE
    if B.is_operator or size > _LARGEST_SHARE * len(scores):
        return Span(B)
    rank = np.where(needed, np.inf, scores)
    return Span(B, np.sort(np.argpartition(rank, -size)[-size:]))


def working_set_size(support: Array) -> int:
    """Return how many entries or groups a factorising method starts on, given the nonzero ones."""
    return int(SET_ROOM * np.count_nonzero(support)) + _SET_SPARE


class Reviewer:
    """Checks a state against all columns, which gives a valid bound and shows those left out."""

    def __init__(self, form: Form, best: Incumbent, progress: Progress) -> None:
        self._form, self._best, self._progress = form, best, progress
        self.reviewed = 0
        """The step of the last review."""

    def is_due(self, span: Span, error: float) -> bool:
        """Say whether to look at all columns: when the span seems solved, or it costs little."""
        B, steps = self._form.B, self._progress.steps
        seconds = _STEPS_PER_REVIEW * costs.product_seconds(B)
        wait = seconds / costs.step_seconds(B, span.parts.length)
        wait = min(wait, _EARLY_WAIT + _EARLY_SHARE * steps)
        wait = max(wait, _LEAST_WAIT, min(steps / _LATE_SPACING, _LATE_WAIT))
        return error <= self._best.limit or steps >= self.reviewed + wait

    def review(self, span: Span, state: State, in_use: Array) -> Span | None:
        """Offer a state. If a column outside the span breaks its constraint, return a new span."""
        form, best = self._form, self._best
        self.reviewed = self._progress.steps
        scores = form.B.scores(span.survey(state))
        best.offer_dual(state.dual, scores)
        best.offer_point(span.coordinates, state.x, form.y - state.image)
        best.report()
        if span.groups is None or best.acceptable:
            return None
        self._progress.work += costs.product_seconds(form.B)
        broken = scores > 1
        if np.count_nonzero(broken) == np.count_nonzero(broken[span.groups]):
            return None
        needed = np.zeros(len(scores), bool)
        needed[span.groups[in_use]] = True
        return choose_span(form.B, needed, scores)
