"""The one judge of every answer, outside all solvers and in the user's units.

A proof has two halves. The upper one is an x that is feasible. For the lower one, Hölder's
inequality shows that a feasible x and any λ with ‖Aᴴλ‖_∞ ≤ 1 satisfy

    ‖x‖₁ ≥ Re⟨Ax, λ⟩ = Re⟨y, λ⟩ − Re⟨y − Ax, λ⟩ ≥ Re⟨y, λ⟩ − eps·‖λ‖_q.

So λ proves a line under the Pareto curve. The objective and the domain say which λ qualify and how
high the line is, and the misfit says what it proves for the problem at hand.
"""

import math

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.evidence import Bound, Claim, Point, dual_value
from recovery._problem.infeasibility import Floor, find_floor
from recovery._problem.misfit import Ball, Fit
from recovery._problem.rounding import ROUNDINGS, SINGLE_U, U
from recovery._problem.statement import Problem
from recovery._result import FIT_FLOOR, Feasibility, Result, Status

MOST_BLUR = 100
"""Rounding excuses a gap of at most this many times tol."""
_MILD_CANCELLATION = 32
"""Terms of Ax that are so many times as large as y are ordinary, whatever tol is."""
_SMALLEST = 1e-290
"""Below this, a power of the residual has begun to lose its digits."""


def certify(problem: Problem, claim: Claim, tol: float) -> Result:
    """Measure a claim and decide its status. The caller fills in `seconds`."""
    point, bound = Point(problem, claim), Bound.of(problem, claim.dual)
    floor = None
    if isinstance(problem.misfit, Ball) and bound.orthogonal and not point.within(problem.eps):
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
    if not isinstance(problem.misfit, Ball):
        return _verdict_without_ball(problem, point, bound, tol)
    feasibility = _feasibility(problem, point, tol, floor, stalled)
    # Outside eps, the bound at eps could be as high as one likes. So it must hold at the residual.
    radius = problem.eps
    closest = feasibility and point.outside and floor and point.within(floor.apparent)
    overshoots = bound.at(radius) > point.objective * (1 + tol)
    if closest or (feasibility == "within_tolerance" and overshoots):
        radius = point.residual
    doubt = _doubt(problem, bound, radius) + leak_at(point, bound)
    proven = bound.at(radius) - doubt
    closed = feasibility is not None and _meet(problem, point, bound, proven, tol)
    if closed:
        proven = min(proven, point.objective - doubt)
    factor, lower_bound = 1.0, proven
    if problem.setup.domain.is_cone:
        # λ is scaled to the value that is proven, so that a user's own check finds that value.
        value = bound.at(problem.eps) if problem.setup.is_plain else dual_value(problem, bound.dual)
        factor = proven / value if proven > 0 else 0.0
        lower_bound = dual_value(problem, bound.dual * factor)
    if not lower_bound > 0:
        factor, lower_bound = 0.0, 0.0
    duals = _scaled(bound, factor, factor)
    return _result(point, _status(point, closed), duals, lower_bound, feasibility)


def _verdict_without_ball(problem: Problem, point: Point, bound: Bound, tol: float) -> Result:
    """Here the residual is a part of the objective, and so is its rounding."""
    misfit = problem.misfit
    product = bound.product - _doubt(problem, bound, point.residual) - leak_at(point, bound)
    proven, factor = misfit.bound(product, bound.price)
    if not 0 < proven < math.inf:
        proven, factor = 0.0, 0.0
    gap, objective = abs(point.objective - proven), point.objective
    closed = closes(objective, proven, tol)
    if not closed:
        is_flat, residual = point.is_flat, max(point.residual - 2 * point.rounding, 0.0)
        norm = 0.0 if is_flat else point.norm - 2 * point.norm_rounding
        blur = objective - misfit.value(norm, residual)
        # The norm's rounding is no part of a best fit's objective.
        is_sharp = is_flat or not point.norm_rounding or isinstance(misfit, Fit)
        is_fine = is_sharp and _has_fine_rounding(problem, point, tol)
        # A huge penalty inflates the objective of a flat x, which must not widen the tolerance.
        share = tol * (misfit.value(0.0, point.residual) if is_flat else objective)
        closed = gap <= share + blur and (is_fine or gap <= MOST_BLUR * tol * objective)
    has_digits = objective > _SMALLEST or point.residual <= 2 * point.rounding
    admitted = point.keeps_pins and (misfit.admits(point.norm) or point.is_flat)
    closed = closed and has_digits and objective < math.inf and admitted
    lower_bound = min(proven, objective) if closed else proven
    # In a box, u may prove a bound with no λ at all.
    duals = _scaled(bound, factor, factor or (proven and proven / product))
    return _result(point, _status(point, closed), duals, lower_bound, None)


