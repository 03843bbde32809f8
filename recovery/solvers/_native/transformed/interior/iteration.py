"""Mehrotra's predictor-corrector steps, for a free x and a list of terms."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from recovery._arrays.partition import Blocks
from recovery._arrays.types import Array
from recovery.solvers._native.incumbent import inner_radius
from recovery.solvers._native.interior.correctors import corrected
from recovery.solvers._native.transformed.interior.balancing import balanced, imbalance, is_balanced
from recovery.solvers._native.transformed.interior.misfits import Tied
from recovery.solvers._native.transformed.interior.newton import Direction, Errors, Newton
from recovery.solvers._native.transformed.interior.rows import peak
from recovery.solvers._native.transformed.interior.systems import Solve, System
from recovery.solvers._native.transformed.interior.terms import Norm, Term

_TO_BOUNDARY = 0.99
_SHORT_STEP, _RECENTRING = 0.2, 0.7
"""After a step this short, a careful iteration aims at this share of μ, to regain the path."""
_JAMMED = 0.01
"""After one this short, any iteration does."""
_CAREFUL_STRIDE = 0.9
_SLOW_STEP = 0.5
"""After a shorter step, Gondzio's corrections gain more than their solves cost."""
_LEAST_PROGRESS = 1e-3
_ACCURACY = 0.03
"""What rounding leaves in a step's equations may be worth this share of the error."""
_LOOSE = 1e-4
"""x, and the multipliers of equations, are held as if by barriers at 100 times their size. That
keeps them from drifting along a null space."""
_ROUNDING = 1e-16
"""They are held at least so firmly that rounding cannot double them in a step."""
_LOOSEST = 1e3
"""The heads t must use a budget up, and far larger ones than at the start would swamp v."""
_BEYOND = 1e9
"""Multipliers that prove this many times the value suggest that no x is feasible."""


