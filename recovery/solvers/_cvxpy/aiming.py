"""Aim inside the ball or the budget, since a solver may miss either by its own tolerance."""

import math

from recovery._arrays.norms import conjugate_exponent, lp_norm
from recovery._problem.evidence import Bound, Claim, Point
from recovery._problem.misfit import Ball, Fit
from recovery._problem.statement import Problem

FIRST_INSET = 0.02
"""With a transform, the first solve shortens eps or the budget by this many times tol."""
_INSET = 0.4
"""The share of the tolerance that a second solve spends on aiming inside."""
_MOST_INSET = 0.01
"""Beyond this share of eps, the slope at one point is no guide."""


def aimed_inside(problem: Problem, claim: Claim, tol: float) -> Problem | None:
    """After a near miss, return the problem with an eps so much smaller as the gap can afford."""
    if claim.dual is None or not (point := Point(problem, claim)).outside or not problem.eps:
        return None
    bound = Bound.of(problem, claim.dual)
    if not abs(point.objective - bound.at(problem.eps)) < tol * point.objective or not bound.price:
        return None
    inset = _INSET * tol * point.objective / bound.price
    return problem.with_eps(problem.eps - min(inset, _MOST_INSET * problem.eps))


def tightened(problem: Problem, share: float) -> Problem:
    """Return the problem with its eps or its budget shorter by a share."""
    misfit = problem.misfit
    if isinstance(misfit, Fit):
        return problem.with_misfit(Fit(misfit.p, misfit.budget * (1 - share)))
    return problem.with_eps(misfit.eps * (1 - share)) if isinstance(misfit, Ball) else problem


def affordable(problem: Problem, point: Point, tol: float) -> float:
    """Return the share of eps or of the budget that the gap can spare, at the slope of λ."""
    misfit, dual = problem.misfit, point.claim.dual
    price = 0.0 if dual is None else lp_norm(dual, conjugate_exponent(misfit.p))
    if not 0 < price < math.inf or not point.objective < math.inf:
        return 0.0
    worth = misfit.eps * price if isinstance(misfit, Ball) else misfit.budget / price
    return min(_INSET * tol * point.objective / worth, _MOST_INSET) if worth else 0.0
