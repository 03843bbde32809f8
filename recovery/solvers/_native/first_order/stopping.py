"""How far first-order steps have come, and the signs that more of them would be wasted."""

import math

import numpy as np

from recovery._arrays.types import Array
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native import costs
from recovery.solvers._native.first_order.aim import Errors
from recovery.solvers._native.first_order.separation import separate
from recovery.solvers._native.first_order.span import Span, State
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent, Recorder

_UNMEASURED = 1e9
"""The error before the first step. It is finite, so that ratios of errors are too."""
_SPACING = 1.1
"""The error is recorded when the steps have grown by this factor, which keeps the history short."""
_PATIENCE, _WINDOW, _LEAST_GAIN = 20_000, 3, 1.25
"""From this many steps on, tripling their number must cut the error by a fifth."""
_BLURRED, _BLURRED_PATIENCE = 1e-4, 200
"""Below this error, the rounding of single precision may be all that is left: give up sooner."""
_FIRST_FORECAST = 64
"""Fewer steps than this say too little about the rate of progress."""
_OVERFLOWING = 1e100
"""A λ with such an entry is abandoned while its squares are still finite."""
RUNAWAY = 1.5
"""A bound this many times the objective suggests that no x is feasible."""
_FIRST_SUSPICION, _SUSPICION_SPACING = 90, 3
"""Seeking a proof of that costs products, so it waits for these steps, and then for a multiple."""


class Progress:
    """The steps taken, their time by the cost model, and the least error on the way."""

    def __init__(self, form: Form, best: Recorder) -> None:
        self._B, self._best = form.B, best
        self.steps, self.work = 0, 0.0
        # The iterates' own least error. That of `best` may be a warm start's, and stand still.
        self._error = _UNMEASURED
        self._history = [(0, self._error)]

    def count(self, span: Span) -> None:
        """Charge one step on a span."""
        self.steps += 1
        self.work += costs.step_seconds(self._B, span.parts.length)
        self._best.iterations += 1

    def note(self, errors: Errors) -> None:
        """Take in the errors of a state. One below the limit has only solved the working set."""
        self._error = min(self._error, max(*errors, self._best.limit))

    def record(self) -> None:
        """Add the least error to the history, if an entry is due."""
        if self.steps >= _SPACING * self._history[-1][0]:
            self._history.append((self.steps, self._error))

    def stall(self) -> str:
        """Return a remark if the error has stopped falling, and "" otherwise."""
        blurred = self._B.single_precision and self._error < _BLURRED
        patience = _BLURRED_PATIENCE if blurred else _PATIENCE
        if self.steps <= patience or self._gain_since(self.steps / _WINDOW) > _LEAST_GAIN:
            return ""
        cause = ", as the operator computes in single precision" if blurred else ""
        return f"progress stalled after {self.steps:,} steps{cause}"

    def steps_needed(self) -> float:
        """Extrapolate the rate of the later half of the steps, which errs on the side of hope."""
        if self.steps < _FIRST_FORECAST:
            return 0.0
        half = self.steps / 2
        rate = math.log(max(self._gain_since(half), 1 + 1e-9)) / half
        return math.log(self._error / self._best.limit) / rate

    def _gain_since(self, steps: float) -> float:
        earlier = next(error for taken, error in reversed(self._history) if taken <= steps)
        return earlier / self._error


def has_diverged(state: State) -> bool:
    """Say whether λ is about to overflow, or holds a NaN."""
    return not np.abs(state.dual).max() < _OVERFLOWING


class InfeasibilityWatch:
    """If no x is feasible, the bound leaves the objective behind. Then this seeks the evidence."""

    def __init__(self, form: Form, best: Incumbent, deadline: Deadline) -> None:
        self._form, self._best, self._deadline = form, best, deadline
        self._quiet_until = _FIRST_SUSPICION

    def evidence(self, span: Span, state: State, steps: int) -> tuple[Array, Array] | None:
        """Return a close fit and a λ that proves infeasibility, or None."""
        if steps <= self._quiet_until:
            return None
        if not self._best.bound > RUNAWAY * span.parts.norms(state.x).sum():
            return None
        self._quiet_until = _SUSPICION_SPACING * steps
        return separate(self._form, span.widen(state.x), state.dual, steps, self._deadline)
