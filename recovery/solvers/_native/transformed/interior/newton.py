"""The Newton equations at one iterate, and their solution to the accuracy that the gap needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recovery._arrays.types import Array, Number
from recovery.solvers._native.interior.pair import Step
from recovery.solvers._native.transformed.interior.misfits import Response, Tied
from recovery.solvers._native.transformed.interior.systems import Solve
from recovery.solvers._native.transformed.interior.terms import Goal, Norm, Term

_MOST_REFINEMENTS = 3
_GAIN = 0.3
"""A refinement that leaves more than this share of the error is the last."""


class Errors(NamedTuple):
    """What a full step is to remove from the linear equations."""

    primal: Sequence[Array]
    """v − (Mx − b), for each term."""
    dual: Array
    """−Σ Mᵀu."""
    budget: float | None = None
    """The budget less Σt, if there is one."""

    def times(self, share: float) -> "Errors":
        """Return a share of them."""
        if share == 1:
            return self
        budget = self.budget and share * self.budget
        return Errors([share * e for e in self.primal], share * self.dual, budget)

    def worth(self, terms: Sequence[Term], size: float) -> float:
        """Return what they may add to the gap, where x moves by about `size`."""
        primal = sum(term.worth(e) for term, e in zip(terms, self.primal, strict=True))
        return primal + size * float(np.abs(self.dual).sum())


class Direction(NamedTuple):
    """The change of x, of each term and of the rate."""

    x: Array
    steps: list[Step]
    rise: float = 0.0

    def plus(self, other: "Direction", factor: float = 1.0) -> "Direction":
        """Return the sum with a multiple of another."""
        steps = [
            Step(a.primal + factor * b.primal, a.dual + factor * b.dual)
            for a, b in zip(self.steps, other.steps, strict=True)
        ]
        return Direction(self.x + factor * other.x, steps, self.rise + factor * other.rise)


class Newton:
    """The first term is the misfit, and the second the norm."""

    def __init__(
        self, terms: Sequence[Term], solve: Solve, damping: float, has_budget: bool
    ) -> None:
        """The terms are linearised, and `solve` has their C and this δ."""
        self._terms, self._solve, self._damping = terms, solve, damping
        self._response = terms[0].response(self._respond) if isinstance(terms[0], Tied) else None
        if has_budget:
            zeros = Errors(self._zeros(), np.zeros(terms[0].rows.M.shape[1]))
            self._per_rate = self._at_rate(self._still(), Goal(rise=1.0), zeros)

    def direction(self, aims: Sequence[Number], progress: float, errors: Errors) -> Direction:
        """Return the step with these aims that removes `errors`, and a share of the terms' own."""
        step, norm = self._at_rate(aims, Goal(progress), errors), self._terms[1]
        if errors.budget is None:
            return step
        assert isinstance(norm, Norm)
        missing = errors.budget - norm.total(step.steps[1])
        return step.plus(self._per_rate, np.divide(missing, norm.total(self._per_rate.steps[1])))

    def correction(self, errors: Errors) -> Direction:
        """Return the step that removes these errors, and changes nothing else to first order."""
        return self.direction(self._still(), 0.0, errors)

    def refined(
        self, step: Direction, errors: Errors, size: float, allowed: float
    ) -> tuple[Direction, float]:
        """Refine until what is left of the errors is worth at most `allowed`. Return that worth."""
        left = self._left(step, errors)
        worth = left.worth(self._terms, size)
        for _ in range(_MOST_REFINEMENTS):
            if not worth > allowed:
                break
            trial = step.plus(self.correction(left))
            left, before = self._left(trial, errors), worth
            if (after := left.worth(self._terms, size)) < before:
                step, worth = trial, after
            if not after < _GAIN * before:
                break
        return step, worth

    def _left(self, step: Direction, errors: Errors) -> Errors:
        primal, dual = [], errors.dual + self._damping * step.x
        for term, part, error in zip(self._terms, step.steps, errors.primal, strict=True):
            dv, du = term.changes(part)
            primal.append(error + dv - term.rows.apply(step.x))
            dual -= term.rows.adjoint(du)
        return Errors(primal, dual, None if errors.budget is None else 0.0)

    def _at_rate(self, aims: Sequence[Number], goal: Goal, errors: Errors) -> Direction:
        terms, pull = self._terms, 0.0
        f = [t.drift(h, goal) + e for t, h, e in zip(terms, aims, errors.primal, strict=True)]
        dx, du = self._solve(f, errors.dual)
        if self._response and isinstance(terms[0], Tied):
            pull = terms[0].pull(aims[0], goal, du[0])
            dx = dx + pull * self._response[0]
            du = [own + pull * more for own, more in zip(du, self._response[1], strict=True)]
        steps = [t.complete(h, goal, own, pull) for t, h, own in zip(terms, aims, du, strict=True)]
        return Direction(dx, steps, goal.rise)

    def _respond(self, f: Array, d: Array) -> Response:
        return self._solve([f, *self._zeros()[1:]], d)

    def _zeros(self) -> list[Array]:
        return [np.zeros(term.rows.count) for term in self._terms]

    def _still(self) -> list[Number]:
        return [term.closing(0.0) for term in self._terms]
