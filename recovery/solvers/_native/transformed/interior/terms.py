"""The terms of the problem. Each has values v that tend to Mx − b, and multipliers u.

At the optimum Σ Mᵀu = 0. A term linearises its own conditions to dv = g − C·du, where g follows
from what the step aims at.
"""

import math
from typing import NamedTuple

import numpy as np

from recovery._arrays.partition import Blocks
from recovery._arrays.types import Array, Number
from recovery.solvers._native.interior.cones import Cone
from recovery.solvers._native.interior.correctors import patient_aim
from recovery.solvers._native.interior.pair import Step
from recovery.solvers._native.transformed.interior.rows import Rows

_AT_RATE = 1e-14
"""Within this share, z is the rate but for rounding."""


class Goal(NamedTuple):
    """What a step is to do, besides following the cones."""

    progress: float = 0.0
    """The share of each error that it removes."""
    rise: float = 0.0
    """The change of the rate, which is what a unit of the norm costs."""


class Term:
    """The equation Mx = b, or with a `give` the quadratic ‖Mx − b‖²/(2·give)."""

    cone: Cone | None = None
    degree = 0.0
    """On the central path, the term's gap is this many times μ."""

    def __init__(self, rows: Rows, b: Array, give: float = 0.0) -> None:
        self.rows, self.b, self._give = rows, b, give
        self._u = np.zeros(rows.count)

    @property
    def is_linear(self) -> bool:
        """Whether no equation mixes primal and dual, so that their steps may differ in length."""
        return not self._give

    def values(self) -> tuple[Array, Array]:
        """Return v and u."""
        return -self._give * self._u, self._u

    def changes(self, step: Step) -> tuple[Array, Array]:
        """Return dv and du."""
        return step

    def worth(self, error: Array) -> float:
        """Return what an error in v may add to the gap."""
        return float(np.abs(error) @ np.abs(self._u))

    def amount(self) -> float:
        """Return its share of the value that is minimised."""
        return self._give * float(self._u @ self._u) / 2

    def charge(self) -> float:
        """Return what it takes off Σ bᵀu in the lower bound."""
        return self.amount()

    def survey(self, rate: float) -> float:
        """Measure the errors in its own equations, and return what they may add to the gap."""
        return 0.0

    def linearise(self, least_give: float) -> Blocks:
        """Return C. An equation gives a little too, so that its rows may be dependent."""
        self._C = np.array([self._give or least_give])
        return Blocks(self.rows.parts, self._C, self._C)

    def closing(self, share: float) -> Number:
        """Return the h of a step that takes this share off each product, to first order."""
        return 0.0

    def aim(self, sigma: float, mu: float, predictor: Step) -> Number:
        """Return the h of a step to the centre at σ·μ, with Mehrotra's second-order term."""
        return 0.0

    def drift(self, h: Number, goal: Goal) -> Number:
        """Return g."""
        return 0.0

    def complete(self, h: Number, goal: Goal, du: Array, pull: float) -> Step:
        """Return the step that has this du. `pull` is the amount of a `Tied` term's response."""
        return Step(-self._C * du, du)

    def reach(self, step: Step) -> tuple[float, float]:
        """Return the primal and the dual step length at which a boundary is met."""
        return math.inf, math.inf

    def gap(self, step: Step | None = None, primal: float = 0.0, dual: float = 0.0) -> float:
        """Return the complementarity, now or after a step of the given lengths."""
        return 0.0

    def move(self, step: Step, primal: float, dual: float) -> None:
        """Take a step of the given lengths."""
        self._u = self._u + dual * step.dual


class Conic(Term):
    """A term in cones ‖v_g‖₂ ≤ t_g, whose heads t have the multipliers z."""

    cone: Cone

    def __init__(self, rows: Rows, b: Array, cone: Cone, weight: float = 1.0) -> None:
        """Its cones follow the central path at `weight` times μ."""
        self.rows, self.b, self.cone, self.degree = rows, b, cone, weight * cone.degree
        self._weight, self._give = weight, 0.0
        self.values()

    def values(self) -> tuple[Array, Array]:
        cone = self.cone
        (self._t, v), (self._z, self._u) = (
            cone.split_primal(cone.primal),
            cone.split_dual(cone.dual),
        )
        return v, self._u

    def changes(self, step: Step) -> tuple[Array, Array]:
        return self.cone.split_primal(step.primal)[1], self.cone.split_dual(step.dual)[1]

    def amount(self) -> float:
        return 0.0

    def linearise(self, least_give: float) -> Blocks:
        self._scaling = self.cone.linearise()
        return self._scaling.C

    def closing(self, share: float) -> Array:
        return -share * self.cone.primal

    def aim(self, sigma: float, mu: float, predictor: Step) -> Array:
        return patient_aim(self.cone, sigma, self._weight * mu, predictor)

    def drift(self, h: Array, goal: Goal) -> Array:
        return self.cone.split_primal(h)[1]

    def complete(self, h: Array, goal: Goal, du: Array, pull: float) -> Step:
        return self.cone.complete(h, np.zeros(1), du)

    def reach(self, step: Step) -> tuple[float, float]:
        return self.cone.reach(step)

    def gap(self, step: Step | None = None, primal: float = 0.0, dual: float = 0.0) -> float:
        if step is None:
            return self.cone.gap()
        # Four inner products, which need no new array.
        now = primal * np.vdot(step.primal, self.cone.dual) + self.cone.gap()
        change = np.vdot(self.cone.primal, step.dual) + primal * np.vdot(*step)
        return float(now + dual * change)

    def move(self, step: Step, primal: float, dual: float) -> None:
        self.cone.move(step, primal, dual)


class Walls(Conic):
    """v ≥ 0, for the distances to the walls. If there are any, this is the last term."""

    def are_met(self, force: float) -> Array:
        """Say which distances tend to 0, where the largest multiplier of any term is `force`."""
        v, u = self.values()
        return v * force < u


class Norm(Conic):
    """rate·Σ_g ‖v_g‖₂. Every z tends to the rate."""

    def worth(self, error: Array) -> float:
        return self._level * float(np.abs(error).sum())

    def total(self, step: Step | None = None) -> float:
        """Return Σt, or its change in a step."""
        return float((self._t if step is None else self.cone.split_primal(step.primal)[0]).sum())

    def survey(self, rate: float) -> float:
        self._level, least = float(self._z.max()), float(self._z.min())
        miss = max(self._level - rate, rate - least)
        self._shortfall = rate - self._z if miss > _AT_RATE * rate else np.zeros(1)
        return miss * self.total()

    def drift(self, h: Array, goal: Goal) -> Array:
        dz = self._dz(goal)
        return self.cone.drift(h, dz) if dz.any() else super().drift(h, goal)

    def complete(self, h: Array, goal: Goal, du: Array, pull: float) -> Step:
        return self.cone.complete(h, self._dz(goal), du)

    def _dz(self, goal: Goal) -> Array:
        dz, parts = goal.progress * self._shortfall + goal.rise, self.rows.parts
        return dz if parts.scalar else np.broadcast_to(dz, parts.count)
