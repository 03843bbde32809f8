"""The radius at which first-order steps aim, and how far a state is from the optimum there."""

from typing import NamedTuple

from recovery.solvers._native.first_order.finishing import Tuning
from recovery.solvers._native.first_order.span import Span, State
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent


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
        self._spent, self._near_since = 0.0, 0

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

    def has_no_room(self, steps: int) -> bool:
        """Say whether the gap has long been closed, with x just outside the ball."""
        if not self.tuning.depth:
            return False
        if not self._near_since and self._best.touches:
            self._near_since = steps
        return 0 < self._near_since < (steps - 300) / 3
