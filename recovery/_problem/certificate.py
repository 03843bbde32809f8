"""The one judge of every answer, outside all solvers and in the user's units.

A proof has two halves. The upper one is an x that is feasible. For the lower one, Hölder's
inequality shows that a feasible x and any λ with ‖Aᴴλ‖_∞ ≤ 1 satisfy

    ‖x‖₁ ≥ Re⟨Ax, λ⟩ = Re⟨y, λ⟩ − Re⟨y − Ax, λ⟩ ≥ Re⟨y, λ⟩ − eps·‖λ‖_q.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from recovery._arrays.norms import conjugate_exponent, lp_norm
from recovery._arrays.types import Array
from recovery._problem.infeasibility import ORTHOGONAL, Floor, find_floor
from recovery._problem.rounding import ROUNDINGS, U, correlation_rounding, residual_rounding
from recovery._problem.statement import Problem
from recovery._result import Feasibility, Result, Status

MOST_BLUR = 100
"""Rounding excuses a gap of at most this many times tol."""


@dataclass(frozen=True, eq=False)
class Claim:
    """What a back end hands in. Nothing in it is trusted."""

    solver: str
    x: Array | None = None
    dual: Array | None = None
    iterations: int = 0
    hit_limit: bool = False
    remark: str = ""
    """The back end's own account of a failure, for the error message."""
    trim: bool = True
    """Whether to try x without its negligible entries first."""
    early: bool = False
    """Whether a better claim will soon follow, so that this one is not worth making dense."""
    closest: bool = False
    """Whether x is meant as the closest fit, and `dual` as the evidence that none is closer."""


class Point:
    """A claim's x, measured."""

    def __init__(self, problem: Problem, claim: Claim, x: Array | None = None) -> None:
        setup = problem.setup
        self._problem, self.claim = problem, claim
        x = _finite_or(claim.x if x is None else x, setup.zero_signal())
        self.x = setup.domain.clip(x)
        self.objective = setup.objective.value(self.x)
        self.r = problem.y - setup.apply(self.x) if self.x.any() else problem.y
        self.residual = lp_norm(self.r, setup.p)

    @cached_property
    def rounding(self) -> float:
        """The allowance for rounding in the residual."""
        return residual_rounding(self._problem, self.x)

    @property
    def outside(self) -> bool:
        """Whether the residual, as computed, exceeds eps."""
        return self.residual > self._problem.eps

    def within(self, radius: float) -> bool:
        """Say whether the residual is at most `radius`, up to rounding."""
        return self.residual <= radius or self.residual <= radius + self.rounding < math.inf


class Bound(NamedTuple):
    """A λ that meets the dual constraint, measured."""

    dual: Array
    product: float
    """Re⟨y, λ⟩."""
    price: float
    """‖λ‖_q: what a unit of residual is worth in the objective."""
    orthogonal: bool
    """Whether Aᴴλ ≈ 0."""

    @classmethod
    def of(cls, problem: Problem, dual: Array | None) -> "Bound":
        """Shrink λ until it meets the constraint, with room for rounding."""
        setup, objective = problem.setup, problem.setup.objective
        if dual is None or not dual.any() or not np.isfinite(dual).all():
            return cls(np.zeros_like(problem.y), 0.0, 0.0, False)
        pressure = setup.domain.pressure(setup.correlate(dual))
        orthogonal = bool((pressure <= ORTHOGONAL * lp_norm(dual, 2) * setup.column_norms).all())
        excess = objective.dual_norm(pressure + correlation_rounding(setup, dual)) * (1 + 16 * U)
        dual = dual / max(excess, 1.0)
        return cls(dual, *_measure(problem, dual), orthogonal)

    def at(self, radius: float) -> float:
        """Return the bound on the objective of any x with at most this residual."""
        return self.product - radius * self.price


def certify(problem: Problem, claim: Claim, tol: float) -> Result:
    """Measure a claim and decide its status. The caller fills in `seconds`."""
    point, bound = Point(problem, claim), Bound.of(problem, claim.dual)
    floor = None
    if bound.orthogonal and not point.within(problem.eps):
        floor = find_floor(problem, point.x, bound.dual)
    if floor and floor.proven > problem.eps and not is_near(problem, point, tol):
        return infeasible(problem, point, floor)
    return verdict(problem, point, bound, tol, floor)