def infeasible(problem: Problem, point: Point, floor: Floor) -> Result:
    """Return the result for a problem whose least residual is proven to exceed eps."""
    if problem.setup.domain.is_cone:
        dual = Bound.of(problem, floor.ray).dual
        return _result(point, Status.INFEASIBLE, (dual, None), dual_value(problem, dual), None)
    bound = Bound.of(problem.costless(), floor.ray)
    return _result(point, Status.INFEASIBLE, (bound.dual, None), bound.at(problem.eps), None)


def floor_in_box(problem: Problem, ray: Array | None) -> Floor | None:
    """Return what ν proves about the least residual in a box: the bound of the best fit."""
    bound = Bound.of(problem.costless(), ray)
    if not (bound.product > 0 and bound.price):
        return Floor(bound.dual, 0.0, 0.0, True) if bound.in_doubt else None
    value = bound.product / bound.price
    return Floor(bound.dual, value, max(value - _doubt(problem, bound, value) / bound.price, 0.0))


def is_near(problem: Problem, point: Point, tol: float) -> bool:
    """Say whether the residual misses eps by at most tol·‖y‖_p."""
    return point.residual <= problem.eps + tol * problem.size


def closes(objective: float, proven: float, tol: float) -> bool:
    """Say whether the gap is at most tol, with room for a user's own arithmetic."""
    return abs(objective - proven) <= tol * objective * (1 - 1e-3)


def doubt_of(spread: float, price: float, radius: float) -> float:
    """Cover the rounding in a bound, now and when a user works it out again, given ⟨|y|, |λ|⟩."""
    return 4 * U * (spread + radius * price)


def _doubt(problem: Problem, bound: Bound, radius: float) -> float:
    return doubt_of(float(np.abs(problem.y) @ np.abs(bound.dual)), bound.price, radius)


def leak_at(point: Point, bound: Bound) -> float:
    """Return what the rounding in Aᴴλ = Dᴴu may cost a bound, at the size of a point."""
    return 0.0 if bound.leak is None else float(bound.leak @ point.sizes)


def _scaled(bound: Bound, factor: float, second: float) -> tuple[Array, Array | None]:
    u = bound.transform_dual
    dual = bound.dual * factor if factor else np.zeros_like(bound.dual)
    return dual, None if u is None else u * second


def _has_fine_rounding(problem: Problem, point: Point, tol: float) -> bool:
    """Say whether the allowance for rounding is as small as it is without much cancellation."""
    is_single = problem.setup.is_operator and problem.setup.A.single_precision
    least = _MILD_CANCELLATION * ROUNDINGS * (SINGLE_U if is_single else U)
    return point.rounding <= max(FIT_FLOOR * tol, least) * problem.size


def _status(point: Point, closed: bool) -> Status:
    if closed:
        return Status.OPTIMAL
    return Status.LIMIT if point.claim.hit_limit else Status.INACCURATE


def _feasibility(
    problem: Problem, point: Point, tol: float, floor: Floor | None, stalled: bool
) -> Feasibility | None:
    if not point.keeps_pins:
        return None
    # On free columns, the objective does not stop a huge x from passing by its own rounding.
    if len(problem.setup.objective.free) and not _has_fine_rounding(problem, point, tol):
        return "within_eps" if point.residual + point.rounding / 8 <= problem.eps else None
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
    if closes(point.objective, max(proven, 0.0), tol) or (proven <= point.norm and point.is_flat):
        return True
    blur = bound.price * point.rounding + point.norm_rounding
    if gap <= min(2 * blur, MOST_BLUR * tol * point.objective):
        return True
    # As eps nears ‖y‖_p the objective nears 0, and then the last digits of eps decide it.
    last_digits = 4 * ROUNDINGS * U * problem.eps * bound.price
    return problem.eps > (1 - 1e-6) * problem.size and abs(point.objective - proven) <= last_digits


def _result(
    point: Point,
    status: Status,
    duals: tuple[Array, Array | None],
    lower_bound: float,
    feasibility: Feasibility | None,
) -> Result:
    gap = math.inf
    if status != Status.INFEASIBLE and (
        0 < point.objective < math.inf or point.objective == lower_bound
    ):
        gap = abs(point.objective - lower_bound) / (point.objective or 1.0)
    return Result(
        x=point.x,
        status=status,
        objective=point.objective,
        residual=point.residual,
        dual=duals[0],
        transform_dual=duals[1],
        lower_bound=lower_bound,
        gap=gap,
        solver=point.claim.solver,
        iterations=point.claim.iterations,
        seconds=0.0,
        feasibility=feasibility,
    )
