"""The two ends of the Pareto curve, where eps nears ‖y‖_p or the least residual.

A general method loses its digits there. Each end has a structure that gives them back.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array
from recovery._problem.evidence import Bound, Claim, Point, dual_value
from recovery._problem.statement import Problem
from recovery._result import Result
from recovery.solvers._run.repair import landed

FINEST_TOL = 1e-13
"""A back end that is asked for this goes as far as it can, and aims at eps itself."""

_NEAR_ZERO = 2e-6
"""Within this share of ‖y‖_p, the Pareto curve is usually straight."""


def near_zero(problem: Problem) -> Iterator[Claim]:
    """Yield the answer for an eps just below ‖y‖_p: the gradient of the norm, and one group."""
    setup, objective, y = problem.setup, problem.setup.objective, problem.y
    if not setup.is_plain or problem.eps < (1 - _NEAR_ZERO) * problem.size:
        return
    sizes = np.abs(y) / np.abs(y).max()
    dual = np.sign(y) * (sizes == 1 if setup.p == math.inf else sizes ** (setup.p - 1))
    slopes = setup.domain.pressing(setup.correlate(dual)) / objective.weights
    pressure = objective.sizes(np.abs(slopes))
    labels = np.arange(len(slopes)) if objective.groups is None else objective.groups
    if not (top := float(pressure.max())) > 0:
        return
    dual = dual / top
    direction = np.where(labels == labels[pressure.argmax()], slopes / top / objective.weights, 0)
    claim = Claim("native", dual_value(problem, dual) * direction, dual, trim=False, early=True)
    point = Point(problem, claim)
    further = Point(problem, claim, 2 * point.x)
    yield replace(claim, x=landed(problem, point, further).x) if point.outside else claim


def at_least_residual(
    problem: Problem, fit: Point, ray: Array, solve: Callable[[Problem], Result]
) -> Iterator[Claim]:
    """Yield claims for the least objective among the closest fits, given one and its ν.

    For 1 < p < ∞ all those fits have the same Ax, which makes a problem with eps = 0. At p = 1 and
    ∞ the Pareto curve is straight near its end, so a slightly larger eps has the right λ.
    """
    exact = replace(problem, y=problem.y - fit.r, start=None).with_eps(0.0)
    relaxed = problem.with_eps(fit.residual * (1 + 1e-7) + 64 * fit.rounding)
    end = problem.with_eps(fit.residual + fit.rounding)
    for other in (exact, relaxed):
        if other.eps < other.size:
            result = solve(other)
            dual = _tilted(end, result.dual, ray)
            claim = Claim(result.solver, result.x, dual, result.iterations, trim=False, early=True)
            yield replace(claim, transform_dual=result.transform_dual)


def _tilted(problem: Problem, dual: Array, ray: Array) -> Array:
    """Add the best multiple of ν. It leaves Aᴴλ alone, and turns λ towards the residual."""
    step = lp_norm(dual, 2) / (lp_norm(ray, 2) or 1.0) * ray
    trials = (dual + factor * step for factor in [0.0, *2.0 ** np.arange(-4, 44)])
    if not (problem.setup.domain.is_cone or problem.setup.transform):
        return max(trials, key=lambda trial: Bound.of(problem, trial).at(problem.eps))
    return max(trials, key=lambda trial: dual_value(problem, trial))
