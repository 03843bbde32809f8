"""The radius at which first-order steps aim, and how far a state is from the optimum there."""

import math
from typing import NamedTuple

from recovery.solvers._native.first_order.span import Span, State
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent

_SMALL_P, _LARGE_P = 1.3, 4
"""Outside these, the ball is tuned as one that nearly has the corners of p = 1 or of p = ∞."""
_MEMORY = 0.7
"""The excess is 0 whenever x dips into the ball, so the bias keeps this share of the last one."""
_RESPONSE, _MOST_SWING = 0.2, 3
"""The bias follows this power of the gap's lag behind the excess, within this factor either way."""
_LINGERING, _LINGERING_STEPS = 3, 300
"""Once x touches the ball, it has until this multiple of the steps, and so many more, to enter."""


class Tuning(NamedTuple):
    """How to share the tolerance between x and λ. Measured on the benchmark's kinds of problem."""

    inset: float
    """The share that is spent on aiming inside the ball."""
    bias: float
    """Above 1, the steps favour λ."""
    polish_gain: float
    """The factor by which polishing may cut the gap, until it has been tried. It grows with n."""
    press_gain: float = 1.0
    """The same for pressing, and the excess over the radius."""
    depth: float = 0.01
    """The most that the radius shrinks, as a share of eps."""

    @classmethod
    def of(cls, form: Form) -> "Tuning":
        """At p = 1 the gap is the last to close, and at a large p the worst row."""
        if form.eps == 0:
            return _ON_THE_BOUNDARY
        if form.p == math.inf:
            return cls(inset=0.05, bias=1.3, polish_gain=35.0, press_gain=30.0)
        if form.p > _LARGE_P:
            return cls(inset=0.5, bias=1.3, polish_gain=80.0)
        return cls(inset=0.25 if form.p < _SMALL_P else 0.5, bias=2.2, polish_gain=80.0)


_ON_THE_BOUNDARY = Tuning(inset=1.0, bias=1.3, polish_gain=80.0, depth=0.0)


class Errors(NamedTuple):
    """The relative errors of a state, as far as its span shows them."""

    feasibility: float
    gap: float


class Aim:
    """A radius so far below eps as a share of the tolerance can pay for."""

    def __init__(self, form: Form, best: Incumbent) -> None:
        self._form, self._best = form, best
        self.tuning, self.radius = Tuning.of(form), form.eps
        self.is_cramped = False
        """Whether eps is too small beside the tolerance for steps alone to land inside it soon."""
        self._spent, self._near_since, self._excess = 0.0, 0, 0.0

    def measure(self, span: Span, state: State) -> Errors:
        """Return a state's errors, and move the radius to suit its λ."""
        form, tuning = self._form, self.tuning
        objective = float(span.parts.norms(state.x).sum()) or 1e-300
        excess = max(form.norm(form.y - state.image) - self.radius, 0.0)
        # The relative change of the objective for a unit of residual.
        worth = max(form.dual_norm(state.dual) / objective, 1 / form.size)
        errors = Errors(excess * worth / tuning.inset, self.gap(span, state, objective))
        affordable = max(self._best.limit / worth, 1e-300)
        inset = min(tuning.inset * affordable, tuning.depth * form.eps)
        self.radius, self._spent = form.eps - inset, inset / affordable
        self.is_cramped = affordable > form.eps
        return errors

    def gap(self, span: Span, state: State, objective: float) -> float:
        """Return the gap at the radius, scaled up for the tolerance that the inset has spent."""
        form, top = self._form, float(span.scores(state.correlation).max())
        value = float(form.y @ state.dual) - self.radius * form.dual_norm(state.dual)
        return abs(1 - value / top / objective) / (1 - self._spent) if top > 0 else 1.0

    def once_finished(self, errors: Errors) -> Errors:
        """Return what the errors should be after pressing x and polishing λ."""
        tuning = self.tuning
        return Errors(errors.feasibility / tuning.press_gain, errors.gap / tuning.polish_gain)

    def next_bias(self, left: Errors) -> float:
        """Return a bias for the steps that favours the side with the larger error left."""
        self._excess = max(left.feasibility, _MEMORY * self._excess)
        lag = left.gap / max(self._excess, 1e-300)
        return self.tuning.bias * min(max(lag**_RESPONSE, 1 / _MOST_SWING), _MOST_SWING)

    def move_to_boundary(self) -> None:
        """Aim at eps itself from now on."""
        self.tuning, self._excess = _ON_THE_BOUNDARY, 0.0

    def has_no_room(self, steps: int) -> bool:
        """Say whether the gap has long been closed, with x just outside the ball."""
        if not self.tuning.depth:
            return False
        if not self._near_since and self._best.touches:
            self._near_since = steps
        return 0 < self._near_since < (steps - _LINGERING_STEPS) / _LINGERING
