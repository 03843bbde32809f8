"""The terms for a norm of the residual v = Bx − y, whose multiplier is λ.

One scalar equation ties all their rows, which adds a term of rank one to C. So a step is the
solution without it, plus some amount of one response.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from recovery._arrays.norms import conjugate_exponent, lp_norm
from recovery._arrays.partition import Blocks, Partition
from recovery._arrays.types import Array
from recovery._problem.misfit import Level
from recovery.solvers._native.incumbent import inner_radius
from recovery.solvers._native.interior.cones import Cone
from recovery.solvers._native.interior.pair import Step
from recovery.solvers._native.transformed.interior.rows import Rows
from recovery.solvers._native.transformed.interior.terms import Conic, Goal

Response = tuple[Array, list[Array]]
"""dx, and each term's du, of which the misfit's comes first."""
Respond = Callable[[Array, Array], Response]
"""Solves the Newton system for the misfit's f and for d, with every other f at 0."""


class Tied(Conic, ABC):
    """A misfit whose radius is eps·(sᵀz)^tilt, where s are the heads of its cones."""

    def __init__(self, rows: Rows, b: Array, cone: Cone, level: Level, weight: float) -> None:
        super().__init__(rows, b, cone, weight)
        self._eps = self.eps = level.eps
        self._tilt = level.tilt

    def worth(self, error: Array) -> float:
        return float(self._z @ self.cone.parts.norms(error))

    def charge(self) -> float:
        return float(self._t @ self._z)

    def keep_inside(self, value: float, target: float) -> None:
        """If this is a ball, aim at a radius a little below it."""
        if not self._tilt:
            self.eps = inner_radius(self._eps, np.divide(self.charge() / self.eps, value), target)

    @abstractmethod
    def response(self, respond: Respond) -> Response | None:
        """Return the response, if there is a term of rank one."""

    @abstractmethod
    def pull(self, h: Array, goal: Goal, du: Array) -> float:
        """Return the amount of it, given the du of the solution without it."""

    def _along(self, ray: Array, respond: Respond) -> tuple[Response, Array]:
        """Return the response to f = C·ray, and how its du differs from the ray.

        Where x can hardly follow, that difference is tiny, and subtracting would lose it.
        """
        dx, du = respond(np.zeros_like(ray), -self.rows.adjoint(ray))
        return (dx, [du[0] + ray, *du[1:]]), du[0]


class Whole(Partition):
    """All coordinates in one group."""

    def __init__(self, length: int) -> None:
        super().__init__(np.array([length]))
        self.scalar = False

    def sum(self, v: Array) -> Array:
        return v.sum(keepdims=True)

    def spread(self, values: Array) -> Array:
        return values

    def norms(self, v: Array) -> Array:
        return np.sqrt([v @ v])


class Sphere(Tied):
    """‖v‖₂ ≤ eps, as one Lorentz cone. It needs a large weight, or the others would crowd it."""

    def survey(self, rate: float) -> float:
        self._shortfall = self.eps - self._t.item()
        return abs(self._shortfall) * self._z.item()

    def linearise(self, least_give: float) -> Blocks:
        a, _, C, det = self._scaling = self.cone.linearise()
        self._along_C, self._across, self._direction = (det / a).item(), C.across, C.direction
        self._dent = C.across.item() - self._along_C
        return Blocks(self.rows.parts, C.across, C.across)

    def response(self, respond: Respond) -> Response:
        response, rest = self._along(self._direction / self._across, respond)
        self._pivot = self._along_C / self._across.item() - self._dent * (self._direction @ rest)
        return response

    def pull(self, h: Array, goal: Goal, du: Array) -> float:
        return self._dent * float(self._direction @ du) / self._pivot

    def drift(self, h: Array, goal: Goal) -> Array:
        return h[1:] - self._scaling.b * self._lead(h, goal)

    def complete(self, h: Array, goal: Goal, du: Array, pull: float) -> Step:
        a, b, _, _ = self._scaling
        dv = self.drift(h, goal) - self._across * du + pull * self._direction
        dz = self._lead(h, goal) - (b @ du) / a
        return Step(np.append(goal.progress * self._shortfall, dv), np.append(dz, du))

    def _lead(self, h: Array, goal: Goal) -> Array:
        """Return the dz of a step with du = 0."""
        return (h[0] - goal.progress * self._shortfall) / self._scaling.a


