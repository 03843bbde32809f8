"""A problem in units of its own, and starting points far inside all the cones.

x is measured from a smooth fit, so that an offset in y costs no digits. The unit is the largest
entry of that fit's residual or of its transform.
"""

import math

import numpy as np

from recovery._arrays.partition import Blocks, Partition
from recovery._arrays.types import Array
from recovery._problem.misfit import Ball, Level
from recovery._problem.statement import Problem
from recovery.solvers._native.interior.cones import Cone, PositiveCone, cone_for
from recovery.solvers._native.transformed.interior.iteration import Iterate
from recovery.solvers._native.transformed.interior.misfits import Power, Sphere, Whole
from recovery.solvers._native.transformed.interior.plan import Plan
from recovery.solvers._native.transformed.interior.rows import Rows, Stack, peak, power_of_two
from recovery.solvers._native.transformed.interior.terms import Norm, Term, Walls

_RIDGE = 1e-10
"""It keeps the smooth fit out of the null space that A and D share."""
_FITS = 3
"""Each further solve takes out most of what the ridge and rounding have left."""
_FARTHEST = 1e30
"""A wall further off than this could only cause an overflow."""
_SPHERE_WEIGHT = 0.1
"""The one cone of an ℓ2 ball counts as this share of the cones of the norm."""
_BALL_ROOM = 30
"""Any other ball starts so much wider. As λ falls, each residual that changes sign cuts a step."""
_TIGHTEST, _WIDEST = 1e-6, 1e3
"""Within these multiples of the usual room, the heads t start at a budget. A tight one needs a
high rate, which could rise only by short steps."""
_MOST_LIFT = 1e12
"""The most by which μ starts higher, so that a large residual can have the λ that it implies."""


