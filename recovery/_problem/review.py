"""Judge an answer that was saved, as it stands: without solving, and without repairing it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from recovery._arrays.norms import lp_norm, norm_gradient
from recovery._arrays.types import Array
from recovery._problem.certificate import floor_in_box, infeasible, is_near, verdict
from recovery._problem.evidence import Bound, Claim, Point
from recovery._problem.infeasibility import Floor, find_floor
from recovery._problem.least_squares import UnitColumns
from recovery._problem.misfit import Ball, Penalty
from recovery._problem.objective import Objective
from recovery._problem.statement import Problem
from recovery._result import Result, Status

_MOST_MENDING = 1e-3
"""The judge shrinks and projects a λ to cover rounding. One that moves by more was no proof."""
_LONGEST, _DECADES, _CUTS = 1e40, 80, 90
"""A budget's multiplier is sought over so many decades, down from that length, to full digits."""
_LEVEL = 1e-14
"""Bounds so close differ only by rounding."""


class Review(NamedTuple):
    """What the judge makes of an answer."""

    result: Result
    fault: str
    """Why it is not proven optimal; empty if it is."""


def review(problem: Problem, x: Array, dual: Array, u: Array | None, tol: float) -> Review:
    """Judge x, λ and u, which have the shapes and the scale of those of a `Result`."""
    setup = problem.setup
    problem = problem.costless() if problem.misfit.ignores_objective else problem
    x, dual = setup.adopt_signal(x), dual.ravel()
    dual = dual.astype(complex) if setup.is_complex else dual.real
    with np.errstate(all="ignore"):
        point = Point(problem, Claim("saved", x if setup.domain.is_complex else x.real))
        bound = _bound(problem, dual, None if u is None else setup.adopt_signal(u))
        bare = _untransformed(problem)
        floor = _floor(bare, point, dual, tol)
        if floor and floor.proven > problem.eps and not is_near(problem, point, tol):
            result = infeasible(bare, point, floor)
        else:
            result = verdict(problem, point, bound, tol, floor)
        fault = _fault(problem, result, x, dual, tol)
    penalty = getattr(problem.misfit, "penalty", None)
    x, norm = setup.present_signal(result.x), setup.norm(result.x)
    return Review(replace(result, x=x, norm=norm, penalty=penalty, transform_dual=u), fault)


def _bound(problem: Problem, dual: Array, u: Array | None) -> Bound:
    """Undo the factor by which a result's λ differs from one that meets its constraint at 1."""
    misfit = problem.misfit
    if isinstance(misfit, Ball) or misfit.ignores_objective:
        return _scaled(problem, dual, u, 1.0)
    if isinstance(misfit, Penalty):
        return _scaled(problem, dual, u, 1 / misfit.penalty)
    # On a cone the longest λ is best, and the judge shrinks it to fit.
    factor = _LONGEST if problem.setup.domain.is_cone else _best_factor(problem, dual, u)
    unspent = _scaled(problem.costless(), dual, u, _LONGEST)
    return max(_scaled(problem, dual, u, factor), unspent, key=partial(_worth, problem))


def _scaled(problem: Problem, dual: Array, u: Array | None, factor: float) -> Bound:
    if u is None or not problem.setup.transform:  # It may drop out with the objective.
        return Bound.of(problem, dual * factor)
    return Bound.of_pair(problem, dual * factor, u * factor)


def _worth(problem: Problem, bound: Bound) -> float:
    """Return the bound on a best fit, even if it is negative."""
    return (bound.product - problem.misfit.budget) / bound.price if bound.price else -math.inf


def _best_factor(problem: Problem, dual: Array, u: Array | None) -> float:
    """In a box, the bound is concave in 1/factor, and level where the judge shrinks λ."""
    low, high = 0.0, float(_DECADES)
    for _ in range(_CUTS):
        near, far = low + 0.382 * (high - low), low + 0.618 * (high - low)
        first, second = (
            _worth(problem, _scaled(problem, dual, u, _LONGEST * 10**-at)) for at in (near, far)
        )
        low, high = (low, far) if first > second + _LEVEL * abs(second) else (near, high)
    return _LONGEST * 10**-low


def _untransformed(problem: Problem) -> Problem:
    """Without its transform and any rows that it pins, a problem's least residual is no larger."""
    if not (setup := problem.setup).transform:
        return problem
    plain = Objective(np.ones(setup.A.shape[1]))
    return replace(problem, setup=replace(setup, objective=plain, transform=None))


def _floor(problem: Problem, point: Point, dual: Array, tol: float) -> Floor | None:
    """Return what λ, or else the residual itself, shows of the least residual."""
    setup = problem.setup
    if not isinstance(problem.misfit, Ball) or point.within(problem.eps):
        return None
    for ray in _rays(problem, point, dual, tol):
        is_cone = setup.domain.is_cone
        if floor := find_floor(problem, point.x, ray) if is_cone else floor_in_box(problem, ray):
            return floor
    return None


def _rays(problem: Problem, point: Point, dual: Array, tol: float) -> Iterator[Array]:
    setup = problem.setup
    yield dual
    yield (ray := norm_gradient(point.r, setup.p if 1 < setup.p < math.inf else 2))
    if not is_near(problem, point, tol):
        return
    # A tiny residual is partly rounding, which tilts it into the range of A. Take that part out.
    columns = UnitColumns(setup, np.arange(setup.A.shape[1]), True)
    if columns.is_small and columns.shape[1]:
        left, ray = columns.factors[0], columns.stack(ray)
        for _ in range(2):  # Once leaves the rounding of what it removed.
            ray = ray - left @ (left.conj().T @ ray)
        yield columns.unstack(ray)


def _fault(problem: Problem, result: Result, x: Array, dual: Array, tol: float) -> str:
    misfit = problem.misfit
    if result.status == Status.INFEASIBLE:
        return f"no x fits y within eps = {problem.eps:.9g}, as the dual vector proves"
    if not np.array_equal(result.x, x):
        return "x breaks its constraints: its sign, its bounds, being real, or an infinite weight"
    if isinstance(misfit, Ball) and not result.feasibility:
        if result.residual <= problem.eps:
            return "x is so large that rounding hides its residual, or it breaks an infinite weight"
        excess = result.residual - problem.eps
        # That no x fits better takes a vector of its own, which a result does not keep.
        hint = f"; if no x fits better, use eps = {result.residual!r}"
        return f"the residual exceeds eps by {excess:.3g}{hint * (excess <= tol * problem.size)}"
    if result.status != Status.OPTIMAL:
        if not misfit.admits(norm := problem.setup.norm(result.x)):
            return f"the norm of x exceeds the budget by {norm - misfit.budget:.3g}"
        return f"the dual vector leaves a gap of {result.gap:.1e}, above tol = {tol:g}"
    moved = lp_norm(result.dual - dual, 2)
    if result.dual.any() and moved > max(_MOST_MENDING, 10 * tol) * lp_norm(dual, 2):
        return "the dual vector proves x optimal only after it is rescaled or projected"
    return ""