class Power(Tied):
    """Any p, with a cone for each row: the equations of `interior.linearisation`."""

    def __init__(self, rows: Rows, b: Array, cone: Cone, level: Level, p: float) -> None:
        super().__init__(rows, b, cone, level, 1.0)
        self._p, self._alpha = p, 1 / p
        self._lean = self._alpha - self._tilt

    @property
    def is_linear(self) -> bool:
        return self._alpha in (0, 1)

    def amount(self) -> float:
        return self._tilt * self._total

    def survey(self, rate: float) -> float:
        s, z, alpha = self._t, self._z, self._alpha
        self._total = total = float(s @ z)
        share = s * z / total
        log_radii = np.log(s) - alpha * np.log(share)
        log_radius = float(share @ log_radii)
        self._row_error = log_radii - log_radius
        error = log_radius - np.log(self.eps) - self._tilt * np.log(total)
        # With a tilt, a full step must not take all of s or z, whichever is too large.
        self._radius_error = np.copysign(np.expm1(-abs(error)), error)
        if not self._tilt:
            self._radius_error = -np.expm1(-error)
        slack = lp_norm(s, self._p) * lp_norm(z, conjugate_exponent(self._p)) - total
        return abs(self._radius_error) * total + max(slack, 0.0)

    def linearise(self, least_give: float) -> Blocks:
        s, z, parts = self._t, self._z, self.rows.parts
        a, self._b, C, self._det = self.cone.linearise()
        self._beta, gamma = (1 - self._alpha) / s, self._alpha / z
        self._kappa, self._lever = self._beta * a + gamma, z * a - s
        self._stiffness = self._beta * self._det + gamma * a
        self._g = self._b / parts.spread(self._kappa)
        return Blocks(parts, self._stiffness / self._kappa, C.across, C.direction)

    def response(self, respond: Respond) -> Response | None:
        if not self._lean:
            return None
        if self._lean < 0:
            response = respond(-self._g, np.zeros(self.rows.M.shape[1]))
            self._pivot = self._t @ (1 / self._kappa) + self._lean * (self._g @ response[1][0])
            return response
        response, rest = self._along(-self._b / self.rows.parts.spread(self._stiffness), respond)
        self._pivot = self._z @ (self._det / self._stiffness) + self._alpha * (self._g @ rest)
        return response

    def pull(self, h: Array, goal: Goal, du: Array) -> float:
        hs = self.cone.split_primal(h)[0]
        drive = (hs - self._errors(goal) * self._lever) @ (1 / self._kappa) - self._g @ du
        shrink = goal.progress * self._radius_error
        return float((self._lean * drive + shrink * self._total) / self._pivot)

    def drift(self, h: Array, goal: Goal) -> Array:
        hs, hv = self.cone.split_primal(h)
        return hv - self._g * self.rows.parts.spread(self._beta * hs + self._errors(goal))

    def complete(self, h: Array, goal: Goal, du: Array, pull: float) -> Step:
        hs = self.cone.split_primal(h)[0] - self.rows.parts.sum(self._b * du)
        dz = (self._beta * hs + self._errors(goal) + pull) / self._kappa
        return self.cone.complete(h, dz, du)

    def _errors(self, goal: Goal) -> Array | float:
        """Each row's own error goes in full. With no term of rank one, the radius's joins it."""
        if not goal.progress:
            return 0.0
        return self._row_error + (0.0 if self._lean else goal.progress * self._radius_error)