def verdict(
    problem: Problem,
    point: Point,
    bound: Bound,
    tol: float,
    floor: Floor | None = None,
    stalled: bool = False,
) -> Result:
    """Decide what a point and a bound prove, given what is known of the least residual.

    `stalled` says that factorising is not an option, and that iterating has stopped helping.
    """
    feasibility = _feasibility(problem, point, tol, floor, stalled)
    # Outside eps, the bound at eps could be as high as one likes. So it must hold at the residual.
    radius = problem.eps
    closest = feasibility and point.outside and floor and point.within(floor.apparent)
    overshoots = bound.at(radius) > point.objective * (1 + tol)
    if closest or (feasibility == "within_tolerance" and overshoots):
        radius = point.residual
    # This covers the rounding in the bound, now and when a user works it out again.
    doubt = 4 * U * (float(np.abs(problem.y) @ np.abs(bound.dual)) + radius * bound.price)
    proven = bound.at(radius) - doubt
    closed = feasibility is not None and _meet(problem, point, bound, proven, tol)
    if closed:
        proven = min(proven, point.objective - doubt)
    # λ is scaled to the value that is proven, so that a user's own check finds that value.
    dual = bound.dual * (proven / bound.at(problem.eps) if proven > 0 else 0.0)
    lower_bound = dual_value(problem, dual)
    if not lower_bound > 0:
        dual, lower_bound = np.zeros_like(problem.y), 0.0
    status = Status.LIMIT if point.claim.hit_limit else Status.INACCURATE
    return _result(point, Status.OPTIMAL if closed else status, dual, lower_bound, feasibility)


def infeasible(problem: Problem, point: Point, floor: Floor) -> Result:
    """Return the result for a problem whose least residual is proven to exceed eps."""
    dual = Bound.of(problem, floor.ray).dual
    return _result(point, Status.INFEASIBLE, dual, dual_value(problem, dual), None)


def is_near(problem: Problem, point: Point, tol: float) -> bool:
    """Say whether the residual misses eps by at most tol·‖y‖_p."""
    return point.residual <= problem.eps + tol * problem.size


def dual_value(problem: Problem, dual: Array) -> float:
    """Return Re⟨y, λ⟩ − eps·‖λ‖_q."""
    product, price = _measure(problem, dual)
    return product - problem.eps * price


def _feasibility(
    problem: Problem, point: Point, tol: float, floor: Floor | None, stalled: bool
) -> Feasibility | None:
    if point.within(problem.eps):
        return "within_eps"
    if not is_near(problem, point, tol):
        return None
    if floor and point.within(floor.apparent):
        return "least_residual"
    return "within_tolerance" if stalled else None


def _meet(problem: Problem, point: Point, bound: Bound, proven: float, tol: float) -> bool:
    """Say whether the gap is at most tol, or at the level of rounding."""
    gap = abs(point.objective - max(proven, 0.0))
    if gap <= tol * point.objective * (1 - 1e-3):
        return True
    if gap <= min(2 * bound.price * point.rounding, MOST_BLUR * tol * point.objective):
        return True
    # As eps nears ‖y‖_p the objective nears 0, and then the last digits of eps decide it.
    last_digits = 4 * ROUNDINGS * U * problem.eps * bound.price
    return problem.eps > (1 - 1e-6) * problem.size and abs(point.objective - proven) <= last_digits


def _result(
    point: Point, status: Status, dual: Array, lower_bound: float, feasibility: Feasibility | None
) -> Result:
    gap = math.inf
    if status != Status.INFEASIBLE and (point.objective or not lower_bound):
        gap = abs(point.objective - lower_bound) / (point.objective or 1.0)
    return Result(
        x=point.x,
        status=status,
        objective=point.objective,
        residual=point.residual,
        dual=dual,
        lower_bound=lower_bound,
        gap=gap,
        solver=point.claim.solver,
        iterations=point.claim.iterations,
        seconds=0.0,
        feasibility=feasibility,
    )


def _measure(problem: Problem, dual: Array) -> tuple[float, float]:
    q = conjugate_exponent(problem.setup.p)
    return float(np.vdot(problem.y, dual).real), lp_norm(dual, q)


def _finite_or(vector: Array | None, default: Array) -> Array:
    return vector if vector is not None and np.isfinite(vector).all() else default