class Iterate:
    """x, the terms and the rate. The first term is the misfit, and the second the norm."""

    def __init__(
        self,
        terms: Sequence[Term],
        systems: Iterator[System],
        extent: float,
        budget: float,
        rate: float,
        careful: bool,
    ) -> None:
        """x starts at 0, and is measured from an origin whose largest entry is `extent`."""
        assert isinstance(terms[1], Norm)
        self.terms, self.norm, self.rate = terms, terms[1], rate
        self._budget = min(budget, _LOOSEST * self.norm.total()) if budget < math.inf else None
        self._withheld = 0.0 if self._budget is None else budget - self._budget
        self.x, self._extent = np.zeros(terms[0].rows.M.shape[1]), extent
        self._systems, self._system = systems, next(systems)
        self._careful, self._off_centre = careful, False
        self._stride, self._inset = _CAREFUL_STRIDE if careful else _TO_BOUNDARY, 0.0
        self._is_corrected = False
        self._degree = sum(term.degree for term in terms)
        self._is_linear = self._budget is None and all(term.is_linear for term in terms)
        self._newton: Newton | None = None
        self._measure()

    def advance(self) -> float:
        """Take one step, and return the share of it that fitted."""
        step = self._accurate_direction()
        primal, dual = self._lengths(step, self._stride)
        if not math.isfinite(self._gap_after(step, primal, dual) + step.x.sum()):
            raise np.linalg.LinAlgError("the Newton step is not finite")
        self.x = self.x + primal * step.x
        self.rate += dual * step.rise
        for term, part in zip(self.terms, step.steps, strict=True):
            term.move(part, primal, dual)
        self._off_centre = min(primal, dual) < (_SHORT_STEP if self._careful else _JAMMED)
        self._is_corrected = min(primal, dual) < _SLOW_STEP and not self._careful
        self._measure()
        return min(primal, dual)

    def settled(self) -> tuple[Array, list[Array]]:
        """Return x and each u, moved onto their linear equations in the last step's own metric."""
        x, duals = self.x, self.duals
        if self._newton is None:
            return x, duals
        step = self._newton.correction(Errors(self._errors.primal, np.zeros_like(x)))
        if self._reaches(step)[0] >= 1 and math.isfinite(step.x.sum()):
            x = x + step.x
        with suppress(np.linalg.LinAlgError):
            duals = balanced(self.terms, duals, self._C, self._solve, self._factorise)
            while not is_balanced(self.terms, duals) and self._take_next_system():
                solve = self._factorise(self._C)
                duals = balanced(self.terms, duals, self._C, solve, self._factorise)
        return x, duals

    def keep_inside(self, target: float) -> None:
        """Aim a little inside the ball or the budget, which costs a part of this relative gap."""
        fit = self.terms[0]
        if self._budget is not None:
            worth = np.divide(self.rate, self.value)
            self._inset = self._budget - inner_radius(self._budget, worth, target)
        elif isinstance(fit, Tied):
            fit.keep_inside(self.value, target)

    @property
    def remainder(self) -> float:
        """The largest entry of all that the value is made of, as a share of the size of x."""
        fit, norm = self.terms[:2]
        counted = [norm] * (self._budget is None) + [fit] * bool(fit.amount())
        return max((peak(term.values()[0]) for term in counted), default=0.0) / self._size

    @property
    def is_ray(self) -> bool:
        """Whether the multipliers have run off along a proof of infeasibility."""
        if not self.error > _BEYOND * self.value or self._budget is not None:
            return False
        product = sum(term.b @ u for term, u in zip(self.terms, self.duals, strict=True))
        doubt = self._size * np.abs(self._errors.dual).sum() + self.value
        return product - self.terms[0].charge() > _BEYOND * doubt

    def _measure(self) -> None:
        """Find the errors, and what they and the gap come to."""
        values = [term.values() for term in self.terms]
        self.duals = [u for _, u in values]
        primal = [
            v + t.b - t.rows.apply(self.x) for t, (v, _) in zip(self.terms, values, strict=True)
        ]
        dual = imbalance(self.terms, self.duals)
        own = sum(term.survey(self.rate) for term in self.terms)
        total, self.gap = self.norm.total(), sum(term.gap() for term in self.terms)
        unspent = None if self._budget is None else self._budget - self._inset - total
        self._errors, self._size = Errors(primal, dual, unspent), 1 + peak(self.x)
        self.error = self.gap + own + self._errors.worth(self.terms, self._size)
        self.error += abs(self.rate) * (abs(unspent or 0.0) + self._withheld)
        self.value = self.terms[0].amount() + (self.rate * total if unspent is None else 0.0)

    def _accurate_direction(self) -> Direction:
        """Go on to the next system whenever rounding has overcome this one."""
        allowed = _ACCURACY * self.error
        while True:
            step, left = None, math.inf
            try:
                self._newton = newton = self._linearise()
                step, errors = self._direction(newton)
                step, left = newton.refined(step, errors, self._size, allowed)
            except np.linalg.LinAlgError:
                self._newton = None
            if left <= allowed or not self._take_next_system():
                break
        if step is None:
            raise np.linalg.LinAlgError("the Newton matrix is singular")
        return step

    def _take_next_system(self) -> bool:
        """Go on to a more accurate one, if there is any."""
        before, self._system = self._system, next(self._systems, self._system)
        return self._system is not before

    def _factorise(self, C: list[Blocks]) -> Solve:
        return self._system.factorise(C, self._damping, self._ratio)

    def _linearise(self) -> Newton:
        mu = np.float64(self.gap / self._degree)
        size = np.float64(max(self._size, self._extent))
        force = np.float64(max(mu / self._size, *map(peak, self.duals)))
        damping = max(_LOOSE * mu / size**2, _ROUNDING * force / size)
        give = max(_LOOSE * mu / max(force, 1.0) ** 2, _ROUNDING * size / force)
        self._C = [term.linearise(give) for term in self.terms]
        self._damping, self._ratio = damping, force / self._size
        self._solve = self._factorise(self._C)
        return Newton(self.terms, self._solve, damping, self._budget is not None)

    def _direction(self, newton: Newton) -> tuple[Direction, Errors]:
        """Return the corrector, and the errors that it is to remove."""
        terms, mu = self.terms, self.gap / self._degree
        predictor = newton.direction([term.closing(1.0) for term in terms], 1.0, self._errors)
        reached = self._gap_after(predictor, *self._lengths(predictor, 1.0))
        sigma = min(max(reached, 0.0) / self.gap, 1.0) ** 3
        if self._off_centre:  # Mehrotra's term misleads there.
            sigma, predictor = max(sigma, _RECENTRING), predictor.plus(predictor, -1.0)
        # The errors fall with μ. Met sooner, they could leave no interior, and x would run off.
        progress = max(1 - sigma, _LEAST_PROGRESS)
        aims = [term.aim(sigma, mu, d) for term, d in zip(terms, predictor.steps, strict=True)]
        errors = self._errors.times(progress)

        def solve(*aims: Array) -> Direction:
            return newton.direction(aims, progress, errors)

        if not self._is_corrected:
            return solve(*aims), errors
        cones, lengths = [term.cone for term in terms], partial(self._lengths, share=self._stride)
        return corrected(cones, aims, sigma * mu, solve, lengths), errors

    def _lengths(self, step: Direction, share: float) -> tuple[float, float]:
        primal, dual = np.minimum(share * self._reaches(step), 1.0).tolist()
        return (primal, dual) if self._is_linear else (min(primal, dual),) * 2

    def _reaches(self, step: Direction) -> Array:
        return np.min([t.reach(part) for t, part in zip(self.terms, step.steps, strict=True)], 0)

    def _gap_after(self, step: Direction, primal: float, dual: float) -> float:
        pairs = zip(self.terms, step.steps, strict=True)
        return sum(term.gap(part, primal, dual) for term, part in pairs)
