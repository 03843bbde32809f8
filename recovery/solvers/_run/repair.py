"""Mend a claim that only just fails, whichever back end made it.

An iterative solver meets its constraints to a tolerance, in its own units. These steps move x into
the ball, and λ inside its constraint, for far less than the gap allows.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from recovery._arrays.norms import conjugate_exponent, lp_norm
from recovery._arrays.types import Array
from recovery._problem.certificate import Point, dual_value
from recovery._problem.least_squares import UnitColumns
from recovery._problem.objective import Objective
from recovery._problem.rounding import correlation_rounding
from recovery._problem.statement import Problem
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.form import Dictionary, Form
from recovery.solvers._native.interior.distance import closest_point

_PULLS = 3


def trimmed(problem: Problem, x: Array, tol: float) -> Iterator[Array]:
    """Yield x without its negligible entries, if it has any: first boldly, then with care."""
    setup = problem.setup
    support = np.flatnonzero(x)
    size = np.abs(x[support])
    cost = size * setup.objective.weights[support]
    effect = np.maximum(cost / cost.sum(), size * setup.column_norms[support] / problem.size)
    order = np.argsort(effect)
    totals = np.cumsum(effect[order])
    # Beside a large offset, the whole signal is below the first level.
    counts = np.searchsorted(totals, [0.1 * tol, 1e-3 * tol, 1e-6 * tol])
    for count in dict.fromkeys(counts[counts > 0].tolist()):
        lighter = x.copy()
        lighter[support[order[:count]]] = 0
        yield lighter


def refitted(
    problem: Problem, point: Point, everywhere: bool, factorise: bool, deadline: Deadline
) -> Point:
    """Return the least-squares fit nearest to x, on its support or on all columns."""
    setup = problem.setup
    support = np.arange(len(point.x)) if everywhere else np.flatnonzero(point.x)
    columns = UnitColumns(setup, support, factorise, deadline.passed)
    x = columns.refit(point.x, problem.y, point.r)
    if setup.domain.nonneg and x.min() < 0:
        # Entries that should be zero tend to come out just below it.
        clipped = Point(problem, point.claim, x)
        columns = UnitColumns(setup, np.flatnonzero(clipped.x), factorise, deadline.passed)
        x = columns.refit(clipped.x, problem.y, clipped.r)
    return Point(problem, point.claim, x)


def closest_on_support(problem: Problem, point: Point, deadline: Deadline) -> Point | None:
    """Return the ℓp fit on the support of x, or one well inside eps, unless that is costly."""
    setup = problem.setup
    columns = UnitColumns(setup, np.flatnonzero(point.x), True)
    if not (columns.is_small and len(columns.columns)):
        return None
    part = replace(setup, A=setup.A[:, columns.columns], objective=Objective(columns.lengths))
    form = Form.of(Problem(part, problem.y, problem.misfit), Dictionary(part))
    x = setup.zero_signal()
    x[columns.columns] = form.restore_signal(closest_point(form, deadline, 0.0)[0])
    return Point(problem, point.claim, x)


def landed(problem: Problem, point: Point, towards: Point) -> Point:
    """Go from x towards a better fit, no further than it takes to be safely inside the ball."""
    radius = problem.eps - max(point.rounding, towards.rounding) / 4
    if not towards.residual < radius:
        return Point(problem, point.claim, towards.x)
    # The residual is convex along the way, so each chord ends inside the ball.
    change, share, residual = towards.r - point.r, 1.0, towards.residual
    for _ in range(40):
        cut = min((point.residual - radius) / max(point.residual - residual, 1e-300), 1.0)
        if not 0 < cut < 0.99:
            break
        share *= cut
        residual = lp_norm(point.r + share * change, problem.setup.p)
    return Point(problem, point.claim, point.x + share * (towards.x - point.x))


def matched(problem: Problem, point: Point, dual: Array | None) -> Array | None:
    """Scale λ so that Re⟨Ax, λ⟩ is the objective, as it is at the optimum.

    Return None if the bound would still be far off, as no repair helps then.
    """
    if dual is None:
        return None
    worth = float(np.vdot(problem.y - point.r, dual).real)
    price = lp_norm(dual, conjugate_exponent(problem.setup.p))
    slack = worth - dual_value(problem, dual)
    if not (worth > 0 and slack <= 0.01 * worth + price * point.rounding):
        return None
    return dual * (point.objective / worth)


def implied_dual(
    problem: Problem, point: Point, factorise: bool, deadline: Deadline
) -> Array | None:
    """Return the λ that x implies: along the norm's gradient, with Aᴴλ = sign(x) on the support.

    At p = 1 and ∞ the norm has no gradient there, so return None.
    """
    setup, objective, p = problem.setup, problem.setup.objective, problem.setup.p
    dual = np.zeros_like(problem.y)
    if problem.eps > point.rounding:
        if p in (1, math.inf) or not point.r.any():
            return None
        sizes = np.abs(point.r)
        dual = np.sign(point.r) * (sizes / sizes.max()) ** (p - 1)
    costs = objective.sizes(np.abs(point.x) * objective.weights)
    in_use = np.flatnonzero(costs > 1e-9 * point.objective)
    columns = UnitColumns(setup, in_use, factorise, deadline.passed)
    used = columns.columns
    wanted = point.x[used] * objective.weights[used] / costs[used] * objective.weights[used]
    wanted = wanted / columns.lengths
    if dual.any():
        # A long column magnifies the error in x, so the short ones must set the scale.
        dual = dual * (np.vdot(wanted, wanted).real / np.vdot(wanted, columns.correlate(dual)).real)
    for _ in range(2):
        dual = dual + columns.with_correlation(wanted - columns.correlate(dual))
    return dual if np.isfinite(dual).all() else None


def rounding_share(problem: Problem, point: Point, dual: Array) -> float:
    """Estimate the relative gap that rounding causes, in Ax or in Aᴴλ."""
    setup = problem.setup
    price = lp_norm(dual, conjugate_exponent(setup.p))
    room = setup.objective.dual_norm(correlation_rounding(setup, dual))
    return min(max(price * point.rounding / point.objective, room if room > 0.1 else 0), 1.0)


def pulled_inside(
    problem: Problem, point: Point, dual: Array, factorise: bool, deadline: Deadline
) -> Array:
    """Move λ a little, so that it meets its constraint without being scaled down.

    A long column sees a small error in λ as a large one, and so needs more room for rounding.
    Scaling would charge that to the whole objective. This charges each column's own share.
    """
    setup, objective = problem.setup, problem.setup.objective
    in_use = objective.sizes(np.abs(point.x) * objective.weights) > 1e-9 * point.objective
    held = np.zeros(len(point.x), bool)
    for _ in range(_PULLS):
        pressing = setup.domain.pressing(setup.correlate(dual))
        pressure = objective.sizes(np.abs(pressing) / objective.weights)
        limit = 1 - 2 * objective.sizes(correlation_rounding(setup, dual) / objective.weights)
        if held.any() and (pressure <= (1 + limit) / 2).all():
            break
        held |= (pressure > limit) | (in_use & (pressure > 0.99))
        if not held.any():
            break
        columns = UnitColumns(setup, np.flatnonzero(held), factorise, deadline.passed)
        share = np.maximum(limit, 0) / np.maximum(pressure, 1e-300)
        change = (np.where(in_use, share, np.minimum(share, 1)) - 1) * pressing
        dual = dual + columns.with_correlation(change[columns.columns] / columns.lengths)
    return dual
