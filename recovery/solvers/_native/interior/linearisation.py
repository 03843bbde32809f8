"""The Newton equations of the interior-point iteration, and their solution."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from recovery._arrays.partition import Blocks
from recovery._arrays.types import Array, Number
from recovery.solvers._native.algebra.linear import Block
from recovery.solvers._native.interior.cones import Cone
from recovery.solvers._native.interior.newton import newton_system
from recovery.solvers._native.interior.pair import Step


class Iterate(Protocol):
    """What is read of an `InteriorPoint`."""

    block: Block
    cost: Array
    signal: Any
    noise: Cone
    y: Array
    origin: Number
    eps: Number
    alpha: float
    tilt: float
    rate: float
    budget: float | None
    careful: bool

    @property
    def x(self) -> Array:
        """x on the columns in use."""


class Direction(NamedTuple):
    """The steps of the two pairs, and the change of the rate."""

    signal: Step
    noise: Step
    rise: float = 0.0

    @property
    def steps(self) -> tuple[Step, Step]:
        """Those of the two pairs."""
        return self.signal, self.noise

    def plus(self, other: "Direction", factor: float = 1.0) -> "Direction":
        """Return the sum with a multiple of another."""
        dx, dr = (
            Step(a.primal + factor * b.primal, a.dual + factor * b.dual)
            for a, b in ((self.signal, other.signal), (self.noise, other.noise))
        )
        return Direction(dx, dr, self.rise + factor * other.rise)


class _Errors(NamedTuple):
    """What a step is to remove, in each equation."""

    primal: Array
    dual: Array
    cost: Array
    rows: Number = 0.0
    radius: Number = 0.0


class Linearisation:
    """The Newton equations at one iterate, with s and z eliminated.

    The ball's equation becomes β·ds − γ·dz = −(E + F), with β = (1 − α)/s and γ = α/z. Here F is
    each row's own error in logarithms, and the scalar E is fixed by the change of the radius.
    """

    def __init__(self, point: Iterate) -> None:
        self._point = point
        signal, noise, alpha = point.signal, point.noise, point.alpha
        rows = noise.parts
        x = point.x
        (s, r), (z, minus_dual) = noise.split_primal(noise.primal), noise.split_dual(noise.dual)
        self._primal_error = point.y - point.block.B @ (x - point.origin) - r
        self._cost_error, self._dual_error = signal.dual_errors(
            point.rate * point.cost, point.block.Bt @ minus_dual
        )

        self._total = dot(s, z)
        share = s * z / self._total
        log_radii = np.log(s) - alpha * np.log(share)
        log_radius = dot(share, log_radii)
        self._row_error = log_radii - log_radius
        self._radius_error = 1 - point.eps * np.exp(-log_radius)
        if point.tilt:  # Whether s or z is too large, a full step must not take all of it.
            error = log_radius - np.log(point.eps) - point.tilt * np.log(self._total)
            self._radius_error = np.copysign(np.expm1(-abs(error)), error)

        signal_scaling = signal.linearise()
        a, self._b, C, det = noise.linearise()
        self._beta, gamma = (1 - alpha) / s, alpha / z
        self._kappa = self._beta * a + gamma
        self._lever = z * a - s
        stiffness = self._beta * det + gamma * a
        R = Blocks(rows, stiffness / self._kappa, C.across, C.direction)
        self._system = newton_system(point.block, signal_scaling.C, R, point.careful)

        # E is a rank-one term. In either form below, its pivot is a sum of positive terms.
        self._g, self._lean = self._b / rows.spread(self._kappa), alpha - point.tilt
        if self._lean < 0:
            self._response = self._system.solve(np.zeros_like(x), np.zeros_like(x), self._g)
            self._pivot = dot(s, 1 / self._kappa) - self._lean * dot(self._g, self._response[1])
        elif self._lean > 0:
            # It moves λ along `ray`. Left to Sherman–Morrison, that would cancel all its digits.
            ray = self._b / rows.spread(stiffness)
            du, change = self._system.solve(
                np.zeros_like(x), -(point.block.Bt @ ray), np.zeros_like(r)
            )
            self._pivot = dot(z, det / stiffness) - alpha * dot(self._g, change)
            self._response = du, change + ray
        if point.budget is not None:
            self._per_rate = self._correction(0 * r, point.cost)._replace(rise=1.0)

    def direction(self, hx: Array, hr: Array, progress: Number) -> Direction:
        """Solve for the step with the given aims that removes a share of the infeasibility."""
        parts = self._primal_error, self._dual_error, self._cost_error
        primal, dual, cost = (progress * error for error in parts)
        errors = _Errors(primal, dual, cost, self._row_error, progress * self._radius_error)
        return self._within_budget(self._solve(hx, hr, errors), progress)

    def refined(self, step: Direction, progress: Number) -> Direction:
        """Take out what rounding has left in Bx + r = y. A change of the costs magnifies that."""
        point = self._point
        dx = point.signal.split_primal(step.signal.primal)[1]
        dr = point.noise.split_primal(step.noise.primal)[1]
        left = progress * self._primal_error - point.block.B @ dx - dr
        return self._within_budget(step.plus(self._correction(left, 0 * point.cost)), progress)

    def _correction(self, primal: Array, cost: Array) -> Direction:
        point, errors = self._point, _Errors(primal, 0 * self._dual_error, cost)
        return self._solve(0 * point.signal.primal, 0 * point.noise.primal, errors)

    def _within_budget(self, step: Direction, progress: Number) -> Direction:
        """Add the change of the rate that brings Σ cost·t that share of the way to the budget."""
        point = self._point
        if point.budget is None:
            return step
        now, change, response = (
            point.cost @ point.signal.split_primal(primal)[0]
            for primal in (point.signal.primal, step.signal.primal, self._per_rate.signal.primal)
        )
        return step.plus(self._per_rate, (progress * (point.budget - now) - change) / response)

    def _solve(self, hx: Array, hr: Array, errors: _Errors) -> Direction:
        signal, noise, lean = self._point.signal, self._point.noise, self._lean
        rows, g = noise.parts, signal.drift(hx, errors.cost)
        hs, hv = noise.split_primal(hr)
        F, shrink = errors.rows, errors.radius
        if not lean:
            F = F + shrink
        pull = self._beta * hs + F
        f = errors.primal - hv + self._g * rows.spread(pull)
        du, change = self._system.solve(g, errors.dual, f)
        if lean:
            drive = dot(self._g, change) + dot(hs - F * self._lever, 1 / self._kappa)
            E = (lean * drive + shrink * self._total) / self._pivot
            du, change = du + E * self._response[0], change + E * self._response[1]
            pull = pull + E
        dz = (pull + self._beta * rows.sum(self._b * change)) / self._kappa
        dx, dr = signal.complete(hx, errors.cost, du), noise.complete(hr, dz, -change)
        if self._point.careful:
            # A large residual is so loosely tied to λ that only Bx + r = y gives its step well.
            image = self._point.block.B @ signal.split_primal(dx.primal)[1]
            dr = noise.with_tail(dr, hr, errors.primal - image)
        return Direction(dx, dr)


def dot(a: Array, b: Array) -> Number:
    """Return the inner product."""
    return a @ b