class Frame:
    """The user's x is `origin` plus `unit` times ours, in the stack's scale."""

    def __init__(self, stack: Stack, plan: Plan, problem: Problem) -> None:
        self._stack, self._plan, self._p = stack, plan, problem.setup.p
        y = stack.adopt_data(problem.y)
        self._origin = origin = self._smooth_fit(y)
        targets = [y - stack.fit.M @ origin, *(-v for v in stack.images(self.signal(0.0, 1.0)))]
        sizes = [peak(b) for b in (*targets, origin)]
        self.unit = float(power_of_two(max(*sizes[:3], 1e-14 * sizes[3]) or 1.0))
        self._targets, self._extent = [b / self.unit for b in targets], sizes[3] / self.unit
        self._is_ball = isinstance(problem.misfit, Ball)
        self.misfit = problem.misfit.in_units(self.unit, self.unit * stack.norm_unit)

    def signal(self, x: Array | float, unit: float | None = None) -> Array:
        """Return the user's x."""
        signal = self._stack.restore_signal(self._origin + (unit or self.unit) * x)
        return self._stack.setup.domain.clip(signal)

    def duals(self, duals: list[Array], rate: float) -> tuple[Array, Array]:
        """Return the user's λ and u, at weight 1."""
        pins = duals[2] if self._stack.pins.count else np.zeros(0)
        level = max(rate, float(self._stack.norm.parts.norms(duals[1]).max()), 1e-200)
        return self._stack.restore_duals(duals[0] / level, duals[1] / level, pins / level)

    def start(self, reach: float, careful: bool) -> Iterate:
        """Return a point at which each cone has `reach` units of room."""
        stack, budget = self._stack, self.misfit.budget
        # A ball's λ can fall quickly but rise only by short steps, so it must start high enough.
        lift = min(max(stack.leverage, 1.0) * reach, _MOST_LIFT) if self._is_ball else 1.0
        fit, mu = self._fit(reach, lift)
        rows, b = stack.norm, self._targets[1]
        has_budget = budget < math.inf
        share = budget / (2 * rows.parts.count * reach) if has_budget else 1.0
        room = lift * reach * min(max(share, _TIGHTEST), _WIDEST)
        terms = [fit, Norm(rows, b, _cone(rows.parts, -b, room, mu))]
        if stack.pins.count:
            terms.append(Term(stack.pins, self._targets[2]))
        terms += self._walls(reach, mu)
        systems = self._plan.systems([term.rows for term in terms], self._p == 2)
        rate = mu / room if has_budget else 1.0
        return Iterate(terms, systems, self._extent, budget, rate, careful)

    def _smooth_fit(self, y: Array) -> Array:
        """Minimise ‖Bx − y‖² + ‖Kx‖² + ‖Ex‖², and move into the box."""
        stack, one = self._stack, np.ones(1)
        blocks = [rows for rows in (stack.fit, stack.norm, stack.pins) if rows.count]
        system = next(self._plan.systems(blocks, True))
        solve = system.factorise([Blocks(rows.parts, one, one) for rows in blocks], _RIDGE)
        x = np.zeros(stack.n)
        for _ in range(_FITS):
            f = [y - stack.fit.M @ x, *(-(rows.M @ x) for rows in blocks[1:])]
            x = x + solve(f, np.zeros_like(x))[0]
        return stack.box.clip(x) if stack.box else x

    def _fit(self, reach: float, lift: float) -> tuple[Term, float]:
        """Return the misfit's term, and a μ at which it meets its level or lies above it."""
        rows, b, misfit = self._stack.fit, self._targets[0], self.misfit
        level, mu = misfit.level, lift * reach
        if self._is_ball and not level.eps:
            return Term(rows, b), mu
        if self._p != 2:
            level, room, mu = _first_level(level, rows.parts.count, 1 / self._p, reach, mu)
            room *= _BALL_ROOM if self._is_ball else 1.0
            return Power(rows, b, _cone(rows.parts, -b, room, mu), level, self._p), mu
        if self._is_ball:
            weight = max(_SPHERE_WEIGHT * self._stack.norm.parts.count, 1.0)
            room = max(reach * math.sqrt(rows.count), level.eps)
            cone = _cone(Whole(rows.count), -b, room, weight * mu)
            return Sphere(rows, b, cone, level, weight), mu
        give = misfit.threshold or 1.0
        # Walls may have to hold a λ of 1/give.
        lift = min(max(1 / give, 1.0), _MOST_LIFT) if self._stack.box else 1.0
        return Term(rows, b, give), lift * mu

    def _walls(self, reach: float, mu: float) -> list[Term]:
        """Return an equation where two walls meet, and then the other walls."""
        if (box := self._stack.box) is None:
            return []
        below, above = (
            (self._origin - box.lower) / self.unit,
            (box.upper - self._origin) / self.unit,
        )
        terms: list[Term] = []
        is_shut = box.lower == box.upper
        if count := len(shut := np.flatnonzero(is_shut)):
            terms.append(Term(Rows.picking(shut, np.ones(count), self._stack.n), np.zeros(count)))
        sides = [np.flatnonzero((side < _FARTHEST) & ~is_shut) for side in (below, above)]
        if count := len(v := np.append(below[sides[0]], above[sides[1]])):
            signs = np.repeat([1.0, -1.0], [len(side) for side in sides])
            rows = Rows.picking(np.concatenate(sides), signs, self._stack.n)
            cone = PositiveCone.centred(rows.parts, np.zeros(count), mu / (v + reach), mu)
            terms.append(Walls(rows, -v, cone))
        return terms


def _cone(parts: Partition, v: Array, room: float, mu: float) -> Cone:
    """Return cones with u = 0, that hold v with so much room."""
    cone = cone_for(parts).centred(parts, np.full(parts.count, mu / room), np.zeros_like(v), mu)
    cone.add_primal(v)
    return cone


def _first_level(
    level: Level, m: int, alpha: float, room: float, mu: float
) -> tuple[Level, float, float]:
    """Return the level, and a bound s and a μ for it. At the start sᵀz is about m·μ."""
    eps, tilt = level
    if tilt and not eps:
        return Level(room * m**alpha / (m * mu) ** tilt, tilt), room, mu
    met = eps * mu**tilt * m ** (tilt - alpha)
    shortfall = math.log(room) - math.log(max(met, 1e-300))
    lift = math.exp(min(max(shortfall, 0) / tilt, math.log(_MOST_LIFT))) if tilt else 1.0
    return level, max(room, met), mu * lift
